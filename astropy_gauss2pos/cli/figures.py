"""The figure that ``--plot`` writes."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from ..checks import Gauss2PosError, import_extra
from ..io import printable, replacing
from .console import complain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def new_figure(path: Path) -> "Figure":
    """Return an empty figure, having made sure that it can be saved in the path's format."""
    figure = import_extra("matplotlib.figure", "plot", "--plot").Figure(layout="constrained")
    if path.suffix.lower() not in (".png", ".pdf", ".svg", ".jpg"):
        raise Gauss2PosError(f"the name {path} must end in .png, .pdf, .svg or .jpg")
    return figure


def limit(count: int, most: int, noun: str) -> int:
    if count > most:
        complain(f"note: the plot shows the first {most} of {count:,} {noun}")
    return min(count, most)


def name_axes(ax: "Axes", name: str) -> None:
    if name:  # a dollar sign would start a formula
        ax.set_title(
            printable(name)[:40].replace("$", r"\$") + f"\n{ax.get_title()}".rstrip(),
            fontsize="medium",
        )


def save(figure: "Figure", path: Path) -> None:
    with replacing(path) as temporary, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(temporary, dpi=120)
