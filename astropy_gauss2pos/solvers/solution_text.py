"""The results of a solver as text for people."""

import math

import astropy.units as u
import numpy as np

from ..adapters import Layout
from ..checks import Shape
from ..orbit import align

_EDGE_ROWS = 3  # as in the text of the orbits, so that both tables show the same rows


@np.errstate(invalid="ignore")  # eta is infinite at 180 degrees
def _cells(result: u.Quantity, shape: Shape, rows: list[Shape]) -> list[str]:
    """Return the text of some rows of a result, which has a number or a vector for each."""
    layout, vector = Layout(result), result.ndim > len(shape)
    values = layout.take(result, result.unit, "a result", vector)

    def number(x: np.ndarray) -> str:
        return f"{x.mean():.7g} +/- {x.std():.2g}" if layout.samples else f"{x + 0.0:.7g}"

    def cell(row: Shape) -> str:
        if layout.mask is not None and layout.mask[row]:
            return "--"
        return f"[{', '.join(map(number, values[row].T))}]" if vector else number(values[row])

    return [cell(row) for row in rows]


def result_lines(results: dict[str, u.Quantity], shape: Shape) -> list[str]:
    """List the results of one row, or tabulate those of the first and last rows of an array."""
    if not shape:
        width = max(map(len, results))
        return [
            f"  {name:<{width}}  {_cells(result, (), [()])[0]} {result.unit}".rstrip()
            for name, result in results.items()
        ]
    size = math.prod(shape)
    shortened = size > 2 * _EDGE_ROWS + 1
    picks = [*range(_EDGE_ROWS), *range(size - _EDGE_ROWS, size)] if shortened else range(size)
    rows = [tuple(map(int, np.unravel_index(pick, shape))) for pick in picks]
    columns = []
    for name, result in results.items():
        cells = _cells(result, shape, rows)
        if shortened:
            cells.insert(_EDGE_ROWS, "...")
        columns.append([name, str(result.unit), *cells])
    return [f"  {line}" for line in align(columns) if line]
