"""What the planets' pull would change in a two-body fit."""

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..adapters import split_mask
from ..core import kernels, norm
from ..planets import BODY_NAMES, SOL, body_state
from ..sky import sky_axes, sky_offset_partials, sky_offsets
from .arc import Arc
from .least_squares import covariance_root, misses, sight
from .weights import ARCSEC

# An approach is close within 0.05 au, or within twice the radius of a giant's Hill sphere.
_CLOSE = dict.fromkeys(("mercury", "venus", "earth", "mars"), 0.05)
_CLOSE |= {"jupiter": 0.7, "saturn": 0.9, "uranus": 0.9, "neptune": 1.5}
_MOMENTS = 100
_UNSEEN = 0.01  # arcsec; the ellipse of noiseless, simulated data is smaller still


def passed_closely(
    r: np.ndarray, v: np.ndarray, epoch: float, arc: Arc
) -> tuple[str, float] | None:
    """Return a planet that the orbit comes close to, and the distance in units of a close one."""
    times = np.append(
        np.linspace(arc.time[0], arc.time[-1], _MOMENTS), arc.time[:: 1 + len(arc.time) // _MOMENTS]
    )
    (place, _), _, _ = kernels.propagate(r, v, times - epoch, arc.view.mu)
    for name, reach in _CLOSE.items():
        distance = norm(place - body_state(BODY_NAMES.index(name), SOL, times)[:, :3]).min()
        if distance < reach:
            return name, distance / reach
    return None


@np.errstate(all="ignore")
def pull_shift(r: np.ndarray, v: np.ndarray, epoch: float, arc: Arc) -> np.ndarray:
    """Return the change of state with which the planets' trajectory looks like the two-body one.

    It is of first order, and NaN if the trajectory cannot be followed.
    """
    line, _, slopes, _ = sight(r, v, epoch, arc, derivatives=True)
    gap = arc.whiten(misses(r, v, epoch, arc) - sky_offsets(line, arc.axes)).ravel()
    jacobian = (
        arc.whiten(np.moveaxis(sky_offset_partials(line, slopes, arc.axes), -1, 0)).reshape(6, -1).T
    )
    if not (np.isfinite(gap).all() and np.isfinite(jacobian).all()):
        return np.full(6, np.nan)
    root = covariance_root(jacobian)
    return root @ ((jacobian @ root).T @ gap)


def sigmas_of(change: np.ndarray, spread: np.ndarray) -> float:
    """Return the size of a change of state, in units of the displacements in the rows of spread."""
    return float(np.linalg.norm(np.linalg.pinv(spread.T, 1e-15) @ change))


@np.errstate(all="ignore")
def outside_ellipse(predicted: QTable, other: QTable) -> tuple[np.ndarray, np.ndarray]:
    """Return how far other positions are from predicted ones, in sigmas and in arcsec."""

    def values(table: QTable, name: str, unit: u.UnitBase = u.rad) -> np.ndarray:
        return np.asarray(split_mask(table[name])[0].to_value(unit))

    ours, theirs = (sky_axes(values(x, "ra"), values(x, "dec")) for x in (predicted, other))
    (east, north), angle = sky_offsets(theirs[2], ours).T, values(predicted, "sigma_angle")
    along = (east * np.sin(angle) + north * np.cos(angle)) / values(predicted, "sigma_major")
    across = (east * np.cos(angle) - north * np.sin(angle)) / values(predicted, "sigma_minor")
    masked = split_mask(predicted["ra"])[1]
    shift = np.where(False if masked is None else masked, 0.0, np.hypot(east, north) / ARCSEC)
    return np.hypot(along, across) * (shift > _UNSEEN), shift
