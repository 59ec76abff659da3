"""What a fit comes to, as numbers and as text for people."""

import re
from typing import TYPE_CHECKING, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table

from ..adapters import plain_values, split_mask, time_text, with_mask
from ..core import norm
from ..sky import USUAL_SLOPE, angle_between, dimming, to_visual
from .arc import runs_of
from .estimate import left_out_nights

if TYPE_CHECKING:
    from .orbit_fit import OrbitFit


class Counts(NamedTuple):
    """What the residuals come to. NaN stands for what is not known."""

    rms: float  # in arcsec
    observations: int
    used: int
    first: float  # the arc's ends, as MJD in the observations' own scale
    last: float
    H: float
    note: str = ""


def absolute_magnitudes(table: Table, lines: np.ndarray, observers: np.ndarray) -> u.Quantity:
    """Return each observation's H, for the usual slope; masked where it has no magnitude."""
    values, mask = split_mask(getattr(table["mag"], "value", table["mag"]))
    if np.asarray(values).dtype.kind not in "fiu":
        values = np.nan
    bands = np.asarray(table["band"]).astype(str) if "band" in table.colnames else np.array([""])
    phase = angle_between(lines, lines + observers)
    absolute = (
        values
        + to_visual(bands)
        - dimming(norm(lines + observers), norm(lines), phase, USUAL_SLOPE)
    )
    absent = np.isnan(absolute) | (False if mask is None else mask)
    return with_mask(np.where(absent, np.nan, absolute) << u.mag, absent if absent.any() else None)


def count_residuals(rows: QTable) -> Counts:
    used, days = np.asarray(rows["used"]), np.asarray(rows["time"].mjd)
    rms = np.sqrt(np.mean([plain_values(rows[name])[used] ** 2 for name in ("dra", "ddec")]))
    absolute = plain_values(rows["H"])[used] if "H" in rows.colnames else np.zeros(0)
    absolute = absolute[np.isfinite(absolute)]
    median = float(np.median(absolute)) if len(absolute) else np.nan
    note = left_out_nights(runs_of(np.sort(days)), used[np.argsort(days)])
    return Counts(float(rms), len(used), int(used.sum()), days.min(), days.max(), median, note)


def duration_text(days: float) -> str:
    for unit, name, least in ((365.25, "years", 2), (1, "days", 1), (1 / 24, "hours", 1)):
        if days >= least * unit:
            return f"{days / unit:.1f} {name}"
    return f"{days * 1440:.1f} minutes"


def with_error(value: float, error: float) -> str:
    """Return both in plain digits, as far as the error's second."""
    if not 0 < error < 1e9:
        return f"{value:.7g} +/- {error:.2g}"
    decimals = int(np.clip(1 - np.floor(np.log10(error)), 0, 12))
    return f"{value:.{decimals}f} +/- {error:.{decimals}f}"


def describe_fit(fit: "OrbitFit", counts: Counts, elements: bool) -> str:
    """List a fit's verdict, and its elements with their uncertainties."""
    orbit, errors, count = fit.orbit, fit.uncertainties, counts.observations
    rejected = f", {count - counts.used} rejected" if counts.used < count else ""
    lines = [
        f"{fit.verdict}, rms {counts.rms:.3g} arcsec, {count} observations{rejected}",
        *filter(None, [counts.note]),
        f"center={orbit.center} plane={orbit.plane} planets={fit.planets}",
    ]
    if np.isfinite(counts.first):
        ends = np.datetime64("1858-11-17") + np.floor([counts.first, counts.last]).astype("m8[D]")
        lines.append(
            f"{'arc':<15}{ends[0]} to {ends[1]}, {duration_text(counts.last - counts.first)}"
        )
    lines += [f"{'epoch':<15}{time_text(orbit.epoch)}"] * elements
    for name in "a ecc inc raan argp mean_anomaly r_p periapsis_time".split() * elements:
        value, error = getattr(orbit, name), errors[name]
        if name == "periapsis_time":
            date = re.sub(r"T\d\S*", "", time_text(value)) if error.value > 1 else time_text(value)
            text = f"{date} +/-{with_error(0, error.value).partition('+/-')[2]}"
        else:  # catalogues count the mean anomaly of an ellipse from 0 to 360 degrees
            turned = name == "mean_anomaly" and orbit.ecc < 1
            text = with_error(value.value % 360 if turned else value.value, error.value)
        lines.append(f"{name:<15}{text} {error.unit}".rstrip())
    if np.isfinite(counts.H):
        lines.append(f"{'H':<15}{counts.H:.1f} mag")
    return "\n  ".join(lines)
