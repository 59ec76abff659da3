"""The seeded problems that every contender gets. mu is 1 unless a unit says otherwise."""

import numpy as np

GAUSS_K = 0.01720209895


def _directions(rng, count):
    vectors = rng.normal(size=(count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def bound_states(count):
    """Positions 0.7-20 au from the Sun, with velocities in au/day of 0.3-1.35 times circular."""
    rng = np.random.default_rng(1)
    distance = rng.uniform(0.7, 20, (count, 1))
    speed = GAUSS_K / np.sqrt(distance) * rng.uniform(0.3, 1.35, (count, 1))
    return distance * _directions(rng, count), speed * _directions(rng, count)


def days(count, low, high):
    return np.random.default_rng(2).uniform(low, high, count)


def mixed(count):
    rng = np.random.default_rng(3)
    return *rng.uniform(-4, 4, (2, count, 3)), rng.uniform(0.1, 100, count)


def revolving(count):
    """The mixed positions, with 1-10 revolutions and 1-3 times the time that surely suffices."""
    rng = np.random.default_rng(4)
    r1, r2, _ = mixed(count)
    turns = rng.integers(1, 11, count)
    perimeter = sum(np.linalg.norm(side, axis=1) for side in (r1, r2, r2 - r1))
    dt = 2 * np.pi * (perimeter / 4) ** 1.5 * (turns + 1) * rng.uniform(1, 3, count)
    return r1, r2, dt, turns


def anomalies(count):
    rng = np.random.default_rng(5)
    return rng.uniform(0, 2 * np.pi, count), rng.uniform(0, 0.99, count)
