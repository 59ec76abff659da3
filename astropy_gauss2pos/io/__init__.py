"""Files and tables: the readers, sorted by what they read, and the writers.

A new format goes into `observations`, `orbits` or `positions`, each of which has one module for
each format. They build on `plain`, which reads tables of any kind, and share the parser of
Horizons' tables (`horizons`) and the MPC's `designations`. `output` writes tables, `export` writes
orbits for other programs, and `registry` offers both ways to ``Table.read`` and ``Table.write``.

Each public ``read_*`` has a ``load_*`` for the command, which also reports its progress.
"""

from .designations import is_comet, unpack
from .export import LINE_FORMATS, table_at, write_lines
from .observations import (
    Exposures,
    as_observations,
    as_radar,
    load_observations,
    load_observations_and_radar,
    load_pointings,
    observers_at,
    ra_may_be_hours,
    read_observations,
    read_radar,
)
from .orbits import StatedFrame, load_orbits, read_orbits
from .output import (
    SUFFIXES,
    iso_dates,
    printable,
    replacing,
    require_disk,
    write_parts,
    write_table,
)
from .positions import PositionFile, load_positions, read_positions
from .registry import register_readers
