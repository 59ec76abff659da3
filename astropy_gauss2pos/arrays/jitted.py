"""The three solvers inside ``numba.njit``.

Each overload is given the types of a call's arguments, and returns the function that numba
compiles for them. An argument that is left out arrives as its default value, not as a type.
"""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numba import types
from numba.core.errors import TypingError
from numba.extending import overload, register_jitable

from ..checks import BRANCHES, DIRECTIONS, NEEDS_BRANCH, Gauss2PosError, Status
from ..core import jacobian, kepler_kernel, on_stack, propagation, two_positions
from . import solvers
from .results import Derivatives, States, Velocities

Compiled = Callable[..., Any]

# numba would otherwise hand the caller's fastmath on, which removes the checks for NaN.
_OPTIONS = {"fastmath": False}
_overload = functools.partial(overload, jit_options=_OPTIONS, prefer_literal=True, strict=False)
_helper = register_jitable(**_OPTIONS)

_REAL = (types.Integer, types.Float)
_SCRATCH = np.dtype([(name, "f8", (3,)) for name in "first second normal result1 result2".split()])
_NOT_A_VECTOR = "a vector must have x, y, z on its last axis"
_MESSAGES = tuple(Status(code).message for code in range(len(Status)))


def _constant(kind: Any) -> Any:
    """Return an argument's value if it is known when compiling, and else its type."""
    if isinstance(kind, types.Omitted):
        return kind.value
    if isinstance(kind, types.Literal):
        return kind.literal_value
    return None if isinstance(kind, types.NoneType) else kind


def _axes(kind: Any, name: str) -> int:
    """Return the number of axes of an argument, which must hold real numbers."""
    if isinstance(_constant(kind), (int, *_REAL)):
        return 0
    if isinstance(kind, types.Array | types.List) and isinstance(kind.dtype, _REAL):
        return getattr(kind, "ndim", 1)
    if isinstance(kind, types.BaseTuple) and all(isinstance(each, _REAL) for each in kind):
        return 1
    raise TypingError(f"{name} must hold real numbers, not {kind}")


def _is_batch(vectors: Mapping[str, Any], numbers: Mapping[str, Any]) -> bool:
    """Check the types of the named arguments, and tell whether any is an array of rows."""
    extra_axes = [_axes(kind, name) - 1 for name, kind in vectors.items()]
    if -1 in extra_axes:
        raise TypingError(_NOT_A_VECTOR)
    return any(extra_axes + [_axes(kind, name) for name, kind in numbers.items()])


def _encoder(kind: Any, codes: Mapping[Any, Any], name: str) -> Compiled:
    """Return a compiled function that gives the code of one word, or refuses the word."""
    words = tuple(word for word in codes if word is not None)
    values = tuple(float(codes[word]) for word in words)
    complaint = f"{name} must be one of {', '.join(map(repr, words))}"
    if (word := _constant(kind)) in codes:
        code = float(codes[word])
        return _helper(lambda _: code)
    if not isinstance(word, types.UnicodeType):
        raise TypingError(f"{complaint}, not {word!r}")

    def encode(given: str) -> float:
        for i in range(len(words)):
            if given == words[i]:
                return values[i]
        raise Gauss2PosError(complaint)

    return _helper(encode)


def _raises(on_error: Any) -> Compiled:
    return _encoder(on_error, {"raise": 1, "nan": 0}, "on_error")


@_helper
def _check(code: int, raises: float) -> np.int8:
    if code and raises:
        raise Gauss2PosError(_MESSAGES[code])
    return np.int8(code)


@_helper
def _check_rows(status: np.ndarray, raises: float) -> None:
    for code in status:
        _check(code, raises)


@_helper
def _require_branch(turns: float, sign: float) -> None:
    if turns > 0 and sign == 0:
        raise Gauss2PosError(NEEDS_BRANCH)


@_helper
def _copy(vector: Any, target: np.ndarray) -> np.ndarray:
    if len(vector) != 3:
        raise Gauss2PosError(_NOT_A_VECTOR)
    target[0], target[1], target[2] = vector[0], vector[1], vector[2]
    return target


@_helper
def _results(scratch: Any) -> tuple[np.ndarray, np.ndarray]:
    """Copy a row's two vectors off the stack, into one allocation, which is quicker than two."""
    both = np.empty((2, 3))
    return _copy(scratch.result1, both[0]), _copy(scratch.result2, both[1])


@_helper
def _shape(values: Any) -> tuple[int, ...]:
    return np.asarray(values).shape


@_helper
def _rows(vectors: Any) -> tuple[int, ...]:
    shape = _shape(vectors)
    if shape[-1] != 3:
        raise Gauss2PosError(_NOT_A_VECTOR)
    return shape[:-1]


