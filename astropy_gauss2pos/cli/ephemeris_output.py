"""An ephemeris as the command prints it."""

import numpy as np
from astropy.table import QTable

from ..adapters import iso_dates
from ..io import printable
from .console import say_table
from .ephemeris_nights import to_the_minute
from .formats import sexagesimal

# The printed columns after ra and dec, with their decimals. Scripts count columns, so a new one
# goes at the end.
_PRINTED = {"separation": 4, "mag": 1, "alt": 1, "az": 1, "distance": 5, "sun_distance": 4}
_PRINTED |= {"elongation": 1, "ra_rate": 1, "dec_rate": 1, "radius_90": 1, "sigma_major": 1}
_PRINTED |= {"sigma_minor": 1, "sigma_angle": 0, "remaining": 3}
_PRINTED |= {"airmass": 2, "sun_alt": 1, "moon_separation": 1}
_PRINTED |= {"radius_50": 1, "radius_99": 1}
_OF_SAMPLES = ["radius_50", "radius_90", "radius_99", "remaining"]
_SHORT_HEADINGS = {"moon_separation": "moon"}
_NIGHTLY = {"alt", "airmass", "mag", "moon_separation", "radius_90", "sigma_major", "remaining"}


def _window_text(start: str, end: str) -> str:
    """Return the clock times of two ISO dates. A whole day must not look like a few minutes."""
    whole_day = end[:10] > start[:10] and end[11:] >= start[11:]
    return f"{start[11:]}-{end[11:]}{'+1d' if whole_day else ''}"


def _window_columns(seen: QTable) -> list[list[str]]:
    others = [f",{text}".removesuffix(",none") for text in seen["other_windows"].tolist()]
    parts = zip(to_the_minute(seen["start"]), to_the_minute(seen["end"]), others, strict=True)
    return [
        ["night", "local", *seen["night"].tolist()],
        ["window", "UTC", *(_window_text(start, end) + other for start, end, other in parts)],
        ["duration", "h", *(f"{hours:.1f}" for hours in seen["duration"].value.tolist())],
        ["best", "UTC", *to_the_minute(seen["time"])],
    ]


def _order(seen: QTable) -> list[str]:
    """The radii are printed for samples only, since the ellipse describes a covariance."""
    others = [name for name in _PRINTED if name not in _OF_SAMPLES]
    if "remaining" not in seen.colnames:
        return others
    is_cloud = seen.colnames.index("radius_90") < seen.colnames.index("sigma_major")
    return list(_PRINTED) if is_cloud else others + _OF_SAMPLES


def print_positions(seen: QTable) -> None:
    known = np.isfinite(seen["ra"].value)
    labels = (name for name in ("pointing", "pointing_name", "object") if name in seen.colnames)
    columns = [[name, "", *(printable(str(x)) for x in seen[name].tolist())] for name in labels]
    shown, repeated = set(seen.colnames), len(columns) + 1  # with the night or the time
    if "night" in shown:
        columns += _window_columns(seen)
        shown &= _NIGHTLY
    else:
        columns.append(["time", seen["time"].scale.upper(), *iso_dates(seen["time"], 1)])
    for name, unit in (("ra", "h m s"), ("dec", "d m s")):
        angles = sexagesimal(np.nan_to_num(seen[name].value), name == "ra")
        columns.append([name, unit, *np.where(known, angles, "-").tolist()])
    for name in (name for name in _order(seen) if name in shown):
        cells = (
            f"{x:.{_PRINTED[name]}f}".replace("nan", "-") for x in np.asarray(seen[name]).tolist()
        )
        unit = str(seen[name].unit or "").replace("AU", "au").replace(" ", "")
        columns.append([_SHORT_HEADINGS.get(name, name), unit, *cells])
    say_table(columns, repeated)
