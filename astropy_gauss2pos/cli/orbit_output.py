"""The option ``--format`` of the commands that write orbits."""

import argparse

from astropy.table import QTable

from ..checks import Gauss2PosError
from ..io import LINE_FORMATS, write_lines, write_table
from .console import command_progress, relayed_warnings


def add_format(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--format",
        type=str.lower,
        choices=tuple(LINE_FORMATS),
        help="write OUT in this format for another program, whatever its name ends in "
        "(default: xephem for a name that ends in .edb, and otherwise a table)",
    )


def line_format(options: argparse.Namespace) -> str | None:
    """Return the format of lines that was asked for, or None for a table."""
    if options.output is None:
        if options.format:
            raise Gauss2PosError("--format needs a file to write; add -o OUT")
        return None
    return options.format or ("xephem" if options.output.suffix.lower() == ".edb" else None)


def write_orbits(table: QTable, options: argparse.Namespace) -> int:
    """Write the orbits and return how many. Those that the format cannot express are skipped."""
    if kind := line_format(options):
        with relayed_warnings():
            return write_lines(table, options.output, kind, skip=True)
    with command_progress("writing") as progress:
        write_table(table, options.output, progress)
    return len(table)
