"""An ephemeris as the command prints it."""

import numpy as np
from astropy.table import QTable

from ..io import iso_dates, printable
from ..orbit import align
from .console import say
from .formats import sexagesimal

# The printed columns after ra and dec, with their decimals.
_PRINTED = {"separation": 4, "mag": 1, "alt": 1, "az": 1, "sun_alt": 1, "distance": 5}
_PRINTED |= {"sun_distance": 4}
_PRINTED |= {"elongation": 1, "ra_rate": 1, "dec_rate": 1, "radius_90": 1, "sigma_major": 1}
_PRINTED |= {"sigma_minor": 1, "sigma_angle": 0, "remaining": 3}


def print_positions(seen: QTable) -> None:
    known = np.isfinite(seen["ra"].value)
    columns = [["object", "", *map(printable, seen["object"].tolist())]]
    columns.append(["time", seen["time"].scale.upper(), *iso_dates(seen["time"], 1)])
    for name, unit in (("ra", "h m s"), ("dec", "d m s")):
        angles = sexagesimal(np.nan_to_num(seen[name].value), name == "ra")
        columns.append([name, unit, *np.where(known, angles, "-").tolist()])
    for name in (name for name in _PRINTED if name in seen.colnames):
        cells = (
            f"{x:.{_PRINTED[name]}f}".replace("nan", "-") for x in np.asarray(seen[name]).tolist()
        )
        unit = str(seen[name].unit or "").replace("AU", "au").replace(" ", "")
        columns.append([name, unit, *cells])
    say("\n".join(align(columns)))
