"""All that the command prints and writes of one fit, in a form that a process can send."""

import warnings
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time

from ..adapters import Fields, Instants, Site, make_time
from ..checks import Gauss2PosError, Gauss2PosWarning, Status
from ..determination import (
    FitOptions,
    Fitted,
    OrbitFit,
    begin_fit,
    duration_text,
    fit_text,
    plain_values,
    row_of,
)
from ..io import iso_dates, printable
from ..orbit import align
from ..sky import utc_parts
from .arguments import site_text
from .formats import sexagesimal

BRIEF_HEADER = f"{'object':<14}{'verdict':<13}{'used':>9}{'arc':>14}{'rms':>7}"
BRIEF_HEADER += f"{'a':>11}{'ecc':>9}{'inc':>9}{'H':>6}"


class Job(NamedTuple):
    """What is asked for each object."""

    fit: FitOptions
    times: list[Time]
    site: Site
    brief: bool  # one line for each object
    show_residuals: bool
    keep_residuals: bool


class Report(NamedTuple):
    name: str
    text: list[str]
    complaints: list[str]
    done: bool  # whether all that was asked for it is there
    row: Fields | None = None
    residuals: dict[str, np.ndarray] | None = None


def _brief(name: str, fit: OrbitFit, row: Fields) -> str:
    orbit, absolute = fit.orbit, row["H"].value
    used, span = (
        f"{row['used']}/{row['observations']}",
        duration_text(row["last_mjd"] - row["first_mjd"]),
    )
    elements = f"{orbit.a.value:11.5g}{orbit.ecc.value:9.4f}{orbit.inc.value:9.3f}"
    brightness = f"{absolute:6.1f}" if np.isfinite(absolute) else ""
    quality = f"{fit.verdict:<13}{used:>9}{span:>14}{fit.rms.value:7.2f}"
    return f"{printable(name):<13} {quality}{elements}{brightness}"


def _indented(columns: list[list[str]]) -> list[str]:
    return [f"  {line}" for line in align(columns)]


def _predictions(fit: OrbitFit, job: Job) -> tuple[list[str], list[str]]:
    """Return the table of predictions, and the causes of those that are missing."""
    rows, missing = (
        [["time", "ra (h m s)", "dec (d m s)", "distance (au)", "error ellipse (arcsec)"]],
        [],
    )
    for time in job.times:
        when = f"{iso_dates(time.reshape(1), 1)[0]} {time.scale.upper()}"
        try:
            seen = fit.predict(time, job.site)
        except Gauss2PosError as error:
            missing.append(f"no prediction for {when}: {error}")
            continue
        major, minor, angle = (
            seen[f"sigma_{name}"][0].value for name in ("major", "minor", "angle")
        )
        place = (sexagesimal(seen[name].value, name == "ra")[0] for name in ("ra", "dec"))
        sizes = (
            np.format_float_positional(x, 3, fractional=False, trim="-") for x in (major, minor)
        )
        rows.append(
            [
                when,
                *place,
                f"{seen['distance'][0].value:.5f}",
                f"{' x '.join(sizes)} at {angle:.0f} deg",
            ]
        )
    lines = _indented(list(map(list, zip(*rows, strict=True))))
    return [f"  predicted for site {site_text(job.site)}:", *lines], missing


def _residual_columns(fit: OrbitFit) -> dict[str, np.ndarray]:
    rows = fit.residuals
    columns = {name: np.asarray(rows[name]) for name in ("object", "site", "used")}
    columns |= {name: plain_values(rows[name]) for name in ("ra", "dec", "dra", "ddec")}
    day, fraction = utc_parts(Instants.read(rows["time"], "time"))
    return columns | {"day": day, "fraction": fraction}


def residual_table(parts: list[dict[str, np.ndarray]]) -> QTable:
    joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    columns = {
        "object": joined["object"],
        "time": make_time(joined["day"], joined["fraction"], "utc"),
    }
    columns |= {"ra": joined["ra"] * u.deg, "dec": joined["dec"] * u.deg, "site": joined["site"]}
    columns |= {name: joined[name] * u.arcsec for name in ("dra", "ddec")}
    return QTable(columns | {"used": joined["used"]})


def _residual_text(rows: dict[str, np.ndarray]) -> list[str]:
    """Return each residual, and then each site's mean and rms over those that are used."""
    dates, misses = (
        iso_dates(make_time(rows["day"], rows["fraction"], "utc"), 1),
        (rows["dra"], rows["ddec"]),
    )
    columns = [["time (UTC)", *dates], ["site", *rows["site"].tolist()]]
    columns += [[name, *(f"{x:.2f}" for x in rows[name])] for name in ("dra", "ddec")]
    columns.append(["", *np.where(rows["used"], "", "rejected").tolist()])
    sites = [["site", "used", "rejected", "mean dra", "mean ddec", "rms"]]
    for code in np.unique(rows["site"]).tolist():
        own, used = rows["site"] == code, (rows["site"] == code) & rows["used"]
        kept = np.array([values[used] for values in misses])
        numbers = [*kept.mean(axis=1), np.sqrt(np.mean(kept**2))] if used.any() else []
        figures = [f"{x:.2f}" for x in numbers] or ["-"] * 3
        sites.append([code, str(used.sum()), str((own & ~used).sum()), *figures])
    title = "  residuals, observed minus computed, in arcsec:"
    return [
        title,
        *_indented(columns),
        "  by site:",
        *_indented(list(map(list, zip(*sites, strict=True)))),
    ]


def report_on(result: Fitted, job: Job) -> Report:
    name, fit, warning = result
    label = f"{name}: " if name else ""
    if not isinstance(fit, OrbitFit):
        return Report(name, [f"{printable(name):<13} failed"] * job.brief, [f"{label}{fit}"], False)
    row, complaints = (
        row_of(fit),
        [f"warning: {label}{warning}"]
        * bool(warning and not (job.brief and fit.verdict == "undetermined")),
    )
    if job.fit.planets is None and not fit.planets:
        complaints.append(f"note: {label}{Status.OUTSIDE_TABLE.message}, so the orbit is two-body")
    text = [_brief(name, fit, row) if job.brief else printable(label) + fit_text(fit)]
    missing: list[str] = []
    if job.times:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", Gauss2PosWarning)
            lines, missing = _predictions(fit, job)
        text += lines
        complaints += [f"warning: {label}{each.message}" for each in caught[-1:]]
    residuals = _residual_columns(fit) if job.show_residuals or job.keep_residuals else None
    if residuals and job.show_residuals:
        text += _residual_text(residuals)
    complaints += [label + cause for cause in missing]
    return Report(name, text + [""] * (not job.brief), complaints, not missing, row, residuals)


def reports_on(objects: list[tuple[str, Table]], job: Job) -> list[Report]:
    return [report_on(begin_fit(name, table, job.fit)(), job) for name, table in objects]
