"""What users store: a reader for each format, the writers, and the names in old pickles.

Each public ``read_*`` has a ``load_*`` for the command, which also reports its progress.
"""

from .observation_files import load_observations, read_observations
from .old_pickles import register_old_names
from .output import SUFFIXES, iso_dates, replacing, write_table
from .position_files import PositionFile, load_positions, read_positions
from .registry import register_readers

__all__ = [
    "SUFFIXES",
    "PositionFile",
    "iso_dates",
    "load_observations",
    "load_positions",
    "read_observations",
    "read_positions",
    "register_old_names",
    "register_readers",
    "replacing",
    "write_table",
]
