"""Kernels over broadcast arrays, a chunk at a time and shared among threads. No astropy."""

from .chunks import CHUNK, Formula, Kernel, row_shape, run
from .threads import alone, get_num_threads, set_num_threads, share

__all__ = [
    "CHUNK",
    "Formula",
    "Kernel",
    "alone",
    "get_num_threads",
    "row_shape",
    "run",
    "set_num_threads",
    "share",
]