@_helper
def _flat(values: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Return a kernel's input, with doubles for every row."""
    spread = np.broadcast_to(np.asarray(values), shape)
    flat = np.empty(spread.size)
    for i, number in enumerate(spread.flat):
        flat[i] = number
    return flat


@_helper
def _new(shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return two arrays of vectors to fill, and a status."""
    return np.empty((*shape, 3)), np.empty((*shape, 3)), np.zeros(shape, np.int8)


def _one_pair() -> Compiled:
    kernel = two_positions.solve_row.dispatcher

    def solve(r1: Any, r2: Any, dt: Any, mu: Any, normal: Any, path: Any, raises: float) -> Any:
        # Arrays are made only after the check, since numba does not free them on an error.
        s = on_stack(_SCRATCH)
        if normal is not None:
            _copy(normal, s.normal)
        _require_branch(path[1], path[2])
        given = _copy(r1, s.first), _copy(r2, s.second), s.normal[: 0 if normal is None else 3]
        eta, code = kernel(*given, dt, mu, *path, s.result1[:], s.result2[:])
        status = _check(code, raises)
        v1, v2 = _results(s)
        return Velocities(v1, v2, eta, status)

    return _helper(solve)


def _many_pairs(derivatives: bool) -> Compiled:
    kernel = (jacobian.solve if derivatives else two_positions.solve).dispatcher

    def solve(r1: Any, r2: Any, dt: Any, mu: Any, normal: Any, path: Any, raises: float) -> Any:
        way, turns, sign = path
        poles = np.zeros(3) if normal is None else np.asarray(normal)
        numbers = _shape(dt), _shape(mu), _shape(turns)
        shape = np.broadcast_shapes(_rows(r1), _rows(r2), _rows(poles), *numbers)
        (v1, v2, status), eta, turns = _new(shape), np.empty(shape), _flat(turns, shape)
        for count in turns:
            _require_branch(count, sign)
        poles = np.empty(0) if normal is None else _flat(poles, v1.shape)
        given = _flat(r1, v1.shape), _flat(r2, v1.shape), poles, _flat(dt, shape), _flat(mu, shape)
        options = np.full(1, way), turns, np.full(1, sign)
        results = v1.ravel(), v2.ravel(), eta.ravel()
        if derivatives:
            partials = np.empty((*shape, 6, 7))
            kernel(*given, *options, *results, partials.ravel(), status.ravel())
            _check_rows(status.ravel(), raises)
            return Derivatives(v1, v2, eta[()], status[()], partials)
        kernel(*given, *options, *results, status.ravel())
        _check_rows(status.ravel(), raises)
        return Velocities(v1, v2, eta[()], status[()])

    return _helper(solve)


@_overload(solvers.solve_positions)
def _solve_positions(
    r1: Any,
    r2: Any,
    dt: Any,
    mu: Any,
    direction: Any = "short",
    normal: Any = None,
    revolutions: Any = 0,
    branch: Any = None,
    on_error: Any = "raise",
    derivatives: Any = False,
) -> Compiled:
    vectors = {"r1": r1, "r2": r2} | ({} if _constant(normal) is None else {"normal": normal})
    batch = _is_batch(vectors, {"dt": dt, "mu": mu, "revolutions": revolutions})
    if not isinstance(partials := _constant(derivatives), bool):
        raise TypingError("derivatives must be a constant True or False, as it changes the result")
    way, raises = _encoder(direction, DIRECTIONS, "direction"), _raises(on_error)
    side = _encoder(branch, {None: 0, **BRANCHES}, "branch")
    solve = _many_pairs(partials) if batch or partials else _one_pair()

    def call(
        r1: Any,
        r2: Any,
        dt: Any,
        mu: Any,
        direction: Any = "short",
        normal: Any = None,
        revolutions: Any = 0,
        branch: Any = None,
        on_error: Any = "raise",
        derivatives: Any = False,
    ) -> Any:
        path = way(direction), revolutions, side(branch)
        return solve(r1, r2, dt, mu, normal, path, raises(on_error))

    return call


@_overload(solvers.propagate)
def _propagate(r: Any, v: Any, dt: Any, mu: Any, on_error: Any = "raise") -> Compiled:
    batch, raises = _is_batch({"r": r, "v": v}, {"dt": dt, "mu": mu}), _raises(on_error)
    kernel = (propagation.propagate if batch else propagation.propagate_row).dispatcher

    def one(r: Any, v: Any, dt: Any, mu: Any, on_error: Any = "raise") -> Any:
        s = on_stack(_SCRATCH)
        code = kernel(_copy(r, s.first), _copy(v, s.second), dt, mu, s.result1[:], s.result2[:])
        status = _check(code, raises(on_error))
        end_r, end_v = _results(s)
        return States(end_r, end_v, status)

    def many(r: Any, v: Any, dt: Any, mu: Any, on_error: Any = "raise") -> Any:
        shape = np.broadcast_shapes(_rows(r), _rows(v), _shape(dt), _shape(mu))
        end_r, end_v, status = _new(shape)
        given = _flat(r, end_r.shape), _flat(v, end_r.shape), _flat(dt, shape), _flat(mu, shape)
        kernel(*given, end_r.ravel(), end_v.ravel(), status.ravel())
        _check_rows(status.ravel(), raises(on_error))
        return States(end_r, end_v, status)

    return many if batch else one


@_overload(solvers.solve_kepler)
def _solve_kepler(M: Any, ecc: Any, on_error: Any = "raise") -> Compiled:
    batch, raises = _is_batch({}, {"M": M, "ecc": ecc}), _raises(on_error)
    kernel = (kepler_kernel.solve if batch else kepler_kernel.solve_row).dispatcher

    def one(M: Any, ecc: Any, on_error: Any = "raise") -> Any:
        anomaly, code = kernel(M, ecc)
        _check(code, raises(on_error))
        return anomaly

    def many(M: Any, ecc: Any, on_error: Any = "raise") -> Any:
        shape = np.broadcast_shapes(_shape(M), _shape(ecc))
        anomaly, status = np.empty(shape), np.zeros(shape, np.int8)
        kernel(_flat(M, shape), _flat(ecc, shape), anomaly.ravel(), status.ravel())
        _check_rows(status.ravel(), raises(on_error))
        return anomaly[()]

    return many if batch else one
