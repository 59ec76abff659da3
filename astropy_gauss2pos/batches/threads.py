"""Share the chunks of one call among threads.

The threads live for that call alone, so a fork inherits no pool and callers share no state.
"""

import contextlib
import numbers
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from ..checks import Gauss2PosError

Task = TypeVar("Task")
Result = TypeVar("Result")

# Starting a thread costs about as much as a fifth of a chunk.
_TASKS_PER_THREAD = 2

_requested: int | None = None
_local = threading.local()


def set_num_threads(count: int | None) -> None:
    """Set the most threads that one call may use. Results do not depend on it.

    None restores the default: the environment variable ``GAUSS2POS_THREADS``, or else every core
    that the process may use. A call with fewer than about 100,000 rows starts no thread.

    Examples
    --------
    >>> set_num_threads(1)
    >>> get_num_threads()
    1
    >>> set_num_threads(None)
    """
    global _requested
    if count is not None and not (isinstance(count, numbers.Integral) and count >= 1):
        raise Gauss2PosError(f"count must be None or 1, 2, 3, ..., not {count!r}")
    _requested = count


def get_num_threads() -> int:
    """Return the most threads that one call may use.

    Examples
    --------
    >>> get_num_threads() >= 1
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
    """Do every task and return the results, in no particular order."""
    allowed = 1 if getattr(_local, "alone", False) else get_num_threads()
    count = max(min(allowed, len(tasks) // _TASKS_PER_THREAD), 1)
    # Tasks under way at one time lie far apart, or two threads would both clear one fresh page.
    stretch = -(-len(tasks) // count)
    pending = [task for start in range(stretch) for task in tasks[start::stretch]][::-1]
    results: list[Result] = []
    errors: list[BaseException] = []

    def drain() -> None:
        try:
            while True:
                try:
                    task = pending.pop()
                except IndexError:
                    return
                results.append(work(task))
        except BaseException as error:  # Ctrl-C too: the others stop after their present task
            pending.clear()
            errors.append(error)

    helpers = [threading.Thread(target=drain, name="gauss2pos") for _ in range(count - 1)]
    try:
        for helper in helpers:
            helper.start()
        drain()
    finally:
        pending.clear()
        for helper in helpers:
            if helper.is_alive():
                helper.join()
    if errors:
        raise errors[0]
    return results
