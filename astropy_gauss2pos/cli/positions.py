"""``gauss2pos positions``: an orbit for each pair of consecutive positions."""

import argparse
import math
import re

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..adapters import CENTERS, PLANES, Center, Fields, iso_dates, time_text
from ..checks import BRANCHES, DIRECTIONS, Gauss2PosError, Status
from ..dynamics import LIGHT_SPEED, RADIUS, SOL
from ..io import PositionFile, load_positions, printable
from ..io.plain import SCALES, count_of
from ..plotting import plot_sector
from ..solvers import PositionsSolution, solve_positions
from . import figures
from .console import Parser, add_files, check_files, complain, read_with, say, say_table
from .first_run import prepare
from .orbit_output import add_format, line_format, write_orbits

_DESCRIPTION = """\
Find the orbit through each pair of consecutive positions of each object, by
Gauss's method.

FILE is a vector table from JPL Horizons, or a CSV, ECSV or FITS table with the
columns time, x, y and z. A table of several objects also needs the column
object. The orbits are two-body orbits unless you give --planets."""
_EXAMPLES = """\
examples:
  gauss2pos positions examples/mars.csv
  gauss2pos positions satellite.csv --unit km --center earth -o orbits.ecsv"""
_PRINTED = ("a", "ecc", "inc", "raan", "argp", "nu", "r_p", "period")


def _gravitational_parameter(text: str) -> u.Quantity:
    try:
        return u.Quantity(text).reshape(())
    except (TypeError, ValueError):
        raise argparse.ArgumentTypeError(f"write it as '398600 km3/s2', not {text!r}") from None


def register(commands: "argparse._SubParsersAction[Parser]") -> None:
    parser = commands.add_parser(
        "positions",
        help="find orbits from pairs of dated positions",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
    )
    add_files(parser, "positions", "the orbits", "each orbit with the sector that it sweeps")
    add_format(parser)
    add = parser.add_argument
    add(
        "--mu",
        type=_gravitational_parameter,
        help="the gravitational parameter GM with its unit, such as '398600 km3/s2' (default: "
        "that of the central body)",
    )
    add(
        "--direction",
        choices=tuple(DIRECTIONS),
        default="short",
        help="which way the body goes round: through less (short) or more (long) than 180 "
        "degrees, or anticlockwise (prograde) or clockwise (retrograde) about --normal "
        "(default: short)",
    )
    add(
        "--normal",
        type=float,
        nargs=3,
        metavar=("X", "Y", "Z"),
        help="the pole that defines prograde and retrograde; it also fixes the plane of the "
        "orbit if the positions are opposite (default: 0 0 1)",
    )
    add(
        "--revolutions",
        type=int,
        default=0,
        metavar="N",
        help="the number of complete revolutions between two positions (default: 0)",
    )
    add(
        "--branch",
        choices=tuple(BRANCHES),
        help="which of the two possible orbits to take; required if --revolutions is 1 or more",
    )
    add("--planets", action="store_true", help="correct the orbits for planetary perturbations")
    add = parser.add_argument_group("what to assume if the file does not say").add_argument
    add("--unit", help="the unit of x, y and z, such as km (default: au)")
    add(
        "--center",
        type=str.lower,
        choices=CENTERS,
        metavar="BODY",
        help="the central body: sun, a planet, moon or pluto (default: sun)",
    )
    add(
        "--plane",
        type=str.lower,
        choices=PLANES,
        help="the plane of the x and y axes (default: equator)",
    )
    add(
        "--scale", type=str.lower, choices=SCALES, help="the time scale of the dates (default: utc)"
    )
    parser.set_defaults(run=run)


def _report_failures(
    file: PositionFile, first: np.ndarray, status: np.ndarray, doubts: np.ndarray
) -> int:
    """Name every pair that was not solved and every row that has no partner."""
    names, places, word = np.asarray(file.table["object"]), file.places, file.place_word
    alone = np.ones(len(names), bool)
    alone[first] = alone[first + 1] = False
    problems = [
        (row, f"{word} {places[row]}: only one position, and an orbit needs two")
        for row in np.flatnonzero(alone)
    ]
    for row, code in zip(first[status != 0], status[status != 0], strict=True):
        cause = "the times are the same" if code == Status.TIME_ORDER else Status(code).message
        problems.append((row, f"{word}s {places[row]} and {places[row + 1]}: {cause}"))
    for row, doubt in zip(first[doubts != ""], doubts[doubts != ""], strict=True):
        problems.append((row, f"{word}s {places[row]} and {places[row + 1]}: {doubt}"))
    for row, text in sorted(problems):
        complain(f"{names[row]}, {text}" if names[row] else text)
    return len(problems)


