"""The chart that ``gauss2pos ephemeris --plot`` draws."""

from typing import TYPE_CHECKING

import numpy as np
from astropy.table import QTable

from ..adapters import calendar_dates
from ..io import printable
from ..io.plain import distinct
from ..sky import sky_angles, sky_axes
from .charts import SkyChart, date_marks
from .labels import Label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# More than these make a chart hard to read; chosen by eye.
_MOST_NAMED = 30
_MOST_DATED = 5  # among more tracks, only the first has all its dates
_LONGEST_NAME = 30
_SHORT_TRACK = 0.1  # of the frame; a shorter track is dated only at its ends
_COLORS = ("C0", "C1", "C2", "C3", "C4", "C5", "C6", "C9")  # no grey, which is for the unnamed


def _outline(field: list[float]) -> np.ndarray:
    """Return right ascensions and declinations around a field, in degrees."""
    east, north, out = sky_axes(*np.radians(field[:2]))
    turn, size = np.linspace(0, 2 * np.pi, 361)[:, None], np.radians(field[2])
    edge = np.cos(size) * out + np.sin(size) * (np.cos(turn) * east + np.sin(turn) * north)
    return np.degrees(sky_angles(edge))


def draw_chart(figure: "Figure", seen: QTable, field: list[float] | None) -> list[str]:
    """Chart each track, with its name at the start and dates along it. Return any notes."""
    figure.set_size_inches(8, 6.4)
    ax, dates = figure.subplots(), calendar_dates(seen["time"])
    ends = np.datetime_as_string(np.array([dates.min(), dates.max()]), "m").tolist()
    title = " to ".join(dict.fromkeys(ends)).replace("T", " ") + f" {seen['time'].scale.upper()}"
    ax.set_title(
        title + (", names at the start of each track" if ends[0] != ends[1] else ""),
        fontsize="medium",
    )
    places = np.array([seen["ra"].value, seen["dec"].value])
    if not (known := np.isfinite(places).all(axis=0)).any():
        ax.set_axis_off()
        return ["the chart is empty, since no row has a position"]
    places, dates = places[:, known], dates[known]
    names, which = distinct(np.asarray(seen["object"])[known])
    order = np.lexsort((dates, which))
    places, dates, which = places[:, order], dates[order], which[order]
    starts = np.searchsorted(which, np.arange(len(names) + 1))
    outline = _outline(field) if field else np.empty((2, 0))
    chart = SkyChart(*np.hstack([places, outline]))
    points = chart.project(*places).T
    if field:
        ax.plot(*chart.line(*outline), "--", color="0.5", linewidth=1)
    notes = []
    if len(names) > _MOST_NAMED:
        notes.append(f"the chart names at most the first {_MOST_NAMED} of {len(names):,} objects")
        first = starts[_MOST_NAMED]
        rest = np.insert(places[:, first:], starts[_MOST_NAMED:-1] - first, np.nan, axis=1)
        ax.plot(*chart.line(*rest), color="0.8", linewidth=0.5)
        ax.plot(*points[starts[_MOST_NAMED:-1]].T, ".", color="0.55", markersize=3)
    named, dated = [], []
    for number, name in enumerate(names[:_MOST_NAMED]):
        rows, color = slice(*starts[number : number + 2]), _COLORS[number % len(_COLORS)]
        track, marks = points[rows], date_marks(dates[rows])
        if (np.ptp(track, axis=0) < _SHORT_TRACK * np.ptp(chart.limits, axis=1)).all():
            marks = dict(list(marks.items())[:2])
        ax.plot(*chart.line(*places[:, rows]), color=color, linewidth=1)
        ax.plot(*track[list(marks)].T, ".", color=color, markersize=5)
        ax.plot(*track[0], "o", color=color, markersize=5)
        named.append(Label(printable(name)[:_LONGEST_NAME], track[0], color))
        if ends[0] != ends[1] and (number == 0 or len(names) <= _MOST_DATED):
            dated.append([Label(text, track[row], color) for row, text in marks.items()])
    # The ends of the tracks come before the dates between, and a lone dated track before names.
    ranked = [label for part in (slice(2), slice(2, None)) for x in dated for label in x[part]]
    chart.finish(ax, named[:1] + ranked + named[1:] if len(dated) == 1 else named + ranked)
    return notes
