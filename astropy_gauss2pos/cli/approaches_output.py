"""A list of approaches as the command prints it."""

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..adapters import iso_dates, julian_parts, make_time, utc_from_tdb
from ..io import printable
from ..results import percent
from .console import say, say_table

_FOOTNOTE = """\
The sigmas are standard deviations among sample orbits. "inside" is the fraction
of the samples that come within the limit. "impact" is the fraction that hit, or
a 95% upper limit if none does. JPL and ESA make formal hazard assessments."""


def _sigmas(values: u.Quantity) -> list[str]:
    texts = (np.format_float_positional(x, 2, fractional=False, trim="-") for x in values.value)
    return [text.replace("nan", "-") for text in texts]


def _impact_text(probability: float, limit: float, hit: bool) -> str:
    if np.isnan(probability):
        return "IMPACT" if hit else "-"
    return f"IMPACT {percent(probability)}" if probability else f"< {limit:.2%}"


def print_approaches(found: QTable) -> None:
    unit = str(found["distance"].unit).lower()
    decimals = 7 if unit == "au" else 1
    utc = make_time(*utc_from_tdb(*julian_parts(found["time"])), "utc")
    columns = [
        ["object", "", *map(printable, found["object"].tolist())],
        ["time", "UTC", *(text.partition(".")[0] for text in iso_dates(utc, 0))],
        ["distance", unit, *(f"{x:.{decimals}f}" for x in found["distance"].value.tolist())],
        ["speed", "km/s", *(f"{x:.2f}" for x in found["speed"].value.tolist())],
    ]
    if "sigma_time" in found.colnames:
        columns.append(["sigma_time", "min", *_sigmas(found["sigma_time"])])
        columns.append(["sigma_distance", unit, *_sigmas(found["sigma_distance"])])
    if counted := "fraction" in found.colnames:
        least = (f"{x:.{decimals}f}".replace("nan", "-") for x in found["min_distance"].value)
        impacts = found["impact_probability"], found["impact_upper_limit"], found["impact"]
        columns.append(["min_distance", unit, *least])
        columns.append(
            ["inside", "", *(percent(x).replace("nan%", "-") for x in found["fraction"])]
        )
        columns.append(["impact", "", *map(_impact_text, *impacts)])
    elif found["impact"].any():
        columns.append(["impact", "", *np.where(found["impact"], "IMPACT", "-").tolist()])
    say_table(columns, 2)
    if counted:
        say(_FOOTNOTE)
