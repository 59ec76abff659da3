"""Share the chunks of one call among threads.

The threads live for that call alone, so a fork inherits no pool and callers share no state.
"""

import contextlib
import numbers
import os
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import TypeVar, cast

from ..checks import Gauss2PosError
from .progress import progress_bar

Task = TypeVar("Task")
Result = TypeVar("Result")

# Starting a thread costs about as much as a fifth of a chunk.
_TASKS_PER_THREAD = 2
# The caller waits for other threads so many seconds at a time, since on Windows Ctrl-C does not end
# a wait, and the progress bar must move.
_WAIT = 0.1

_requested: int | None = None
_local = threading.local()


def set_num_threads(count: int | None) -> None:
    """Set the largest number of threads that one call may use.

    The number of threads does not change any result. A batch of fewer than about 100,000 rows
    always runs in the calling thread.

    Parameters
    ----------
    count : int or None
        The number of threads, which must be at least 1. None restores the default. That is the
        value of the environment variable ``GAUSS2POS_THREADS`` if it is set, and otherwise the
        number of cores that the process may use.

    See Also
    --------
    get_num_threads : Return the present limit.

    Examples
    --------
    >>> import astropy_gauss2pos as g2p
    >>> g2p.set_num_threads(1)
    >>> g2p.get_num_threads()
    1
    >>> g2p.set_num_threads(None)
    """
    global _requested
    if count is not None and not (isinstance(count, numbers.Integral) and count >= 1):
        raise Gauss2PosError(f"count must be None or 1, 2, 3, ..., not {count!r}")
    _requested = count


def get_num_threads() -> int:
    """Return the largest number of threads that one call may use.

    Returns
    -------
    int
        The number that was given to `set_num_threads`. If none was given, it is the value of the
        environment variable ``GAUSS2POS_THREADS`` or, if that is not set, the number of cores
        that the process may use.

    Examples
    --------
    >>> import astropy_gauss2pos as g2p
    >>> g2p.get_num_threads() >= 1
    True
    """
    if _requested is not None:
        return _requested
    if setting := os.environ.get("GAUSS2POS_THREADS", "").strip():
        if not setting.isdecimal() or int(setting) < 1:
            raise Gauss2PosError(f"GAUSS2POS_THREADS must be 1, 2, 3, ..., not {setting!r}")
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextlib.contextmanager
def alone() -> Iterator[None]:
    """Start no threads from this thread, because a scheduler already shares out the cores."""
    _local.alone = True
    try:
        yield
    finally:
        _local.alone = False


def share(work: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
    """Do every task, each of which is short, and return the results in no particular order."""

    def in_one_stage(task: Task) -> Generator[float, None, Result]:
        yield from ()
        return work(task)

    return share_in_stages(in_one_stage, tasks, "computing")


def _finish(stages: Generator[float, None, Result], label: str) -> Result:
    """Do one task in this thread. If it has only one stage, it does not pay for a bar."""
    try:
        fraction = next(stages)
        with progress_bar(label) as progress:
            while True:
                progress(fraction)
                fraction = next(stages)
    except StopIteration as end:
        return cast(Result, end.value)


def share_in_stages(
    work: Callable[[Task], Generator[float, None, Result]], tasks: Sequence[Task], label: str
) -> list[Result]:
    """Do what `share` does for tasks that may be long, under a progress bar with this label.

    A task yields the fraction of it that is done. There it can be given up, as after Ctrl-C.
    """
    if len(tasks) == 1:
        return [_finish(work(tasks[0]), label)]
    allowed = 1 if getattr(_local, "alone", False) else get_num_threads()
    count = max(min(allowed, len(tasks) // _TASKS_PER_THREAD), 1)
    # Tasks under way at one time lie far apart, or two threads would both clear one fresh page.
    stretch = -(-len(tasks) // count)
    pending = [task for start in range(stretch) for task in tasks[start::stretch]][::-1]
    results: list[Result] = []
    errors: list[BaseException] = []
    under_way = [0.0] * count  # the fraction of each thread's present task
    stopped = False

    def report() -> None:
        progress(min((len(results) + sum(under_way)) / len(tasks), 1.0))

    def drain(thread: int) -> None:
        nonlocal stopped
        stages = None
        try:
            while not stopped:
                if stages is None:
                    try:
                        task = pending.pop()
                    except IndexError:
                        return
                    stages = work(task)
                try:
                    under_way[thread] = next(stages)
                except StopIteration as end:
                    stages, under_way[thread] = None, 0.0
                    results.append(end.value)
                if thread == 0:
                    report()
        except BaseException as error:  # Ctrl-C too: the others stop after their present stage
            stopped = True
            errors.append(error)

    helpers = [threading.Thread(target=drain, args=(i,), name="gauss2pos") for i in range(1, count)]
    with progress_bar(label) as progress:
        try:
            for helper in helpers:
                helper.start()
            drain(0)
            for helper in helpers:
                while helper.is_alive():
                    helper.join(_WAIT)
                    report()
        finally:
            stopped = True
            for helper in helpers:
                if helper.is_alive():
                    helper.join()
    if errors:
        raise errors[0]
    return results
