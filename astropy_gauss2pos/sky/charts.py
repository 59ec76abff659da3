"""What charts of the sky share."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_INTERVALS = 5  # between ticks, so that long labels do not overlap; chosen by trial


def label_sky_axes(ax: "Axes") -> None:
    """Put east to the left, and right ascension within 0 to 360 degrees."""
    ax.locator_params(axis="x", nbins=_MOST_INTERVALS)
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.xaxis.set_major_formatter(lambda x, _: f"{round(x, 9) % 360:.9g}")
    ax.xaxis.set_inverted(True)
    ax.set(xlabel="right ascension (deg)", ylabel="declination (deg)")
