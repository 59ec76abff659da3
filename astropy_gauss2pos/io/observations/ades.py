"""The IAU's ADES format, as PSV and as XML, read into named columns."""

import re
from collections.abc import Sequence

import numpy as np

from ...checks import Gauss2PosError
from ..plain import (
    Column,
    Columns,
    Headings,
    Reading,
    choose_columns,
    count_of,
    excerpt,
    guarded_parser,
    line_error,
    parse_xml,
)

_RECORD_TAGS = ("optical", "offset", "occultation", "radar")
_RESIDUAL_TAGS = ("opticalResidual", "radarResidual")
_KEYWORDS = re.compile(r"(^|\|) *obsTime *(\||$)")
_MOST_FIELDS = 300


def is_psv(lines: list[str]) -> bool:
    return any("|" in line and _KEYWORDS.search(line) for line in lines[:1000])


class _Collector:
    """Gathers the cells of rows that need not all have the same fields."""

    def __init__(self) -> None:
        self.places: list[int] = []
        self.cells: dict[str, list[str]] = {}
        self.block = 0  # counts the submissions
        self.blocks: list[int] = []

    def add(self, number: int, names: Sequence[str], values: list[str]) -> None:
        row = len(self.places)
        for name, value in zip(names, values, strict=True):
            cells = self.cells.setdefault(name, [])
            if len(cells) != row:
                if len(cells) > row:
                    raise line_error(number, f"two columns are named {excerpt(name)}")
                if len(self.cells) > _MOST_FIELDS:
                    raise line_error(number, f"over the limit of {_MOST_FIELDS} different fields")
                cells += [""] * (row - len(cells))
            cells.append(value)
        self.places.append(number)
        self.blocks.append(self.block)

    def columns(self, headings: Headings, reading: Reading) -> Columns:
        reading.require_rows(count := len(self.places), "the ADES file holds no observation")
        if "obsTime" not in self.cells:
            raise line_error(self.places[0], "the observation has no obsTime")
        given = [
            Column(name, "", cells + [""] * (count - len(cells)), self.places)
            for name, cells in self.cells.items()
        ]
        submission = Column("submission", "", np.array(self.blocks), self.places)
        return choose_columns(given, headings, (), reading) | {"submission": submission}


def read_psv(lines: list[str], headings: Headings, reading: Reading) -> Columns:
    collector, names = _Collector(), None
    for number, line in enumerate(lines, 1):
        if number % 65536 == 0:
            reading.progress(number / len(lines))
        if not line.strip("| \t") or line.lstrip()[0] in "#!":
            collector.block += line.replace(" ", "").startswith("#observatory")
            continue
        values = line.split("|")
        if "obsTime" in line and _KEYWORDS.search(line):
            names = [value.strip() or f"column {i}" for i, value in enumerate(values, 1)]
        elif names is None:
            reading.reject(number, f"{excerpt(line)} comes before the line of field names")
        elif len(values) != len(names):
            reading.reject(number, f"{count_of(len(values), 'value')} for {len(names)} field names")
        else:
            collector.add(number, names, values)
    return collector.columns(headings, reading)


def read_xml(text: str, headings: Headings, reading: Reading) -> Columns:
    collector = _Collector()
    fields: list[str] = []
    values: list[str] = []
    residuals: list[int] = []
    depth = start_line = level = 0  # of the record that is open, and of the innermost tag

    def start(path: list[str], line: int) -> None:
        nonlocal depth, start_line, level
        tag, level = path[-1], len(path)
        if level == 1 and tag != "ades":
            raise Gauss2PosError(f"the file is XML with the root {excerpt(tag)}, and not ADES")
        if depth and level == depth + 1:
            fields.append(tag)
            values.append("")
        elif not depth and tag in _RECORD_TAGS + _RESIDUAL_TAGS:
            depth, start_line = level, line
        elif not depth and tag == "obsTime":
            reading.reject(line, f"{excerpt(path[-2])} is not a kind of observation in ADES")
        collector.block += tag == "obsBlock"

    def content(piece: str) -> None:
        if depth and level == depth + 1 and len(values[-1]) < 1000:
            values[-1] += piece

    def end(path: list[str]) -> None:
        nonlocal depth, level
        if len(path) == depth:
            if path[-1] in _RESIDUAL_TAGS:
                residuals.append(start_line)
            else:
                collector.add(start_line, fields, values)
            fields.clear()
            values.clear()
            depth = 0
        level = len(path) - 1

    parser = guarded_parser(start, end)
    parser.CharacterDataHandler = content
    parse_xml(text, parser, reading.progress)
    reading.passed_over(residuals, "residual record")
    return collector.columns(headings, reading)
