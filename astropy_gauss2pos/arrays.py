"""The solvers on plain floats, for pipelines that keep their own units.

Use any consistent units, with angles in radians. The arguments broadcast, vectors are on the
last axis, and the results are those of the unit-aware functions. If any argument is a Dask array,
the results are lazy Dask arrays.
"""

import functools
import sys
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .batches import alone
from .checks import (
    Branches,
    Directions,
    Gauss2PosError,
    OnError,
    encode_path,
    holds_units,
    numbers,
    report,
    require_broadcast,
    require_choice,
    require_vectors,
)
from .core import Outcome, kernels

__all__ = ["Derivatives", "States", "Velocities", "propagate", "solve_kepler", "solve_positions"]

Array: TypeAlias = Any  # of numpy or, where an argument is one, of Dask

_VECTORS = ("r1", "r2", "normal", "r", "v", "v1", "v2")
_WORDS = ("direction", "branch")


class Velocities(NamedTuple):
    """The result of `solve_positions`."""

    v1: Array
    """Velocity at r1, shape (..., 3)."""
    v2: Array
    """Velocity at r2, shape (..., 3)."""
    eta: Array
    """The sector/triangle ratio."""
    status: Array
    """Each row's `~astropy_gauss2pos.Status` code; 0 where it was solved."""


class Derivatives(NamedTuple):
    """The result of `solve_positions` with ``derivatives=True``: `Velocities` and one more."""

    v1: Array
    v2: Array
    eta: Array
    status: Array
    jacobian: Array
    """The partials of (v1, v2) by (r1, r2, dt), shape (..., 6, 7)."""


class States(NamedTuple):
    """The result of `propagate`."""

    r: Array
    """Position, shape (..., 3)."""
    v: Array
    """Velocity, shape (..., 3)."""
    status: Array
    """Each row's `~astropy_gauss2pos.Status` code; 0 where it was solved."""


def _is_lazy(value: object) -> bool:
    module = sys.modules.get("dask.array")
    return module is not None and isinstance(value, module.Array)


def _checked(arguments: dict[str, Array]) -> dict[str, Array]:
    """Return the arguments that were given, as arrays that broadcast."""
    arrays = {}
    for name, value in arguments.items():
        if holds_units(value) or (hasattr(value, "mask") and hasattr(value, "filled")):
            raise Gauss2PosError(
                f"{name} has a unit or a mask, which the plain-array solvers would drop; use the "
                "functions of astropy_gauss2pos itself"
            )
        if _is_lazy(value):
            arrays[name] = value
        elif value is not None or name not in ("normal", "branch"):
            arrays[name] = np.asarray(value) if name in _WORDS else numbers(value, name)
        if name in _VECTORS and name in arrays:
            require_vectors(arrays[name].shape, name)
    shapes = {name: x.shape[:-1] if name in _VECTORS else x.shape for name, x in arrays.items()}
    if any(np.isnan(shape).any() for shape in shapes.values()):
        raise Gauss2PosError("a Dask array has unknown chunk sizes; call compute_chunk_sizes()")
    require_broadcast(**shapes)
    return arrays


def _finish(outcome: Outcome, on_error: OnError, where: str = "") -> tuple[Array, ...]:
    results, status, failures = outcome
    if failures:
        report(status, on_error, where)
    return tuple(result[()] for result in (*results, status))


def _solve_block(
    solve: Callable[..., Outcome], names: tuple[str, ...], on_error: OnError, *blocks: np.ndarray
) -> tuple[Array, ...]:
    with alone():
        outcome = solve(**_checked(dict(zip(names, blocks, strict=True))))
    return _finish(outcome, on_error, "in one chunk of a Dask array")


def _run(
    solve: Callable[..., Outcome], results: tuple[str, ...], on_error: OnError, **given: Array
) -> tuple[Array, ...]:
    require_choice(on_error, ("raise", "nan"), "on_error")
    arrays = _checked(given)
    if not any(map(_is_lazy, arrays.values())):
        return _finish(solve(**arrays), on_error)
    dask = sys.modules["dask.array"]
    axes = dict.fromkeys(_VECTORS, "(i)") | {"jacobian": "(j,k)"}
    signature = "->".join(
        ",".join(axes.get(name, "()") for name in names) for names in (arrays, results)
    )
    blocks = [
        dask.asarray(x, chunks=-1).rechunk({-1: 3})
        if name in _VECTORS
        else dask.asarray(x, chunks=-1)
        for name, x in arrays.items()
    ]
    meta = tuple(np.empty(0, np.int8 if name == "status" else float) for name in results)
    work = functools.partial(_solve_block, solve, tuple(arrays), on_error)
    return dask.apply_gufunc(
        work, signature, *blocks, meta=meta, allow_rechunk=True, output_sizes={"j": 6, "k": 7}
    )


def _two_positions(
    derivatives: bool,
    direction: Directions,
    revolutions: ArrayLike,
    branch: Branches | None = None,
    **problem: Array,
) -> Outcome:
    path = encode_path(direction, revolutions, branch)
    return kernels.solve_positions(**problem, path=path, derivatives=derivatives)


def _kepler(M: np.ndarray, ecc: np.ndarray) -> Outcome:
    return kernels.solve_kepler(M, ecc)


def solve_positions(
    r1: ArrayLike,
    r2: ArrayLike,
    dt: ArrayLike,
    mu: ArrayLike,
    *,
    direction: Directions = "short",
    normal: ArrayLike | None = None,
    revolutions: ArrayLike = 0,
    branch: Branches | None = None,
    on_error: OnError = "raise",
    derivatives: bool = False,
) -> Any:
    """Return the velocities of the orbit that goes from r1 to r2 in the time ``dt``.

    The options are those of `astropy_gauss2pos.solve_positions`. The result is `Velocities`, or
    `Derivatives` if those are asked for.

    Examples
    --------
    >>> v1, v2, eta, status = solve_positions([1, 0, 0], [0, 2, 0], 3.0, 1.0)
    >>> print(v1.round(4), eta.round(4))
    [0.3463 1.1097 0.    ] 1.6646
    """
    problem = {"r1": r1, "r2": r2, "dt": dt, "mu": mu, "normal": normal}
    problem |= {"direction": direction, "revolutions": revolutions, "branch": branch}
    solve = functools.partial(_two_positions, derivatives)
    fields = ("v1", "v2", "eta", *(["jacobian"] if derivatives else []), "status")
    results = dict(zip(fields, _run(solve, fields, on_error, **problem), strict=True))
    return (Derivatives if derivatives else Velocities)(**results)


def propagate(
    r: ArrayLike, v: ArrayLike, dt: ArrayLike, mu: ArrayLike, *, on_error: OnError = "raise"
) -> States:
    """Return the state a time ``dt`` after or before the state r, v, on any conic.

    Examples
    --------
    >>> print(propagate([1, 0, 0], [0, 1, 0], 1.0, 1.0).r.round(4))
    [0.5403 0.8415 0.    ]
    """
    return States(*_run(kernels.propagate, States._fields, on_error, r=r, v=v, dt=dt, mu=mu))


def solve_kepler(M: ArrayLike, ecc: ArrayLike, *, on_error: OnError = "raise") -> Array:
    """Return E, tan(nu/2) or H for a mean anomaly in radians, as `astropy_gauss2pos.solve_kepler`.

    Examples
    --------
    >>> print(solve_kepler(1.0, [0.5, 1, 2]).round(6))
    [1.498701 0.817732 0.814097]
    """
    return _run(_kepler, ("anomaly", "status"), on_error, M=M, ecc=ecc)[0]
