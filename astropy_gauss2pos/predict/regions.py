"""An uncertain object on the sky: its position, and the region in which it may be.

The region is the covariance, mapped linearly, wherever that is valid. Otherwise it is measured from
samples.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..checks import describe_failures
from ..core import norm
from ..determination.model import ARCSEC, Code, Diagnostic
from ..dynamics import LineOfSight, Trajectory, in_table
from ..estimate import Gaussian, Mixture, Outlined, Sampled, Uncertainty
from .ellipses import COVERING_SIGMAS, PERCENTAGES, Ellipses, offsets_from
from .sample_places import central_samples, summarize_places
from .viewpoint import Viewpoint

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


# A Gaussian has this fraction outside three sigmas. Samples are taken for one unless they exceed it
# by this many standard deviations of their count.
_GAUSSIAN_OUTSIDE, _CHANCE_SIGMAS = np.exp(-(COVERING_SIGMAS**2) / 2), 2.0
# No observer sees a smaller shift, in arcsec, though the ellipse of simulated data may be smaller.
_NEGLIGIBLE_SHIFT = 0.01
# Nearer than this many au, or 1.5 m, a planet's direction from its own centre is only rounding.
_AT_OBSERVER = 1e-11
# These do not matter to a search, which covers all of a region whatever its shape.
OF_SHAPE = Code.REGION_CURVED, Code.SEVERAL_SOLUTIONS


class Region(NamedTuple):
    """A value for each time, in arcsec and degrees. NaN stands for what does not apply."""

    sigma_major: np.ndarray
    sigma_minor: np.ndarray
    sigma_angle: np.ndarray
    radius_50: np.ndarray
    radius_90: np.ndarray
    radius_99: np.ndarray
    remaining: np.ndarray  # the fraction of the samples that have hit nothing
    # The ellipse that contains the object within three sigmas, however far from Gaussian it is.
    covering_major: np.ndarray
    covering_minor: np.ndarray
    covering_angle: np.ndarray
    farthest: np.ndarray  # the radius beyond which a cloud with no best orbit is not sought
    H: np.ndarray  # of the sample that gives the position

    @classmethod
    def of(cls, ellipses: Ellipses, radii: np.ndarray | None = None) -> "Region":
        unknown = np.full_like(ellipses.major, np.nan)
        radii = ellipses.radii() if radii is None else radii
        return cls._make([*ellipses, *radii, unknown, *ellipses, unknown, unknown])

    @classmethod
    def blank(cls, *shape: int) -> "Region":
        return cls._make(np.full((len(cls._fields), *shape), np.nan))

    def distance_to(
        self, line: np.ndarray, axis: np.ndarray, sigmas: float = COVERING_SIGMAS
    ) -> np.ndarray:
        """Return how far directions lie outside the regions about some lines, in radians."""
        offsets = offsets_from(line, axis[None])[:, 0]
        covering = Ellipses(
            *np.nan_to_num([self.covering_major, self.covering_minor, self.covering_angle])
        )
        beyond = np.hypot(*offsets.T) - self.farthest if sigmas <= COVERING_SIGMAS else np.nan
        return (
            np.where(
                np.isnan(offsets[:, 0]),
                np.nan,
                np.fmax(covering.distance_to(offsets, sigmas), beyond),
            )
            * ARCSEC
        )


class Projection(NamedTuple):
    sight: LineOfSight  # to the best orbit, or to the central sample
    region: Region
    diagnostics: Sequence[Diagnostic] = ()


def _radii(offsets: np.ndarray) -> np.ndarray:
    """Return the radii that contain `PERCENTAGES` of the samples that have a position."""
    distances = np.sort(np.hypot(*offsets.T).T)
    remaining, times = np.isfinite(distances).sum(axis=1), np.arange(len(distances))
    counts = (np.maximum(np.ceil(remaining * x / 100).astype(int), 1) for x in PERCENTAGES)
    return np.array([distances[times, count - 1] for count in counts])


def _draws(directions: np.ndarray) -> np.ndarray:
    """Return fixed normal numbers, so that a prediction is always the same.

    Along the first of the directions, which are in rows, they are even quantiles.
    """
    from scipy.special import ndtri

    normals = np.random.default_rng(0).standard_normal((_SAMPLES, len(directions)))
    normals[:, 0] = ndtri((np.arange(_SAMPLES) + 0.5) / _SAMPLES)
    return normals @ directions


def _of_covariance(gaussian: Gaussian, view: Viewpoint) -> Projection:
    best = view.sight(gaussian.trajectory)
    neighbours, widths = gaussian.neighbours(gaussian.trajectory)
    lines = view.sight(neighbours._replace(values=np.vstack(list(neighbours.values))[:, None])).line
    partials = np.subtract(*np.split(offsets_from(best.line, lines), 2, axis=1)) / widths[:, None]
    linear = Ellipses.of(partials)

    # The displacements in space, in radians as the observer would see them from the side.
    distance, length = norm(best.line), view.scaling.length
    in_range = np.subtract(*np.split(norm(lines).T, 2, axis=1)) / widths / distance[:, None]
    in_space = np.concatenate([partials * ARCSEC, in_range[..., None]], axis=-1)
    reach = COVERING_SIGMAS**2 * (in_space**2).sum(axis=(1, 2))
    curvature = reach * np.maximum(1, distance / norm(best.line + view.site.r * length)) / ARCSEC
    padded = linear.padded(_NEGLIGIBLE_CURVATURE)
    # A neighbour that has hit a planet by then gives NaN, and shows that the region is not linear.
    suspect = np.isfinite(distance) & ~(
        _CURVATURE_MARGIN * curvature <= _TOLERATED_SIGMAS * padded.minor
    )
    if not suspect.any():
        return Projection(best, Region.of(linear))
    moves = np.nan_to_num(np.hstack(list(in_space[suspect])))
    directions = np.linalg.eigh(moves @ moves.T)[1].T[::-1]
    sigmas = COVERING_SIGMAS * directions[:_DIRECTIONS_TRIED]
    sigmas = np.vstack([sigmas, -sigmas])
    tried = view.sight(gaussian.at_sigmas(sigmas).take((slice(None), None))).line
    errors = padded.sigmas(offsets_from(best.line, tried) - sigmas @ partials)
    if not len(curved := np.flatnonzero(suspect & ~(errors.max(axis=1) <= _TOLERATED_SIGMAS))):
        return Projection(best, Region.of(linear))

    def summary(rows: slice, lines: np.ndarray) -> np.ndarray:
        offsets = offsets_from(best.line[curved[rows]], lines)
        return np.array(Region.of(Ellipses.around(offsets, _OUTSIDE), _radii(offsets)))

    region = np.array(Region.of(linear))
    region[:, curved] = summarize_places(
        gaussian.at_sigmas(_draws(directions)), view.take(curved), summary
    )
    facts = {"curved": len(curved), "total": len(distance)}
    return Projection(best, Region._make(region), [Diagnostic(Code.REGION_CURVED, facts)])


def _against_perturbations(
    counterpart: Trajectory | None, seen: Projection, view: Viewpoint
) -> list[Diagnostic]:
    """Tell whether the planets would move a two-body prediction out of its error ellipse."""
    known = np.isfinite(seen.sight.line[:, 0])
    days = np.broadcast_to(view.when.days, known.shape)[known]
    if counterpart is None or not in_table(np.append(days, counterpart.epoch)).all():
        return [Diagnostic(Code.PERTURBATIONS_UNKNOWN)]
    perturbed = view.sight(counterpart)
    if cause := describe_failures(perturbed.status[known]):
        return [Diagnostic(Code.PERTURBED_TRAJECTORY_FAILS, {"cause": cause})]
    offsets = offsets_from(seen.sight.line, perturbed.line[None])
    arcsec, sigmas = np.hypot(*offsets[:, 0].T), Ellipses(*seen.region[:3]).sigmas(offsets)[:, 0]
    if not (outside := (sigmas > 1) & (arcsec > _NEGLIGIBLE_SHIFT)).any():
        return []
    facts = {"moved": outside.sum(), "total": len(known), "arcsec": arcsec[outside].max()}
    return [Diagnostic(Code.PERTURBATIONS_EXCEED_ELLIPSE, facts)]


def _sample_region(offsets: np.ndarray, centered: bool) -> Region:
    """Return the ellipse of the root-mean-square offsets, with the radii.

    About a best orbit it is widened where the region is curved, as that of a covariance is.
    """
    remaining = np.isfinite(offsets[..., 0]).sum(axis=1)
    count = np.maximum(remaining, 1)
    ellipses, covering = (
        Ellipses.of(offsets / np.sqrt(count)[:, None, None]),
        Ellipses.around(offsets, _OUTSIDE),
    )
    if centered:
        expected = _GAUSSIAN_OUTSIDE * count
        outside = np.sum(ellipses.sigmas(offsets) > COVERING_SIGMAS, axis=1)
        curved = outside > expected + _CHANCE_SIGMAS * np.sqrt(expected)
        ellipses = covering = Ellipses(*np.where(curved, covering, ellipses))
    region = Region.of(ellipses, _radii(offsets))
    return region._replace(
        remaining=remaining / offsets.shape[1],
        covering_major=covering.major,
        covering_minor=covering.minor,
        covering_angle=covering.angle,
        farthest=region.farthest if centered else region.radius_99,
    )


def _of_samples(cloud: Sampled, view: Viewpoint) -> Projection:
    orbits = cloud.orbits
    best = view.sight(cloud.trajectory) if cloud.centered else None

    def summary(rows: slice, lines: np.ndarray) -> np.ndarray:
        center = np.full(lines.shape[1:], np.nan) if best is None else best.line[rows].copy()
        chosen = np.full(len(center), -1)
        if len(
            lacking := np.flatnonzero(np.isnan(center[:, 0]))
        ):  # as after the best orbit's impact
            chosen[lacking] = central_samples(lines[:, lacking])
            center[lacking] = lines[chosen[lacking], lacking]
        offsets = offsets_from(center, lines)
        offsets[lacking, chosen[lacking]] *= 0  # in place of rounding
        return np.array([chosen, *_sample_region(offsets, cloud.centered)])

    summaries = summarize_places(orbits, view, summary)
    chosen, region = summaries[0].astype(int), Region._make(summaries[1:])
    sight = best if best is not None and np.all(chosen < 0) else view.sight(orbits.take(chosen))
    if best is not None and sight is not best:
        for values, own in (
            (sight.line, best.line),
            (sight.velocity, best.velocity),
            (sight.status, best.status),
        ):
            values[chosen < 0] = own[chosen < 0]
    if cloud.magnitudes is not None and not cloud.centered:
        region = region._replace(H=cloud.magnitudes[chosen])
    return Projection(sight, region)


def project(uncertainty: Uncertainty, view: Viewpoint) -> Projection:
    """Return an object's position and region for each row of a flat viewpoint."""
    if isinstance(uncertainty, Gaussian):
        seen = _of_covariance(uncertainty, view)
        if uncertainty.counterpart is None:
            return seen
        more = _against_perturbations(uncertainty.counterpart(), seen, view)
        return seen._replace(diagnostics=[*seen.diagnostics, *more])
    if uncertainty.has_samples:
        seen = _of_samples(uncertainty.cloud, view)
        if not isinstance(uncertainty, Mixture):
            return seen
        facts = {"count": len(uncertainty.modes.weights)}
        return seen._replace(diagnostics=[Diagnostic(Code.SEVERAL_SOLUTIONS, facts)])
    best = view.sight(uncertainty.trajectory)
    if not isinstance(uncertainty, Outlined):
        best.line[norm(best.line) < _AT_OBSERVER] = np.nan
        return Projection(best, Region.blank(*view.shape))

    def summary(rows: slice, lines: np.ndarray) -> np.ndarray:
        return np.array(Region.of(Ellipses.of(offsets_from(best.line[rows], lines), covering=True)))

    outline = uncertainty.trajectory._replace(values=uncertainty.representatives)
    return Projection(best, Region._make(summarize_places(outline, view, summary)))
