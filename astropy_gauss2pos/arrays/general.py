"""Arguments of any kind: their checks, their conversion, and Dask arrays."""

import functools
import sys
from collections.abc import Callable

import numpy as np

from ..batches import KernelResult, alone
from ..checks import (
    Gauss2PosError,
    OnError,
    holds_units,
    numbers,
    report,
    require_broadcast,
    require_choice,
    require_vectors,
)
from .results import Array

_VECTORS = ("r1", "r2", "normal", "r", "v", "v1", "v2")
_WORDS = ("direction", "branch")
# These can hold neither a unit nor a mask.
_BARE = frozenset((np.ndarray, float, np.float64, int, str))


def _is_lazy(value: object) -> bool:
    module = sys.modules.get("dask.array")
    return module is not None and isinstance(value, module.Array)


def _as_array(value: object, name: str) -> Array:
    if type(value) not in _BARE:
        if holds_units(value) or (hasattr(value, "mask") and hasattr(value, "filled")):
            raise Gauss2PosError(
                f"{name} has a unit or a mask, which the plain-array solvers would drop; use the "
                "functions of astropy_gauss2pos itself"
            )
        if _is_lazy(value):
            return value
    return np.asarray(value) if name in _WORDS else numbers(value, name)


def _require_shapes(arrays: dict[str, Array]) -> None:
    shapes = {name: x.shape[:-1] if name in _VECTORS else x.shape for name, x in arrays.items()}
    if any(np.isnan(shape).any() for shape in shapes.values()):
        raise Gauss2PosError("a Dask array has unknown chunk sizes; call compute_chunk_sizes()")
    require_broadcast(**shapes)


def _solve_now(
    solve: Callable[..., KernelResult],
    arrays: dict[str, np.ndarray],
    on_error: OnError,
    where: str = "",
) -> tuple[Array, ...]:
    try:
        results, status, failures = solve(**arrays)
    except ValueError:
        _require_shapes(arrays)  # names the arguments, if they do not broadcast
        raise
    if failures:
        report(status, on_error, where)
    return tuple([result[()] for result in (*results, status)])


def _solve_chunk(
    solve: Callable[..., KernelResult],
    names: tuple[str, ...],
    on_error: OnError,
    *chunks: np.ndarray,
) -> tuple[Array, ...]:
    arrays = {name: _as_array(chunk, name) for name, chunk in zip(names, chunks, strict=True)}
    with alone():
        return _solve_now(solve, arrays, on_error, "in one chunk of a Dask array")


def _solve_lazily(
    solve: Callable[..., KernelResult],
    arrays: dict[str, Array],
    on_error: OnError,
    results: tuple[str, ...],
) -> tuple[Array, ...]:
    _require_shapes(arrays)
    dask = sys.modules["dask.array"]
    axes = dict.fromkeys(_VECTORS, "(i)") | {"jacobian": "(j,k)"}
    signature = "->".join(
        ",".join(axes.get(name, "()") for name in names) for names in (arrays, results)
    )
    chunks = [
        dask.asarray(x, chunks=-1).rechunk({-1: 3})
        if name in _VECTORS
        else dask.asarray(x, chunks=-1)
        for name, x in arrays.items()
    ]
    meta = tuple(np.empty(0, np.int8 if name == "status" else float) for name in results)
    work = functools.partial(_solve_chunk, solve, tuple(arrays), on_error)
    return dask.apply_gufunc(
        work, signature, *chunks, meta=meta, allow_rechunk=True, output_sizes={"j": 6, "k": 7}
    )


def solve_any(
    solve: Callable[..., KernelResult], results: tuple[str, ...], on_error: OnError, **given: object
) -> tuple[Array, ...]:
    """Check the arguments, and solve at once or lazily. `results` names what is returned."""
    require_choice(on_error, ("raise", "nan"), "on_error")
    arrays, lazy = {}, False
    for name, value in given.items():
        array = arrays[name] = _as_array(value, name)
        lazy |= type(array) is not np.ndarray
        if name in _VECTORS:
            require_vectors(array.shape, name)
    if lazy:
        return _solve_lazily(solve, arrays, on_error, results)
    return _solve_now(solve, arrays, on_error)
