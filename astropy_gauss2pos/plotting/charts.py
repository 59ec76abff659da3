"""What charts of the sky share: the projection, the axes and the dates along a track."""

from typing import TYPE_CHECKING

import numpy as np

from ..checks import import_extra
from .labels import Label, place_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# These numbers were chosen by eye. Angles are in degrees.
_MARGIN = 1.3  # the frame over what it holds, which leaves room for labels
_SHAPE = 0.75  # the frame's height over its width
_LEAST_REACH = 1 / 3600  # half the height of the frame about a single point
_WIDEST_TRUE = 100  # in right ascension; a wider chart cannot keep shapes, and fills its axes
_ALL_AROUND = 270  # places that span more right ascension are drawn from 0 to 360
_POLAR_CAP = 60  # a polar chart holds no place farther than this from its pole
_POLAR_SPAN = 40  # and is used if the frame would span more right ascension than this
_MOST_INTERVALS = 5  # between ticks or dates, so that long labels do not overlap
_DATE_STEPS = [
    *(f"{n}m" for n in (1, 2, 5, 15, 30)),
    *(f"{n}h" for n in (1, 2, 6, 12)),
    *(f"{n}D" for n in (1, 2, 5, 10)),
    *(f"{n}M" for n in (1, 2, 3, 6)),
    *(f"{n}Y" for n in (1, 2, 5, 10, 50, 100, 1000)),
]


def date_marks(dates: np.ndarray) -> dict[int, str]:
    """Choose rows of sorted dates to label: both ends, then the first after each round date."""
    dates = (dates + np.timedelta64(500, "ms")).astype("M8[s]")
    for step in _DATE_STEPS:
        periods = dates.astype(f"M8[{step}]").astype(np.int64)
        if len(rows := np.flatnonzero(np.diff(periods)) + 1) <= _MOST_INTERVALS:
            break
    span, day = dates[-1] - dates[0], np.timedelta64(1, "D")
    apart = np.minimum(dates[rows] - dates[0], dates[-1] - dates[rows]) > span / 12
    chosen = list(dict.fromkeys([0, len(dates) - 1, *rows[apart].tolist()]))
    texts = np.datetime_as_string(dates[chosen], "m" if span < 3 * day else "D").tolist()
    if span < day:
        texts[1:] = [text.partition("T")[2] for text in texts[1:]]
    return {row: text.replace("T", " ") for row, text in zip(chosen, texts, strict=True)}


def _ra_text(ra: float, _: object = None) -> str:
    return f"{round(ra, 9) % 360:.9g}"


def _frame(points: np.ndarray, stretch: float) -> np.ndarray:
    """Return the limits in x and y that hold some points, if a unit of y is `stretch` of x."""
    x, y = points
    reach = max(_MARGIN * max(np.ptp(y), _SHAPE * np.ptp(x) / stretch) / 2, _LEAST_REACH)
    middle = np.array([[x.min() + x.max()], [y.min() + y.max()]]) / 2
    return middle + np.outer([reach * stretch / _SHAPE, reach], [-1, 1])


