"""What the subcommands share: arguments, messages, tables and the progress bar."""

import argparse
import contextlib
import os
import re
import shutil
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NoReturn, TypeVar, get_args

from ..batches import erase_bar, progress_bar
from ..checks import Gauss2PosError, Gauss2PosWarning
from ..io import SUFFIXES, printable
from ..io.plain import OnBadRow, Progress, Reading, Source, count_of
from .formats import fitted_to

Loaded = TypeVar("Loaded")

# Messages name Python's arguments. The command names its own options instead.
_WORDS = {
    "pass planets=True": "leave out --two-body",
    "fit with planets=True": "leave out --two-body",
    "planets=True": "leaving out --two-body",
    "nongrav='comet'": "--nongrav comet",
    "nongrav must be": "--nongrav must be",
    "; the samples of OrbitFit.sample show": "; in Python, the samples of OrbitFit.sample show",
    "on_error='skip'": "--on-error skip",
    "pass site=": "pass --site",
    "pass center=": "pass --center",
    "solve_directions with": "solve_directions in Python, with",
}


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(
            formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **settings
        )
        # A place west of Greenwich starts with a minus, and is no option.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise Gauss2PosError(f"{message} (see {self.prog} --help)")


def add_files(
    parser: argparse.ArgumentParser,
    content: str,
    result: str,
    picture: str | None,
    must_write: bool = False,
) -> None:
    """`must_write` is for a command that prints no result, and so requires an output."""
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help=f"a file of {content}, or - for standard input")
    add(
        "-o",
        "--output",
        type=Path,
        required=must_write,
        metavar="OUT",
        help=f"write {result} to this .ecsv, .csv or .fits file",
    )
    parser.set_defaults(plot=None)
    if picture:
        add(
            "--plot",
            type=Path,
            metavar="FILE",
            help=f"draw {picture} in this .png, .pdf, .svg or .jpg file",
        )
    add(
        "--encoding",
        help="the text encoding of an input file that is not UTF-8 or UTF-16 (default: cp1252)",
    )
    add(
        "--on-error",
        choices=get_args(OnBadRow),
        default="raise",
        help="what to do at a bad input line: raise stops with an error, and skip warns and "
        "continues (default: raise)",
    )


def _is_input(path: Path, name: str) -> bool:
    try:
        return os.path.samestat(
            path.stat(),
            os.fstat(sys.stdin.fileno()) if name == "-" else os.stat(os.path.expanduser(name)),
        )
    except (OSError, ValueError):  # one of them does not exist, or is no file
        return False


def check_files(
    options: argparse.Namespace, *tables: Path | None, any_name: bool = False
) -> list[Source]:
    """Refuse bad output paths before any work is done, and return the sources to read."""
    written = list(filter(None, (options.output, *tables)))
    for path in filter(None, tables) if any_name else written:
        if path.suffix.lower() not in SUFFIXES:
            lines = path == options.output and hasattr(options, "format")
            advice = (
                "; for another program's format, end it in .edb or give --format" if lines else ""
            )
            raise Gauss2PosError(f"the name {path} must end in .ecsv, .csv or .fits{advice}")
    if any(str(path) == "-" for path in written):
        raise Gauss2PosError("an output cannot go to standard output; name a file or a pipe")
    written += filter(None, [options.plot])
    if len({path.resolve() for path in written}) < len(written):
        raise Gauss2PosError(f"two outputs are named {written[0]}; give each its own name")
    for path in written:
        if not path.parent.is_dir():
            raise Gauss2PosError(f"cannot write {path}: there is no folder {path.parent}")
        if any(_is_input(path, name) for name in options.files):
            raise Gauss2PosError(f"{path} is the input file; choose another name for the output")
    return [sys.stdin.buffer if name == "-" else name for name in options.files]


def read_with(options: argparse.Namespace, load: Callable[[Reading], Loaded]) -> Loaded:
    """Read under a progress bar, and print the notes and the lines that were skipped."""
    with command_progress("reading") as progress, relayed_warnings():
        reading = Reading(options.encoding, options.on_error, progress)
        result = load(reading)
    left_out = (
        f"left out {count_of(n, f'{kind} record')}" for kind, n in reading.left_out.items() if n
    )
    for note in dict.fromkeys((*reading.notes, *left_out)):
        complain(f"note: {note}")
    return result


def say(text: str = "") -> None:
    erase_bar()
    encoding = sys.stdout.encoding or "utf-8"
    print(text if text.isascii() else text.encode(encoding, "backslashreplace").decode(encoding))


def say_table(columns: list[list[str]], labels: int) -> None:
    """Print a table whose first `labels` columns identify a row.

    Only a terminal's width changes the layout, so a script always gets one line for each row.
    """
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
    say("\n".join(fitted_to(width, columns, labels)))


def complain(text: str) -> None:
    for python, command in _WORDS.items():
        text = text.replace(python, command)
    erase_bar()
    print(f"gauss2pos: {printable(text)}", file=sys.stderr)


def command_progress(label: str) -> contextlib.AbstractContextManager[Progress]:
    """Show a bar on a terminal, once work is reported unfinished. Other output erases it."""
    return progress_bar(label, at_once=True)


@contextlib.contextmanager
def relayed_warnings(label: str = "") -> Iterator[None]:
    """Print our warnings as the command's own."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", Gauss2PosWarning)
        yield
    for text in dict.fromkeys(str(each.message) for each in caught):
        complain(f"warning: {label}{text}")


def stop_printing() -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextlib.contextmanager
def tolerate_closed_pipe(carry_on: object) -> Iterator[None]:
    """If the pipe closes, as with `| head`, carry on when there are still files to write."""
    try:
        yield
    except BrokenPipeError:
        if not carry_on:
            raise
        stop_printing()
