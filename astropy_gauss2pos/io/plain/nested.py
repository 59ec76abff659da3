"""XML and JSON, read within a limit of depth and with no entity expanded."""

import json
import re
from collections.abc import Callable
from typing import Any, cast
from xml.parsers import expat

from ...checks import Gauss2PosError
from .text import Progress, line_error

MAX_DEPTH = 64
_PIECE = 2**22


def is_xml(text: str) -> bool:
    return re.match(r"\s*<[?!A-Za-z]", text) is not None


def guarded_parser(
    start: Callable[[list[str], int], None] | None = None,
    end: Callable[[list[str]], None] | None = None,
) -> "expat.XMLParserType":
    """Return a parser whose handlers get the path of open tags, and `start` also the line."""
    parser, path = expat.ParserCreate(), cast(list[str], [])

    def refuse_doctype(*_: object) -> None:  # entities can be declared only there
        raise line_error(
            parser.CurrentLineNumber, "a DOCTYPE, and with it any entity, is not allowed"
        )

    def opened(tag: str, _attributes: object) -> None:
        path.append(tag.rpartition(":")[2])
        if len(path) > MAX_DEPTH:
            cause = f"nested deeper than the limit of {MAX_DEPTH} levels"
            raise line_error(parser.CurrentLineNumber, cause)
        if start:
            start(path, parser.CurrentLineNumber)

    def closed(_tag: str) -> None:
        if end:
            end(path)
        path.pop()

    parser.buffer_text, parser.StartDoctypeDeclHandler = True, refuse_doctype
    parser.StartElementHandler, parser.EndElementHandler = opened, closed
    return parser


def parse_xml(text: str, parser: "expat.XMLParserType", progress: Progress) -> None:
    # Blank lines may not stand before the declaration, so that goes and they stay.
    body = re.sub(r"^(\s*)<\?xml[^>\n]*\?>", r"\1", text, count=1) if text[0].isspace() else text
    try:
        for place in range(0, len(body), _PIECE):
            progress(place / len(body))
            parser.Parse(body[place : place + _PIECE], place + _PIECE >= len(body))
    except expat.ExpatError as error:
        raise line_error(error.lineno, f"not valid XML: {expat.ErrorString(error.code)}") from None


def is_json(text: str) -> bool:
    return re.match(r'\s*(\[\s*[\[{\]"]|\{\s*["}])', text) is not None


def parse_json(text: str) -> Any:
    try:
        return json.loads(text)
    except RecursionError:
        raise Gauss2PosError(
            "the JSON is nested deeper than the limit of Python's parser"
        ) from None
    except ValueError as error:
        raise Gauss2PosError(f"not valid JSON: {error}") from None
