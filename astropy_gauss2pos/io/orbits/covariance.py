"""A published covariance of elements, as a square root of the covariance of the state."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import astropy.units as u
import erfa
import numpy as np

from ...adapters import Center, Instants, Layout, make_time, read_mu, read_plane, rotate, units_for
from ...checks import Gauss2PosError
from ...core import Conic, kernels
from ...dynamics import LAWS, SOLVABLE, SUN_GM, USUAL_MAGNITUDE, expected_law, force_priors

SIZE = 6 + len(SOLVABLE)
# Matrices are published with 16 digits, so rounding moves a correlation matrix's eigenvalues less.
_ROUNDING = 1e-13
# The imaginary step of the partials (Squire and Trapp 1998). Any tiny value gives the same digits.
_STEP = 1e-40
_DEGREE = np.pi / 180


class Elements(NamedTuple):
    """Heliocentric elements in au, days and degrees, of one of OrbFit's kinds.

    ``CAR`` is r and v; ``COM`` is q, e, i, node, peri and the MJD of perihelion; ``KEP`` is a, e,
    i, node, peri and M; and ``EQU`` is a, h, k, p, q and the mean longitude.
    """

    kind: str
    values: Sequence[float]
    mjd: float
    scale: str
    plane: str = "ecliptic"


class Covariance(NamedTuple):
    state: np.ndarray  # the days from J2000 in TDB, then r and v on the ecliptic
    root: np.ndarray  # root.T @ root is the covariance of r, v and the SOLVABLE
    solved: tuple[str, ...]  # those of them that have a variance
    law: tuple[float, ...] = ()  # their constants, if the orbit itself has no force


def _angle(y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Return arctan2 in degrees, to first order in the imaginary parts."""
    square = x.real**2 + y.real**2
    turn = x.real * y.imag - y.real * x.imag
    return (np.arctan2(y.real, x.real) + 1j * turn / np.where(square > 0, square, 1)) / _DEGREE


def keplerian_from_equinoctial(values: np.ndarray) -> np.ndarray:
    """Convert along the first axis. The result is complex, to carry the partials."""
    a, h, k, p, q, longitude = values
    perihelion, node = _angle(h, k), _angle(p, q)
    inc = 2 * np.arctan(np.sqrt(p * p + q * q)) / _DEGREE
    result = np.empty(np.shape(values), complex)
    result[:3] = a, np.sqrt(h * h + k * k), inc
    result[3:] = node, perihelion - node, longitude - perihelion
    return result


