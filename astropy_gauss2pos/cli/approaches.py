"""``gauss2pos approaches``: when the objects of a catalogue, a fit or a cloud pass a planet."""

import argparse
import contextlib
import re
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import astropy.units as u
import erfa
import numpy as np
from astropy.table import QTable, vstack
from astropy.time import Time

from ..adapters import (
    CENTERS,
    J2000,
    Center,
    CenterName,
    Instants,
    make_time,
    plain_values,
    planets_cover,
)
from ..checks import Gauss2PosError, Gauss2PosWarning, Status, warn
from ..determination import CLOSE, OrbitCloud, OrbitFit, close_approaches
from ..io import StatedFrame, iso_dates, load_orbits, write_table
from ..io.plain import count_of
from ..orbit import KeplerOrbit
from ..plotting import plot_target_plane
from ..solvers import exact_approaches, read_body
from . import figures
from .approaches_output import draw_distances, print_approaches
from .arguments import Span, add_frame, add_objects, date, date_or_span
from .console import (
    Parser,
    add_files,
    check_files,
    complain,
    progress_bar,
    read_with,
    relayed_warnings,
    say,
    tolerate_closed_pipe,
)
from .first_run import prepare
from .names import rows_named

_DESCRIPTION = """\
List the close approaches of objects to a planet, and any impacts on it. The
orbits are integrated with planetary perturbations.

FILE is a catalogue from the MPC or JPL, a table of elements, a published orbit
solution, or a stored orbit table, fit or cloud of sample orbits. For a fit, a
cloud or a solution with a covariance, the list includes uncertainties and the
probability of an impact."""
_EXAMPLES = """\
examples:
  gauss2pos approaches examples/asteroids.csv --body mars --within 1.2au
  gauss2pos approaches orbits.ecsv --object "2008 TC3" --plot target.png
  gauss2pos approaches NEA.txt --time now..+60d --within 10LD -o soon.csv"""
_DEFAULT_DAYS = 3652.5  # ten years
# The orbits of a batch cover this many days in all, which takes a second or two and few megabytes.
_DAYS_AT_ONCE, _MOST_AT_ONCE = 10**7, 20_000
_LENGTHS = {"": u.au, "au": u.au, "km": u.km, "ld": 384_400 * u.km}  # LD is the lunar distance


def _length(text: str) -> u.Quantity:
    if parts := re.fullmatch(r"(.+?) ?(au|km|ld|)", text.strip().lower()):
        with contextlib.suppress(ValueError):
            if 0 < float(parts[1]) < np.inf:
                return float(parts[1]) * _LENGTHS[parts[2]]
    raise argparse.ArgumentTypeError(f"write a distance as 0.05au, 400000km or 5LD, not {text!r}")


def register(commands: "argparse._SubParsersAction[Parser]") -> None:
    parser = commands.add_parser(
        "approaches",
        help="list close approaches to a planet, and impacts",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
    )
    add_files(
        parser,
        "orbits",
        "the approaches",
        "the distances, or the target plane of a single fit or cloud,",
    )
    add = parser.add_argument
    add(
        "--time",
        type=date_or_span,
        metavar="SPAN",
        help="the UTC dates to search, as a range such as 2029-01-01..2030-01-01 or now..+30d; a "
        "single date starts a span of ten years (default: from now, or from the last "
        "observation of a stored fit, until ten years from now)",
    )
    add_objects(parser)
    add(
        "--body",
        type=str.lower,
        choices=CENTERS,
        default="earth",
        metavar="BODY",
        help="the body that is approached: a planet, moon, pluto or sun (default: earth)",
    )
    add(
        "--within",
        type=_length,
        default=CLOSE,
        metavar="DISTANCE",
        help="the largest distance to list, in au, km or lunar distances, such as 0.1au, "
        "400000km or 5LD (default: 0.05au)",
    )
    add_frame(parser)
    parser.set_defaults(run=run)


class _Objects(NamedTuple):
    exact: QTable  # the rows that have no uncertainty
    uncertain: QTable  # a row for each fit, or the rows of one cloud
    is_cloud: bool

    @classmethod
    def of(cls, table: QTable) -> "_Objects":
        if {"covariance", "effective_size"} & set(table.colnames):
            return cls(table[:0], table, "covariance" not in table.colnames)
        if "arc_full_spread" not in table.colnames:
            return cls(table, table[:0], False)
        known = np.any(table["arc_full_spread"], axis=(1, 2))
        return cls(table[~known], table[known], False)

    @property
    def total(self) -> int:
        return len(self.exact) + (1 if self.is_cloud else len(self.uncertain))

    def sources(self) -> Iterator[tuple[str, OrbitFit | OrbitCloud]]:
        if self.is_cloud:
            yield "cloud", OrbitCloud.from_table(self.uncertain)
        else:
            yield from ((str(row["object"]), OrbitFit.from_table(row)) for row in self.uncertain)


def _days(time: Time) -> float:
    return float(Instants.read(time, "time").days)


def _dates(span: Span | None, objects: _Objects) -> tuple[Time, Time]:
    start, days = span or (date("now"), 0.0)
    end = make_time(start.jd1, start.jd2 + (days or _DEFAULT_DAYS), start.scale)
    if span is None and "last_mjd" in objects.uncertain.colnames:
        # A body that was just found may have passed, or hit, by now.
        observed = plain_values(objects.uncertain["last_mjd"]) + erfa.DJM0 - J2000
        first = observed.min(where=np.isfinite(observed), initial=np.inf)
        if first < _days(start):
            start = make_time(np.array(J2000), np.array(first), "tdb")
    if not (planets_cover(start) and planets_cover(end)):
        raise Gauss2PosError(f"--time: {Status.OUTSIDE_TABLE.message}")
    return start, end


