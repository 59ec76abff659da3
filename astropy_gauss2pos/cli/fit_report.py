"""All that the command prints and writes of one fit, in a form that a process can send."""

import warnings
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time

from ..adapters import J2000, Fields, Instants, Site, make_time, plain_values
from ..checks import Gauss2PosError, Gauss2PosWarning, Status
from ..determination import (
    FitOptions,
    Fitted,
    OrbitCloud,
    OrbitFit,
    begin_fit,
    cloud_of,
    cloud_text,
    covers,
    duration_text,
    fit_text,
    row_of,
)
from ..io import iso_dates, printable
from ..orbit import align
from ..planets import LAST_DAY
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
    brightness = f"{absolute:6.1f}" if np.isfinite(absolute) else " " * 6
    quality = f"{fit.verdict:<13}{used:>9}{span:>14}{fit.rms.value:7.2f}"
    return f"{printable(name):<13} {quality}{elements}{brightness}"


def _indented(columns: list[list[str]]) -> list[str]:
    return [f"  {line}" for line in align(columns)]


def _size(arcsec: float) -> str:
    return np.format_float_positional(arcsec, 3, fractional=False, trim="-")


def _region(seen: QTable) -> str:
    major, minor, angle = (plain_values(seen[f"sigma_{x}"])[0] for x in ("major", "minor", "angle"))
    if "remaining" not in seen.colnames:
        return f"{_size(major)} x {_size(minor)} at {angle:.0f} deg"
    radii = ", ".join(_size(plain_values(seen[f"radius_{x}"])[0]) for x in (50, 90, 99))
    hit = 1 - seen["remaining"][0]
    return f"{radii} along {angle:.0f} deg" + f"; {hit:.1%} have hit" * bool(hit)


def _predictions(source: OrbitFit | OrbitCloud, job: Job) -> tuple[list[str], list[str]]:
    """Return the table of predictions, and the causes of those that are missing."""
    region = "error ellipse" if isinstance(source, OrbitFit) else "radius of 50, 90, 99%"
    rows = [["time", "ra (h m s)", "dec (d m s)", "distance (au)", f"{region} (arcsec)"]]
    missing = []
    for time in job.times:
        when = f"{iso_dates(time.reshape(1), 1)[0]} {time.scale.upper()}"
        try:
            seen = source.predict(time, job.site)
            if np.isnan(plain_values(seen["ra"])[0]):
                raise Gauss2PosError("every orbit of the cloud has hit by then")
        except Gauss2PosError as error:
            missing.append(f"no prediction for {when}: {error}")
            continue
        place = (sexagesimal(plain_values(seen[x]), x == "ra")[0] for x in ("ra", "dec"))
        rows.append([when, *place, f"{plain_values(seen['distance'])[0]:.5f}", _region(seen)])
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


def _cloud(table: Table, job: Job) -> tuple[OrbitCloud, float | None]:
    """Return an arc's cloud, and its chance of an impact if the planets' table reaches."""
    reached = covers(table["time"]) and table["time"].jd.max() < J2000 + LAST_DAY - 31
    cloud = cloud_of(table, 2000, job.fit.sigma, 0, None, reached and job.fit.planets is None)
    return cloud, cloud.impact_probability() if reached else None


def _cloud_text(cloud: OrbitCloud, impact: float | None, brief: bool) -> str:
    chance = "unknown" if impact is None else f"{impact:.1%}"
    if brief:
        return f"  near-Earth {cloud.classes['near_earth']:.0%}, impact {chance}"
    if impact == 0:
        chance = f"below {3 / cloud.effective_size:.2%}"
    return f"\n  a cloud {cloud_text(cloud)}\n  {'impact':<15}{chance} within 30 days"


def report_on(result: Fitted, table: Table, job: Job) -> Report:
    name, fit, warning = result
    label, row, residuals = f"{name}: " if name else "", None, None
    if isinstance(fit, OrbitFit):
        row, loose = row_of(fit), fit.verdict == "undetermined"
        complaints = [f"warning: {label}{warning}"] * bool(warning and not (job.brief and loose))
        if job.fit.planets is None and not fit.planets:
            complaints.append(
                f"note: {label}{Status.OUTSIDE_TABLE.message}, so the orbit is two-body"
            )
        ranged = "arc_outline" in row
        first = (
            _brief(name, fit, row) if job.brief else printable(label) + fit_text(fit, not ranged)
        )
        residuals = _residual_columns(fit) if job.show_residuals or job.keep_residuals else None
    elif ranged := "sample_orbits" in str(fit):
        complaints = [
            f"{label}an orbit needs three observations; the cloud is not written or drawn"
        ]
        first = (
            f"{printable(name):<13} two points" if job.brief else f"{printable(label)}two points"
        )
    else:
        return Report(name, [f"{printable(name):<13} failed"] * job.brief, [f"{label}{fit}"], False)
    text, missing = [first], []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", Gauss2PosWarning)
        try:
            cloud, impact = _cloud(table, job) if ranged else (None, None)
        except Gauss2PosError as error:
            cloud, missing = None, [f"no cloud of orbits: {error}"]
        if cloud:
            text[0] += _cloud_text(cloud, impact, job.brief)
        if job.times and isinstance(source := cloud or fit, OrbitCloud | OrbitFit):
            lines, absent = _predictions(source, job)
            text, missing = text + lines, missing + absent
    told = {
        str(each.message)[:30]: each.message for each in caught if str(each.message) not in warning
    }
    complaints += [f"warning: {label}{message}" for message in told.values()]
    if residuals and job.show_residuals:
        text += _residual_text(residuals)
    complaints += [label + cause for cause in missing]
    done = row is not None and not missing
    return Report(name, text + [""] * (not job.brief), complaints, done, row, residuals)


def reports_on(objects: list[tuple[str, Table]], job: Job) -> list[Report]:
    return [report_on(begin_fit(name, table, job.fit)(), table, job) for name, table in objects]
