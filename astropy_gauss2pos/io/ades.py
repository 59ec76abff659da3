"""The IAU's ADES format, as PSV and as XML, read into named columns."""

import re
from xml.parsers import expat

from ..checks import Gauss2PosError
from .plain import Column, Headings, Progress, assign_keys, count_of, excerpt, line_error

_RECORD_TAGS = ("optical", "offset", "occultation", "radar")
_KEYWORDS = re.compile(r"(^|\|) *obsTime *(\||$)")
_XML_PIECE = 2**22


def is_xml(text: str) -> bool:
    return re.match(r"\s*<[?!A-Za-z]", text) is not None


def is_psv(lines: list[str]) -> bool:
    return any("|" in line and _KEYWORDS.search(line) for line in lines[:1000])


class _Collector:
    """Gathers the cells of rows that need not all have the same fields."""

    def __init__(self, headings: Headings) -> None:
        self.headings = headings
        self.places: list[int] = []
        self.cells: dict[str, list[str]] = {}
        self.names: dict[str, str] = {}
        self._layouts: dict[tuple[str, ...], list[tuple[int, list[str]]]] = {}

    def add(self, number: int, names: tuple[str, ...], values: list[str]) -> None:
        if names not in self._layouts:
            found = assign_keys(names, self.headings)
            self.names |= {key: name for key, (_, name, _) in found.items()}
            self._layouts[names] = [
                (at[0], self.cells.setdefault(key, [])) for key, at in found.items()
            ]
        row = len(self.places)
        for position, cells in self._layouts[names]:
            if len(cells) < row:
                cells += [""] * (row - len(cells))
            cells.append(values[position])
        self.places.append(number)

    def columns(self) -> dict[str, Column]:
        if not self.places:
            raise Gauss2PosError("the ADES file holds no observation")
        if "time" not in self.cells:
            raise line_error(self.places[0], "the observation has no obsTime")
        count = len(self.places)
        return {
            key: Column(self.names[key], "", cells + [""] * (count - len(cells)), self.places)
            for key, cells in self.cells.items()
        }


def read_psv(lines: list[str], headings: Headings, progress: Progress) -> dict[str, Column]:
    collector, names = _Collector(headings), None
    for number, line in enumerate(lines, 1):
        if number % 65536 == 0:
            progress(number / len(lines))
        if not line.strip("| \t") or line.lstrip()[0] in "#!":
            continue
        values = line.split("|")
        if "obsTime" in line and _KEYWORDS.search(line):
            names = tuple(value.strip() for value in values)
        elif names is None:
            raise line_error(number, f"{excerpt(line)} comes before the line of field names")
        elif len(values) != len(names):
            raise line_error(
                number, f"{count_of(len(values), 'value')} for {len(names)} field names"
            )
        else:
            collector.add(number, names, values)
    return collector.columns()


def read_xml(text: str, headings: Headings, progress: Progress) -> dict[str, Column]:
    collector, parser = _Collector(headings), expat.ParserCreate()
    body = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(body))
    path: list[str] = []
    fields: list[str] = []
    values: list[str] = []
    depth = start_line = 0  # of the record that is open

    def refuse_doctype(*_: object) -> None:
        # Entities can be declared only there, so none is ever expanded.
        raise line_error(
            parser.CurrentLineNumber + skipped, "a DOCTYPE, and with it any entity, is not allowed"
        )

    def start(tag: str, _attributes: object) -> None:
        nonlocal depth, start_line
        path.append(tag := tag.rpartition(":")[2])
        if len(path) == 1 and tag != "ades":
            raise Gauss2PosError(f"the file is XML with the root {excerpt(tag)}, and not ADES")
        if not depth and tag in _RECORD_TAGS:
            depth, start_line = len(path), parser.CurrentLineNumber + skipped
        elif depth and len(path) == depth + 1:
            fields.append(tag)
            values.append("")
        elif not depth and tag == "obsTime":
            cause = f"{excerpt(path[-2])} is no kind of observation in ADES"
            raise line_error(parser.CurrentLineNumber + skipped, cause)

    def content(piece: str) -> None:
        if depth and len(path) == depth + 1 and len(values[-1]) < 1000:
            values[-1] += piece

    def end(_tag: str) -> None:
        nonlocal depth
        if len(path) == depth:
            collector.add(start_line, tuple(fields), values)
            fields.clear()
            values.clear()
            depth = 0
        path.pop()

    parser.buffer_text = True
    parser.StartDoctypeDeclHandler, parser.CharacterDataHandler = refuse_doctype, content
    parser.StartElementHandler, parser.EndElementHandler = start, end
    try:
        for place in range(0, len(body), _XML_PIECE):
            progress(place / len(body))
            parser.Parse(body[place : place + _XML_PIECE], place + _XML_PIECE >= len(body))
    except expat.ExpatError as error:
        raise line_error(
            error.lineno + skipped, f"not valid XML: {expat.ErrorString(error.code)}"
        ) from None
    return collector.columns()
