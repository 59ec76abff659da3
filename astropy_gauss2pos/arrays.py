"""The solvers on plain floats, for pipelines that keep their own units.

Use any consistent units, with angles in radians. The arguments broadcast, vectors are on the
last axis, and the results are those of the unit-aware functions. If any argument is a Dask array,
the results are lazy Dask arrays.
"""

import functools
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .core import solvers, threads
from .core.errors import Gauss2PosError, OnError, report, require_choice

__all__ = ["States", "Velocities", "propagate", "solve_kepler", "solve_positions"]

_VECTORS = ("r1", "r2", "normal", "r", "v", "v1", "v2")
_WORDS = ("direction", "branch")


class Velocities(NamedTuple):
    """The result of `solve_positions`."""

    v1: Any
    """Velocity at r1, shape (..., 3)."""
    v2: Any
    """Velocity at r2, shape (..., 3)."""
    eta: Any
    """The sector/triangle ratio."""
    status: Any
    """Each row's `~astropy_gauss2pos.Status` code; 0 where it was solved."""


class States(NamedTuple):
    """The result of `propagate`."""

    r: Any
    """Position, shape (..., 3)."""
    v: Any
    """Velocity, shape (..., 3)."""
    status: Any
    """Each row's `~astropy_gauss2pos.Status` code; 0 where it was solved."""


def _is_lazy(value: Any) -> bool:
    module = sys.modules.get("dask.array")
    return module is not None and isinstance(value, module.Array)


def _checked(arguments: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments that were given, as arrays that broadcast."""
    arrays = {}
    for name, value in arguments.items():
        if solvers.holds_units(value) or (hasattr(value, "mask") and hasattr(value, "filled")):
            raise Gauss2PosError(
                f"{name} has a unit or a mask, which the plain-array solvers would drop; use the "
                "functions of astropy_gauss2pos itself"
            )
        if _is_lazy(value):
            arrays[name] = value
        elif value is not None or name not in ("normal", "branch"):
            arrays[name] = np.asarray(value) if name in _WORDS else solvers.numbers(value, name)
        if name in _VECTORS and name in arrays:
            solvers.require_vectors(arrays[name].shape, name)
    shapes = {name: x.shape[:-1] if name in _VECTORS else x.shape for name, x in arrays.items()}
    if any(np.isnan(shape).any() for shape in shapes.values()):
        raise Gauss2PosError("a Dask array has unknown chunk sizes; call compute_chunk_sizes()")
    solvers.require_broadcast(**shapes)
    return arrays


def _finish(outcome: solvers.Outcome, on_error: OnError, where: str = "") -> tuple[Any, ...]:
    results, status, failures = outcome
    if failures:
        report(status, on_error, where)
    return tuple(result[()] for result in (*results, status))


def _solve_block(
    solve: Callable[..., solvers.Outcome], names: tuple[str, ...], on_error: OnError, *blocks: Any
) -> tuple[Any, ...]:
    with threads.alone():
        outcome = solve(**_checked(dict(zip(names, blocks, strict=True))))
    return _finish(outcome, on_error, "in one chunk of a Dask array")


def _run(
    solve: Callable[..., solvers.Outcome], results: tuple[str, ...], on_error: OnError, **given: Any
) -> tuple[Any, ...]:
    require_choice(on_error, ("raise", "nan"), "on_error")
    arrays = _checked(given)
    if not any(map(_is_lazy, arrays.values())):
        return _finish(solve(**arrays), on_error)
    dask = sys.modules["dask.array"]
    signature = "->".join(
        ",".join("(i)" if name in _VECTORS else "()" for name in names)
        for names in (arrays, results)
    )
    blocks = [
        dask.asarray(x, chunks=-1).rechunk({-1: 3})
        if name in _VECTORS
        else dask.asarray(x, chunks=-1)
        for name, x in arrays.items()
    ]
    meta = tuple(np.empty(0, np.int8 if name == "status" else float) for name in results)
    work = functools.partial(_solve_block, solve, tuple(arrays), on_error)
    return dask.apply_gufunc(work, signature, *blocks, meta=meta, allow_rechunk=True)


def _two_positions(
    direction: Any, revolutions: Any, branch: Any = None, **problem: Any
) -> solvers.Outcome:
    return solvers.solve_positions(
        **problem, path=solvers.encode_path(direction, revolutions, branch)
    )


def _kepler(M: np.ndarray, ecc: np.ndarray) -> solvers.Outcome:
    return solvers.solve_kepler(M, ecc)


def solve_positions(
    r1: Any,
    r2: Any,
    dt: Any,
    mu: Any,
    *,
    direction: Any = "short",
    normal: Any = None,
    revolutions: Any = 0,
    branch: Any = None,
    on_error: OnError = "raise",
) -> Velocities:
    """Return the velocities of the orbit that goes from r1 to r2 in the time ``dt``.

    The options are those of `astropy_gauss2pos.solve_positions`.

    Examples
    --------
    >>> v1, v2, eta, status = solve_positions([1, 0, 0], [0, 2, 0], 3.0, 1.0)
    >>> print(v1.round(4), eta.round(4))
    [0.3463 1.1097 0.    ] 1.6646
    """
    problem = {"r1": r1, "r2": r2, "dt": dt, "mu": mu, "normal": normal}
    problem |= {"direction": direction, "revolutions": revolutions, "branch": branch}
    return Velocities(*_run(_two_positions, Velocities._fields, on_error, **problem))


def propagate(r: Any, v: Any, dt: Any, mu: Any, *, on_error: OnError = "raise") -> States:
    """Return the state a time ``dt`` after or before the state r, v, on any conic.

    Examples
    --------
    >>> print(propagate([1, 0, 0], [0, 1, 0], 1.0, 1.0).r.round(4))
    [0.5403 0.8415 0.    ]
    """
    return States(*_run(solvers.propagate, States._fields, on_error, r=r, v=v, dt=dt, mu=mu))


def solve_kepler(M: Any, ecc: Any, *, on_error: OnError = "raise") -> Any:
    """Return E, tan(nu/2) or H for a mean anomaly in radians, as `astropy_gauss2pos.solve_kepler`.

    Examples
    --------
    >>> print(solve_kepler(1.0, [0.5, 1, 2]).round(6))
    [1.498701 0.817732 0.814097]
    """
    return _run(_kepler, ("anomaly", "status"), on_error, M=M, ecc=ecc)[0]
