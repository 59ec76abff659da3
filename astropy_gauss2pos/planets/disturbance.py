"""How far, at most, the planets can take a body from its two-body path about the Sun.

Each impulse is taken at its largest and in its worst direction. It then grows with the time that is
left, and by a factor for the drift along the orbit.
"""

import math

import numpy as np

from ..batches import CHUNK, share
from ..core import INPUT, NUMBER, OUTPUT, Conic, kernel, kernels, norm
from .bodies import BODY_NAMES, GM, SOL
from .table import body_state, in_table

# The least and the greatest distance of each planet from the Sun, in au.
_RINGS = {
    "mercury": (0.30, 0.47),
    "venus": (0.71, 0.73),
    "earth": (0.98, 1.02),
    "mars": (1.38, 1.67),
    "jupiter": (4.94, 5.47),
    "saturn": (9.0, 10.2),
    "uranus": (18.2, 20.2),
    "neptune": (29.7, 30.4),
}
_PLANETS = [BODY_NAMES.index(name) for name in _RINGS]
_MASSES = GM[_PLANETS] * 1.02  # the Moon counts with the Earth
_INNER, _OUTER = np.array(list(_RINGS.values())).T
_ON_THE_SUN = float(np.sum(_MASSES / _INNER**2))
_STEP = 12.0  # days
# Between two steps a path near a planet leaves its chord by this share of their distance.
_SLACK = _STEP**2 * GM[SOL] / _INNER**3 / 4
_NEAR_THE_SUN, _LONGEST = 0.25, 2000.0  # no bound is tried for a smaller q or more days
_MU = np.array(GM[SOL])
_MOON = 0.003  # au
_CALM = 3e-7  # au/day^2; an orbit that is never pulled more is not followed step by step


@kernel(*[INPUT] * 5, NUMBER, OUTPUT, OUTPUT)
def _step(
    before: np.ndarray,
    after: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
    growth: np.ndarray,
    days: float,
    impulse: np.ndarray,
    reach: np.ndarray,
) -> int:
    """Add a step's impulses and displacement. `first` and `last` are the planets at its ends."""
    for planet in range(len(_MASSES)):
        px, py, pz = first[3 * planet], first[3 * planet + 1], first[3 * planet + 2]
        qx, qy, qz = last[3 * planet], last[3 * planet + 1], last[3 * planet + 2]
        for i in range(reach.size):
            x, y, z = before[3 * i] - px, before[3 * i + 1] - py, before[3 * i + 2] - pz
            u, v, w = after[3 * i] - qx - x, after[3 * i + 1] - qy - y, after[3 * i + 2] - qz - z
            start, along, chord = (
                x * x + y * y + z * z,
                x * u + y * v + z * w,
                u * u + v * v + w * w,
            )
            part = min(max(-along / chord, 0.0), 1.0)
            nearest = math.sqrt(abs(start + part * (2 * along + part * chord)))
            farthest = math.sqrt(max(start, start + 2 * along + chord))
            clear = max(nearest - _SLACK[planet] * farthest - _MOON - reach[i], 0.0)
            impulse[i] += _MASSES[planet] * days / (clear * clear)
    for i in range(reach.size):
        impulse[i] += _ON_THE_SUN * days
        reach[i] += impulse[i] * days * growth[i]
    return 0


def _stepwise(
    r: np.ndarray, v: np.ndarray, after: np.ndarray, growth: np.ndarray, day: float
) -> np.ndarray:
    """Follow orbits that all go the same way in time, and are sorted by falling span, to a day."""
    spans, sign = np.abs(after), math.copysign(1.0, after[0])
    back = _STEP * np.arange(math.ceil(spans[0] / _STEP), -1, -1)
    planets = np.stack([body_state(x, SOL, day - sign * back)[:, :3] for x in _PLANETS], axis=1)
    impulse, reach, places = np.zeros(len(r)), np.zeros(len(r)), np.zeros((0, 3))
    for step, days in enumerate(back):
        # An orbit joins at the last step before its epoch.
        count, old = int(np.searchsorted(-spans, -(days - _STEP))), len(places)
        (ends, _), _, _ = kernels.propagate(r[:count], v[:count], after[:count] - sign * days, _MU)
        if old:
            given = places, ends[:old], planets[step - 1], planets[step], growth[:old]
            _step(*(x.ravel() for x in given), _STEP, impulse[:old], reach[:old])
        places = ends
    return reach


@np.errstate(all="ignore")
def largest_disturbance(r: np.ndarray, v: np.ndarray, epoch: np.ndarray, day: float) -> np.ndarray:
    """Return a bound in au, or infinity, for flat rows of heliocentric states on ICRS axes."""
    conic, after = Conic(r, v, _MU), day - epoch
    r_p, r_a, span = conic.r_p, conic.r_a, np.abs(after)
    # A change of speed changes the period; on a long orbit only the part that is travelled counts.
    size = np.minimum(np.abs(conic.a), np.cbrt(GM[SOL] * span**2) + norm(r))
    growth, pull = 2 + 3 * size * (1 + conic.ecc) / r_p, np.full(len(r), _ON_THE_SUN)
    for mass, inner, outer in zip(_MASSES, _INNER, _OUTER, strict=True):
        pull += mass / np.maximum(np.maximum(r_p - outer, inner - r_a) - 0.05, 0) ** 2
    reach = pull * span**2 / 2 * growth
    bounded = (r_p > _NEAR_THE_SUN) & in_table(epoch)
    rough = ~(pull < _CALM) & bounded & (span < _LONGEST)
    reach[~(pull < _CALM) | ~bounded] = np.inf
    tasks = []
    for sign in (1, -1):
        rows = np.flatnonzero(rough & (np.copysign(1, after) == sign))
        rows = rows[np.argsort(-span[rows], kind="stable")]
        tasks += [rows[start : start + CHUNK // 4] for start in range(0, len(rows), CHUNK // 4)]

    def follow_rows(rows: np.ndarray) -> None:
        reach[rows] = _stepwise(r[rows], v[rows], after[rows], growth[rows], day)

    share(follow_rows, tasks)
    return np.where(reach >= 0, reach, np.inf)
