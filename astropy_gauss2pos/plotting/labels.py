"""Labels that keep clear of each other, of the lines and of the legend."""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..checks import import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.backend_bases import RendererBase
    from matplotlib.text import Annotation

# Lengths are in points, and were chosen by eye.
_GAPS = (5, 14, 26)  # from a place to its label; beyond the first, a thin line joins them
_PADDING = 2.0  # kept free around a label
_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_MOST_STEPS = 300  # points that stand for one segment of a line: enough to cross a chart


class Label(NamedTuple):
    text: str
    places: np.ndarray  # x and y in data coordinates, or several such rows, the best first
    color: str = "0.15"
    inline: bool = False  # whether it is centred on its place, as on a contour, or beside it


def place_labels(ax: "Axes", labels: Sequence[Label]) -> None:
    """Add labels, the most important first. Any for which there is no room is left out.

    They are arranged each time the axes are drawn, since only then is the layout known.
    """
    notes = []
    for label in labels:
        note = ax.annotate(
            label.text,
            tuple(np.atleast_2d(label.places)[0]),
            (0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize="small",
            color=label.color,
            parse_math=False,
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.5},
            arrowprops={"arrowstyle": "-", "color": label.color, "linewidth": 0.5, "shrinkA": 0},
        )
        note.set_in_layout(False)
        notes.append(note)
    # An empty artist, drawn before the labels. A subclass would need matplotlib at import.
    arranger = import_extra("matplotlib.artist", "plot", "plotting").Artist()
    arranger.draw = functools.partial(_arrange, ax, list(zip(labels, notes, strict=True)))
    arranger.set_in_layout(False)
    ax.add_artist(arranger)


def _ink(ax: "Axes", step: float) -> np.ndarray:
    """Return display points that cover the lines and markers of the axes, a step apart."""
    parts = [np.empty((0, 2))]
    for line in ax.lines:
        points = line.get_transform().transform(np.asarray(line.get_xydata()))
        parts.append(points)
        if line.get_linestyle() != "None":
            moves = np.diff(points, axis=0)
            counts = np.minimum(np.nan_to_num(np.hypot(*moves.T)) / step, _MOST_STEPS).astype(int)
            rows = np.repeat(np.arange(len(moves)), counts)
            along = (np.arange(len(rows)) - (counts.cumsum() - counts)[rows]) / counts[rows]
            parts.append(points[rows] + along[:, None] * moves[rows])
    return np.vstack(parts)


def _arrange(ax: "Axes", pairs: list[tuple[Label, "Annotation"]], renderer: "RendererBase") -> None:
    """Move each label to the free spot that hides the least ink, the nearest of equals."""
    point = ax.figure.dpi / 72
    padding, corner, size = _PADDING * point, ax.bbox.min, np.array(ax.bbox.size)
    for _, note in pairs:
        note.set_visible(False)  # so that the legend finds its place without them
    legend = ax.get_legend()
    taken = [legend.get_window_extent(renderer).get_points()] if legend else []
    around = np.array([[-padding], [padding]])  # no label may hide the place of another
    marked = (np.atleast_2d(label.places)[0] for label, _ in pairs if not label.inline)
    taken += [ax.transData.transform(place) + around for place in marked]
    cells = np.maximum(size // padding, 1).astype(int)
    ink = (_ink(ax, padding) - corner) / size
    x, y = ink[np.isfinite(ink).all(axis=1)].T
    inked = np.histogram2d(x, y, cells.tolist(), [(0, 1)] * 2)[0] > 0
    measure = import_extra("matplotlib.text", "plot", "plotting").Text.get_window_extent
    for label, note in pairs:
        note.set_visible(True)
        half = measure(note, renderer).size / 2  # of the text alone, without its line
        places = np.atleast_2d(label.places)
        offsets = np.vstack([_SIDES * (half + gap * point) for gap in _GAPS])
        offsets = np.zeros((1, 2)) if label.inline else offsets
        middles = (ax.transData.transform(places)[:, None] + offsets).reshape(-1, 2)
        low, high = middles - half - padding, middles + half + padding
        free = ((low >= corner) & (high <= corner + size)).all(axis=1)
        for start, end in taken:
            free &= ((high <= start) | (low >= end)).any(axis=1)
        if not free.any():
            note.set_visible(False)
            continue
        spots = np.flatnonzero(free)
        first, last = (((x[spots] - corner) / size * cells).astype(int) for x in (low, high))
        hidden = [inked[a:c, b:d].sum() for a, b, c, d in np.hstack([first, last + 1])]
        best = spots[np.argmin(hidden)]
        place, offset = divmod(best, len(offsets))
        note.xy, note.xyann = tuple(places[place]), tuple(offsets[offset] / point)
        if note.arrow_patch is not None:
            note.arrow_patch.set_visible(bool(offset >= len(_SIDES)))
        taken.append(np.array([low[best], high[best]]))
