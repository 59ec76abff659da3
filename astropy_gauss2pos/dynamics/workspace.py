"""What one step of one body works on. Every function of the integrator takes it as `s`."""

from typing import Any, TypeAlias

import numpy as np

from ..core import LANES
from .bodies import BODIES, MARS
from .parameters import FORCE_PARAMETERS, SOLVABLE

Step: TypeAlias = Any  # a record of this type

# Column 0 is the motion itself, and columns 1 to 6 are those of the state transition matrix.
STATE_COLUMNS = 7
# With force parameters, the partials by those that can be solved for follow.
COLUMNS = STATE_COLUMNS + len(SOLVABLE)
PARAMETERS = len(FORCE_PARAMETERS)

STEP = np.dtype(
    [
        # At the nodes, in rows of sixteen.
        ("position", "f8", (3 * LANES,)),
        ("acceleration", "f8", (COLUMNS * 3 * LANES,)),
        ("perturbation", "f8", (3 * LANES,)),  # all accelerations but the Sun's as a point mass
        ("squares", "f8", (BODIES * LANES,)),  # of the distance to each body
        # At the nodes, for the non-gravitational force alone.
        ("sun_velocity", "f8", ((MARS + 1) * 3 * LANES,)),  # and room to work it out
        ("axes", "f8", (3 * 3 * LANES,)),  # radial, transverse and normal
        ("osculating", "f8", (4 * LANES,)),  # heliocentric r, r . v, v^2 and |r x v|
        ("law", "f8", (5 * LANES,)),  # g and its partials
        # At the step's start.
        ("r", "f8", (COLUMNS * 3,)),
        ("v", "f8", (COLUMNS * 3,)),
        ("day", "f8"),
        ("h", "f8"),  # the step's length, negative on the way back
        ("gm", "f8", (BODIES,)),  # zero for the body itself
        ("radius", "f8", (BODIES,)),
        ("parameters", "f8", (PARAMETERS,)),
        ("nongravitational", "i8"),  # 1 if that force or its partials are needed, and else 0
    ]
)
