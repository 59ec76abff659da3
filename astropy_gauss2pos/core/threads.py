"""Share the chunks of one call among threads.

The threads live for that call alone, so a fork inherits no pool and callers share no state.
"""

import os
import threading
from collections.abc import Callable, Sequence
from typing import TypeVar

from .errors import Gauss2PosError

Task = TypeVar("Task")

# Starting a thread costs about as much as a fifth of a chunk.
_TASKS_PER_THREAD = 2

requested: int | None = None


def available() -> int:
    """Return how many threads a call may use."""
    if requested is not None:
        return requested
    if setting := os.environ.get("GAUSS2POS_THREADS", "").strip():
        if not setting.isdecimal() or int(setting) < 1:
            raise Gauss2PosError(f"GAUSS2POS_THREADS must be 1, 2, 3, ..., not {setting!r}")
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def share(work: Callable[[Task], int], tasks: Sequence[Task]) -> list[int]:
    """Do every task and return the results, in no particular order."""
    pending = list(reversed(tasks))
    results: list[int] = []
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

    count = min(available(), len(tasks) // _TASKS_PER_THREAD)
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
