"""Catalogues of orbits, with one module for each format.

The formats are `mpcorb`, `cometels`, `mpc_orb`, `oef`, `sbdb`, `horizons`, `jpl_elements`,
`astorb`, `xephem`, `tables` and our own `stored` tables. All but the last return named columns and
a `StatedFrame`, which `element_columns` checks and turns into orbits, with `frames`, `epochs`,
`states` and `names`. `forces` adds their non-gravitational parameters, and `solutions` a published
`covariance`. `rounding` warns of too few digits. Formats that are no tables make their columns with
`records` or `fixed_lines`. `lines` writes the formats that can be written.

A new format gets a module here, with one function that recognises it and one that returns its
columns under the keys of `headings.ORBIT_HEADINGS`. List both in `io.formats`.
"""

from .aliases import with_names
from .astorb import is_astorb, read_astorb
from .cometels import is_comet_list, read_comet_list
from .element_columns import Catalogue, make_catalogue
from .frames import JPL_FRAME, MPC_FRAME, OrbitPart, StatedFrame
from .horizons import has_horizons_elements, read_horizons_elements
from .jpl_elements import is_jpl_elements, read_jpl_elements
from .lines import (
    AT_PERIHELION,
    COMETELS_LINES,
    MPCORB_LINES,
    XEPHEM_LINES,
    CannotHold,
    LineFormat,
    Orbit,
)
from .mpc_orb import mpc_orbits, read_mpc_orbits
from .mpcorb import is_mpcorb, read_mpcorb
from .oef import is_oef, read_oef
from .sbdb import is_sbdb_reply, read_json
from .stored import stored_catalogue, stored_table
from .tables import read_orbit_table, read_text_table
from .xephem import is_xephem, read_xephem
