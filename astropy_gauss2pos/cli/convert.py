"""``gauss2pos convert``: files of orbits in another format, or at another epoch."""

import argparse

from ..estimate import table_at
from ..io import StatedFrame, load_orbits, unmasked, with_names, write_lines, write_table
from ..io.plain import count_of
from .arguments import add_objects, date
from .console import (
    Parser,
    add_files,
    check_files,
    command_progress,
    read_with,
    relayed_warnings,
    say,
)
from .orbit_output import add_format, line_format

_DESCRIPTION = """\
Write orbits in another format, or move them to another epoch.

FILE is any file of orbits that gauss2pos ephemeris reads. To change its epoch,
an orbit is integrated with planetary perturbations and its non-gravitational
forces, unless it is a two-body fit. With --on-error skip, orbits that the
output format cannot express are left out."""
_EXAMPLES = """\
examples:
  gauss2pos convert examples/asteroids.csv -o asteroids.edb
  gauss2pos convert fits.ecsv -o comets.txt --format cometels --epoch now"""


def register(commands: "argparse._SubParsersAction[Parser]") -> None:
    parser = commands.add_parser(
        "convert",
        help="write orbits in another format or at another epoch",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
    )
    add_files(parser, "orbits", "the orbits", None, must_write=True)
    add_format(parser)
    add_objects(parser)
    add = parser.add_argument
    add(
        "--epoch",
        type=date,
        metavar="TIME",
        help="the new epoch, as a UTC date or the word now (default: each orbit's own epoch); "
        "mpcorb and cometels use the nearest 0h TT",
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    kind = line_format(options)
    sources = check_files(options, any_name=bool(kind))
    table = read_with(options, lambda reading: load_orbits(sources, StatedFrame(), reading))
    if options.object:
        table = with_names(table, options.object)
    count, skip = len(table), options.on_error == "skip"
    with relayed_warnings(), command_progress("writing") as progress:
        if kind:
            count = write_lines(table, options.output, kind, options.epoch, skip)
        else:
            table = table if options.epoch is None else table_at(table, options.epoch)
            for key in ("notes", "skipped"):  # of this reading, and already printed
                table.meta.pop(key, None)
            write_table(unmasked(table), options.output, progress)
    say(f"wrote {count_of(count, 'orbit')} to {options.output}")
    return 0 if count == len(table) else 1
