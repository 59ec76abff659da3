"""Files and tables: a reader for each format, and the writers.

Each public ``read_*`` has a ``load_*`` for the command, which also reports its progress.
"""

from .designations import unpack
from .element_columns import Frame
from .observation_files import as_observations, load_observations, read_observations
from .orbit_files import load_orbits, read_orbits
from .output import SUFFIXES, iso_dates, printable, replacing, write_table
from .position_files import PositionFile, load_positions, read_positions
from .registry import register_readers

__all__ = [
    "SUFFIXES",
    "Frame",
    "PositionFile",
    "as_observations",
    "iso_dates",
    "load_observations",
    "load_orbits",
    "load_positions",
    "printable",
    "read_observations",
    "read_orbits",
    "read_positions",
    "register_readers",
    "replacing",
    "unpack",
    "write_table",
]
