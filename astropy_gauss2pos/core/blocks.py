"""Blocks: a few rows held as columns, so that a loop over them runs as SIMD.

A kernel's inputs are flat arrays with one entry a row, or a single entry for all rows. A short
last block is padded, so every row meets the same instructions whatever its neighbours are.
"""

from typing import Any

import numpy as np

from .compiler import compiled, inline, prefetch
from .vectors import Vector

# A block's columns fit in the level-1 cache together.
ROWS = 64

Block = Any  # a record of `block_type`


def block_type(doubles: str, vectors: str = "", singles: str = "") -> np.dtype:
    """Return the record type with the named columns."""
    return np.dtype(
        [(name, "f8", (ROWS,)) for name in doubles.split()]
        + [(name, "f8", (3 * ROWS,)) for name in vectors.split()]
        + [(name, "f4", (ROWS,)) for name in singles.split()]
    )


@inline
def get(column: np.ndarray, i: int) -> Vector:
    return column[i], column[ROWS + i], column[2 * ROWS + i]


@inline
def put(column: np.ndarray, i: int, vector: Vector) -> None:
    column[i], column[ROWS + i], column[2 * ROWS + i] = vector


@inline
def load(column: np.ndarray, source: np.ndarray, start: int) -> None:
    if start + ROWS <= source.size:
        rows = source[start:]
        for i in range(ROWS):
            column[i] = rows[i]
    elif start == 0 or source.size > 1:  # a shared value stays in place from the first block
        for i in range(ROWS):
            column[i] = source[min(start + i, source.size - 1)]


@compiled
def load_vectors(column: np.ndarray, source: np.ndarray, start: int) -> None:
    if 3 * (start + ROWS) <= source.size:
        rows = source[3 * start :]
        for i in range(ROWS):
            put(column, i, (rows[3 * i], rows[3 * i + 1], rows[3 * i + 2]))
    elif start == 0 or source.size > 3:
        for i in range(ROWS):
            j = min(3 * (start + i), source.size - 3)
            put(column, i, (source[j], source[j + 1], source[j + 2]))


@inline
def store(target: np.ndarray, column: np.ndarray, start: int) -> None:
    rows = target[start:]
    for i in range(min(ROWS, rows.size)):
        rows[i] = column[i]


@compiled
def store_vectors(target: np.ndarray, column: np.ndarray, start: int) -> None:
    rows = target[3 * start :]
    for i in range(min(ROWS, rows.size // 3)):
        rows[3 * i], rows[3 * i + 1], rows[3 * i + 2] = get(column, i)


@inline
def fetch_ahead(array: np.ndarray, start: int, width: int) -> None:
    """Start fetching a block's rows, so that memory works while the processor computes."""
    if array.size > width:
        for i in range(0, width * ROWS, 8):
            prefetch(array, width * start + i)


@inline
def all_below(column: np.ndarray, limit: float) -> bool:
    """Tell whether every entry is a number below the limit."""
    count = 0
    for i in range(ROWS):
        count += column[i] < limit
    return count == ROWS
