"""Orbits as the lines that other programs read: MPCORB, CometEls and XEphem.

`epochs` moves the orbits to an epoch that a format can hold, `accuracy` measures what the rounding
costs, and `files` puts these together with the writer of the format.
"""

from .epochs import names_of, orbits_at, with_rows
from .files import export_table, write_lines
