"""Orbits as the lines that other programs read: MPCORB, CometEls and XEphem.

`epochs` moves the orbits to an epoch that a format can hold, `lines` has a function for each
format, `accuracy` measures what the rounding costs, and `files` puts these together.
"""

from .epochs import table_at
from .files import export_table, write_lines
from .lines import LINE_FORMATS
