"""A fit as text for people."""

import re
from typing import TYPE_CHECKING, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..adapters import time_text
from .arc import runs_of
from .estimate import left_out_nights

if TYPE_CHECKING:
    from .orbit_fit import OrbitFit


class Counts(NamedTuple):
    """What the residuals come to."""

    rms: u.Quantity
    observations: int
    used: int
    note: str


def count_residuals(rows: QTable) -> Counts:
    used, days = np.asarray(rows["used"]), np.asarray(rows["time"].jd)
    rms = np.sqrt(np.mean(rows["dra"][used] ** 2 + rows["ddec"][used] ** 2) / 2)
    note = left_out_nights(runs_of(np.sort(days)), used[np.argsort(days)])
    return Counts(rms, len(used), int(used.sum()), note)


def describe_fit(fit: "OrbitFit", counts: Counts) -> str:
    """List a fit's verdict, and its elements with their uncertainties."""
    orbit, errors, (rms, count, used, note) = fit.orbit, fit.uncertainties, counts
    rejected = f", {count - used} rejected" if used < count else ""
    lines = [
        f"{fit.verdict}, rms {rms.value:.3g} arcsec, {count} observations{rejected}",
        *filter(None, [note]),
        f"center={orbit.center} plane={orbit.plane} planets={fit.planets}",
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
