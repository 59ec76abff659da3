"""Other libraries' warnings, ignored on one thread and with the user's filters left in force."""

import contextlib
import os
import re
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import Any, cast

# astropy's settings are global, and astropy saves and restores the warning filters. Two threads
# that each put back what they found would leave the other's change for good.
SETTINGS_LOCK = threading.RLock()
if hasattr(os, "register_at_fork"):  # a child must not inherit it from a thread that it lacks
    os.register_at_fork(
        before=SETTINGS_LOCK.acquire,
        after_in_parent=SETTINGS_LOCK.release,
        after_in_child=SETTINGS_LOCK.release,
    )


class _ThreadPattern(threading.local):
    """A filter's pattern, which matches nothing on a thread that has not set it.

    `match` is compiled code, so no other thread runs while Python is going through the filters.
    """

    match: Callable[[str], object] = re.compile("(?!)").match


@contextlib.contextmanager
def ignoring(message: str = "", category: type[Warning] = Warning) -> Iterator[None]:
    """Ignore the matching warnings of this thread.

    `warnings.catch_warnings` would silence every thread, and undo the filters that they set.
    """
    pattern = _ThreadPattern()
    entry = ("ignore", pattern, category, None, 0)
    with SETTINGS_LOCK:
        pattern.match = re.compile(message).match
        filters = cast(list[Any], warnings.filters)
        filters.insert(0, entry)
        try:
            yield
        finally:
            del pattern.match
            for holder in (filters, cast(list[Any], warnings.filters)):  # perhaps a copy by now
                with contextlib.suppress(ValueError):
                    holder.remove(entry)
