"""Orbits as text for people."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .inputs import split_mask
from .times import time_text

_SHOWN = ("a", "ecc", "inc", "raan", "argp", "nu", "r_p", "period")
_EDGE_ROWS = 3


def _number(value: Any) -> str:
    if hasattr(value, "pdf_mean"):
        samples = value.distribution.value
        if value.unit == "deg" and np.ptp(samples) < 360:  # keep them on one side of the seam
            samples = samples - 360 * np.rint((samples - samples[0]) / 360)
        with np.errstate(invalid="ignore"):  # an open orbit's period is infinite
            return f"{samples.mean():.7g} +/- {samples.std():.2g}"
    value, mask = split_mask(value)
    return "--" if mask else f"{value.value:.7g}"


def align(columns: Iterable[Sequence[str]]) -> list[str]:
    """Return the lines of a table, given its columns."""
    columns = list(columns)
    template = "  ".join(f"%{max(map(len, column))}s" for column in columns)
    return [(template % row).rstrip() for row in zip(*columns, strict=True)]


def summarise(orbits: Any) -> str:
    """List one orbit's elements, or tabulate the first and last rows of an array."""
    frame = f"center={orbits.center} plane={orbits.plane}"
    if not orbits.shape:
        values = {name: getattr(orbits, name) for name in _SHOWN}
        lines = [f"  {'epoch':<7}{time_text(orbits.epoch)}"]
        lines += [f"  {name:<7}{_number(x)} {x.unit}".rstrip() for name, x in values.items()]
        return "\n".join([f"<KeplerOrbit {frame}", *lines]) + ">"
    size, shortened = orbits.size, orbits.size > 2 * _EDGE_ROWS + 1
    picks = np.r_[:_EDGE_ROWS, size - _EDGE_ROWS : size] if shortened else np.arange(size)
    shown = orbits[np.unravel_index(picks, orbits.shape)] if size else orbits.ravel()
    columns = [getattr(shown, name) for name in _SHOWN[:6]]
    rows = [["epoch", *_SHOWN[:6]], ["", *(str(column.unit) for column in columns)]]
    for i in range(len(picks)):
        rows.append([time_text(shown.epoch[i]), *(_number(column[i]) for column in columns)])
    if shortened:
        rows.insert(2 + _EDGE_ROWS, ["..."] * len(rows[0]))
    lines = [f"  {line}" for line in align(zip(*rows, strict=True))]
    return "\n".join([f"<KeplerOrbit shape={orbits.shape} {frame}", *lines]) + ">"


def describe_fit(fit: Any) -> str:
    """List a fit's verdict, and its elements with their uncertainties."""
    orbit, errors, used = fit.orbit, fit.uncertainties, fit.residuals["used"]
    rejected = f", {np.count_nonzero(~used)} rejected" if not used.all() else ""
    lines = [
        f"{fit.verdict}, rms {fit.rms.value:.3g} arcsec, {len(used)} observations{rejected}",
        f"center={orbit.center} plane={orbit.plane}",
        f"{'epoch':<15}{time_text(orbit.epoch)}",
    ]
    for name in ("a", "ecc", "inc", "raan", "argp", "mean_anomaly", "r_p", "periapsis_time"):
        value, error = getattr(orbit, name), errors[name]
        if name == "periapsis_time":
            text = re.sub(r"T\d\S*", "", time_text(value)) if error.value > 1 else time_text(value)
        else:  # as many decimals as give the error three digits
            decimals = 2 - np.floor(np.log10(np.clip(np.nan_to_num(error.value), 1e-8, 1.0)))
            text = f"{value.value:.{int(decimals)}f}"
        lines.append(f"{name:<15}{text} +/- {error.value:.2g} {error.unit}".rstrip())
    return "\n  ".join(lines)
