"""Kernels over broadcast arrays, a chunk at a time and shared among threads. No astropy."""

from .chunks import CHUNK, SMALL_BATCH, Formula, Kernel, KernelResult, row_shape, run
from .progress import erase_bar, progress_bar
from .threads import alone, get_num_threads, set_num_threads, share, share_in_stages
