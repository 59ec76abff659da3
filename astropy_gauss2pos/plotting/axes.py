"""The axes that a picture is drawn on."""

from typing import TYPE_CHECKING

from ..checks import import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:  # matplotlib is optional
    Axes = object


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    return import_extra("matplotlib.pyplot", "plot", "plotting").subplots(layout="constrained")[1]
