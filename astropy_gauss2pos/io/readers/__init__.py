"""The functions that read: each finds a source's format, checks the columns and joins the parts.

`mixed_files` reads optical and radar astrometry from the same sources.
"""

from .mixed_files import load_observations_and_radar
from .observations import as_observations, load_observations, read_observations
from .orbits import load_orbits, read_orbits
from .pointings import Exposures, load_pointings, observers_at
from .positions import PositionFile, load_positions, read_positions
from .radar import as_radar, read_radar