def _stumpff(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return c2 and c3 of arguments that share their real part."""
    if abs(z[0].real) < 1:
        c2 = c3 = np.ones_like(z)
        for n in range(20, 2, -2):  # the first term left out is below 1e-20
            c2, c3 = 1 - z * c2 / (n * (n - 1)), 1 - z * c3 / (n * (n + 1))
        return c2 / 2, c3 / 6
    x = np.sqrt(z if z[0].real > 0 else -z)
    cos, sin = (np.cos(x), np.sin(x)) if z[0].real > 0 else (np.cosh(x), np.sinh(x))
    return (1 - cos) / z, (x - sin) / (x * z)


def _turned(x: np.ndarray, y: np.ndarray, degrees: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    cos, sin = np.cos(degrees * _DEGREE), np.sin(degrees * _DEGREE)
    return cos * x - sin * y, sin * x + cos * y


def _states(cometary: Sequence[np.ndarray], mu: float) -> np.ndarray:
    """Return r and v in rows, from q, e, i, node, peri and the days since perihelion.

    The universal anomaly keeps the partials accurate across e = 1.
    """
    q, ecc, inc, node, peri, since = cometary
    alpha, root_mu, root_p = (1 - ecc) / q, np.sqrt(mu), np.sqrt(q * (1 + ecc))
    start = np.array([q[0].real, 0, 0]), np.array([0, (root_mu * root_p / q)[0].real, 0])
    (r, v), _, _ = kernels.propagate(*start, np.array(since[0].real), np.array(mu))
    chi = (alpha * root_mu * since).real + r @ v / root_mu + 0j
    for _ in range(3):  # the real part is known, and Newton's method adds the imaginary one
        c2, c3 = _stumpff(alpha * chi**2)
        chi = chi - (q * chi + ecc * chi**3 * c3 - root_mu * since) / (q + ecc * chi**2 * c2)
    c2, c3 = _stumpff(alpha * chi**2)
    u1, u2 = chi * (1 - alpha * chi**2 * c3), chi**2 * c2
    rate = root_mu / (q + ecc * u2)
    vectors: list[np.ndarray] = []
    for x, y in ((q - u2, root_p * u1), (-rate * u1, rate * root_p * (1 - alpha * u2))):
        x, y = _turned(x, y, peri)
        y, z = _turned(y, 0 * y, inc)
        vectors += [*_turned(x, y, node), z]
    return np.stack(vectors, axis=-1)


def _days(mjd: float, scale: str) -> float:
    if not abs(mjd) < 1e7:
        raise Gauss2PosError("its epoch or time of perihelion is not a date")
    return float(Instants.read(make_time(np.array(erfa.DJM0), np.array(mjd), scale), "epoch").days)


def _state_and_partials(elements: Elements) -> tuple[np.ndarray, np.ndarray]:
    """Return the dated state, and in each row its partials by one element."""
    mu = float(read_mu(None, Center("sun"), units_for(u.au), Layout()))
    days, kind = _days(elements.mjd, elements.scale), elements.kind
    values = np.array(elements.values, float)[:, None] + 1j * _STEP * np.eye(6)
    if kind == "CAR":
        states = values.T
    elif kind == "COM":
        since = days - _days(elements.values[5], elements.scale) - 1j * values[5].imag
        states = _states([*values[:5], since], mu)
    else:
        if kind == "EQU" and not (any(elements.values[1:3]) and any(elements.values[3:5])):
            raise Gauss2PosError("the eccentricity or the inclination is exactly zero")
        a, ecc, *angles, mean = keplerian_from_equinoctial(values) if kind == "EQU" else values
        size = a * np.sign(a.real)
        states = _states([a * (1 - ecc), ecc, *angles, mean * _DEGREE * (size**3 / mu) ** 0.5], mu)
    rows = np.vstack([states[0].real, states.imag / _STEP])
    if not np.isfinite(rows).all():
        raise Gauss2PosError("its elements describe no orbit")
    planes = read_plane(elements.plane), read_plane("ecliptic")
    rows = rotate(rows.reshape(-1, 3), *planes).reshape(-1, 6)
    return np.append(days, rows[0]), rows[1:]


def _square_root(matrix: np.ndarray) -> np.ndarray:
    """Factor the correlations, since the covariance's own condition number can pass 1e23."""
    if not np.isfinite(matrix).all():
        raise Gauss2PosError("some of its entries are not numbers")
    if not np.all(np.diag(matrix) > 0):
        raise Gauss2PosError("it is not positive definite")
    sigmas = np.sqrt(np.diag(matrix))
    correlation = matrix / np.outer(sigmas, sigmas)
    if not np.all(np.abs(correlation - correlation.T) < _ROUNDING):
        raise Gauss2PosError("it is not symmetric")
    variances, axes = np.linalg.eigh(correlation)
    if variances[0] < -_ROUNDING:
        raise Gauss2PosError("it is not positive definite")
    return np.sqrt(variances.clip(0))[:, None] * axes.T * sigmas


def from_triangle(values: Sequence[float]) -> np.ndarray:
    """Return the symmetric matrix whose upper triangle is given row by row."""
    size = int(np.sqrt(2 * len(values)))
    if size * (size + 1) != 2 * len(values):
        raise Gauss2PosError(f"its {len(values)} numbers do not fill a triangle of a matrix")
    matrix = np.zeros((size, size))
    matrix[np.triu_indices(size)] = values
    return matrix + np.triu(matrix, 1).T


def state_covariance(
    elements: Elements,
    matrix: np.ndarray,
    solved: Sequence[str],
    usable: Mapping[str, tuple[str, float]],
) -> Covariance:
    """Transform the covariance of the elements and of the `solved` parameters after them.

    `usable` gives our name for a parameter and the factor to our unit. Any other is marginalised.
    """
    if matrix.shape != (6 + len(solved),) * 2:
        raise Gauss2PosError(f"it is not a matrix of {6 + len(solved)} rows and columns")
    rows, places, factors = list(range(6)), list(range(6)), [1.0] * 6
    for row, name in enumerate(solved, 6):
        if name in usable:
            rows.append(row)
            places.append(6 + SOLVABLE.index(usable[name][0]))
            factors.append(usable[name][1])
    if len(set(places)) < len(places):
        raise Gauss2PosError("it names a parameter twice")
    root = np.zeros((SIZE, SIZE))
    root[np.ix_(places, places)] = _square_root(matrix[np.ix_(rows, rows)]) * factors
    state, partials = _state_and_partials(elements)
    root[:, :6] = root[:, :6] @ partials
    return Covariance(state, root, tuple(SOLVABLE[i - 6] for i in sorted(places[6:])))


def with_unknown_forces(covariance: Covariance, sigmas: Mapping[str, float]) -> Covariance:
    """Add independent errors of some force parameters, which stand for a force that is left out."""
    added = np.zeros((len(sigmas), SIZE))
    for row, (name, sigma) in zip(added, sigmas.items(), strict=True):
        row[6 + SOLVABLE.index(name)] = sigma
    solved = tuple(name for name in SOLVABLE if name in covariance.solved or name in sigmas)
    root = np.linalg.qr(np.vstack([covariance.root, added]), "r")
    return covariance._replace(root=root, solved=solved)


def with_force_priors(covariance: Covariance, comet: bool, absolute_magnitude: float) -> Covariance:
    """Allow for any force that a fit would allow for in such a body."""
    perihelion = float(Conic(covariance.state[1:4], covariance.state[4:], SUN_GM).r_p)
    priors = force_priors(comet, float(np.nan_to_num(absolute_magnitude, nan=USUAL_MAGNITUDE)))
    law = LAWS[expected_law(comet, perihelion)]
    return with_unknown_forces(covariance, priors)._replace(law=law)
