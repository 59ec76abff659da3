"""All that the command prints and writes of one fit, in a form that a process can send."""

from typing import NamedTuple

import numpy as np
from astropy.table import Row, Table
from astropy.time import Time

from ..adapters import Fields, Site, iso_dates
from ..checks import Status
from ..determination import message
from ..determination.model import Code, Diagnostic
from ..estimate import estimate_of
from ..fitting import FitOptions, Outcome, outcome_of
from ..io import printable, unmasked
from ..predict import PERCENTAGES, predict, region_columns
from ..results import (
    OrbitCloud,
    OrbitFit,
    cloud_text,
    duration_text,
    encounter_text,
    fit_text,
    row_of,
)
from .arguments import site_text
from .formats import indented, sexagesimal
from .residuals import radar_columns, radar_text, residual_columns, residual_text

BRIEF_HEADER = f"{'object':<14}{'verdict':<13}{'used':>9}{'arc':>14}{'rms':>7}"
BRIEF_HEADER += f"{'a':>11}{'ecc':>9}{'inc':>9}{'H':>6}"
_GO_WITH_UNDETERMINED = Code.UNDETERMINED, Code.NO_REDUNDANCY


class Job(NamedTuple):
    """What is asked for each object."""

    fit: FitOptions
    times: list[Time]  # arrays, each in one time scale
    site: Site
    brief: bool  # one line for each object
    show_residuals: bool
    keep_residuals: bool
    drawn: bool  # whether the fit and the cloud are wanted for a picture


class Report(NamedTuple):
    name: str
    text: list[str]
    complaints: list[str]
    done: bool  # whether all that was asked for it is there
    row: Fields | None = None
    residuals: dict[str, np.ndarray] | None = None
    radar: dict[str, np.ndarray] | None = None
    outcome: Outcome | None = None


def _brief(fit: OrbitFit, row: Fields) -> str:
    orbit, absolute = fit.orbit, row["H"].value
    used, span = (
        f"{row['used']}/{row['observations']}",
        duration_text(row["last_mjd"] - row["first_mjd"]),
    )
    elements = f"{orbit.a.value:11.5g}{orbit.ecc.value:9.4f}{orbit.inc.value:9.3f}"
    brightness = f"{absolute:6.1f}" if np.isfinite(absolute) else " " * 6
    quality = f"{fit.verdict:<13}{used:>9}{span:>14}{fit.rms.value:7.2f}"
    extras = [] if orbit.nongrav is None else ["non-gravitational"]
    if fit.radar_residuals is not None:
        extras.append("radar")
    return "  ".join([f"{quality}{elements}{brightness}", *extras])


def _size(arcsec: float) -> str:
    return np.format_float_positional(arcsec, 3, fractional=False, trim="-")


def _region(seen: Row) -> str:
    major, minor, angle = (seen[f"sigma_{x}"].value for x in ("major", "minor", "angle"))
    if "remaining" not in seen.colnames:
        return f"{_size(major)} x {_size(minor)} at {angle:.0f} deg"
    radii = ", ".join(_size(seen[f"radius_{x}"].value) for x in PERCENTAGES)
    text, hit = f"{radii}, longest at {angle:.0f} deg", 1 - seen["remaining"]
    return f"{text}; {hit:.1%} have hit" if hit else text


class _Predictions(NamedTuple):
    lines: list[str]
    missing: list[str]  # the causes of those that could not be made
    diagnostics: list[Diagnostic]


def _predictions(source: OrbitFit | OrbitCloud, job: Job) -> _Predictions:
    estimate, missing, diagnostics = estimate_of(source), [], dict[Code, Diagnostic]()
    region = "radius of 50, 90, 99%" if "remaining" in region_columns(estimate) else "error ellipse"
    rows = [["time", "ra (h m s)", "dec (d m s)", "distance (au)", f"{region} (arcsec)"]]
    for times in job.times:
        seen = predict(estimate, times, job.site, on_error="nan")
        diagnostics |= {each.code: each for _, each in seen.diagnostics}
        table = unmasked(seen.table)
        places = [sexagesimal(np.nan_to_num(table[x].value), x == "ra") for x in ("ra", "dec")]
        for row, date, ra, dec, status in zip(
            table, iso_dates(times, 1), *places, seen.status, strict=True
        ):
            when = f"{date} {times.scale.upper()}"
            if np.isfinite(row["ra"]):
                rows.append([when, ra, dec, f"{row['distance'].value:.5f}", _region(row)])
            elif "remaining" in row.colnames and status == Status.IMPACT:
                missing.append(
                    f"no prediction for {when}: every orbit of the cloud has hit a body by then"
                )
            else:
                missing.append(
                    f"no prediction for {when}: {Status(status or Status.TIME_NOT_FINITE).message}"
                )
    lines = indented(list(map(list, zip(*rows, strict=True))))
    title = f"  predicted for site {site_text(job.site)}:"
    return _Predictions([title, *lines], missing, list(diagnostics.values()))


def _complaints(outcome: Outcome, label: str, job: Job) -> list[str]:
    complaints, diagnostics = [], outcome.diagnostics
    if job.brief and any(each.code is Code.UNDETERMINED for each in diagnostics):
        # The object's line has the verdict, and a survey has many such.
        diagnostics = tuple(x for x in diagnostics if x.code not in _GO_WITH_UNDETERMINED)
    if diagnostics:
        complaints.append(f"warning: {label}{message(*diagnostics)}")
    complaints += [f"warning: {label}{message(each)}" for each in outcome.unobservable]
    if outcome.fit is None:
        complaints.append(
            f"{label}an orbit needs three observations, so the cloud of sample orbits is "
            "only summarised, and is not written or drawn"
        )
    elif job.fit.planets is None and not outcome.fit.planets:
        complaints.append(f"note: {label}{Status.OUTSIDE_TABLE.message}, so the orbit is two-body")
    return complaints


def _report_on(name: str, table: Table, radar: Table | None, job: Job) -> Report:
    outcome, label = outcome_of(table, radar, job.fit)(), f"{name}: " if name else ""
    fit, cloud, row, residuals, echoes = outcome.fit, outcome.cloud, None, None, None
    heading = f"{printable(name):<13} " if job.brief else printable(label)
    if (source := cloud or fit) is None:
        text = [f"{heading}failed"] if job.brief else []
        return Report(name, text, [f"{label}{outcome.error}"], done=False)
    if fit is None:
        text = [f"{heading}two points"]
    else:
        row = row_of(fit)
        text = [heading + (_brief(fit, row) if job.brief else fit_text(fit, cloud is None))]
        if job.show_residuals or job.keep_residuals:
            residuals, echoes = residual_columns(fit), radar_columns(name, fit)
    if cloud is not None and not job.brief:
        text[0] += f"\n  a cloud {cloud_text(cloud)}"
    text[0] += encounter_text(fit, cloud, job.brief)
    complaints, done = _complaints(outcome, label, job), fit is not None
    if job.times:
        lines, missing, diagnostics = _predictions(source, job)
        text, done = text + lines, done and not missing
        complaints += [f"warning: {label}{message(each)}" for each in diagnostics]
        complaints += [label + cause for cause in missing]
    if residuals and job.show_residuals:
        text += residual_text(residuals) + radar_text(echoes)
    if not job.brief:
        text.append("")
    return Report(
        name, text, complaints, done, row, residuals, echoes, outcome if job.drawn else None
    )


def reports_on(objects: list[tuple[str, Table, Table | None]], job: Job) -> list[Report]:
    return [_report_on(*each, job) for each in objects]
