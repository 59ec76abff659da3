"""A bound on how far planetary perturbations move a body from its two-body path about the Sun.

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
_MASSES = GM[_PLANETS] * 1.02  # 2% more covers the Moon, which has 1.2% of the Earth's mass
_INNER, _OUTER = np.array(list(_RINGS.values())).T
_MU = np.array(GM[SOL])
# The largest acceleration that the planets give the Sun: the indirect term, in au/day^2.
_INDIRECT = float(np.sum(_MASSES / _INNER**2))
_MOON_DISTANCE = 0.003  # au; just beyond the Moon's apogee

# The remaining numbers were chosen by trial. The tests compare the bound with integrated orbits.
_STEP = 12.0  # days
# Between two steps a path near a planet leaves its chord by this fraction of their distance.
_SLACK = _STEP**2 * GM[SOL] / _INNER**3 / 4
# No bound is tried for a smaller perihelion distance (au), nor step by step over more days.
_NEAR_THE_SUN, _LONGEST = 0.25, 2000.0
# An orbit is taken to come this much nearer to a planet's ring than its apsides do, in au.
_RING_MARGIN = 0.05
# An orbit whose perturbing acceleration stays below this, in au/day^2, needs no stepping.
_WEAK_ACCELERATION = 3e-7
# An impulse displaces a body by at most this multiple of impulse times time, apart from the drift
# along the orbit. In Hill's equations that drift is three times the impulse times time.
_PERIODIC_GROWTH, _ALONG_TRACK_GROWTH = 2, 3
_TASK_ROWS = CHUNK // 4


@kernel(*[INPUT] * 5, NUMBER, OUTPUT, OUTPUT)
def _step(
    before: np.ndarray,
    after: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
    growth: np.ndarray,
    days: float,
    impulse: np.ndarray,
    bound: np.ndarray,
) -> int:
    """Add a step's impulses and displacement. `first` and `last` are the planets at its ends."""
    for planet in range(len(_MASSES)):
        px, py, pz = first[3 * planet], first[3 * planet + 1], first[3 * planet + 2]
        qx, qy, qz = last[3 * planet], last[3 * planet + 1], last[3 * planet + 2]
        for i in range(bound.size):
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
            clear = max(nearest - _SLACK[planet] * farthest - _MOON_DISTANCE - bound[i], 0.0)
            impulse[i] += _MASSES[planet] * days / (clear * clear)
    for i in range(bound.size):
        impulse[i] += _INDIRECT * days
        bound[i] += impulse[i] * days * growth[i]
    return 0


def _stepwise(
    r: np.ndarray, v: np.ndarray, after: np.ndarray, growth: np.ndarray, day: float
) -> np.ndarray:
    """Follow orbits that all go the same way in time, and are sorted by falling span, to a day."""
    spans, sign = np.abs(after), math.copysign(1.0, after[0])
    back = _STEP * np.arange(math.ceil(spans[0] / _STEP), -1, -1)
    planets = np.stack([body_state(x, SOL, day - sign * back)[:, :3] for x in _PLANETS], axis=1)
    impulse, bound, positions = np.zeros(len(r)), np.zeros(len(r)), np.zeros((0, 3))
    for step, days in enumerate(back):
        # An orbit joins at the last step before its epoch.
        count, old = int(np.searchsorted(-spans, -(days - _STEP))), len(positions)
        (ends, _), _, _ = kernels.propagate(r[:count], v[:count], after[:count] - sign * days, _MU)
        if old:
            given = positions, ends[:old], planets[step - 1], planets[step], growth[:old]
            _step(*(x.ravel() for x in given), _STEP, impulse[:old], bound[:old])
        positions = ends
    return bound


@np.errstate(all="ignore")
def perturbation_bound(r: np.ndarray, v: np.ndarray, epoch: np.ndarray, day: float) -> np.ndarray:
    """Return a bound in au, or infinity, for flat rows of heliocentric states on ICRS axes."""
    conic, after = Conic(r, v, _MU), day - epoch
    r_p, r_a, span = conic.r_p, conic.r_a, np.abs(after)
    # A change of speed changes the period; on a long orbit only the part that is travelled counts.
    size = np.minimum(np.abs(conic.a), np.cbrt(GM[SOL] * span**2) + norm(r))
    growth = _PERIODIC_GROWTH + _ALONG_TRACK_GROWTH * size * (1 + conic.ecc) / r_p
    acceleration = np.full(len(r), _INDIRECT)
    for mass, inner, outer in zip(_MASSES, _INNER, _OUTER, strict=True):
        acceleration += (
            mass / np.maximum(np.maximum(r_p - outer, inner - r_a) - _RING_MARGIN, 0) ** 2
        )
    bound = acceleration * span**2 / 2 * growth
    bounded = (r_p > _NEAR_THE_SUN) & in_table(epoch)
    stepped = ~(acceleration < _WEAK_ACCELERATION) & bounded & (span < _LONGEST)
    bound[~(acceleration < _WEAK_ACCELERATION) | ~bounded] = np.inf
    tasks = []
    for sign in (1, -1):
        rows = np.flatnonzero(stepped & (np.copysign(1, after) == sign))
        rows = rows[np.argsort(-span[rows], kind="stable")]
        tasks += [rows[start : start + _TASK_ROWS] for start in range(0, len(rows), _TASK_ROWS)]

    def follow_rows(rows: np.ndarray) -> None:
        bound[rows] = _stepwise(r[rows], v[rows], after[rows], growth[rows], day)

    share(follow_rows, tasks)
    return np.where(bound >= 0, bound, np.inf)
