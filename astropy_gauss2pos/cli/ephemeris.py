"""``gauss2pos ephemeris``: where the objects of a catalogue, a fit or a cloud are on the sky."""

import argparse
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable, vstack
from astropy.time import Time

from ..adapters import CENTERS, PLANES, Site, join_times, plain_values
from ..checks import Gauss2PosError, Gauss2PosWarning, Status, warn
from ..determination import OrbitCloud, OrbitFit, covers, sky_places
from ..io import Frame, load_orbits, write_table
from ..io.plain import SCALES, Progress, count_of
from ..sky import (
    USUAL_SLOPE,
    angle_between,
    dimming,
    earth_fixed,
    ephemeris,
    field_ephemeris,
    horizon_of,
    sky_axes,
    warn_of_lost,
)
from . import figures
from .arguments import add_dates, date_or_span, dates_of, site, site_text
from .console import (
    Parser,
    add_files,
    check_files,
    complain,
    progress_bar,
    read_with,
    say,
    unless_unread,
)
from .ephemeris_output import draw_chart, print_positions
from .first_run import prepare
from .names import rows_named

_DESCRIPTION = """\
Predict astrometric positions, with planetary perturbations unless --two-body is given.

FILE is a catalogue of the MPC or JPL, a table of elements, or an orbit table, a
fit or a cloud that was stored."""
_EXAMPLES = """\
examples:
  gauss2pos ephemeris examples/asteroids.csv --object Ceres --time now..+10d --site 568
  gauss2pos ephemeris MPCORB.DAT.gz --site G96 --max-mag 12 --min-alt 30 -o tonight.csv
  gauss2pos ephemeris MPCORB.DAT.gz --time 2026-03-01T04:00 --field 158.2 9.1 0.5"""
_ROWS_AT_ONCE = 200_000


def register(commands: "argparse._SubParsersAction[Parser]") -> None:
    parser = commands.add_parser(
        "ephemeris",
        help="positions on the sky from orbits",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
    )
    add_files(parser, "the orbits", "the positions", "a chart")
    add_dates(parser, "--time", "when (now)")
    add = parser.add_argument
    add(
        "--object",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="names, numbers or designations (all)",
    )
    add(
        "--site",
        type=site,
        default="500",
        help="MPC code, or east longitude,latitude,height (the geocentre)",
    )
    add(
        "--field",
        nargs=3,
        type=float,
        metavar=("RA", "DEC", "RADIUS"),
        help="only objects in this circle, in degrees",
    )
    add("--max-mag", type=float, metavar="MAG", help="only objects at least this bright")
    add("--min-alt", type=float, metavar="DEG", help="only objects at least this high")
    add("--two-body", action="store_true", help="leave out the planetary perturbations")
    add("--center", type=str.lower, choices=CENTERS, metavar="BODY", help="of a plain table (sun)")
    add("--plane", type=str.lower, choices=PLANES, help="of a plain table (ecliptic)")
    add("--scale", type=str.lower, choices=SCALES, help="of a plain table's dates (tdb)")
    parser.set_defaults(run=run)


class _Batch(NamedTuple):
    seen: QTable | None
    lost: bool  # whether an orbit could not be followed to a time


def _while_it_lasts(
    source: OrbitFit | OrbitCloud, times: Time, observer: Site, name: str
) -> _Batch:
    """Predict for the times that can be reached, as before an impact."""
    try:
        return _Batch(source.predict(times, observer), lost=False)
    except Gauss2PosError:
        parts, causes = [], []
    for time in times:
        try:
            parts.append(source.predict(time, observer))
        except Gauss2PosError as error:
            causes.append(error)
    if causes:
        warn(f"{name} could not be followed to every time: {causes[0]}")
    return _Batch(vstack(parts) if parts else None, lost=bool(causes))


def _touching(seen: QTable, field: list[float]) -> QTable:
    """Return the rows whose region, to three sigmas or 99%, may reach a field."""
    axis, lines = (sky_axes(*np.radians(x))[2] for x in (field[:2], sky_places(seen)))
    seen["separation"] = np.degrees(angle_between(lines, axis)) << u.deg
    cloud = "radius_99" in seen.colnames
    reach = plain_values(seen["radius_99"] if cloud else 3 * seen["sigma_major"]) / 3600
    return seen[seen["separation"].value <= field[2] + reach]


def _with_regions(table: QTable, times: Time, observer: Site, horizon: bool) -> Iterator[_Batch]:
    """Yield the predictions of a stored cloud, or of each stored fit."""
    cloud = "effective_size" in table.colnames
    for rows in [table] if cloud else (table[[i]] for i in range(len(table))):
        source = OrbitCloud.from_table(rows) if cloud else OrbitFit.from_table(rows)
        seen, lost = _while_it_lasts(source, times, observer, str(rows["object"][0]))
        if seen is None:
            yield _Batch(None, lost)
            continue
        seen.add_column("cloud" if cloud else rows["object"][0], name="object", index=0)
        if isinstance(source, OrbitFit) and source.verdict == "undetermined":
            warn("an undetermined fit is one example, and its body may be anywhere in the ellipse")
        if "H" in rows.colnames:
            sun, distance = (plain_values(seen[x]) for x in ("sun_distance", "distance"))
            phase = np.radians(plain_values(seen["phase_angle"]))
            seen["mag"] = (
                plain_values(rows["H"]) + dimming(sun, distance, phase, USUAL_SLOPE)
            ) * u.mag
        if horizon:
            seen["alt"], seen["az"] = horizon_of(seen, observer)
        yield _Batch(seen, lost)


