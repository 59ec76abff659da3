"""Positions in a table with named columns, as delimited text or in memory."""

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


def read_table(content: Typed | str, reading: Reading) -> tuple[Columns, Meta]:
    if isinstance(content, Typed):
        return table_columns(content.columns, _HEADINGS, _REQUIRED, reading), content.meta
    return read_delimited(split_lines(content), _HEADINGS, _REQUIRED, reading), {}
