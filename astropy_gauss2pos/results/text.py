"""The summary statistics of a fit, and its printed text."""

import re

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..adapters import plain_values, time_text
from ..determination import message
from ..determination.fit import rejected_nights, significance
from ..determination.model import Diagnostic, night_numbers
from ..dynamics import FORCE_PARAMETERS, LAWS, SOLVABLE
from ..io import FitStatistics, StoredOrbit
from ..orbit import KeplerOrbit

_PRINTED = "a ecc inc raan argp mean_anomaly r_p periapsis_time".split()
_MJD_ZERO = np.datetime64("1858-11-17")
# An error above the first is printed with an exponent. No value is known to more decimals.
_HUGE_ERROR, _MOST_DECIMALS = 1e9, 12


def statistics_of(rows: QTable) -> FitStatistics:
    used, days = np.asarray(rows["used"]), np.asarray(rows["time"].mjd)
    rms = np.sqrt(np.mean([plain_values(rows[name])[used] ** 2 for name in ("dra", "ddec")]))
    absolute = plain_values(rows["H"])[used] if "H" in rows.colnames else np.zeros(0)
    absolute = absolute[np.isfinite(absolute)]
    median = float(np.median(absolute)) if len(absolute) else np.nan
    return FitStatistics(float(rms), len(used), int(used.sum()), days.min(), days.max(), median)


def _rejected_nights(rows: QTable) -> Diagnostic | None:
    if not len(rows):
        return None
    used, days = np.asarray(rows["used"]), np.asarray(rows["time"].mjd)
    return rejected_nights(night_numbers(np.sort(days)), used[np.argsort(days)])


def duration_text(days: float) -> str:
    for unit, name, least in ((365.25, "years", 2), (1, "days", 1), (1 / 24, "hours", 1)):
        if days >= least * unit:
            return f"{days / unit:.1f} {name}"
    return f"{days * 24 * 60:.1f} minutes"


def _digits(value: float, error: float) -> tuple[str, str]:
    """Format a value and its error, both as far as the error's second significant digit."""
    if not 0 < error < _HUGE_ERROR:
        return f"{value:.7g}", f"{error:.2g}"
    decimals = int(np.clip(1 - np.floor(np.log10(error)), 0, _MOST_DECIMALS))
    return f"{value:.{decimals}f}", f"{error:.{decimals}f}"


def element_lines(orbit: KeplerOrbit, errors: dict[str, u.Quantity]) -> list[str]:
    lines = [f"{'epoch':<15}{time_text(orbit.epoch)}"]
    for name in _PRINTED:
        element, error = getattr(orbit, name), errors[name]
        if name == "periapsis_time":
            value, uncertainty = time_text(element), _digits(0, error.value)[1]
            if error > 1 * u.day:  # the time of day means nothing then
                value = re.sub(r"T\d\S*", "", value)
        elif name == "mean_anomaly" and orbit.ecc < 1:  # from 0 to 360 degrees, as in catalogues
            value, uncertainty = _digits(element.value % 360, error.value)
        else:
            value, uncertainty = _digits(element.value, error.value)
        lines.append(f"{name:<15}{value} +/- {uncertainty} {error.unit}".rstrip())
    return lines


def _law_name(constants: np.ndarray) -> str:
    if np.allclose(constants, LAWS["comet"]):
        return "the comet law"
    _, falloff, power, _, _ = constants
    return "the inverse square" if (falloff, power) == (0, 2) else "a law of its own"


def force_lines(fit: StoredOrbit) -> list[str]:
    """List the force parameters that were found or held fixed, with their significance."""
    if (values := fit.nongrav) is None:
        return []
    lines = []
    sigmas = dict(zip(fit.solved, np.linalg.norm(fit.covariance_root[:, 6:], axis=0), strict=True))
    for name, value in zip(SOLVABLE, values, strict=False):
        unit = FORCE_PARAMETERS[name].unit
        if name in sigmas:
            power = int(np.floor(np.log10(max(abs(value), sigmas[name]))))
            digits = " +/- ".join(_digits(value / 10.0**power, sigmas[name] / 10.0**power))
            lines.append(
                f"{name:<15}({digits})e{power} {unit}, {abs(value) / sigmas[name]:.1f} sigma"
            )
        elif value:
            lines.append(f"{name:<15}{value:.6g} {unit}, held fixed")
    title = f"{'force':<15}non-gravitational, by {_law_name(values[len(SOLVABLE) :])}"
    if len(fit.solved) > 1:
        solved = values[[SOLVABLE.index(name) for name in fit.solved]]
        title += f", {significance(solved, fit.covariance_root[:, 6:]):.1f} sigma in all"
    return [title, *lines]


def radar_summary(rows: QTable | None) -> list[str]:
    if rows is None:
        return []
    used = np.asarray(rows["used"])
    line = f"{'radar':<15}{used.sum()} of {len(used)} measurements used"
    if used.any():
        line += f", rms {np.sqrt(np.mean(plain_values(rows['normalized'])[used] ** 2)):.2f} sigma"
    return [line]


def describe_fit(
    verdict: str, frame: str, summary: FitStatistics, residuals: QTable, details: list[str]
) -> str:
    """List a fit's verdict and its arc, and then the given lines."""
    count, rejected = summary.observations, summary.observations - summary.used
    lines = [f"{verdict}, rms {summary.rms:.3g} arcsec, {count} observations"]
    if not np.isfinite(summary.rms):
        lines = [f"{verdict}, a published solution"]
    elif rejected:
        lines[0] += f", {rejected} rejected"
    if nights := _rejected_nights(residuals):
        lines.append(message(nights))
    lines.append(frame)
    if np.isfinite(summary.first):
        first, last = _MJD_ZERO + np.floor([summary.first, summary.last]).astype("m8[D]")
        lines.append(f"{'arc':<15}{first} to {last}, {duration_text(summary.last - summary.first)}")
    lines += details
    if np.isfinite(summary.H):
        lines.append(f"{'H':<15}{summary.H:.1f} mag")
    return "\n  ".join(lines)
