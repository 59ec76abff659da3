"""Tables of any kind: limits, encodings, delimiters, columns and dates.

Nothing here knows what a table is about. A new container that any reader could use, as FITS or a
spreadsheet is, goes into `tables`, and a new spelling of dates into `dates`.
"""

from .columns import (
    OBJECT_HEADINGS,
    Column,
    Columns,
    Headings,
    convert_good_rows,
    distinct,
    match_heading,
    read_unit,
)
from .content import Typed, content_of
from .dates import SCALES, TIME_HEADINGS, Scale, as_julian_dates, read_times, reconcile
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
