"""Blocks: a few rows held as columns, so that a loop over them runs as SIMD.

A kernel's inputs are flat arrays with one entry a row, or a single entry for all rows. A loop
covers only the block's `rows`, so a call with one row does the work of one.
"""

from typing import Any

import numpy as np

from .compiler import compiled, inline, prefetch
from .vectors import Vector, as_vector

# A block's columns fit in the level-1 cache together.
ROWS = 64

Block = Any  # a record of `block_type`


def block_type(doubles: str, vectors: str = "", singles: str = "") -> np.dtype:
    """Return the record type with the named columns and a count of the rows in use.

    The length of `room` is the most rows that may be in use, and is known to the compiler.
    """
    return np.dtype(
        [(name, "f8", (ROWS,)) for name in doubles.split()]
        + [(name, "f8", (3 * ROWS,)) for name in vectors.split()]
        + [(name, "f4", (ROWS,)) for name in singles.split()]
        + [("count", "i8"), ("room", "i1", (ROWS,))]
    )


def for_one_row(kind: np.dtype) -> np.dtype:
    """Return a `block_type` with room for one row, whose loops and columns compile away."""
    return np.dtype([*kind.descr[:-1], ("room", "i1", (1,))])


@inline
def begin(b: Block, start: int, size: int) -> None:
    """Let the block hold the rows from `start` on, of a batch of this size."""
    b.count = min(ROWS, size - start)


@inline
def rows(b: Block) -> range:
    # The bound shows the compiler that a loop stays inside its columns, which then cannot overlap.
    return range(min(b.count, len(b.room)))


@inline
def get(column: np.ndarray, i: int) -> Vector:
    return column[i], column[ROWS + i], column[2 * ROWS + i]


@inline
def put(column: np.ndarray, i: int, vector: Vector) -> None:
    column[i], column[ROWS + i], column[2 * ROWS + i] = vector


@inline
def load(column: np.ndarray, source: np.ndarray, start: int) -> None:
    if source.size > 1:
        rest = source[start:]
        for i in range(min(ROWS, rest.size)):
            column[i] = rest[i]
    elif start == 0:  # a shared value stays in place from the first block
        for i in range(ROWS):
            column[i] = source[0]


@compiled
def load_vectors(column: np.ndarray, source: np.ndarray, start: int) -> None:
    if source.size > 3:
        rest = source[3 * start :]
        for i in range(min(ROWS, rest.size // 3)):
            put(column, i, (rest[3 * i], rest[3 * i + 1], rest[3 * i + 2]))
    elif start == 0:
        shared = as_vector(source)
        for i in range(ROWS):
            put(column, i, shared)


@inline
def store(target: np.ndarray, column: np.ndarray, start: int) -> None:
    rest = target[start:]
    for i in range(min(ROWS, rest.size)):
        rest[i] = column[i]


@compiled
def store_vectors(target: np.ndarray, column: np.ndarray, start: int) -> None:
    rest = target[3 * start :]
    for i in range(min(ROWS, rest.size // 3)):
        rest[3 * i], rest[3 * i + 1], rest[3 * i + 2] = get(column, i)


@inline
def fetch_ahead(array: np.ndarray, start: int, width: int) -> None:
    """Start fetching a block's rows, so that memory works while the processor computes."""
    if array.size > width * ROWS:
        for i in range(0, width * ROWS, 8):
            prefetch(array, width * start + i)


@inline
def all_below(b: Block, column: np.ndarray, limit: float) -> bool:
    """Tell whether every row of a column holds a number below the limit."""
    count = 0
    for i in rows(b):
        count += column[i] < limit
    return count == b.count
