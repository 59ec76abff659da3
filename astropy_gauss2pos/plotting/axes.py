"""The axes that a picture is drawn on."""

from typing import TYPE_CHECKING

from ..checks import import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
else:  # matplotlib is optional
    Axes = object


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    return import_extra("matplotlib.pyplot", "plot", "plotting").subplots(layout="constrained")[1]


def show_dates(axis: "Axis") -> None:
    """Give an axis of dates a few short labels, for any span from seconds to centuries."""
    dates = import_extra("matplotlib.dates", "plot", "plotting")
    ticks = dates.AutoDateLocator(minticks=3, maxticks=8)
    axis.set_major_locator(ticks)
    axis.set_major_formatter(dates.ConciseDateFormatter(ticks))
