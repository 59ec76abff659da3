"""What is believed of an orbit before its observations.

There is one prior, which the manual states: bounds on the range and the range rate, and a weight by
population. Ranging samples it as it is. `prior_cost` is its logarithm, for choosing among a few
orbits, and `weak_constraints` is a Gaussian as wide as its bounds, for least squares.
"""

from collections.abc import Callable

import numpy as np

from ...adapters import rotate
from ...core import Conic, norm
from ...dynamics import RADIUS, SOL, SUN_GM, ObserverGeometry, line_of_sight
from .attributable import LOG_RANGE

# Takes positions and velocities on ICRS axes, and returns their weights.
Prior = Callable[[np.ndarray, np.ndarray], np.ndarray]

# The range runs from two Earth radii to beyond any known body, in au. The range rate is below
# 190 km/s, in au/day, which admits sungrazing comets.
NEAREST, FARTHEST, FASTEST = 1e-4, 150.0, 0.11
# Those bounds lie two to three of these sigmas from a range of 1 au and a speed of zero.
_SIGMA_LOG_RANGE, _SIGMA_SPEED = 3.0, 0.03

# The populations, as a rough picture of the catalogues. The weights are beside that of asteroids
# in general, and the widths are where a weight has fallen by a factor of e.
_BELT_WEIGHT, _COMET_WEIGHT, _UNBOUND_WEIGHT = 300.0, 3e-3, 3e-4
_BELT_ECC, _BELT_INC = 0.2, np.radians(20)
_BELTS = (3.3, 0.5), (41.0, 0.25)  # the main and the Kuiper belt: a in au, and its width in ln a
_ASTEROID_ECC, _ASTEROID_INC = 0.9, np.radians(40)
_EXCESS_SPEED = 0.0231  # 40 km/s in au/day, as for nearby stars

# In a choice among a few orbits, the prior counts for this fraction of -2 ln(weight). It
# is only a rough picture, and a rare orbit that fits better must be able to win.
_TEMPERING = 0.25
# The costs of what the admissible region excludes: an orbit that dips below the centre's surface,
# and the observer's own orbit, which solves Gauss's equations for any directions. Each outweighs
# any difference of population.
_COST_OF_COLLISION, _COST_OF_OBSERVER = 20.0, 100.0
# An orbit is the observer's own if it stays within this fraction of the observer's distance from
# the centre, and moves relative to it by less than this fraction of its path.
_BESIDE_OBSERVER, _WITH_OBSERVER = 0.1, 0.07


def _sixth_power(x: np.ndarray) -> np.ndarray:
    square = x * x
    return square * square * square


@np.errstate(all="ignore")
def _log_weight(r: np.ndarray, v: np.ndarray) -> np.ndarray:
    conic = Conic(rotate(r, "equator", "ecliptic"), rotate(v, "equator", "ecliptic"), SUN_GM)
    a, ecc, inc = conic.a, conic.ecc, conic.inc
    in_a_belt = sum(np.exp(-_sixth_power(np.log(a / middle) / width)) for middle, width in _BELTS)
    belts = _BELT_WEIGHT * in_a_belt * np.exp(-((ecc / _BELT_ECC) ** 2) - (inc / _BELT_INC) ** 2)
    asteroids = np.exp(-_sixth_power(ecc / _ASTEROID_ECC) - (inc / _ASTEROID_INC) ** 2)
    unbound = np.log(_UNBOUND_WEIGHT) + SUN_GM / a / _EXCESS_SPEED**2
    return np.where(ecc < 1, np.log(belts + asteroids + _COMET_WEIGHT), unbound)


def default_prior(r: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Return the weight by population of heliocentric states."""
    return np.exp(_log_weight(r, v))


@np.errstate(all="ignore")
def geometric_cost(
    r: np.ndarray, v: np.ndarray, geometry: ObserverGeometry, surface: float
) -> np.ndarray:
    """Return the part of `prior_cost` that holds about any centre, whose radius is `surface`."""
    lines = line_of_sight(r[:, None], v[:, None], geometry)[0]
    ranges, path = norm(lines), norm(np.diff(geometry.observer, axis=0)).sum()
    beside = ranges.max(axis=1) < _BESIDE_OBSERVER * norm(geometry.observer[1])
    along = norm(np.diff(lines, axis=1)).sum(axis=1) < _WITH_OBSERVER * path
    collides = Conic(r, v, geometry.mu).r_p < surface
    # A prior that is uniform in range gives more room to a distant solution.
    cost = -2 * _TEMPERING * np.log(ranges[:, 1])
    return cost + _COST_OF_COLLISION * collides + _COST_OF_OBSERVER * (beside & along)


def prior_cost(r: np.ndarray, v: np.ndarray, geometry: ObserverGeometry) -> np.ndarray:
    """Return the prior's penalty for each orbit, as a chi-square. The lowest is likeliest.

    The states (n, 3) hold at time zero of the geometry, which has three observations.
    """
    rarity = np.log(_BELT_WEIGHT) - _log_weight(r, v)
    cost = 2 * _TEMPERING * rarity + geometric_cost(r, v, geometry, RADIUS[SOL])
    return np.where(np.isnan(cost), np.inf, cost)


def weak_constraints(
    coordinates: np.ndarray, values: np.ndarray, jacobian: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return four residuals that keep an undetermined fit among possible orbits, with partials.

    The arguments are an orbit's attributable coordinates, its parameters, and the partials of the
    latter by the former.
    """
    residuals = np.append(coordinates[LOG_RANGE] / _SIGMA_LOG_RANGE, values[3:6] / _SIGMA_SPEED)
    by_range = np.eye(len(coordinates))[LOG_RANGE] / _SIGMA_LOG_RANGE
    return residuals, np.vstack([by_range, jacobian[:, 3:6].T / _SIGMA_SPEED])
