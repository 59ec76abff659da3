"""The chart of many approaches that ``gauss2pos approaches --plot`` draws."""

from typing import TYPE_CHECKING

import numpy as np
from astropy.table import QTable

from ..adapters import Center
from ..io import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LABELLED = 15  # the closest approaches are named in the plot, as many as stay legible


def draw_distances(figure: "Figure", found: QTable, body: str) -> None:
    """Chart each approach's distance against its date, and name the closest."""
    figure.set_size_inches(8, 5)
    ax, years, distance = figure.subplots(), found["time"].jyear, found["distance"].value
    ax.scatter(years, distance, 12, np.where(found["impact"], "C3", "C0"), linewidths=0)
    for row in np.argsort(distance)[:_LABELLED]:
        label = printable(str(found["object"][row]))[:30].replace("$", r"\$")
        place = years[row], distance[row]
        ax.annotate(label, place, (0, 5), textcoords="offset points", ha="center", fontsize="small")
    unit = str(found["distance"].unit).lower()
    ax.set(xlabel="year", ylabel=f"distance from the centre of {Center(body)} ({unit})")
    ax.set_yscale("log")
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.margins(0.1)
