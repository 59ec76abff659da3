"""``gauss2pos identify``: the objects of a catalogue that match observations."""

import argparse

import numpy as np
from astropy.table import QTable

from ..adapters import plain_values
from ..checks import Gauss2PosError
from ..determination import message
from ..estimate import estimate_of_file
from ..io import StatedFrame, load_observations, load_orbits, printable, write_table
from ..io.plain import count_of
from ..predict import find_matches
from .arguments import site
from .console import (
    Parser,
    add_files,
    check_files,
    complain,
    read_with,
    relayed_warnings,
    say,
    say_table,
    tolerate_closed_pipe,
)
from .first_run import prepare

_DESCRIPTION = """\
Find the known objects that match observations in position and in motion. The
best match for each observed object is listed first.

FILE contains observations of any number of objects, in a format that
gauss2pos fit reads. The search allows for the error of each catalogued orbit:
its covariance or its samples, or else its uncertainty parameter U."""
_EXAMPLES = """\
examples:
  gauss2pos identify examples/tracklets.csv --catalogue examples/asteroids.csv
  gauss2pos identify tonight.obs -c MPCORB.DAT.gz -c CometEls.txt -o known.csv"""
_POOR_ORBIT = 60.0  # arcsec; with a larger sigma, matches by chance begin to matter
_NOTES = {
    "position only": "a single observation shows no motion, so the match may be by chance.",
    "poor orbit": "the prediction is uncertain by over an arcminute, so check with a fit.",
}


def register(commands: "argparse._SubParsersAction[Parser]") -> None:
    parser = commands.add_parser(
        "identify",
        help="match observations with the objects of a catalogue",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
    )
    add_files(parser, "observations", "the matches", None)
    parser.add_argument(
        "-c",
        "--catalogue",
        "--catalog",
        required=True,
        action="append",
        metavar="ORBITS",
        help="the orbits of the known objects, as a catalogue from the MPC or JPL, a table of "
        "elements or an orbit table; repeat the option for several files",
    )
    parser.add_argument(
        "--site",
        type=site,
        help="the observer for observations that name no site; give an MPC code, or east "
        "longitude,latitude,height in degrees and metres",
    )
    parser.set_defaults(run=run)


def _label(name: str) -> str:
    return printable(name) or "the object"


def _print_matches(found: QTable) -> None:
    def numbers(name: str) -> list[str]:
        return [f"{x:.1f}".replace("nan", "-") for x in plain_values(found[name]).tolist()]

    applies = np.isnan(plain_values(found["rate_difference"])), found["sigma"].value > _POOR_ORBIT
    notes = [[x for x, on in zip(_NOTES, row, strict=True) if on] for row in np.transpose(applies)]
    counts = zip(found["matched"].tolist(), found["tracklets"].tolist(), strict=True)
    columns = [
        ["object", "", *map(_label, found["object"].tolist())],
        ["match", "", *map(printable, found["match"].tolist())],
        ["separation", "arcsec", *numbers("separation")],
        ["sigma", "arcsec", *numbers("sigma")],
        ["rate_difference", "arcsec/h", *numbers("rate_difference")],
        ["mag", "", *numbers("mag")],
        ["tracklets", "", *(f"{matched} of {compared}" for matched, compared in counts)],
    ]
    if any(notes):
        columns.append(["note", "", *map(", ".join, notes)])
    say_table(columns, 2)
    for (note, meaning), rows in zip(_NOTES.items(), applies, strict=True):
        if rows.any():
            say(f"{note.capitalize()}: {meaning}")


def run(options: argparse.Namespace) -> int:
    names = [*options.files, *options.catalogue]
    if names.count("-") > 1:
        raise Gauss2PosError("only one of the files can be standard input")
    sources = check_files(argparse.Namespace(**vars(options) | {"files": names}))
    seen, known = sources[: len(options.files)], sources[len(options.files) :]
    prepare("propagation", "kepler", "element", "sight", "perturbation", "table", "integrator")
    skip = options.on_error == "skip"
    observations = read_with(options, lambda x: load_observations(seen, options.site, x, skip))
    catalogue = read_with(options, lambda reading: load_orbits(known, StatedFrame(), reading))
    objects = estimate_of_file(catalogue, None)
    with relayed_warnings():
        found, unmatched, lost, unobservable = find_matches(observations, objects)
    for fault in unobservable:
        complain(f"warning: among the objects that nothing matches, {message(fault)}")
    with tolerate_closed_pipe(options.output):
        if len(found):
            _print_matches(found)
        size = count_of(len(objects), "orbit")
        for name in unmatched:
            say(f"Nothing in the catalogue of {size} matches {_label(name)}.")
    if options.output:
        write_table(found, options.output)
        say(f"wrote {count_of(len(found), 'row')} to {options.output}")
    return int(lost)
