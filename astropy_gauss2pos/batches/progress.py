"""The progress bar, for the command and for long calls in Python.

Bars may be nested, and only the outermost that has something to show is drawn.
"""

import contextlib
import dataclasses
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator

# A call that ends within so many seconds shows no bar.
_DELAY = 3.0
_WIDTH = 40  # with a label it fits a terminal of 80 columns


@dataclasses.dataclass
class _Bar:
    label: str
    due: float  # when it may first be drawn, by `time.monotonic`
    fraction: float = 0.0
    begun: bool = False  # work was reported unfinished

    def report(self, fraction: float) -> None:
        self.fraction = fraction
        self.begun |= 0 < fraction < 1
        now = time.monotonic()
        for bar in _OPEN:
            if bar.begun and now >= bar.due:
                _draw(bar)
                break


# Only the main thread touches these: the bars from the outermost in, and the line on the terminal.
_OPEN: list[_Bar] = []
_SHOWN: list[str] = []


def _is_watched() -> bool:
    """Tell whether this is a program's first process, on a terminal where a bar is wanted."""
    processes = sys.modules.get("multiprocessing")  # a worker has always imported it
    if processes and processes.parent_process():
        return False
    try:
        return os.environ.get("GAUSS2POS_PROGRESS", "").strip() != "0" and sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is no stream, or it is closed
        return False


def _draw(bar: _Bar) -> None:
    line = f"{bar.label} |{'=' * int(_WIDTH * bar.fraction):<{_WIDTH}}| "
    line += f"{int(100 * bar.fraction):3d}%"
    if line not in _SHOWN and _is_watched():
        if _SHOWN and len(_SHOWN[0]) > len(line):
            erase_bar()
        print(end="", flush=True)  # what was printed goes above the bar
        _SHOWN[:] = [line]
        print("\r" + line, end="", file=sys.stderr, flush=True)


def erase_bar() -> None:
    """Clear the line for other output. The next report draws the bar again."""
    if _SHOWN:
        print("\r" + " " * len(_SHOWN.pop()) + "\r", end="", file=sys.stderr, flush=True)


@contextlib.contextmanager
def progress_bar(label: str, at_once: bool = False) -> Iterator[Callable[[float], None]]:
    """Give a function that takes the fraction done, and shows it on a terminal after a delay."""
    if threading.current_thread() is not threading.main_thread():
        yield lambda _fraction: None
        return
    bar, depth = _Bar(label, time.monotonic() + (0.0 if at_once else _DELAY)), len(_OPEN)
    try:
        _OPEN.append(bar)
        yield bar.report
        if bar.begun:
            bar.report(1.0)
    finally:
        del _OPEN[depth:]
        if _SHOWN and not any(_SHOWN[0].startswith(f"{outer.label} |") for outer in _OPEN):
            erase_bar()
