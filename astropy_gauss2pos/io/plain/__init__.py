"""Tables of any kind: limits, encodings, delimiters, columns and dates.

Nothing here knows what a table is about. A new container that any reader could use, as FITS or a
spreadsheet is, goes into `tables`, and a new spelling of dates into `dates`.
"""

from .columns import (
    OBJECT_HEADINGS,
    Column,
    Columns,
    Headings,
    distinct,
    match_heading,
    read_unit,
    sift,
)
from .content import Typed, content_of
from .dates import (
    SCALES,
    TIME_HEADINGS,
    Scale,
    as_julian_dates,
    clock_of,
    julian_dates,
    read_times,
    reconcile,
)
from .delimited import read_delimited
from .fields import SEXAGESIMAL, RowFields, angle_unit
from .fixed import BLANK, blocks, codes_of, decimals, even_lines, texts
from .headings import choose_columns, keys_of
from .nested import guarded_parser, is_json, is_xml, parse_json, parse_xml
from .reading import BadRows, OnBadRow, Reading
from .sources import Source, each_source
from .tables import Meta, as_table, stated_scale, table_columns
from .text import (
    MAX_LINE_CHARACTERS,
    Progress,
    count_of,
    excerpt,
    line_error,
    quiet,
    split_lines,
    too_long,
    unguarded,
)
from .zones import names_a_zone

__all__ = [
    "BLANK",
    "MAX_LINE_CHARACTERS",
    "OBJECT_HEADINGS",
    "SCALES",
    "SEXAGESIMAL",
    "TIME_HEADINGS",
    "BadRows",
    "Column",
    "Columns",
    "Headings",
    "Meta",
    "OnBadRow",
    "Progress",
    "Reading",
    "RowFields",
    "Scale",
    "Source",
    "Typed",
    "angle_unit",
    "as_julian_dates",
    "as_table",
    "blocks",
    "choose_columns",
    "clock_of",
    "codes_of",
    "content_of",
    "count_of",
    "decimals",
    "distinct",
    "each_source",
    "even_lines",
    "excerpt",
    "guarded_parser",
    "is_json",
    "is_xml",
    "julian_dates",
    "keys_of",
    "line_error",
    "match_heading",
    "names_a_zone",
    "parse_json",
    "parse_xml",
    "quiet",
    "read_delimited",
    "read_times",
    "read_unit",
    "reconcile",
    "sift",
    "split_lines",
    "stated_scale",
    "table_columns",
    "texts",
    "too_long",
    "unguarded",
]
