"""What the subcommands share: arguments, messages, tables and the progress bar."""

import argparse
import contextlib
import re
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NoReturn

from astropy.utils.console import ProgressBar

from ..checks import Gauss2PosError, Gauss2PosWarning
from ..io import SUFFIXES
from ..io.plain import Progress, Source, quiet


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(
            formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **settings
        )

    def error(self, message: str) -> NoReturn:
        raise Gauss2PosError(f"{message} (see {self.prog} --help)")


def add_files(parser: argparse.ArgumentParser, content: str, picture: str) -> None:
    parser.add_argument("file", metavar="FILE", help=f"{content}; - for standard input")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="OUT", help="write the orbits as .ecsv, .csv or .fits"
    )
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help=f"draw {picture} (.png, .pdf, .svg)"
    )
    parser.add_argument("--encoding", help="code page of a file that is not Unicode (cp1252)")


def check_files(options: argparse.Namespace) -> Source:
    """Refuse bad output paths before any work is done, and return the source to read."""
    if options.output and options.output.suffix.lower() not in SUFFIXES:
        raise Gauss2PosError(f"the name {options.output} must end in .ecsv, .csv or .fits")
    for path in filter(None, (options.output, options.plot)):
        if not path.parent.is_dir():
            raise Gauss2PosError(f"cannot write {path}: there is no folder {path.parent}")
        if options.file != "-" and path.exists() and path.samefile(options.file):
            raise Gauss2PosError(f"{path} is the input file; choose another name for the output")
    return sys.stdin.buffer if options.file == "-" else options.file


def printable(text: str) -> str:
    """Keep a name from a file from steering the terminal or breaking the line."""
    return text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)


def say(text: str = "") -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(text if text.isascii() else text.encode(encoding, "backslashreplace").decode(encoding))


def complain(text: str) -> None:
    print(f"gauss2pos: {printable(text)}", file=sys.stderr)


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """Show a bar on a terminal, from the first report of unfinished work."""
    if not sys.stderr.isatty():
        yield quiet
        return
    with contextlib.ExitStack() as stack:
        bars: list[ProgressBar] = []

        def report(share: float) -> None:
            if not bars and 0 < share < 1:
                print(label, file=sys.stderr)
                bars.append(stack.enter_context(ProgressBar(100, file=sys.stderr)))
            if bars:
                bars[0].update(int(100 * share))

        yield report


@contextlib.contextmanager
def relayed_warnings(label: str = "") -> Iterator[None]:
    """Print our warnings as the command's own, with its words for Python's arguments."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", Gauss2PosWarning)
        yield
    for text in dict.fromkeys(str(each.message) for each in caught):
        text = re.sub("(pass|fit with) planets=True", "leave out --two-body", text)
        complain(f"warning: {label}{text.replace('planets=True', 'leaving out --two-body')}")