def _batches(
    table: QTable, times: Time, options: argparse.Namespace, progress: Progress
) -> Iterator[_Batch]:
    planets, observer = not options.two_body, options.site
    horizon = options.min_alt is not None or bool(np.any(earth_fixed(observer)))
    if _has_regions(table, options):
        for seen, lost in _with_regions(table, times, observer, horizon):
            if options.field and seen is not None:
                seen = _touching(seen, options.field)
            yield _Batch(seen, lost)
    elif options.field:
        axis, radius = sky_axes(*np.radians(options.field[:2]))[2], np.radians(options.field[2])
        for done, time in enumerate(times):
            progress(done / len(times))
            yield _Batch(*field_ephemeris(table, axis, radius, time, observer, planets, horizon))
    else:
        for start in range(0, len(table), count := max(_ROWS_AT_ONCE // len(times), 1)):
            progress(start / len(table))
            rows = table[start : start + count]
            seen = ephemeris(
                rows, times, observer, planets=planets, horizon=horizon, on_error="nan"
            )
            warn_of_lost(seen, missing := np.isnan(plain_values(seen["ra"])))
            yield _Batch(seen, bool(missing.any()))


def _has_regions(table: QTable, options: argparse.Namespace) -> bool:
    stored = bool({"covariance", "effective_size"} & set(table.colnames))
    if stored and options.two_body and np.any(table.columns.get("planets", False)):
        raise Gauss2PosError("a stored fit or cloud keeps its own forces; leave out --two-body")
    return stored


def _within_limits(seen: QTable, options: argparse.Namespace) -> QTable:
    """Return the rows that are asked for, with NaN in place of masks. No magnitude passes."""
    seen.remove_columns([name for name in ("orbit", "site") if name in seen.colnames])
    seen.meta.clear()
    for name in seen.colnames[2:]:
        if hasattr(seen[name], "unmasked"):
            seen[name] = plain_values(seen[name]) << seen[name].unit
    kept = ~np.isnan(seen["ra"].value) | ("remaining" in seen.colnames)
    if options.max_mag is not None and "mag" in seen.colnames:
        kept &= ~(seen["mag"].value > options.max_mag)
    if options.min_alt is not None:
        kept &= seen["alt"].value >= options.min_alt
    return seen[kept]


def _check(options: argparse.Namespace) -> None:
    limits = [x for x in (options.max_mag, options.min_alt) if x is not None]
    if not np.isfinite([*limits, *(options.field or [])]).all():
        raise Gauss2PosError("--field, --max-mag and --min-alt need finite numbers")
    if options.field and not (abs(options.field[1]) <= 90 and options.field[2] > 0):
        raise Gauss2PosError("--field needs a declination within 90 degrees and a positive radius")


def run(options: argparse.Namespace) -> int:
    sources = check_files(options)
    _check(options)
    figure = figures.new_figure(options.plot) if options.plot else None
    times = join_times(dates_of(options.time or [date_or_span("now")], options.step))
    if not (options.two_body or covers(times)):
        raise Gauss2PosError(f"{Status.OUTSIDE_TABLE.message}; pass --two-body")
    kernels = ["propagation", "sight", "kepler", "element", "table"]
    prepare(*kernels, *([] if options.two_body else ["integrator", "perturbation_bound"]))
    given = Frame(options.center, options.plane, options.scale)
    table = read_with(options, lambda reading: load_orbits(sources, given, reading))
    if options.object:
        table = table[rows_named(np.asarray(table["object"]), options.object)]
    with progress_bar("predicting") as progress, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", Gauss2PosWarning)
        parts, any_lost = [], False
        for seen, lost in _batches(table, times, options, progress):
            any_lost |= lost
            if seen is not None:
                parts.append(_within_limits(seen, options))
    for text in dict.fromkeys(str(each.message) for each in caught):
        complain(f"warning: {text}")
    if options.two_body:
        model = "two-body"
    elif _has_regions(table, options) and not np.all(table.columns.get("planets", False)):
        model = "with the forces of each fit"
    else:
        model = "with planetary perturbations"
    say(f"Astrometric ICRS positions for site {site_text(options.site)}, {model}.")
    parts = [part for part in parts if len(part)] or parts[:1]
    if not parts:
        return 1
    seen = vstack(parts) if len(parts) > 1 else parts[0]
    unknown = np.isnan(seen["mag"].value).sum() if "mag" in seen.colnames else len(seen)
    if options.max_mag is not None and unknown:
        complain(f"note: kept {count_of(unknown, 'row')} with no magnitude")
    if options.output:
        write_table(seen, options.output)
        say(f"wrote {count_of(len(seen), 'position')} to {options.output}")
    elif len(seen):
        with unless_unread(figure):
            print_positions(seen)
    else:
        say(f"There is no position to list{'' if figure is None else ' or to draw'}.")
    if figure is not None and len(seen):
        draw_chart(figure, seen, options.field)
        figures.save(figure, options.plot)
    return int(any_lost)
