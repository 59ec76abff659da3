"""How kernels are compiled and cached, and the few operations that need LLVM directly."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

# Full fastmath would remove the NaN checks, and the order of the careful sums.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "nsz"},
    "no_cfunc_wrapper": True,
    "_nrt": False,  # no kernel allocates, so none needs reference counts
}

INPUT = types.Array(types.float64, 1, "C", readonly=True)
OUTPUT = types.Array(types.float64, 1, "C")
STATUS = types.Array(types.int8, 1, "C")

single = np.float32


def inline(function: Function) -> Function:
    """Compile a helper into its callers, so that the loop around it can be vectorised."""
    compiler = numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)
    return cast(Function, compiler(function))


def compiled(function: Function) -> Function:
    """Compile a helper that other compiled code calls."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


@functools.cache
def _source_digest() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]


def kernel(*signature: types.Type) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make an entry point with one signature, compiled on first use and cached on disk."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.cache
        def load() -> Callable[..., Any]:
            # numba names the cache after the function and watches only the function's own
            # file. With the digest in the name, a change in any helper is a new cache.
            function.__qualname__ = f"{function.__name__}_{_source_digest()}"
            try:
                return numba.njit(signature, cache=True, nogil=True, **_OPTIONS)(function)
            except (RuntimeError, OSError):  # no folder can hold a cache
                return numba.njit(signature, nogil=True, **_OPTIONS)(function)

        return lambda *arrays: load()(*arrays)

    return decorate


@intrinsic
def polynomial(_context: Any, x: Any, coefficients: Any) -> Any:
    """Evaluate a tuple of coefficients, lowest power first, in the precision of x.

    Even and odd powers run as two Horner chains in x^2, which halves the latency.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = arguments[0]
        terms = [
            context.cast(builder, term, coefficients.dtype, x)
            for term in cgutils.unpack_tuple(builder, arguments[1])
        ]

        def horner(point: Any, chain: list[Any]) -> Any:
            total = chain[-1]
            for term in reversed(chain[:-1]):
                product = builder.fmul(total, point, flags=["contract"])
                total = builder.fadd(product, term, flags=["contract"])
            return total

        if len(terms) < 6:
            return horner(value, terms)
        square = builder.fmul(value, value)
        return horner(value, [horner(square, terms[0::2]), horner(square, terms[1::2])])

    return x(x, coefficients), generate


@intrinsic
def on_stack(_context: Any, dtype: Any) -> Any:
    """Return an uninitialised record on the caller's stack, aligned to a cache line.

    Its columns lie at offsets known at compile time, so LLVM sees that they do not overlap.
    """
    record = dtype.dtype

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        with builder.goto_entry_block():
            memory = builder.alloca(context.get_data_type(record))
        memory.align = 64
        return memory

    return record(dtype), generate
