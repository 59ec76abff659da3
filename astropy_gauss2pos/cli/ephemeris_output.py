"""An ephemeris as the command prints it and draws it."""

from typing import TYPE_CHECKING

import numpy as np
from astropy.table import QTable

from ..io import iso_dates, printable
from ..io.plain import distinct
from ..orbit import align
from ..sky import label_sky_axes, sky_angles, sky_axes
from .console import complain, say
from .formats import sexagesimal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The printed columns after ra and dec, with their decimals.
_PRINTED = {"separation": 4, "mag": 1, "alt": 1, "az": 1, "sun_alt": 1, "distance": 5}
_PRINTED |= {"sun_distance": 4}
_PRINTED |= {"elongation": 1, "ra_rate": 1, "dec_rate": 1, "radius_90": 1, "sigma_major": 1}
_PRINTED |= {"sigma_minor": 1, "sigma_angle": 0, "remaining": 3}
_LABELLED = 30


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


def draw_chart(figure: "Figure", seen: QTable, field: list[float] | None) -> None:
    """Chart each object's track, with its name at the start."""
    figure.set_size_inches(8, 6)
    ax, ra, dec = figure.subplots(), seen["ra"].value, seen["dec"].value
    middle = field[0] if field else np.angle(np.nanmean(np.exp(1j * np.radians(ra))), deg=True)
    ra = middle + (ra - middle + 180) % 360 - 180
    names, which = distinct(np.asarray(seen["object"]))
    ax.plot(ra, dec, ".", color="0.4", markersize=2)
    if len(names) > _LABELLED:
        complain(f"note: the chart names the first {_LABELLED} of {len(names):,} objects")
    for number, name in enumerate(names[:_LABELLED]):
        x, y = ra[which == number], dec[which == number]
        cuts = np.flatnonzero(np.abs(np.diff(x)) > 180) + 1
        ax.plot(
            np.insert(x, cuts, np.nan), np.insert(y, cuts, np.nan), "o-", markevery=[0], linewidth=1
        )
        label = printable(name)[:30].replace("$", r"\$")
        ax.annotate(
            label, (x[0], y[0]), (0, 6), textcoords="offset points", ha="center", fontsize="small"
        )
    if field:
        east, north, out = sky_axes(*np.radians(field[:2]))
        turn, size = np.linspace(0, 2 * np.pi, 200)[:, None], np.radians(field[2])
        x, y = np.degrees(
            sky_angles(
                np.cos(size) * out + np.sin(size) * (np.cos(turn) * east + np.sin(turn) * north)
            )
        )
        ax.plot(middle + (x - middle + 180) % 360 - 180, y, color="0.6", linewidth=1)
    ax.margins(0.1)
    ax.set_aspect(1 / max(np.cos(np.radians(np.nanmean(dec))), 0.05), adjustable="datalim")
    label_sky_axes(ax)
    dates = iso_dates(seen["time"][[seen["time"].argmin(), seen["time"].argmax()]], 0)
    ax.set_title(
        " to ".join(dict.fromkeys(date[:16].replace("T", " ") for date in dates))
        + ", named at the start"
    )
