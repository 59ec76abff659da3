"""The error ellipses of a prediction: linear where that is valid, otherwise from samples."""

from collections.abc import Callable

import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ...adapters import Instants, plain_values
from ...checks import OnError
from ...orbit import KeplerOrbit
from ...sky import ObserverLike, ephemeris, observer_dimensions
from ..model import ARCSEC, Code, Diagnostic
from .ellipses import COVERING_SIGMAS, Ellipses, offsets_from, sky_places
from .sample_places import summarize_places
from .uncertainty import UncertainOrbit

# A linear ellipse is valid if orbits at three sigmas lie within this many sigmas of the positions
# that the linear mapping gives for them.
_TOLERATED_SIGMAS = 1.0
# A curvature of less than this many arcsec is lost in any observation.
_NEGLIGIBLE_CURVATURE = 0.1
# A displacement by a fraction f of the range or of the distance from the Sun curves by about f^2.
# Below this many times that estimate, no orbit is tried. On real arcs the true curvature stayed
# under a third of it.
_CURVATURE_MARGIN = 10.0
# So many directions of the parameters are tried: those that move the body most.
_DIRECTIONS_TRIED = 2
# A curved region is covered by so many samples, of which this fraction may lie outside.
_SAMPLES, _OUTSIDE = 400, 0.005


class _SkyProjection:
    """Projects other orbits onto the sky, as offsets from the predicted positions."""

    def __init__(self, table: QTable, times: Time, observer: ObserverLike, planets: bool) -> None:
        self.places, self.times, self.observer = sky_places(table), times, observer
        self.planets = planets

    def offsets_of(
        self, orbits: KeplerOrbit, on_error: OnError = "nan"
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the offsets (times, n, 2) in arcsec, and the ranges (times, n)."""
        # The axis of the orbits goes in front of those of the times and the observer.
        behind = max(np.ndim(self.times), observer_dimensions(self.observer))
        orbits = orbits.reshape(-1, *[1] * behind)
        seen = ephemeris(orbits, self.times, self.observer, planets=self.planets, on_error=on_error)
        offsets = offsets_from(self.places, sky_places(seen).reshape(2, len(orbits), -1))
        return offsets, plain_values(seen["distance"]).reshape(len(orbits), -1).T

    def ellipses(self, orbits: KeplerOrbit, rule: Callable[[np.ndarray], Ellipses]) -> Ellipses:
        """Return the ellipses that a rule draws about the offsets of many orbits."""

        def summary(rows: slice, places: np.ndarray) -> np.ndarray:
            return np.array(rule(offsets_from(self.places[:, rows], places)))

        return Ellipses(*summarize_places(orbits, self.times, self.observer, self.planets, summary))


def _around(offsets: np.ndarray) -> Ellipses:
    return Ellipses.around(offsets, _OUTSIDE)


def _draws(directions: np.ndarray) -> np.ndarray:
    """Return fixed normal numbers, so that a prediction is always the same.

    Along the first of the directions, which are in rows, they are even quantiles.
    """
    from scipy.special import ndtri

    normals = np.random.default_rng(0).standard_normal((_SAMPLES, len(directions)))
    normals[:, 0] = ndtri((np.arange(_SAMPLES) + 0.5) / _SAMPLES)
    return normals @ directions


def _activity_offsets(
    fit: UncertainOrbit, ends: np.ndarray, projection: _SkyProjection, days: np.ndarray
) -> np.ndarray:
    """Return how one sigma of each change in a comet's force moves it, shape (times, 3, 2)."""
    offsets = np.zeros((len(days), 3, 2))
    for end, beyond in zip(ends, (days < ends[0], days > ends[1]), strict=True):
        if beyond.any():
            ahead, behind = np.split(
                projection.offsets_of(fit.with_changed_activity(end))[0], 2, axis=1
            )
            offsets[beyond] = (ahead - behind)[beyond] / 2
    return offsets


def error_ellipses(
    fit: UncertainOrbit, ends: np.ndarray, table: QTable, times: Time, observer: ObserverLike
) -> tuple[Ellipses, list[Diagnostic]]:
    """Return an ellipse for each row of a fit's ephemeris; its arc has these ends in days."""
    projection = _SkyProjection(table, times, observer, fit.planets)
    if fit.representatives is not None:
        orbits = fit.orbits_of(fit.representatives)
        return projection.ellipses(orbits, lambda offsets: Ellipses.of(offsets, covering=True)), []
    if fit.modes is not None:  # each gets as many samples, so that the least likely is covered too
        counts = np.full(len(fit.modes), _SAMPLES // len(fit.modes))
        samples = fit.of_modes(counts, np.random.default_rng(0), ends)
        return projection.ellipses(samples, _around), [
            Diagnostic(Code.SEVERAL_SOLUTIONS, {"count": len(counts)})
        ]
    ellipses, diagnostics = _of_covariance(fit, ends, table, projection)
    if fit.is_comet:
        days = Instants.read(table["time"], "times").days
        changes = _activity_offsets(fit, ends, projection, days)
        ellipses = Ellipses.of(np.concatenate([ellipses.axes(), changes], axis=1))
    return ellipses, diagnostics


def _of_covariance(
    fit: UncertainOrbit, ends: np.ndarray, table: QTable, projection: _SkyProjection
) -> tuple[Ellipses, list[Diagnostic]]:
    neighbours, widths = fit.neighbours
    offsets, ranges = projection.offsets_of(neighbours, "raise")
    partials = np.subtract(*np.split(offsets, 2, axis=1)) / widths[:, None]
    linear = Ellipses.of(partials)
    # The displacements in space, in radians as the observer would see them from the side.
    distance = plain_values(table["distance"])
    in_range = np.subtract(*np.split(ranges, 2, axis=1)) / widths / distance[:, None]
    in_space = np.concatenate([partials * ARCSEC, in_range[..., None]], axis=-1)
    reach = COVERING_SIGMAS**2 * (in_space**2).sum(axis=(1, 2))
    curvature = reach * np.maximum(1, distance / plain_values(table["sun_distance"])) / ARCSEC
    padded = linear.padded(_NEGLIGIBLE_CURVATURE)
    if not (suspect := _CURVATURE_MARGIN * curvature > _TOLERATED_SIGMAS * padded.minor).any():
        return linear, []

    moves = np.hstack(list(in_space[suspect]))
    directions = np.linalg.eigh(moves @ moves.T)[1].T[::-1]
    sigmas = COVERING_SIGMAS * directions[:_DIRECTIONS_TRIED]
    sigmas = np.vstack([sigmas, -sigmas])
    errors = padded.sigmas(
        projection.offsets_of(fit.at_sigmas(sigmas, ends))[0] - sigmas @ partials
    )
    # An orbit that has hit a planet by then gives NaN, and shows that the region is not linear.
    if not (failed := suspect & ~(errors.max(axis=1) <= _TOLERATED_SIGMAS)).any():
        return linear, []

    covering = projection.ellipses(fit.at_sigmas(_draws(directions), ends), _around)
    merged = np.where(failed, covering, linear)
    facts = {"curved": int(failed.sum()), "total": len(failed)}
    return Ellipses(*merged), [Diagnostic(Code.REGION_CURVED, facts)]
