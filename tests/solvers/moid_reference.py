"""Seeded pairs of orbits that are hard for a MOID, and a brute force that shares no code with it.

An orbit is (q, e, i, node, peri), in au and degrees. For a longer comparison than the tests', run
``python -m tests.solvers.moid_reference COUNT SEED``.
"""

import math
import sys

import astropy.units as u
import numba
import numpy as np

import astropy_gauss2pos as g2p

FAMILIES = (
    "ordinary",
    "nearly parabolic",
    "hyperbolic",
    "both open",
    "both elongated",
    "coplanar",
    "nearly circular",
    "nearly identical",
    "nearly tangent",
    "nearly equal minima",
    "merging minima",
    "sungrazer",
    "unequal sizes",
    "nearly radial",
)


def pairs(family, count, seed):
    """Return two arrays of elements, each of shape (count, 5)."""
    rng = np.random.default_rng([seed, FAMILIES.index(family)])

    def powers(low, high):
        return 10 ** rng.uniform(low, high, count)

    def small(low, high):
        return powers(low, high) * rng.choice([-1, 1], count)

    def flat():
        return rng.choice([0, 1e-8, 1e-4, 0.1, 180 - 1e-8, 180], count)

    a, b = rng.uniform([0.2, 0, 0, 0, 0], [3, 0.9, 180, 360, 360], (2, count, 5))
    q, e, i, node, peri = range(5)
    b[:, i] = np.where(rng.uniform(size=count) < 0.4, flat(), b[:, i])
    a[:, i] = a[:, node] = 0
    if family == "nearly parabolic":
        b[:, e] = 1 + small(-9, -2) * (rng.uniform(size=count) < 0.8)
    elif family == "hyperbolic":
        b[:, e] = 1 + powers(-2, 3)
    elif family == "both open":
        a[:, e], b[:, e] = (1 + powers(-6, 1.5) * (rng.uniform(size=count) < 0.8) for _ in "ab")
        b[:, i] = rng.uniform(0.1, 179.9, count)  # or they may cross beyond the brute force's grid
    elif family == "both elongated":
        a[:, e], b[:, e] = 1 - powers(-6, -1), 1 - powers(-6, -1)
    elif family == "coplanar":
        b[:, i], b[:, e] = flat(), 1 - powers(-6, 0)
    elif family == "nearly circular":
        a[:, e], b[:, e] = (powers(-12, -1) * (rng.uniform(size=count) < 0.8) for _ in "ab")
    elif family == "nearly identical":
        a[:, e], a[:, i] = 1 - powers(-3, 0), rng.uniform(5, 175, count)
        b = a + powers(-12, -2)[:, None] * rng.normal(size=(count, 5)) * [0.1, 0, 50, 50, 50]
        b[:, e] = np.abs(a[:, e] + (b[:, q] - a[:, q]) * small(-3, 0) * (1 - a[:, e]))
    elif family == "nearly tangent":
        b[:, q], b[:, e] = a[:, q] * (1 + small(-10, -2)), rng.uniform(0, 1.5, count)
        b[:, i], b[:, peri] = powers(-9, 0), a[:, peri] - b[:, node] + small(-6, 0)
    elif family == "nearly equal minima":  # mirror images, but for a small turn
        a[:, peri], b[:, node] = 0, rng.choice([0, 90], count)
        b[:, peri] = rng.choice([0, 90, 180, 270], count) + small(-11, -3)
    elif family == "merging minima":  # across a circle, near where one minimum becomes two
        a[:, e], b[:, i], b[:, peri] = powers(-12, -4), rng.uniform(1, 30, count), small(-9, -2)
        ratio = rng.uniform(0.5, 0.99, count)
        b[:, q] = a[:, q] * ratio
        bend = np.sin(np.radians(b[:, i])) ** 2 / (1 - ratio)
        b[:, e] = bend / np.maximum(1 - bend, 0.1) * (1 + small(-6, -1))
    elif family == "sungrazer":
        b[:, q], b[:, e] = powers(-2.5, -1.5), 1 + small(-6, -3)
    elif family == "unequal sizes":
        a[:, q], b[:, q], b[:, e] = powers(-4, -1), powers(1, 3), rng.uniform(0, 1.2, count)
    elif family == "nearly radial":
        b[:, q] = powers(-6, -3)
        b[:, e] = 1 - b[:, q] / small(-0.5, 1)
    return a, b


