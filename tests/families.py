"""Random problems of every awkward kind, with mu = 1."""

import numpy as np


def _log(rng, low, high):
    return 10 ** rng.uniform(low, high)


def _pair(rng, angle):
    """Two unit vectors at an angle, in a random plane."""
    axes = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    return axes[0], np.cos(angle) * axes[0] + np.sin(angle) * axes[1]


ANGLES = {
    "any": lambda rng: rng.uniform(0.02, 3.12),
    "tiny": lambda rng: _log(rng, -10, -2),
    "opposite": lambda rng: np.pi - _log(rng, -12, -2),
}
RATIOS = {
    "any": lambda rng: _log(rng, -0.9, 0.9),
    "equal": lambda rng: 1 + rng.choice([-1, 1]) * _log(rng, -12, -2),
    "extreme": lambda rng: _log(rng, -6, 6),
}
PACES = ("ordinary", "fast", "slow", "parabolic", "revolving", "tangent")


def two_positions(rng, angle, ratio, pace):
    """Return r1, r2, dt, long_way, revolutions and long_period."""
    unit1, unit2 = _pair(rng, ANGLES[angle](rng))
    length = _log(rng, -1, 2)
    r1, r2 = length * unit1, length * RATIOS[ratio](rng) * unit2
    total, chord = np.linalg.norm(r1) + np.linalg.norm(r2), np.linalg.norm(r2 - r1)
    long_way, turns = bool(rng.integers(2)), 0
    if pace == "parabolic":  # Euler's equation
        far, near = (total + chord) ** 1.5, max(total - chord, 0) ** 1.5
        dt = (far + (near if long_way else -near)) / 6 * (1 + rng.normal() * _log(rng, -16, -1))
    elif pace in ("revolving", "tangent"):
        turns = int(_log(rng, 0, 2.5))
        period = 2 * np.pi * ((total + chord) / 4) ** 1.5
        dt = period * (turns + rng.uniform()) * (_log(rng, 0, 4) if pace == "revolving" else 1)
    else:
        powers = {"ordinary": (-2, 2), "fast": (-10, -2), "slow": (2, 9)}[pace]
        dt = total**1.5 * _log(rng, *powers)
    return r1, r2, dt, long_way, turns, bool(rng.integers(2))


ENERGIES = {
    "bound": lambda rng: rng.uniform(0.05, 1.95),
    "circular": lambda rng: 1 + rng.normal() * _log(rng, -16, -3),
    "resting": lambda rng: _log(rng, -12, -1),
    "parabolic": lambda rng: 2 + rng.normal() * _log(rng, -16, -2),
    "open": lambda rng: 2 + _log(rng, -2, 8),
}
HEADINGS = {
    "any": lambda rng: rng.uniform(0.1, 3.04),
    "across": lambda rng: np.pi / 2,
    "outward": lambda rng: _log(rng, -7, -1),
    "inward": lambda rng: np.pi - _log(rng, -7, -1),
}
SPANS = {"short": (-13, -1), "ordinary": (-1, 1.5), "long": (1.5, 7)}


def propagation(rng, energy, heading, span):
    """Return r, v and dt."""
    unit, along = _pair(rng, HEADINGS[heading](rng))
    distance = _log(rng, -1, 2)
    dt = rng.choice([-1, 1]) * distance**1.5 * _log(rng, *SPANS[span])
    return distance * unit, np.sqrt(ENERGIES[energy](rng) / distance) * along, dt


ECCENTRICITIES = {
    "ellipse": lambda rng: rng.uniform(0, 1),
    "round": lambda rng: _log(rng, -20, -1),
    "below_one": lambda rng: 1 - _log(rng, -15.9, -1),
    "one": lambda rng: 1.0,
    "above_one": lambda rng: 1 + _log(rng, -15.6, -1),
    "hyperbola": lambda rng: 1 + _log(rng, -1, 6),
}
MEANS = {
    "any": lambda rng: rng.uniform(0, 7),
    "tiny": lambda rng: _log(rng, -30, 0),
    "apoapsis": lambda rng: np.pi + rng.normal() * _log(rng, -16, -1),
    "periapsis": lambda rng: 2 * np.pi * int(_log(rng, 0, 9)) + rng.normal() * _log(rng, -14, -1),
    "huge": lambda rng: _log(rng, 1, 18),
}


def kepler(rng, ecc, mean):
    return rng.choice([-1, 1]) * MEANS[mean](rng), ECCENTRICITIES[ecc](rng)
