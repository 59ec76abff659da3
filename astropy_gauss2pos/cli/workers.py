"""Many tasks on all cores, with the results in order."""

import contextlib
import itertools
import multiprocessing
import os
import signal
import sys
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

from ..batches import get_num_threads
from ..checks import Gauss2PosError

Item = TypeVar("Item")
Done = TypeVar("Done")

# A process takes a second or two to start, so less work than this is done without.
_WORTH_SECONDS = 3.0
_BATCH = 4
_MOST_ON_WINDOWS = 61  # ProcessPoolExecutor refuses more there
_MASKS = hasattr(signal, "pthread_sigmask")
_ONE_THREAD = dict.fromkeys(("GAUSS2POS_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


@contextlib.contextmanager
def _as_workers_inherit() -> Iterator[None]:
    """Let new processes use one thread each, and leave Ctrl-C to this one."""
    before = dict(os.environ)
    os.environ.update(_ONE_THREAD)
    held = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT]) if _MASKS else None
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)
        if held is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, held)


def _in_processes(
    work: Callable[[list[Item]], list[Done]], items: Iterator[Item], jobs: int
) -> Iterator[Done]:
    if sys.platform == "win32":
        jobs = min(jobs, _MOST_ON_WINDOWS)
    pool = ProcessPoolExecutor(
        jobs, multiprocessing.get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN)
    )
    others, pending = set(multiprocessing.active_children()), deque[Future[list[Done]]]()
    ready: deque[Done] = deque()
    try:
        while True:
            while len(pending) < 16 * jobs and (batch := list(itertools.islice(items, _BATCH))):
                with _as_workers_inherit():
                    pending.append(pool.submit(work, batch))
            if not pending:
                return
            ready += pending[0].result()
            pending.popleft()
            while ready:
                yield ready.popleft()
    except KeyboardInterrupt:
        finished = (x.result() for x in pending if x.done() and not x.exception())
        yield from itertools.chain(ready, *finished)
        raise
    except BrokenProcessPool:
        raise Gauss2PosError(
            "a process was stopped, perhaps for lack of memory; try fewer --jobs"
        ) from None
    finally:
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        pool.shutdown()


def in_order(
    work: Callable[[list[Item]], list[Done]], items: Iterator[Item], count: int, jobs: int | None
) -> Generator[Done, None, None]:
    """Yield the result for each of `count` items. With `jobs` None, use all cores if that pays."""
    cores, start = jobs or get_num_threads(), time.perf_counter()
    for index, item in enumerate(items):
        yield from work([item])
        if index == 0:  # that one has compiled and loaded what the others need
            start = time.perf_counter()
        rest = (time.perf_counter() - start) / max(index, 1) * (count - 1 - index)
        if cores > 1 and count - index > 2 and (jobs or (index >= 2 and rest > _WORTH_SECONDS)):
            yield from _in_processes(work, items, min(cores, -(-(count - 1 - index) // _BATCH) + 1))
