"""Observations of the sky, with one module for each format.

The formats are `ades`, `obs80`, `rwo`, `mpc_replies` and `tables`. Each turns its source into named
columns. `records` checks those and converts them to numbers, with the help of `observer_columns`.
`observation_table` then joins all sources, and names the objects with the help of `tracklets`.

A new format gets a module here, with one function that recognises it and one that returns its
columns under the keys of `tables.HEADINGS`. Call both in `files`, and the first in `io.registry`.

Radar takes the same steps in `radar_formats`, `radar_records` and `radar_files`. `mixed_files`
reads both kinds from the same sources.
"""

from .ades import is_psv
from .files import as_observations, load_observations, read_observations
from .mixed_files import load_observations_and_radar
from .obs80 import is_obs80
from .pointings import Exposures, load_pointings, observers_at
from .radar_files import as_radar, read_radar
from .records import ra_may_be_hours
from .rwo import is_rwo
