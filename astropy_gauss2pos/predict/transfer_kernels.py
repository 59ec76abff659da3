"""The two passes over a grid of transfers that numpy would make slower than the solves."""

import math

import numpy as np

from ..core import INDEX, INPUT, NUMBER, ORDER, OUTPUT, kernel

_INDICES = ORDER.copy(readonly=False)
# 2^64 over the golden ratio, as a signed number: the multiplier of Fibonacci hashing.
_GOLDEN = 0x9E3779B97F4A7C15 - 2**64


@kernel(INPUT, INPUT, ORDER, INDEX, NUMBER, OUTPUT)
def _squared_differences(
    v: np.ndarray, own: np.ndarray, starts: np.ndarray, step: int, scale: float, out: np.ndarray
) -> int:
    """Treat v as lines of equal length. Line k meets the rows of `own` from ``starts[k]`` on."""
    length = out.size // starts.size
    for line in range(starts.size):
        for column in range(length):
            # With unsigned indices numba leaves out its test for negative ones.
            i, j = np.uint64(line * length + column), np.uint64(starts[line] + step * column)
            total = 0.0
            for axis in (np.uint64(0), np.uint64(1), np.uint64(2)):
                gap = v[np.uint64(3) * i + axis] - own[np.uint64(3) * j + axis]
                total += gap * gap
            out[i] = scale * scale * total
    return 0


def squared_speed(v: np.ndarray, own: np.ndarray, scale: float) -> np.ndarray:
    """Return the squared length of scale (v - own). `own` broadcasts to v, and is not expanded."""
    out = np.empty(v.shape[:-1])
    if out.size:
        rows = np.atleast_1d(own[..., 0]).shape
        firsts = np.arange(0, math.prod(rows), rows[-1]).reshape(rows[:-1])
        starts = np.broadcast_to(firsts, out.shape[:-1]).astype(np.int64, order="C").ravel()
        _squared_differences(v.ravel(), own.ravel(), starts, int(rows[-1] > 1), scale, out.ravel())
    return out


@kernel(ORDER, ORDER, INDEX, _INDICES, _INDICES, _INDICES)
def _number_pairs(
    a: np.ndarray, b: np.ndarray, bits: int, slots: np.ndarray, first: np.ndarray, index: np.ndarray
) -> int:
    """Number the distinct pairs through a hash table. Return -1 if they overflow `first`."""
    count, last = 0, slots.size - 1
    for i in range(a.size):
        slot = ((((a[i] * _GOLDEN) ^ b[i] ^ (b[i] >> 32)) * _GOLDEN) >> (64 - bits)) & last
        while slots[slot] > 0:  # a slot holds the number of its pair plus one
            row = first[slots[slot] - 1]
            if a[row] == a[i] and b[row] == b[i]:
                break
            slot = (slot + 1) & last
        if slots[slot] == 0:
            if count == first.size:
                return -1
            first[count] = i
            count += 1
            slots[slot] = count
        index[i] = slots[slot] - 1
    return count


def distinct_pairs(a: np.ndarray, b: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the flat place of each distinct pair of doubles, and which of them each pair is.

    That is what `numpy.unique` gives, without its sort. None means more than `most` of them.
    """
    bits = most.bit_length() + 1  # the table stays under half full
    first, index = np.empty(most, np.int64), np.empty(a.shape, np.int64)
    keys = (np.ascontiguousarray(x, np.float64).ravel().view(np.int64) for x in (a, b))
    count = _number_pairs(*keys, bits, np.zeros(2**bits, np.int64), first, index.ravel())
    return None if count < 0 else (first[:count], index)
