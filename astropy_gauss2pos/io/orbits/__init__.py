"""Catalogues of orbits, with one module for each format.

The formats are `mpcorb`, `cometels`, `mpc_orb`, `oef`, `sbdb`, `horizons`, `jpl_elements`,
`astorb`, `xephem`, `tables` and our own `stored` tables. All but the last return named columns and
a `StatedFrame`, which `element_columns` checks and turns into orbits, with `frames`, `epochs`,
`states` and `names`. `forces` adds their non-gravitational parameters, and `solutions` a published
`covariance`. `rounding` warns of too few digits. Formats that are no tables make their columns with
`records` or `fixed_lines`, and take dates from the `calendar`.

A new format gets a module here, with one function that recognises it and one that returns its
columns under the keys of `headings.HEADINGS`. Call both in `files`, and the first in
`io.registry`.
"""

from .astorb import is_astorb
from .calendar import calendar_parts
from .cometels import is_comet_list
from .files import load_orbits, read_orbits
from .frames import StatedFrame
from .jpl_elements import is_jpl_elements
from .mpcorb import is_mpcorb
from .oef import is_oef
from .xephem import is_xephem
