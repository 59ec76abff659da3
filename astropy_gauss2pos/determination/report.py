"""A fit as text for people."""

import re
from typing import TYPE_CHECKING

import numpy as np

from ..adapters import time_text

if TYPE_CHECKING:
    from .fit import OrbitFit


def describe_fit(fit: "OrbitFit") -> str:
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
