"""How far the orbits that were written are from the true ones, as seen from the Earth."""

import astropy.units as u
import erfa
import numpy as np

from ...adapters import J2000, make_time, rotate
from ...orbit import KeplerOrbit

WINDOW = 30  # days on either side of the epoch, about as long as osculating elements stay useful
_NEAR_EARTH = 1.3 * u.au  # the perihelion distance that defines a near-Earth object
_ROWS_AT_ONCE = 10_000
_EARTH_AND_MOON = 3  # in ERFA's plan94, which is good to some thousands of km


def _compare(
    true: KeplerOrbit, written: KeplerOrbit, epochs: np.ndarray, step: int
) -> tuple[np.ndarray, np.ndarray]:
    dates = epochs + np.arange(-WINDOW, WINDOW + 1, step)[:, None]
    time = make_time(dates, np.zeros_like(dates), "tdb")
    true, written = (each.propagate(time, on_error="nan") for each in (true, written))
    unique, which = np.unique(dates.ravel(), return_inverse=True)
    earth = erfa.ufunc.plan94(J2000, unique - J2000, _EARTH_AND_MOON)[0][which.reshape(dates.shape)]
    r = true.r.to_value(u.au) - rotate(earth["p"], "equator", "ecliptic")
    v = true.v.to_value(u.au / u.day) - rotate(earth["v"], "equator", "ecliptic")
    # Within a step the relative motion is taken as straight.
    nearest = np.clip(-erfa.pdp(r, v) / erfa.pdp(v, v), -step / 2, step / 2)
    distance = np.linalg.norm(r + v * nearest[..., None], axis=-1)
    error = np.linalg.norm((written.r - true.r).to_value(u.au), axis=-1)
    return np.arctan2(error, distance).max(axis=0) * erfa.DR2AS, distance.min(axis=0)


def sky_errors(true: KeplerOrbit, written: KeplerOrbit, epochs: np.ndarray) -> np.ndarray:
    """Return the largest error in arcsec and the least distance in au, within the window."""
    result, near = np.empty((2, len(epochs))), true.r_p < _NEAR_EARTH
    for chosen, step in ((np.flatnonzero(near), 1), (np.flatnonzero(~near), WINDOW)):
        for start in range(0, len(chosen), _ROWS_AT_ONCE):
            rows = chosen[start : start + _ROWS_AT_ONCE]
            result[:, rows] = _compare(true[rows], written[rows], epochs[rows], step)
    return result
