"""How kernels are compiled and cached, and the few operations that need LLVM directly."""

import functools
import gc
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.dispatcher import Dispatcher
from numba.extending import intrinsic

from ..batches import Kernel
from ..checks import Gauss2PosError

Function = TypeVar("Function", bound=Callable[..., Any])
# An intrinsic's signature, and the function that writes its code.
Lowering = tuple[object, Callable[..., object]]

# Without fastmath the compiler may neither reorder nor fuse operations. A row therefore gets the
# same bits in a SIMD loop, in its scalar remainder and inside a user's compiled function.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": False,
    "no_cfunc_wrapper": True,
    "_nrt": False,  # no kernel allocates, so none needs reference counts
}

INPUT = types.Array(types.float64, 1, "C", readonly=True)
VECTOR = types.Array(types.float64, 1, "A", readonly=True)  # x, y and z, with any stride
OUTPUT = types.Array(types.float64, 1, "C")
STATUS = types.Array(types.int8, 1, "C")
ORDER = types.Array(types.int64, 1, "C", readonly=True)
INDEX, NUMBER = types.int64, types.float64

single = np.float32


def _helper(function: Function, **options: object) -> Function:
    dispatcher = numba.njit(no_cpython_wrapper=True, **_OPTIONS | options)(function)
    # numba would compile it anew for each constant that is passed as an argument.
    if template := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda kinds, named: template(
            tuple(map(types.unliteral, kinds)), named
        )
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Compile a helper into its callers, so that the loop around it can be vectorised."""
    return _helper(function, forceinline=True)


def pasted(function: Function) -> Function:
    """Paste a helper that only calls others into its callers, before anything is compiled.

    As an `inline` helper it would have all that it calls optimised once more, which takes seconds.
    """
    return _helper(function, inline="always")


def compiled(function: Function) -> Function:
    """Compile a helper that is too long to repeat in its callers."""
    return _helper(function)


@functools.cache
def _source_digest(folder: Path) -> str:
    """Return a digest of the source in this folder and in the kernel's own."""
    sources = sorted({*Path(__file__).parent.glob("*.py"), *folder.glob("*.py")})
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]


def _load_lightly(dispatcher: Dispatcher) -> None:
    """Let a dispatcher load its cached code without first preparing numba to compile.

    That preparation imports scipy.linalg and much else, which takes as long as importing astropy,
    and code that allocates nothing does not need it. A numba without these internals is left be.
    """
    cache = getattr(dispatcher, "_cache", None)
    if cache is not None and hasattr(cache, "_load_overload"):
        cache.load_overload = cache._load_overload


def _compile(function: Kernel, signature: tuple[types.Type, ...], cache: bool) -> Dispatcher:
    dispatcher = numba.njit(cache=cache, nogil=True, **_OPTIONS)(function)
    _load_lightly(dispatcher)
    collecting = gc.isenabled()
    gc.disable()  # numba makes so many objects that collecting them slows it much
    try:
        dispatcher.compile(signature)
    except Exception:  # a damaged cache fails in many ways; any other fault comes again
        if not cache:
            raise
        for path in Path(dispatcher.stats.cache_path).glob(f"*{function.__qualname__}*"):
            path.unlink(missing_ok=True)
        dispatcher.compile(signature)
    finally:
        if collecting:
            gc.enable()
    dispatcher.disable_compile()
    return dispatcher