def orbits_of(elements, epoch=0 * u.day):
    """Return orbits at periapsis, but nearly radial ones far out: there a state holds 1 / a."""
    q, e, i, node, peri = np.moveaxis(np.asarray(elements, float), -1, 0)
    angles = {"inc": i * u.deg, "raan": node * u.deg, "argp": peri * u.deg}
    angles["mean_anomaly"] = np.where((q < 1e-3) & (np.abs(1 - e) < 1e-2), 1, 0) * u.rad
    return g2p.KeplerOrbit.from_elements(
        r_p=q * u.au, ecc=e, epoch=epoch, plane="ecliptic", **angles
    )


@numba.njit
def _position(curve, s):
    """Return the point at an eccentric, hyperbolic or parabolic anomaly."""
    q, e = curve[0], curve[1]
    if e < 1:
        x, y = math.sin(s / 2) ** 2 * 2 / (1 - e), math.sin(s) * math.sqrt((1 + e) / (1 - e))
    elif e > 1:
        x, y = math.sinh(s / 2) ** 2 * 2 / (e - 1), math.sinh(s) * math.sqrt((1 + e) / (e - 1))
    else:
        x, y = s * s, 2 * s
    x, y = q * (1 - x), q * y
    return x * curve[2] + y * curve[5], x * curve[3] + y * curve[6], x * curve[4] + y * curve[7]


@numba.njit
def _square(a, b):
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2


def _minimiser(function):
    """Compile a golden-section search about every local minimum of the values on a grid."""

    @numba.njit
    def minimum(grid, values, data):
        best, part = np.inf, (3 - math.sqrt(5)) / 2
        for n in range(1, len(grid) - 1):
            if values[n - 1] >= values[n] <= values[n + 1]:
                low, middle, high, value = grid[n - 1], grid[n], grid[n + 1], values[n]
                for _ in range(70):
                    if abs(high - middle) < abs(middle - low):
                        low, high = high, low
                    trial = middle + part * (high - middle)
                    found = function(trial, data)
                    if found < value:
                        low, middle, value = middle, trial, found
                    else:
                        high = trial
                best = min(best, value)
        return best

    return minimum


@numba.njit
def _to_point(s, data):
    return _square(_position(data[0], s), data[1])


_along_second = _minimiser(_to_point)


@numba.njit
def _to_curve(s, data):
    first, second, grid, places, values = data
    point = _position(first, s)
    for n in range(len(grid)):
        values[n] = _square(point, (places[n, 0], places[n, 1], places[n, 2]))
    return _along_second(grid, values, (second, point))


_along_first = _minimiser(_to_curve)


def _curve(q, e, i, node, peri):
    def turn(angle, a, b):
        matrix, cos, sin = np.eye(3), np.cos(np.radians(angle)), np.sin(np.radians(angle))
        matrix[[a, a, b, b], [a, b, a, b]] = cos, -sin, sin, cos
        return matrix

    axes = turn(node, 0, 1) @ turn(i, 1, 2) @ turn(peri, 0, 1)
    return (float(q), float(e), *axes[:, 0], *axes[:, 1])


def _grid(e, count):
    """Return anomalies that are dense at the periapsis, and run past both ends of an ellipse."""
    scale = math.sqrt(abs(1 - e) / (1 + e)) if e != 1 else 1.0
    end = 3.3 if e < 1 else 1e4 if e == 1 else 2 * math.asinh(1e4 * scale)  # r = 1e8 q if open
    reach = math.asinh(end / scale)
    return scale * np.sinh(np.linspace(-reach, reach, count))


def brute_force(a, b, count=400):
    """Return the least distance by a search over one anomaly inside a search over the other."""
    first, second = _curve(*a), _curve(*b)
    outer, inner = _grid(a[1], count), _grid(b[1], count)
    data = first, second, inner, np.array([_position(second, s) for s in inner]), np.empty(count)
    return math.sqrt(_along_first(outer, np.array([_to_curve(s, data) for s in outer]), data))


def errors(family, count, seed):
    """Return `moid` less the brute force, in au."""
    a, b = pairs(family, count, seed)
    found = g2p.moid(orbits_of(a), orbits_of(b)).value
    truth = np.array([brute_force(*pair) for pair in zip(a, b, strict=True)])
    # A coarse grid can miss a minimum, and a finer one can only find it.
    for row in np.flatnonzero(found < truth - 5e-12):
        finer = brute_force(a[row], b[row], 6000), brute_force(b[row], a[row], 6000)
        truth[row] = min(truth[row], *finer)
    return found - truth


if __name__ == "__main__":
    for name in FAMILIES:
        error = errors(name, *map(int, sys.argv[1:]))
        beyond = np.flatnonzero(np.abs(error) > 1e-11)
        print(f"{name:<22}{error.min():10.1e}{error.max():10.1e} au; beyond 1e-11: {beyond}")
