"""Answers in 100-digit arithmetic, from the textbook formulas with trigonometry. mu is 1."""

import numpy as np
from mpmath import mp

mp = mp.clone()
mp.dps = 100
EPS = 2.0**-52


def _vector(values):
    return mp.matrix([mp.mpf(x) for x in values])


def _dot(a, b):
    return mp.fdot(a, b)


def _floats(vector):
    return np.array([float(x) for x in vector])


def _root(function, low, high, near=None):
    """Find the sign change of a function by bisection, and polish it by the secant method."""
    if near is None:
        rising = function(high) > 0
        while high - low > 1e-24 * min(abs(low), abs(high)) + 1e-330:
            middle = (low + high) / 2
            low, high = (low, middle) if (function(middle) > 0) == rising else (middle, high)
        near = low
    a, b = near, near * (1 + mp.mpf(10) ** -45) + mp.mpf(10) ** -340
    fa, fb = function(a), function(b)
    for _ in range(8):
        if fa == fb or abs(b - a) < 1e-85 * abs(b):
            break
        a, b = b, b - fb * (b - a) / (fb - fa)
        fa, fb = fb, function(b)
    return b


def kepler(mean, ecc):
    sign, mean, ecc = np.sign(mean), abs(mp.mpf(mean)), mp.mpf(ecc)
    if mean == 0:
        return 0.0
    if ecc < 1:
        root = _root(
            lambda x: x - ecc * mp.sin(x) - mean, mean / 2, min(mean + 1, mean / (1 - ecc)) * 2
        )
    elif ecc == 1:
        root = _root(lambda x: x + x**3 / 3 - mean, 0, min(mean, mp.cbrt(3 * mean)) * 2)
    else:
        root = _root(lambda x: ecc * mp.sinh(x) - x - mean, 0, mp.asinh(mean / (ecc - 1)) * 2)
    return sign * float(root)


def _propagate(r, v, dt, near=None):
    distance, sigma = mp.norm(r), _dot(r, v)
    alpha = 2 / distance - _dot(v, v) or mp.mpf(10) ** -50
    root = mp.sqrt(abs(alpha))
    sin, cos = (mp.sin, mp.cos) if alpha > 0 else (mp.sinh, mp.cosh)

    def universal(chi):
        u1 = sin(root * chi) / root
        return u1, (1 - cos(root * chi)) / alpha, (chi - u1) / alpha

    def late(chi):
        u1, u2, u3 = universal(chi)
        return distance * u1 + sigma * u2 + u3 - dt

    bound = mp.sign(dt) * min(abs(dt) / distance, 1 / root)
    while late(bound) * dt < 0:
        bound *= 2
    chi = _root(late, min(0, bound), max(0, bound), near)
    u1, u2, u3 = universal(chi)
    end = (1 - u2 / distance) * r + (dt - u3) * v
    return end, -u1 / (distance * mp.norm(end)) * r + (1 - u2 / mp.norm(end)) * v, chi


def _solve(r1, r2, dt, long_way, turns, long_period, near=None):
    n1, n2 = mp.norm(r1), mp.norm(r2)
    kappa = mp.sqrt(2 * (n1 * n2 + _dot(r1, r2))) * (-1 if long_way else 1)

    def late(w):  # w = 1 + cos g
        y, g = n1 + n2 - kappa * (w - 1), mp.acos(w - 1)
        x = mp.re((2 * g - mp.sin(2 * g) + 2 * mp.pi * turns) / mp.sin(g) ** 3)
        return mp.sqrt(max(y, 0) / 2) * (kappa + x * y / 2) - dt

    low, high = mp.mpf(10) ** -40, 1 + (n1 + n2) / kappa if kappa > 0 else mp.mpf(10) ** 40
    if turns and near is None:
        low, high = ends = low, 2 - low
        while high - low > 1e-14:
            a, b = (2 * low + high) / 3, (low + 2 * high) / 3
            low, high = (low, b) if late(a) < late(b) else (a, high)
        if late(low) > 0:
            return None
        roots = [_root(late, ends[0], low), _root(late, low, ends[1])]
        roots.sort(key=lambda w: (n1 + n2 - kappa * (w - 1)) / (w * (2 - w)))
        near = roots[bool(long_period)]
    if near is None and kappa > 0:  # bisect in y, which is tiny on fast arcs
        near = high - _root(lambda y: late(high - y / kappa), 0, (high - low) * kappa) / kappa
    w = _root(late, low, high, near)
    y = n1 + n2 - kappa * (w - 1)
    g = kappa * mp.sqrt(y / 2)
    return (r2 - r1 + y * r1 / n1) / g, (r2 - r1 - y * r2 / n2) / g, w


def _with_condition(function, a, b, dt):
    """Return two vectors, and the larger Frobenius norm of their relative sensitivities."""
    a, b, dt = _vector(a), _vector(b), mp.mpf(dt)
    if (answer := function(a, b, dt, None)) is None:
        return None
    step, squares = mp.mpf(10) ** -50, [0, 0]
    nudges = [step * _vector(np.eye(3)[i]) for i in range(3)]
    cases = [(a + mp.norm(a) * e, b, dt) for e in nudges] + [(a, b, dt * (1 + step))]
    for case in cases + [(a, b + mp.norm(b) * e, dt) for e in nudges]:
        moved = function(*case, answer[2])
        for i in (0, 1):
            squares[i] += (mp.norm(moved[i] - answer[i]) / mp.norm(answer[i]) / step) ** 2
    return _floats(answer[0]), _floats(answer[1]), float(mp.sqrt(max(squares)))


def jacobian(r1, r2, dt, long_way=False, turns=0, long_period=False):
    """Return the partials of (v1, v2) by (r1, r2, dt), and their condition number.

    Both treat the columns as relative changes. The condition is that along a fixed direction.
    """

    def scaled(point, near):
        def solve(x):
            return _solve(x[:3, 0], x[3:6, 0], x[6], long_way, turns, long_period, near)

        v1, v2, _ = solve(point)
        columns = []
        for i in range(7):
            moved = solve(point + _vector(np.eye(7)[i]) * step * sizes[i])
            columns.append([x / step for x in (*(moved[0] - v1), *(moved[1] - v2))])
        return mp.matrix(columns).T

    point, step = _vector([*r1, *r2, dt]), mp.mpf(10) ** -40
    sizes = np.repeat([np.linalg.norm(r1), np.linalg.norm(r2), dt], [3, 3, 1])
    if (
        answer := _solve(point[:3, 0], point[3:6, 0], point[6], long_way, turns, long_period)
    ) is None:
        return None
    exact = scaled(point, answer[2])
    nudge = _vector(sizes * np.cos(np.arange(7) ** 2)) * 1e-25
    cond = mp.mnorm(scaled(point + nudge, answer[2]) - exact, "f") / mp.mnorm(exact, "f") * 1e25
    return np.array(exact.tolist(), float) / sizes, float(cond)


def propagate(r, v, dt):
    """Return r, v and the condition number."""
    return _with_condition(_propagate, r, v, dt)


def two_positions(r1, r2, dt, long_way=False, turns=0, long_period=False):
    """Return v1, v2 and the condition number, or None if the time is too short."""

    def solve(a, b, time, near):
        answer = _solve(a, b, time, long_way, turns, long_period, near)
        if answer is not None and near is None:
            arrival = _propagate(a, answer[0], time)[0]
            assert mp.norm(arrival - b) < 1e-25 * mp.norm(b), "the reference misses r2"
        return answer

    return _with_condition(solve, r1, r2, dt)