class SkyChart:
    """A frame that holds some places, in degrees, with east to the left.

    Its coordinates are right ascension and declination, cut in the widest gap between the places.
    Near a pole, where that would tear a track apart, they are azimuthal equidistant instead.
    """

    def __init__(self, ra: np.ndarray, dec: np.ndarray) -> None:
        around = np.sort(ra % 360)
        gaps = np.diff(around, append=around[0] + 360)
        span, middle = 360 - gaps.max(), around[gaps.argmax()] + gaps.max() / 2 + 180
        self.middle, self.pole = (180.0 if span > _ALL_AROUND else middle % 360), 0
        height = (dec.min() + dec.max()) / 2
        self.stretch: float | None = 1 / np.cos(np.radians(height))
        self.limits = _frame(self.project(ra, dec), self.stretch)
        width, pole = np.ptp(self.limits[0]), 1 if height > 0 else -1
        if width > _POLAR_SPAN and (90 - pole * dec).max() < _POLAR_CAP:
            self.pole, self.stretch = pole, 1.0
            self.limits = _frame(self.project(ra, dec), 1.0)
        elif width > _WIDEST_TRUE or np.abs(self.limits[1]).max() > 90:
            self.stretch = None
            half = 180 if span > _ALL_AROUND else max(_MARGIN * span, _POLAR_SPAN) / 2
            reach = max(_MARGIN * np.ptp(dec), _POLAR_SPAN / 2) / 2
            sides = np.array([-1, 1])
            self.limits = np.array(
                [self.middle + half * sides, np.clip(height + reach * sides, -90, 90)]
            )

    def project(self, ra: np.ndarray, dec: np.ndarray) -> np.ndarray:
        """Return x and y on the first axis."""
        east = (ra - self.middle + 180) % 360 - 180
        if not self.pole:
            return np.array([self.middle + east, dec])
        angle = np.radians(east)
        return (90 - self.pole * dec) * np.array([np.sin(angle), -self.pole * np.cos(angle)])

    def line(self, ra: np.ndarray, dec: np.ndarray) -> np.ndarray:
        """Project a line, which leaves at one edge and returns at the other where it is cut."""
        points = self.project(ra, dec).T
        moves = np.diff(points[:, 0])
        cuts = np.flatnonzero(np.abs(moves) > 180)
        turn = np.outer(np.sign(moves[cuts]), [360, 0])
        added = np.stack([points[cuts + 1] - turn, turn * np.nan, points[cuts] + turn], axis=1)
        return np.insert(points, np.repeat(cuts + 1, 3), added.reshape(-1, 2), axis=0).T

    def finish(self, ax: "Axes", labels: list[Label]) -> None:
        """Set the limits, the ticks and the grid, and add the labels."""
        ax.set(xlim=self.limits[0, ::-1], ylim=self.limits[1], aspect=self.stretch or "auto")
        if self.pole:
            side = "north" if self.pole > 0 else "south"
            ax.set(xticks=[], yticks=[], ylabel="declination (deg), on the circles")
            ax.set_xlabel(f"right ascension (deg), on the rays from the {side} pole")
            place_labels(ax, labels + self._polar_grid(ax))
            return
        ticks = import_extra("matplotlib.ticker", "plot", "plotting").MaxNLocator
        # Every step divides 360, so that the ticks stay round across zero.
        count, steps = (_MOST_INTERVALS, [1, 2, 5, 10]) if self.stretch else (7, [1, 1.5, 3, 6, 10])
        ax.xaxis.set_major_locator(ticks(count, steps=steps))
        ax.yaxis.set_major_locator(ticks(7, steps=steps))
        ax.xaxis.set_major_formatter(_ra_text)
        ax.ticklabel_format(axis="y", useOffset=False, style="plain")
        ax.set(xlabel="right ascension (deg)", ylabel="declination (deg)", axisbelow=True)
        ax.grid(color="0.92")
        place_labels(ax, labels)

    def _polar_grid(self, ax: "Axes") -> list[Label]:
        """Draw parallels and meridians, and return their labels."""
        ticks = import_extra("matplotlib.ticker", "plot", "plotting").MaxNLocator
        nearest = np.hypot(*np.clip(0, *self.limits.T))
        farthest = np.hypot(*np.abs(self.limits).max(axis=1))
        radii = ticks(_MOST_INTERVALS + 1, steps=[1, 2, 5, 10]).tick_values(nearest, farthest)
        turn, rays = self.middle + np.arange(361), np.linspace(farthest, nearest, 100)
        curves = [
            (f"{dec:+.9g}°", self.project(turn, np.full_like(turn, dec)).T)
            for dec in self.pole * (90 - radii[radii > 0])
        ]
        curves += [
            (_ra_text(ra), self.project(np.full_like(rays, ra), self.pole * (90 - rays)).T)
            for ra in range(0, 360, 15 if nearest else 30)
        ]
        lines = import_extra("matplotlib.collections", "plot", "plotting").LineCollection
        grid = lines([points for _, points in curves], colors="0.88", linewidths=0.8, zorder=0.5)
        ax.add_collection(grid, autolim=False)
        return [Label(text, points, "0.5", inline=True) for text, points in curves]
