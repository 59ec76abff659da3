"""What follows from an `Estimate`: places on the sky, windows, approaches, matches and transfers.

Each public function here takes any orbit. `viewpoint` looks along a trajectory, and `regions` turns
an uncertainty into its place and its region on the sky. `ephemeris` makes tables of both, and the
other modules build on those.
"""

from .approaches import (
    CLOSE,
    ENTRY_HEIGHT,
    Encounter,
    Events,
    approaches,
    close_approaches,
    encounters_of,
    entry_points,
    find_encounters,
    find_events,
    read_body,
    stacked,
    target_plane,
    upper_limit,
    with_span,
)
from .best_orbits import observer_at
from .ellipses import PERCENTAGES, lines_toward, offsets_from
from .ephemeris import ephemeris
from .field import field_ephemeris, find_in_field
from .identification import find_matches, identify
from .orbit_distance import moid
from .prediction import (
    predict,
    predict_pairs,
    region_columns,
    sample_ephemeris,
    warn_of_diagnostics,
    warn_of_lost,
    with_blank_regions,
)
from .transfers import TransferSolution, solve_transfer
from .windows import MAX_SUN_ALT, MIN_ALT, Windows, find_windows, objects_at_once, windows_in
