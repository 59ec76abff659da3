"""Kernels over broadcast arrays, a chunk at a time and shared among threads. No astropy."""

from .chunks import CHUNK, SMALL_BATCH, Formula, Kernel, Outcome, row_shape, run
from .progress import erase_bar, progress_bar
from .threads import alone, get_num_threads, set_num_threads, share, share_in_stages

__all__ = [
    "CHUNK",
    "SMALL_BATCH",
    "Formula",
    "Kernel",
    "Outcome",
    "alone",
    "erase_bar",
    "get_num_threads",
    "progress_bar",
    "row_shape",
    "run",
    "set_num_threads",
    "share",
    "share_in_stages",
]
