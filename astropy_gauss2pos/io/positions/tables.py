"""Positions in a table with named columns, as delimited text or in memory."""

from ..other_columns import infer_for_positions
from ..plain import (
    OBJECT_HEADINGS,
    TIME_HEADINGS,
    Columns,
    Meta,
    Reading,
    Typed,
    read_delimited,
    split_lines,
    table_columns,
)

_HEADINGS = TIME_HEADINGS | {axis: axis for axis in "xyz"}
_HEADINGS |= OBJECT_HEADINGS | {"id": "object"}
_HEADINGS |= {"center": "center", "centre": "center", "plane": "plane"}
_REQUIRED = ("time", "x", "y", "z")


def read_position_table(content: Typed | str, reading: Reading) -> tuple[Columns, Meta]:
    if isinstance(content, Typed):
        columns = table_columns(content.columns, _HEADINGS, _REQUIRED, reading, infer_for_positions)
        return columns, content.meta
    lines = split_lines(content)
    return read_delimited(lines, _HEADINGS, _REQUIRED, reading, infer_for_positions), {}
