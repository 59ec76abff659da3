"""Orbits that come one by one in OrbFit's kinds of elements, gathered into columns."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...adapters import Fields
from ...dynamics import STATE
from ..plain import Column, Columns
from .covariance import Elements, keplerian_from_equinoctial
from .frames import OrbitPart, StatedFrame
from .headings import ANGLES
from .solutions import solution_column

KINDS = {
    "CAR": STATE,
    "COM": ("r_p", "ecc", *ANGLES, "periapsis_time"),
    "KEP": ("a", "ecc", *ANGLES, "mean_anomaly"),
    "EQU": ("a", "ecc", *ANGLES, "mean_anomaly"),  # once converted
}
TIME_SCALES = {"TDT": "tt", "TT": "tt", "TDB": "tdb", "UTC": "utc", "TAI": "tai"}


class Record(NamedTuple):
    """One orbit of a file that is no table."""

    place: int
    cells: Fields  # numbers, and the name, under the keys of `headings.ORBIT_HEADINGS`
    solution: Fields


def elements_cells(elements: Elements) -> Fields:
    values = np.array(elements.values, float)
    if elements.kind == "EQU":
        values = keplerian_from_equinoctial(values).real
    return dict(zip(KINDS[elements.kind], values, strict=True)) | {"epoch": elements.mjd}


def _columns(records: Sequence[Record], place_word: str) -> Columns:
    places, columns = [record.place for record in records], {}
    for key in dict.fromkeys(key for record in records for key in record.cells):
        cells = [record.cells.get(key, np.nan) for record in records]
        unit = "mjd" if key in ("epoch", "periapsis_time") else ""
        values = cells if key == "object" else np.array(cells, float)
        columns[key] = Column(key, unit, values, places, place_word)
    return columns | solution_column([record.solution for record in records], columns["object"])


def record_parts(
    found: list[tuple[tuple[str, StatedFrame], Record]], place_word: str
) -> list[OrbitPart]:
    """Join the neighbours that have the same kind of elements and the same frame."""
    return [
        (_columns([record for _, record in group], place_word), frame)
        for (_, frame), group in itertools.groupby(found, key=lambda pair: pair[0])
    ]
