"""What every reader shares: limits, encodings, delimiters, columns and dates."""

from .columns import OBJECT_HEADINGS, Column, Headings, assign_keys, read_unit
from .dates import SCALES, TIME_HEADINGS, Scale, read_times, reconcile
from .delimited import read_delimited
from .text import (
    Progress,
    Source,
    count_of,
    decode,
    excerpt,
    is_fits,
    line_error,
    naming,
    quiet,
    read_bytes,
    split_lines,
)
from .typed import is_ecsv, read_typed, stated_scale

__all__ = [
    "OBJECT_HEADINGS",
    "SCALES",
    "TIME_HEADINGS",
    "Column",
    "Headings",
    "Progress",
    "Scale",
    "Source",
    "assign_keys",
    "count_of",
    "decode",
    "excerpt",
    "is_ecsv",
    "is_fits",
    "line_error",
    "naming",
    "quiet",
    "read_bytes",
    "read_delimited",
    "read_times",
    "read_typed",
    "read_unit",
    "reconcile",
    "split_lines",
    "stated_scale",
]
