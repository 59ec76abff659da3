"""Files and tables: the readers, sorted by what they read, and the writers.

`observations`, `orbits` and `positions` have one module for each format, and `formats` lists them
all. They build on `plain`, which reads tables of any kind, and share the parser of Horizons' tables
(`horizons`), the MPC's `designations` and the guesses about `other_columns`. `readers` has the
public functions, and `orbit_columns` knows our own orbit tables. `output` writes tables, `export`
writes orbits for other programs, and `registry` offers both ways to ``Table.read`` and
``Table.write``.

Each public ``read_*`` has a ``load_*`` for the command, which also reports its progress.
"""

from .designations import is_comet
from .export import names_of, orbits_at, with_rows, write_lines
from .formats import LINE_FORMATS
from .observations import each_object, name_of, object_names, ra_may_be_hours
from .orbit_columns import MOST_MODES, OrbitRows, cloud_table, epoch_cells, fit_row, fit_table
from .orbits import StatedFrame, with_names
from .output import SUFFIXES, printable, replacing, require_disk, unmasked, write_parts, write_table
from .readers import (
    Exposures,
    PositionFile,
    as_observations,
    as_radar,
    load_observations,
    load_observations_and_radar,
    load_orbits,
    load_pointings,
    load_positions,
    observers_at,
    read_observations,
    read_orbits,
    read_positions,
    read_radar,
)
from .registry import register_readers
from .stored_forms import FitStatistics, StoredCloud, StoredFit, StoredOrbit