class _Batch(NamedTuple):
    found: QTable | None
    failed: bool  # whether an orbit could not be integrated
    objects: int


def _of_source(
    name: str,
    source: OrbitFit | OrbitCloud,
    dates: tuple[Time, Time],
    body: CenterName,
    within: u.Quantity,
) -> _Batch:
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", Gauss2PosWarning)
            found = close_approaches(source, *dates, body=body, within=within)
    except Gauss2PosError as error:
        warn(f"the orbit of {name} could not be followed: {error}")
        return _Batch(None, True, 1)
    for each in caught:
        warn(f"{name}: {each.message}")
    for column in ("sigma_distance", "sigma_time"):
        found[column] = plain_values(found[column]) << found[column].unit
    found.add_column(np.full(len(found), name), name="object", index=0)
    return _Batch(found, False, 1)


def _batches(
    objects: _Objects, dates: tuple[Time, Time], body: CenterName, within: u.Quantity
) -> Iterator[_Batch]:
    for name, source in objects.sources():
        yield _of_source(name, source, dates, body, within)
    count = int(np.clip(_DAYS_AT_ONCE / (_days(dates[1]) - _days(dates[0])), 1, _MOST_AT_ONCE))
    for first in range(0, len(objects.exact), count):
        rows = objects.exact[first : first + count]
        orbits, names = KeplerOrbit.from_table(rows).ravel(), np.asarray(rows["object"]).astype(str)
        found, failed = exact_approaches(orbits, *dates, read_body(body), within, names, "nan")
        del found["orbit"]
        yield _Batch(found, failed, len(rows))


def _search(
    objects: _Objects, dates: tuple[Time, Time], body: CenterName, within: u.Quantity
) -> Iterator[_Batch]:
    with progress_bar("integrating") as progress:
        done = 0
        for batch in _batches(objects, dates, body, within):
            progress((done := done + batch.objects) / objects.total)
            yield batch


def _joined(parts: list[QTable]) -> QTable:
    """Stack tables. Orbits that have no uncertainty get NaN in its columns."""
    parts = [part for part in parts if len(part)] or parts[:1]
    widest = max(parts, key=lambda part: len(part.colnames))
    for part in parts:
        for name in widest.colnames[len(part.colnames) :]:
            part[name] = np.full(len(part), np.nan) * (widest[name].unit or 1)
    table = vstack(parts) if len(parts) > 1 else parts[0]
    return table[np.argsort(table["time"].jd, kind="stable")]


def _nearest(
    objects: _Objects, dates: tuple[Time, Time], body: CenterName, unit: u.UnitBase
) -> QTable | None:
    """Return the row of the least distance, however large."""
    best = None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Gauss2PosWarning)  # the first search gave the same
        for found, _, _ in _search(objects, dates, body, np.inf * unit):
            if found is not None and len(found):
                row = found[[found["distance"].argmin()]]
                best = row if best is None or row["distance"] < best["distance"] else best
    return best


def _draw(
    figure: "figures.Figure",
    objects: _Objects,
    dates: tuple[Time, Time],
    body: CenterName,
    shown: QTable,
) -> None:
    if objects.total > 1 or len(objects.exact) or body == "sun":
        draw_distances(figure, shown, body)
        return
    [(name, source)] = objects.sources()
    figure.set_size_inches(7, 7)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Gauss2PosWarning)  # the search gave the same
        ax = plot_target_plane(source, *dates, body=body, ax=figure.subplots())
    figures.name_axes(ax, name)


def run(options: argparse.Namespace) -> int:
    sources, body, within = check_files(options), options.body, options.within
    figure = figures.new_figure(options.plot) if options.plot else None
    prepare("propagation", "kepler", "element", "table", "integrator")
    given = StatedFrame(options.center, options.plane, options.scale)
    table = read_with(options, lambda reading: load_orbits(sources, given, reading))
    if options.object:
        table = table[rows_named(np.asarray(table["object"]), options.object)]
    objects = _Objects.of(table)
    dates = _dates(options.time, objects)
    with relayed_warnings():
        batches = list(_search(objects, dates, body, within))
    if not (parts := [batch.found for batch in batches if batch.found is not None]):
        return 1
    shown = found = _joined(parts)
    first, last = (iso_dates(each.reshape(1), 0)[0][:10] for each in dates)
    limit = f"{within.value:.9g} {str(within.unit).lower()}"
    say(f"Approaches to {Center(body)} within {limit}, from {first} to {last}.")
    if not len(found):
        shown = _nearest(objects, dates, body, within.unit)
        nothing = "No object passes a minimum of its distance in that span."
        say(f"There is none. {nothing if shown is None else 'The nearest is:'}")
    if shown is not None and not (options.output and len(found)):
        with tolerate_closed_pipe(figure or options.output):
            print_approaches(shown if len(found) else shown[shown.colnames[:7]])
    if options.output:
        write_table(found, options.output)
        say(f"wrote {count_of(len(found), 'encounter')} to {options.output}")
    if figure is not None and shown is not None:
        _draw(figure, objects, dates, body, shown)
        figures.save(figure, options.plot)
    elif figure is not None:
        complain("note: there is nothing to draw, so no plot was written")
    return int(any(batch.failed for batch in batches))
