"""Pairs of a tracklet and an orbit, compared in position and in motion.

Each observation is predicted, and a straight line is fitted to the residuals. So the curved track
of a near body, and the parallax of a spacecraft, need no special care.
"""

from typing import NamedTuple

import numpy as np

from ...adapters import DAY
from ...core import dot, norm
from ...determination.model import ARCSEC, OTHER_CLOCK
from ...dynamics import SUN_GM, LineOfSight, ObserverGeometry, Trajectory, line_of_sight
from ...estimate import OrbitErrors, Sampled, across_orbit
from ...orbit import KeplerOrbit, flat_trajectory
from ...sky import angle_between
from .tracklets import WORST_OUTLIER, Tracklets

# A match is within this many sigmas. Of Gaussian errors in four dimensions, 1 in 20,000 is not.
MOST_SIGMAS = 5.0
# An orbit that was observed lately is far better than its U says of a decade. That date is seldom
# known, so the likelihood is the mean over these factors on the errors along and across the orbit.
_ALONG_SCALES, _ACROSS_SCALES = np.array([[1, 1, 0.1, 0.01], [1, 0.1, 0.1, 0.01]])[..., None]
# A match must be likelier than an unknown body. Those are taken to be as dense as asteroids to
# magnitude 21 on the ecliptic, 100 in a square degree. Their motions scatter by this fraction of
# the observed rate, or of 10 arcsec an hour if that is more.
_UNKNOWN_DENSITY = 100 / np.radians(1) ** 2
_RATE_DISPERSION, _LEAST_RATE = 0.3, 240 * ARCSEC
# Beyond the main belt's 50 arcsec an hour they are rarer, taken as the inverse square of the rate.
_BELT_RATE = 1200 * ARCSEC
_ITERATIONS = 3  # for the shift along the orbit, which is short and so nearly straight
_STEP = 1e-5  # in days, for the partials by that shift
# Samples are described by a Gaussian, and then by others for ever fewer that lie nearest to the
# tracklet, so that a curved region counts too. Each has this many times fewer, down to the least
# number that gives a covariance in four dimensions.
_FEWER, _LEAST_SAMPLES = 4, 20
# No covariance is believed below this on the sky. It is the least error of a belt orbit by its U.
_LEAST_OFFSET = 0.1 * ARCSEC


class Comparison(NamedTuple):
    """A value for each pair, in au, days and radians. Predictions are of the orbit as given."""

    orbit: np.ndarray
    tracklet: np.ndarray
    line: np.ndarray  # the line of sight at the middle observation; NaN if the orbit was lost
    separation: np.ndarray
    rate_difference: np.ndarray  # NaN where no motion was measured
    sigma: np.ndarray  # of the predicted position, in its worst direction
    chi: np.ndarray  # the distance in sigmas
    log_odds: np.ndarray  # the logarithm of the likelihood over that of an unknown body

    def take(self, rows: np.ndarray) -> "Comparison":
        return Comparison(*(x[rows] for x in self))