def _doubts(
    solution: PositionsSolution, r2: u.Quantity, meta: Fields, own_mass: bool
) -> np.ndarray:
    """Return for each pair why it is no real orbit, if what was assumed is the likely cause."""
    orbit, assumed = solution.orbit, meta["assumed"]
    doubts, center = np.full(orbit.shape, "", object), Center(orbit.center)
    if "center" in assumed and not own_mass:
        inside = np.minimum(orbit.distance, np.linalg.norm(r2, axis=-1)) < RADIUS[SOL] * u.au
        doubts[inside & solution.ok] = (
            "a position is inside the Sun; for another centre, give an option like --center earth"
        )
    if "unit" in assumed and not own_mass:
        light = orbit.speed > 0.1 * LIGHT_SPEED * u.au / u.day
        advice = "--unit km --center earth" if "center" in assumed else "--unit km"
        doubts[light] = (
            f"if the positions are in au, the speed about {center} is near or over that of light; "
            f"did you mean {advice}?"
        )
    return doubts


def _describe_input(table: QTable) -> None:
    time = table["time"]
    used = {"center": table.meta["center"], "plane": table.meta["plane"]}
    used["unit"] = str(table["x"].unit).replace("AU", "au")
    used["scale"] = time.scale.upper() if isinstance(time, Time) else "relative"
    marks = dict.fromkeys(table.meta["assumed"], " (assumed)")
    say(", ".join(f"{key}: {value}{marks.get(key, '')}" for key, value in used.items()))


def _print_orbits(table: QTable) -> None:
    epoch = table["epoch"]
    dated = isinstance(epoch, Time)
    cells = iso_dates(epoch, 3) if dated else list(map(str, epoch.value.tolist()))
    columns = [["epoch", epoch.scale.upper() if dated else str(epoch.unit), *cells]]
    if np.any(table["object"] != ""):
        columns.insert(0, ["object", "", *map(printable, table["object"].tolist())])
    for name in _PRINTED:
        numbers = map("%.7g".__mod__, table[name].value.tolist())
        columns.append([name, str(table[name].unit).replace("AU", "au"), *numbers])
    say_table(columns, len(columns) - len(_PRINTED))


def run(options: argparse.Namespace) -> int:
    sources = check_files(options, any_name=bool(line_format(options)))
    if options.revolutions < 0 or (options.revolutions and not options.branch):
        raise Gauss2PosError("--revolutions must be 0 or more, and above 0 it needs --branch")
    figure = figures.new_figure(options.plot) if options.plot else None
    given = {key: getattr(options, key) for key in ("unit", "center", "plane", "scale")}
    file = read_with(options, lambda reading: load_positions(sources, given, reading))
    needed = ["two_positions", "element_kernels.to_elements"]
    if options.planets:
        needed.append("integrator")
    prepare(*needed)
    rows = file.table
    names, r = np.asarray(rows["object"]), np.stack([rows[axis] for axis in "xyz"], axis=-1)
    first = np.flatnonzero(names[:-1] == names[1:])
    settings = {
        key: getattr(options, key) for key in ("direction", "normal", "revolutions", "branch", "mu")
    }
    settings |= {"center": rows.meta["center"], "plane": rows.meta["plane"]}
    t1, t2 = rows["time"][first], rows["time"][first + 1]
    solution = solve_positions(
        r[first], r[first + 1], t1, t2, **settings, on_error="nan", planets=options.planets
    )
    doubts = _doubts(solution, r[first + 1], rows.meta, options.mu is not None)
    failures, ok = (
        _report_failures(file, first, solution.status, doubts),
        solution.ok & (doubts == ""),
    )
    if not ok.any():
        return 1
    table = solution.orbit[ok].to_table()
    table.add_column(names[first[ok]], name="object", index=0)
    table["eta"] = solution.eta[ok]
    if rows.meta["assumed"]:
        table.meta["assumed"] = " ".join(rows.meta["assumed"])
    _describe_input(rows)
    if options.planets:
        table["planets"] = True
        say("Osculating orbits: planetary perturbations are modelled.")
    elif line_format(options):
        table["planets"] = False
    if options.output:
        count = write_orbits(table, options)
        failures += len(table) - count
        say(f"wrote {count_of(count, 'orbit')} to {options.output}")
    else:
        _print_orbits(table)
    if figure is not None:
        chosen = first[ok][: figures.limit(len(table), 9, "orbits")]
        columns = math.ceil(math.sqrt(len(chosen)))
        grid = math.ceil(len(chosen) / columns), columns
        figure.set_size_inches(5 * grid[1], 4.5 * grid[0])
        for place, row in enumerate(chosen, 1):
            pair = solve_positions(*r[row : row + 2], *rows["time"][row : row + 2], **settings)
            ax, ends = (
                plot_sector(pair, ax=figure.add_subplot(*grid, place)),
                rows["time"][row : row + 2],
            )
            dates = (re.sub(r":\d\d\.\d+ .*", "", time_text(end)).replace("T", " ") for end in ends)
            ax.set_title(f"{' to '.join(dates)}\n{ax.get_title()}", fontsize="medium")
            figures.name_axes(ax, names[row])
        figures.save(figure, options.plot)
    return 1 if failures else 0
