"""Delimited text as people and spreadsheets save it."""

import contextlib
import csv
import itertools
import re
from collections.abc import Sequence

import numpy as np

from ...checks import Gauss2PosError, warn
from .columns import Column, Columns, Headings
from .headings import Infer, choose_columns, keys_of
from .reading import Reading
from .text import count_of, excerpt, line_error, unguarded

_DELIMITERS = ",;\t| "
_HEADER_WITHIN, _HEADER_CHARACTERS = 1000, 300_000
# Blanks that part no columns: before a unit in brackets, and between a date and its time of day,
_BEFORE_UNIT = re.compile(r" (?=[\[(])")
_BEFORE_CLOCK = re.compile(r"(?<=-\d\d) (?=\d\d?:\d\d)")
# and, in a row that has too many values otherwise, in a sexagesimal angle or a date of the MPC.
_SPACED = re.compile(r"(?<!\S)(\d{4} \d\d \d\d?\.\d+|[-+]?\d\d \d\d \d\d(?:\.\d*)?)(?!\S)")
_UNIT = re.compile(
    r"[\[(]?(au|k?m|deg(rees?)?|rad|arcsec|h(ours?)?|[hd]+:?m+:?s+)[\])]?", re.IGNORECASE
)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = _BEFORE_CLOCK.sub("T", " ".join(line.split()))
    elif '"' not in line:
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _is_left_open(line: str, delimiter: str) -> bool:
    """Tell whether a quoted cell does not end. Within a cell the mark is arcseconds or inches."""
    if not line.count('"') % 2:
        return False
    rows = csv.reader([line, ""], delimiter=delimiter, skipinitialspace=True)
    next(rows)
    return rows.line_num > 1


def _find_header(
    lines: list[str], headings: Headings, required: Sequence[str]
) -> tuple[int, str, list[str]]:
    """Return the header's index, the delimiter and the headings."""
    best: tuple[set[str], int] = set(), 0
    commented = None
    budget = _HEADER_CHARACTERS
    for index, line in enumerate(lines[:_HEADER_WITHIN]):
        if (budget := budget - len(line)) < 0:
            break
        for delimiter in _DELIMITERS:
            text = line.lstrip("# ")
            text = _BEFORE_UNIT.sub("", " ".join(text.split())) if delimiter == " " else text
            names = _split(text, delimiter)[:1000]
            keys = keys_of(names, headings)
            if keys.issuperset(required):
                if not line.lstrip().startswith("#"):
                    return index, delimiter, names
                commented = index, delimiter, names  # as numpy.savetxt writes it
            if len(keys & set(required)) > len(best[0]):
                best = keys & set(required), index
    if commented:
        return commented
    if len(best[0]) >= 2:
        missing = ", ".join(key for key in required if key not in best[0])
        raise line_error(best[1] + 1, f"the header has no column {missing}")
    raise Gauss2PosError(f"found no header line with the columns {', '.join(required)}")


def _find_sheet(
    lines: list[str], headings: Headings, required: Sequence[str], reading: Reading
) -> tuple[list[str], tuple[int, str, list[str]]]:
    """Return the lines and their header, from another sheet of a spreadsheet if need be."""
    try:
        return lines, _find_header(lines, headings, required)
    except Gauss2PosError as error:
        if len(reading.sheets) < 2:
            raise
        for name, sheet in reading.sheets.items():
            with contextlib.suppress(Gauss2PosError):
                found = _find_header(sheet(), headings, required)
                return reading.turn_to(name), found
        names = ", ".join(map(excerpt, reading.sheets))
        raise Gauss2PosError(f"{error}; the sheets {names} were all tried") from None


def _fit(line: str, row: list[str], delimiter: str, width: int, needed: int) -> list[str] | None:
    """Return a row of another width than the header's as it was meant, if that is clear."""
    if delimiter == " ":
        aligned = re.split(r"\s{2,}|\t", line.strip())
        quoted = _split(_SPACED.sub(r'"\1"', " ".join(line.split())), " ")
        return next((cells for cells in (aligned, quoted) if len(cells) == width), None)
    # Spreadsheets drop or add empty cells at the end.
    fits = len(row) >= needed and not any(cell.strip() for cell in row[width:])
    return (row + [""] * width)[:width] if fits else None


def read_delimited(
    lines: list[str],
    headings: Headings,
    required: Sequence[str],
    reading: Reading,
    infer: Infer | None = None,
) -> Columns:
    """Return the known columns by key. Whatever is passed over gets a note."""
    lines, (header, delimiter, names) = _find_sheet(lines, headings, required, reading)
    width, units = len(names), [""] * len(names)
    needed = next(n for n in range(width + 1) if keys_of(names[:n], headings).issuperset(required))
    if titles := sum(1 for line in lines[:header] if line.strip(_DELIMITERS) and line[0] != "#"):
        reading.notes.append(f"passed over {count_of(titles, 'line')} above the header")
    cells: list[str] = []
    places: list[int] = []
    comments = []
    for number, line in enumerate(itertools.islice(lines, header + 1, None), header + 2):
        if number % 65536 == 0:
            reading.progress(number / len(lines))
        if line.startswith("#"):
            comments.append(number)
            if re.match(r"#\d", line) and len(_split(line, delimiter)) == width:
                warn(f"line {number} may be a row, but starts with # and is taken as a comment")
        elif not line.strip(_DELIMITERS + '"-=') or line == lines[header]:
            continue
        elif '"' in line and _is_left_open(line, delimiter):
            reading.reject(number, "a quotation mark is not closed")
        elif len(row := _split(line, delimiter)) <= width and not places and _is_units(row):
            units = _place_units(line, row, lines[header], names, delimiter)
        elif fitted := row if len(row) == width else _fit(line, row, delimiter, width, needed):
            cells += fitted
            places.append(number)
        else:
            comma = ""
            if len(row) > width and delimiter == ",":
                comma = "; is the delimiter also used as a decimal comma?"
            count = count_of(len(row), "value")
            reading.reject(
                number,
                f"{count} where the header has {width} columns, starting with "
                f"{excerpt(row[0])}{comma}",
            )
    reading.passed_over(comments, "comment")
    reading.require_rows(len(places), "there are no rows under the header")
    given = [
        Column(name.strip(), unit, cells[i::width], places, "line", delimiter)
        for i, (name, unit) in enumerate(zip(names, units, strict=True))
    ]
    columns = choose_columns(given, headings, required, reading, infer)
    if "object" in columns and "'" in "".join(columns["object"].cells):
        columns["object"].cells = list(map(unguarded, columns["object"].cells))
    if delimiter != "," and any(
        "," in "".join(columns[key].cells) for key in required if key != "time"
    ):
        for column in columns.values():
            column.decimal_commas = True
    return columns


def _is_units(row: list[str]) -> bool:
    digits = re.search(r"\d", "".join(row).replace("J2000", ""))
    return not digits and any(_UNIT.fullmatch(cell.strip()) for cell in row)


def _place_units(
    line: str, row: list[str], header: str, names: list[str], delimiter: str
) -> list[str]:
    """Return each column's unit. Between blanks, a unit belongs to the heading nearest above it."""
    units = [cell.strip(" []()") for cell in row] + [""] * (len(names) - len(row))
    if delimiter == " " and len(row) < len(names):
        middles = np.array([sum(word.span()) for word in re.finditer(r"\S+", header)])[: len(names)]
        units = [""] * len(names)
        for word in re.finditer(r"\S+", line):
            units[int(np.abs(middles - sum(word.span())).argmin())] = word[0].strip("[]()")
    return units