class Entry:
    """A kernel that is compiled, or loaded from the cache, on first use."""

    def __init__(self, function: Kernel, signature: tuple[types.Type, ...]) -> None:
        self.function, self.name, self.signature = function, function.__name__, signature

    def _named(self) -> Kernel:
        if numba.config.DISABLE_JIT:
            raise Gauss2PosError(
                "the solvers emit LLVM code and cannot run as plain Python; unset NUMBA_DISABLE_JIT"
            )
        # numba names the cache after the function and watches only the function's own
        # file. With the digest in the name, a change in any helper is a new cache.
        folder = Path(self.function.__code__.co_filename).parent
        self.function.__qualname__ = f"{self.name}_{_source_digest(folder)}"
        return self.function

    @functools.cached_property
    def dispatcher(self) -> Dispatcher:
        try:
            return _compile(self._named(), self.signature, cache=True)
        except (RuntimeError, OSError):  # no folder can hold a cache
            return _compile(self._named(), self.signature, cache=False)

    @functools.cached_property
    def unchecked(self) -> Callable[..., Any]:
        """The machine code, without the half microsecond in which numba checks the arguments.

        The caller must pass exactly the types of the signature, as `batches.run` does.
        """
        return cast(Dispatcher, self.dispatcher).get_overload(self.signature)

    def __call__(self, *arguments: object) -> Any:
        return self.dispatcher(*arguments)

    def is_cached(self) -> bool:
        try:
            folder = Path(numba.njit(cache=True)(self._named()).stats.cache_path)
        except (RuntimeError, OSError):
            return False
        version = "".join(map(str, sys.version_info[:2]))
        return any(folder.glob(f"*{self.function.__qualname__}*py{version}*.nbc"))


# By module and function, as in "propagation.propagate".
KERNELS: dict[str, Entry] = {}


def kernel(*signature: types.Type) -> Callable[[Callable[..., Any]], Entry]:
    """Make an entry point with one signature, compiled on first use and cached on disk."""

    def decorate(function: Kernel) -> Entry:
        entry = Entry(function, signature)
        KERNELS[f"{function.__module__.rpartition('.')[2]}.{entry.name}"] = entry
        return entry

    return decorate


def _fuse(builder: ir.IRBuilder, *values: ir.Value) -> ir.Value:
    kinds = [value.type for value in values]
    signature = ir.FunctionType(kinds[0], kinds)
    function = builder.module.declare_intrinsic("llvm.fmuladd", kinds[:1], signature)
    return builder.call(function, values)


@intrinsic
def multiply_add(_context: object, a: types.Type, b: types.Type, c: types.Type) -> Lowering:
    """Return a b + c with one rounding where the processor can fuse the two.

    The precision is single if all three are, and else double.
    """
    kind = a if a == b == c == types.float32 else NUMBER
    return kind(kind, kind, kind), lambda _, builder, __, values: _fuse(builder, *values)


@intrinsic
def polynomial(_context: object, x: types.Type, coefficients: types.Type) -> Lowering:
    """Evaluate a tuple of coefficients, lowest power first, in the precision of x.

    Even and odd powers run as two Horner chains in x^2, which halves the latency.
    """

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: object, arguments: list[ir.Value]
    ) -> ir.Value:
        value = arguments[0]
        terms = [
            context.cast(builder, term, coefficients.dtype, x)
            for term in cgutils.unpack_tuple(builder, arguments[1])
        ]

        def horner(point: ir.Value, chain: list[ir.Value]) -> ir.Value:
            total = chain[-1]
            for term in reversed(chain[:-1]):
                total = _fuse(builder, total, point, term)
            return total

        if len(terms) < 6:
            return horner(value, terms)
        square = builder.fmul(value, value)
        return horner(value, [horner(square, terms[0::2]), horner(square, terms[1::2])])

    return x(x, coefficients), generate


@intrinsic
def on_stack(_context: object, dtype: types.Type) -> Lowering:
    """Return an uninitialised record on the caller's stack, aligned to a cache line.

    Its columns lie at offsets known at compile time, so LLVM sees that they do not overlap.
    """
    record = dtype.dtype

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: object, arguments: list[ir.Value]
    ) -> ir.Value:
        with builder.goto_entry_block():
            memory = builder.alloca(context.get_data_type(record))
        memory.align = 64
        return memory

    return record(dtype), generate


@intrinsic
def prefetch(_context: object, array: types.Type, index: types.Type) -> Lowering:
    """Hint that an element will be needed soon. An index beyond the end does no harm."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: object, arguments: list[ir.Value]
    ) -> ir.Value:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        hints = [cgutils.int32_t(n) for n in (0, 3, 1)]  # for reading, into every cache, as data
        kind = ir.FunctionType(ir.VoidType(), [address.type, *(hint.type for hint in hints)])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, *hints])

    return types.void(array, types.intp), generate
