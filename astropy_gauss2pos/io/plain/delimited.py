"""Delimited text as people and spreadsheets save it."""

import csv
import re
from collections.abc import Iterator, Sequence

from ...checks import Gauss2PosError
from .columns import Column, Headings, assign_keys, match_heading
from .text import Progress, count_of, excerpt, line_error, quiet

_DELIMITERS = ",;\t| "
_HEADER_WITHIN, _HEADER_CHARACTERS = 1000, 300_000
# Blanks that part no columns: before a unit in brackets, and between a date and its time of day.
_BEFORE_UNIT = re.compile(r" (?=[\[(])")
_BEFORE_CLOCK = re.compile(r"(?<=-\d\d) (?=\d\d?:\d\d)")


def _rows(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (_BEFORE_CLOCK.sub("T", " ".join(line.split())) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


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
            names = next(_rows(iter([text]), delimiter), [])[:1000]
            keys = {match[0] for name in names if (match := match_heading(name, headings))}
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


def read_delimited(
    lines: list[str],
    headings: Headings,
    required: Sequence[str],
    notes: list[str],
    progress: Progress = quiet,
) -> dict[str, Column]:
    """Return the known columns by key. Whatever is passed over gets a note."""
    header, delimiter, names = _find_header(lines, headings, required)
    found = assign_keys(names, headings)
    width = len(names)
    needed = 1 + max(found[key][0] for key in required)
    if titles := sum(1 for line in lines[:header] if line.strip(_DELIMITERS) and line[0] != "#"):
        notes.append(f"passed over {count_of(titles, 'line')} above the header")
    comments = []
    number = header + 1

    def body() -> Iterator[str]:
        nonlocal number
        for number in range(header + 2, len(lines) + 1):
            line = lines[number - 1]
            if number % 65536 == 0:
                progress(number / len(lines))
            if line.startswith("#"):
                comments.append(number)
            elif line.strip(_DELIMITERS + '"') and line != lines[header]:
                if line.count('"') % 2:
                    raise line_error(number, "a quotation mark is not closed")
                yield line

    cells: list[str] = []
    places = []
    try:
        for row in _rows(body(), delimiter):
            if len(row) != width:
                row = _fit(row, width, needed if delimiter != " " else width, number)
            cells += row
            places.append(number)
    except csv.Error as error:
        raise line_error(number, f"cannot be split into columns ({error})") from None
    if comments:
        notes.append(
            f"passed over {count_of(len(comments), 'comment')}, first on line {comments[0]}"
        )
    if not places:
        raise Gauss2PosError("there are no rows under the header")
    taken = {position for position, _, _ in found.values()}
    if others := [
        excerpt(name.strip()) for i, name in enumerate(names) if name.strip() and i not in taken
    ]:
        notes.append(f"did not use {count_of(len(others), 'column')}: {', '.join(others[:12])}")
    commas = delimiter != "," and any(
        "," in "".join(cells[found[key][0] :: width]) for key in required if key != "time"
    )
    return {
        key: Column(name, qualifier, cells[position::width], places, "line", delimiter, commas)
        for key, (position, name, qualifier) in found.items()
    }


def _fit(row: list[str], width: int, needed: int, number: int) -> list[str]:
    """Drop or add empty cells at the end of a row, as spreadsheets do."""
    if len(row) < needed or any(cell.strip() for cell in row[width:]):
        advice = "; is the delimiter also used as a decimal comma?" if len(row) > width else ""
        raise line_error(
            number,
            f"{count_of(len(row), 'value')} where the header has {width} columns, starting with "
            f"{excerpt(row[0])}{advice}",
        )
    return (row + [""] * width)[:width]
