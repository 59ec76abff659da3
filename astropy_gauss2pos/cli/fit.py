"""``gauss2pos fit``: an orbit for each object in a file of observations."""

import argparse
from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np
from astropy.time import Time

from ..checks import Gauss2PosError, Status, warn
from ..determination import Fitted, OrbitFit, covers, fit_each, fit_text, table_of_fits
from ..io import iso_dates, load_observations, write_table
from ..io.plain import Column, count_of, read_times
from ..orbit import align
from ..plotting import plot_residuals, plot_sky_track
from ..sky import places_of
from . import figures
from .console import (
    Parser,
    add_files,
    check_files,
    complain,
    printable,
    progress_bar,
    relayed_warnings,
    say,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DESCRIPTION = """\
Fit an orbit about the Sun to the observations of each object.

FILE is MPC 80-column, ADES (PSV or XML), or CSV with the columns time, ra, dec,
site (and object). The planets' pull is modelled, unless --two-body is given."""
_EXAMPLES = """\
examples:
  gauss2pos fit examples/ceres_1801.csv --predict 1802-01-26T04:05
  gauss2pos fit survey.psv -o orbits.ecsv"""
_MODELS = {
    False: "Two-body orbits: the planets' pull is not modelled.",
    True: "Osculating orbits: the planets' pull is modelled.",
}


def _date(text: str) -> Time:
    try:
        return read_times(Column("time", "", [text], [1]), None, [])[0][0]
    except Gauss2PosError as error:
        raise argparse.ArgumentTypeError(str(error).removeprefix("line 1: ")) from None


def register(commands: "argparse._SubParsersAction[Parser]") -> None:
    parser = commands.add_parser(
        "fit",
        help="orbits from observations of the sky",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
    )
    add_files(parser, "the observations", "the sky track and the residuals")
    add = parser.add_argument
    add(
        "--predict",
        type=_date,
        nargs="+",
        action="extend",
        metavar="TIME",
        help="positions at these times (UTC)",
    )
    add("--site", default="500", help="MPC code for --predict (500, the geocentre)")
    add("--epoch", type=_date, metavar="TIME", help="epoch of the orbits (within each arc)")
    add("--sigma", type=float, metavar="ARCSEC", help="error where the file gives none")
    add("--keep-outliers", action="store_true", help="use every observation")
    add("--two-body", action="store_true", help="leave out the planets' pull")
    parser.set_defaults(run=run)


def _sexagesimal(angle: u.Quantity, unit: u.UnitBase, decimals: int) -> str:
    from astropy.coordinates import Angle

    return Angle(angle).to_string(
        unit, sep=" ", precision=decimals, pad=True, alwayssign=unit == u.deg
    )


def _print_predictions(fit: OrbitFit, times: list[Time], site: str, label: str) -> bool:
    rows = [["time", "ra (h m s)", "dec (d m s)", "distance (au)", "error ellipse (arcsec)"]]
    for time in times:
        when = f"{iso_dates(time.reshape(1), 1)[0]} {time.scale.upper()}"
        try:
            row = fit.predict(time, site)[0]
        except Gauss2PosError as error:
            complain(f"{label}no prediction for {when}: {error}")
            continue
        major, minor, angle = (row[f"sigma_{name}"].value for name in ("major", "minor", "angle"))
        place = _sexagesimal(row["ra"], u.hourangle, 2), _sexagesimal(row["dec"], u.deg, 1)
        rows.append(
            [
                when,
                *place,
                f"{row['distance'].value:.5f}",
                f"{major:.4g} x {minor:.3g} at {angle:.0f} deg",
            ]
        )
    say(f"  predicted for site {site}:")
    say("\n".join(f"  {line}" for line in align(zip(*rows, strict=True))))
    return len(rows) > len(times)


def _draw(figure: "Figure", fits: dict[str, OrbitFit]) -> None:
    count = figures.limit(len(fits), 4, "objects")
    figure.set_size_inches(11, 4.2 * count)
    for (name, fit), (left, right) in zip(
        fits.items(), figure.subplots(count, 2, squeeze=False), strict=False
    ):
        figures.name_axes(plot_sky_track(fit, ax=left), name)
        plot_residuals(fit, ax=right)


def _report(result: Fitted, options: argparse.Namespace, wants_planets: bool) -> bool:
    """Print one object, and tell whether all that was asked for it was done."""
    name, fit, warning = result
    label = f"{name}: " if name else ""
    if not isinstance(fit, OrbitFit):
        complain(f"{label}{fit}")
        return False
    if wants_planets and not fit.planets:
        complain(f"note: {label}{Status.OUTSIDE_TABLE.message}, so the orbit is two-body")
    say(printable(label) + fit_text(fit))
    with relayed_warnings(label):
        if warning:
            warn(warning)
        done = not options.predict or _print_predictions(fit, options.predict, options.site, label)
    say()
    return done


def run(options: argparse.Namespace) -> int:
    source = check_files(options)
    figure = figures.new_figure(options.plot) if options.plot else None
    places_of(np.array(options.site))
    if options.sigma is not None and not 0 < options.sigma < np.inf:
        raise Gauss2PosError("--sigma must be a positive number of arcseconds")
    with progress_bar("reading") as progress:
        observations = load_observations(source, options.encoding, progress)
    left_out = [
        count_of(n, f"{kind} record") for kind, n in observations.meta["left_out"].items() if n
    ]
    for note in observations.meta["notes"] + [f"left out {text}" for text in left_out]:
        complain(f"note: {note}")
    sigma = None if options.sigma is None else options.sigma * u.arcsec
    planets = False if options.two_body else None
    dates = [date for date in (*(options.predict or []), options.epoch) if date is not None]
    if planets is None and not all(map(covers, dates)):
        complain(f"note: {Status.OUTSIDE_TABLE.message}, so the orbits are two-body")
        planets = False
    total, results = len(np.unique(observations["object"])), []
    with progress_bar("fitting") as progress:
        reject = not options.keep_outliers
        for result in fit_each(observations, None, sigma, options.epoch, reject, planets):
            results.append(result)
            progress(len(results) / total)
    fits = {name: fit for name, fit, _ in results if isinstance(fit, OrbitFit)}
    if options.output and fits:
        table = table_of_fits(list(fits.values()))
        table.add_column(list(fits), name="object", index=0)
        write_table(table, options.output)
    done = [_report(result, options, planets is None) for result in results]
    if fits:
        for model in sorted({fit.planets for fit in fits.values()}):
            say(f"{_MODELS[model]} Uncertainties are one sigma.")
        if options.output:
            say(f"wrote {count_of(len(fits), 'orbit')} to {options.output}")
        if figure is not None:
            _draw(figure, fits)
            figures.save(figure, options.plot)
    return 0 if all(done) else 1
