"""Run a kernel over broadcast arrays, a chunk at a time.

Only a chunk of a broadcast or strided input is ever expanded, and Python regains control
between chunks, so Ctrl-C works.
"""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..checks import Shape, common_shape, require_memory
from .threads import share

# A chunk's inputs stay in the level-2 or level-3 cache, and it takes under a millisecond.
CHUNK = 32768
# The results of more rows than this are too large for the memory that glibc always keeps, 128 kB.
SMALL_BATCH = 2048
# glibc takes no note of a block of 32 MiB or more.
_LARGEST_KEPT = 31 * 2**20

_DOUBLE, _BYTE = np.dtype(np.float64), np.dtype(np.int8)

Index = tuple[int | slice, ...]
Kernel = Callable[..., int]
# The results, each row's status and the number of failed rows.
KernelResult = tuple[list[np.ndarray], np.ndarray, int]


class Formula(NamedTuple):
    """An input that is computed from other arrays as each chunk needs it."""

    function: Callable[..., np.ndarray]
    operands: tuple[np.ndarray, ...]

    @property
    def shape(self) -> Shape:
        return common_shape([operand.shape for operand in self.operands])

    def evaluate(self) -> np.ndarray:
        return np.asarray(self.function(*self.operands))


def row_shape(vectors: Sequence[np.ndarray], scalars: Sequence[np.ndarray | Formula]) -> Shape:
    return common_shape([v.shape[:-1] for v in vectors] + [s.shape for s in scalars])


def _chunks(shape: Shape) -> Iterator[Index]:
    """Yield indices that cut the shape into runs that are contiguous in C order."""
    axis = next(i for i in range(len(shape)) if math.prod(shape[i + 1 :]) <= CHUNK)
    step = CHUNK // math.prod(shape[axis + 1 :])
    for leading in np.ndindex(shape[:axis]):
        for start in range(0, shape[axis], step):
            yield (*leading, slice(start, start + step))


def _flatten(array: np.ndarray, shape: Shape, width: int) -> np.ndarray:
    if array.size > width and array.size != math.prod(shape) * width:
        if width == 1:
            array = np.broadcast_to(array, shape)
        else:  # numpy repeats one 24-byte item much faster than three doubles
            items = np.ascontiguousarray(array, np.float64).view("V24")
            return np.broadcast_to(items, (*shape, 1)).ravel().view(np.float64)
    return array.ravel() if array.dtype is _DOUBLE else array.astype(_DOUBLE, order="C").ravel()


def _cut(array: np.ndarray, index: Index, dimensions: int) -> np.ndarray:
    """Index an array as if it were broadcast, but keep its axes of length 1."""
    if array.size == 1:
        return array
    missing = dimensions - array.ndim
    parts = (i if n > 1 else 0 for i, n in zip(index[missing:], array.shape, strict=False))
    return np.asarray(array[tuple(parts)])


def _run_chunk(
    kernel: Kernel,
    vectors: Sequence[np.ndarray],
    scalars: Sequence[np.ndarray | Formula],
    outputs: list[np.ndarray],
    index: Index,
) -> int:
    dimensions, shape = outputs[-1].ndim, outputs[-1][index].shape
    inputs = [_flatten(_cut(v, index, dimensions + 1), shape, 3) for v in vectors]
    for scalar in scalars:
        if isinstance(scalar, Formula):
            part = scalar.function(*[_cut(x, index, dimensions) for x in scalar.operands])
        else:
            part = _cut(scalar, index, dimensions)
        inputs.append(_flatten(part, shape, 1))
    return kernel(*inputs, *[output[index].ravel() for output in outputs])


def _keep_pages(size: int) -> None:
    """Let the C library keep results of so many bytes in all for the next call, once freed.

    glibc gives free memory back to the system when it exceeds twice the largest block that has
    been freed so far. Several results together exceed that, and in a loop every call would then
    fault its pages in anew, which takes as long as solving. One untouched block sets the mark.
    """
    np.empty(min(size, _LARGEST_KEPT), np.uint8)


def run(
    kernel: Kernel,
    vectors: Sequence[np.ndarray],
    scalars: Sequence[np.ndarray | Formula],
    results: Sequence[Shape],
) -> KernelResult:
    """Return the kernel's results, each row's status and the number of failed rows.

    `results` holds the trailing shape of each result. The kernel gets flat arrays of doubles.
    """
    shape = row_shape(vectors, scalars)
    if (rows := math.prod(shape)) > SMALL_BATCH:
        size = rows * (_DOUBLE.itemsize * sum(map(math.prod, results)) + 1)
        require_memory(size, f"a batch of {rows:,} rows")
        _keep_pages(size)
    outputs = [np.empty(shape + trailing) for trailing in results]
    status = np.zeros(shape, _BYTE)
    if rows > CHUNK:
        work = functools.partial(_run_chunk, kernel, vectors, scalars, [*outputs, status])
        return outputs, status, sum(share(work, list(_chunks(shape))))
    flat = [_flatten(v, shape, 3) for v in vectors]
    flat += [_flatten(s.evaluate() if isinstance(s, Formula) else s, shape, 1) for s in scalars]
    flat += [output.ravel() for output in outputs]
    return outputs, status, kernel(*flat, status.ravel())