class _Regression(NamedTuple):
    """The weighted fit of a straight line in time to the residuals of each pair."""

    directions: np.ndarray  # as observed, shape (n, k, 3)
    axes: np.ndarray  # east and north at the middle observation, shape (2, n, 3)
    weight: np.ndarray
    time: np.ndarray  # from the weighted mean
    information: np.ndarray  # 1 / variance of the position and of the rate, shape (n, 2)
    shared: np.ndarray  # the variance of the error that a tracklet's positions share

    @classmethod
    def of(cls, tracklets: Tracklets, which: np.ndarray, comet: np.ndarray) -> "_Regression":
        kind = comet.astype(int)
        optical, rows, weight = (
            tracklets.optical,
            tracklets.rows[which],
            tracklets.weight[kind, which],
        )
        time = optical.time[rows]
        time = time - np.average(time, axis=1, weights=weight)[:, None]
        time[np.isnan(tracklets.rate[which])] = 0
        information = np.stack([weight.sum(axis=1), (weight * time**2).sum(axis=1)], axis=-1)
        axes = optical.axes[:2, tracklets.middle[which]]
        return cls(
            optical.directions[rows], axes, weight, time, information, tracklets.shared[kind, which]
        )

    def fit(self, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the offset and its rate, shape (..., n, 2, 2), and the reduced chi-square."""
        differences = self.directions - lines / norm(lines)[..., None]
        residuals = np.einsum("...nkx,anx->...nka", differences, self.axes)
        basis = np.stack([np.ones_like(self.time), self.time], axis=-1)
        values = np.einsum("nk,nkp,...nka->...npa", self.weight, basis, residuals)
        values /= np.where(self.information > 0, self.information, np.inf)[..., None]
        chi_square = np.einsum("nk,...nka->...n", self.weight, (residuals - basis @ values) ** 2)
        freedom = np.sum(self.weight > 0, axis=1) - np.sum(self.information > 0, axis=1)
        return values, chi_square / np.maximum(2 * freedom, 1)

    def variance(self, scatter: np.ndarray) -> np.ndarray:
        """Return that of the offset and of its rate, shape (n, 2), for a reduced chi-square.

        A tracklet that scatters more than its errors allow, as with an outlier, gets larger ones.
        They stop at the worst outlier allowed, or a wild position would match any motion.
        """
        scatter = np.minimum(scatter, WORST_OUTLIER**2 * self.weight.max(axis=1))
        return np.maximum(scatter, 1)[:, None] / self.information + np.outer(self.shared, [1, 0])


def _predict(orbits: Trajectory, view: ObserverGeometry) -> tuple[np.ndarray, np.ndarray]:
    sight = orbits.sight(view._replace(time=view.time - orbits.epoch))
    return sight.line, sight.velocity


def _shifted(
    lines: np.ndarray, velocity: np.ndarray, observer: np.ndarray, days: np.ndarray
) -> list[np.ndarray]:
    """Return the lines of sight and the velocity of a body that is so many days ahead."""
    view = ObserverGeometry(days, observer, np.zeros(3), SUN_GM, 0.0)
    return line_of_sight(observer + lines, velocity, view)


def _best_shift(
    line: np.ndarray,
    velocity: np.ndarray,
    observer: np.ndarray,
    axes: np.ndarray,
    damping: np.ndarray,
) -> np.ndarray:
    """Return the days that bring the body nearest the observed direction.

    `damping` is the cross-track error divided by the error in time. It is the prior that keeps the
    shift small.
    """
    shift = np.zeros(len(line))
    for _ in range(_ITERATIONS):
        residual, speed = (dot(x, axes) for x in _shifted(line, velocity, observer, shift))
        gradient = np.sum(residual * speed, axis=0) + damping**2 * shift
        shift = shift - gradient / (np.sum(speed**2, axis=0) + damping**2)
    return shift


def _likelihood(
    values: np.ndarray, partials: np.ndarray, variance: np.ndarray, timing: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return chi-square, and the logarithm of the likelihood but for the factors of 2 pi.

    The covariance is diagonal, with an infinite `variance` for what was not measured, plus that of
    a shift in time with one sigma of `timing`.
    """

    def product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.sum(np.sum(a * b, axis=-1) / variance, axis=-1)

    widening = 1 + timing**2 * product(partials, partials)
    square = product(values, values) - (timing * product(values, partials)) ** 2 / widening
    size = np.sum(np.log(variance), axis=-1, where=np.isfinite(variance)) + np.log(widening) / 2
    return np.maximum(square, 0), -square / 2 - size


def _likelihood_of_unknown(rate: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Return the logarithm, as `_likelihood` does, for a rate that has this variance."""
    density = _UNKNOWN_DENSITY / np.fmax(rate / _BELT_RATE, 1) ** 2
    rate_variance = (_RATE_DISPERSION * np.maximum(rate, _LEAST_RATE)) ** 2 + variance
    return np.log(2 * np.pi * density / np.where(np.isnan(rate), 1, rate_variance))


@np.errstate(all="ignore")
def compare(
    tracklets: Tracklets,
    which: np.ndarray,
    orbit: np.ndarray,
    start: KeplerOrbit,
    errors: OrbitErrors,
    planets: bool,
) -> Comparison:
    """Compare the tracklets `which` with the orbits `start`, which are the rows `orbit`."""
    optical, rows, middle = tracklets.optical, tracklets.rows[which], tracklets.middle[which]
    view, errors = optical.geometry.take(rows), errors.take(orbit)
    lines, velocities = _predict(flat_trajectory(start, planets).take((slice(None), None)), view)
    at = np.arange(len(rows)), np.argmax(rows == middle[:, None], axis=1)
    line, velocity, observer = lines[at], velocities[at], view.observer[at]
    regression, speed = _Regression.of(tracklets, which, errors.comet), norm(velocity)
    along = errors.along_orbit(optical.time[middle], speed)
    timing, across = along / speed, across_orbit(along)

    # The residuals are made linear about the best shift, since a near body's are far from linear.
    shift = _best_shift(line, velocity, observer, regression.axes, across / timing)
    moved, ahead = (
        _shifted(lines, velocities, view.observer, shift[:, None] + x)[0] for x in (0, _STEP)
    )
    values, scatter = regression.fit(moved)
    partials = (regression.fit(ahead)[0] - values) / _STEP
    values = values - partials * shift[:, None, None]

    measured = regression.variance(scatter)
    # An error of position changes the rate as the body goes round the Sun and past the observer.
    distance, span = norm(moved[at]), view.time[:, -1] - view.time[:, 0]
    passing = np.nan_to_num(norm(moved[:, -1] - moved[:, 0]) / span) / distance
    turning = np.hypot(speed / norm(observer + line), passing)
    per_au = np.stack([np.ones_like(turning), turning], axis=-1) / distance[:, None]
    variance = measured + (across_orbit(_ACROSS_SCALES * along)[..., None] * per_au) ** 2
    square, likelihood = _likelihood(values, partials, variance, _ALONG_SCALES * timing)

    rate = tracklets.rate[which]
    unknown = _likelihood_of_unknown(rate, measured[:, 1])
    in_front = dot(moved[at], optical.directions[middle]) > 0
    sideways = norm(np.cross(velocity, line)) / norm(line)
    return Comparison(
        orbit,
        which,
        line,
        angle_between(line, optical.directions[middle]),
        np.where(np.isnan(rate), np.nan, np.hypot(*regression.fit(lines)[0][:, 1].T)),
        np.arctan2(np.hypot(timing * sideways, across), norm(line)),
        np.where(in_front, np.sqrt(square[0]), np.inf),
        np.logaddexp.reduce(likelihood) - np.log(len(likelihood)) - unknown,
    )


def _among_samples(values: np.ndarray, variance: np.ndarray) -> tuple[float, float]:
    """Do `_likelihood` for the offsets of samples, shape (n, 2, 2), from one tracklet."""
    measured = np.isfinite(variance)
    points = (values / np.sqrt(variance)[:, None])[:, measured].reshape(len(values), -1)
    points = points[np.isfinite(points).all(axis=1)]
    squares, likelihoods = [np.inf], list[float]()
    while len(points) >= (_LEAST_SAMPLES if likelihoods else 1):
        mean = points.mean(axis=0)
        # The rows of the identity add the errors of measurement, without squaring the condition.
        root = np.linalg.qr(
            np.vstack([(points - mean) / np.sqrt(len(points)), np.eye(len(mean))]), "r"
        )
        inverse = np.linalg.inv(root)
        squares.append(np.sum((mean @ inverse) ** 2) + 2 * np.log(len(values) / len(points)))
        likelihoods.append(-squares[-1] / 2 - np.log(np.abs(np.diag(root))).sum())
        points = points[
            np.argsort(np.sum((points @ inverse) ** 2, axis=1))[: len(points) // _FEWER]
        ]
    mean_likelihood = np.logaddexp.reduce([-np.inf, *likelihoods]) - np.log(
        max(len(likelihoods), 1)
    )
    return min(squares), mean_likelihood - np.log(variance[measured]).sum()


@np.errstate(all="ignore")
def compare_samples(
    tracklets: Tracklets,
    which: np.ndarray,
    orbit: int,
    comet: bool,
    cloud: Sampled,
    sight: LineOfSight,
    sigma: np.ndarray,
) -> Comparison:
    """Compare tracklets with one object's samples. `sight` and `sigma` are its predictions."""
    optical, rows, middle = tracklets.optical, tracklets.rows[which], tracklets.middle[which]
    view, regression = (
        optical.geometry.take(rows),
        _Regression.of(tracklets, which, np.array(comet)),
    )
    lines = _predict(cloud.orbits.take((slice(None), None, None)), view)[0]
    if cloud.centered:
        lines = np.concatenate([_predict(cloud.trajectory, view)[0][None], lines])
    values, scatter = regression.fit(lines)
    each, rate, line = np.arange(len(rows)), tracklets.rate[which], sight.line
    at_middle = lines[:, each, np.argmax(rows == middle[:, None], axis=1)]
    shown = np.nan_to_num(angle_between(at_middle, line), nan=np.inf).argmin(axis=0)
    rate_difference = np.where(np.isnan(rate), np.nan, np.hypot(*values[shown, each, 1].T))
    values[~(dot(at_middle, optical.directions[middle]) > 0)] = np.nan
    measured = regression.variance(np.fmin.reduce(scatter))
    # The error model knows a clock's effect only where the observations show the motion.
    motion = norm(np.cross(sight.velocity - optical.observer_velocity[middle], line)) / dot(
        line, line
    )
    clock = np.where(np.isnan(rate), motion * OTHER_CLOCK / DAY, 0)
    variance = measured + np.outer(_LEAST_OFFSET**2 + clock**2, [1, 0])
    square, likelihood = np.transpose([_among_samples(values[:, i], variance[i]) for i in each])
    return Comparison(
        np.full(len(which), orbit),
        which,
        line,
        angle_between(line, optical.directions[middle]),
        rate_difference,
        sigma,
        np.sqrt(square),
        likelihood - _likelihood_of_unknown(rate, measured[:, 1]),
    )
