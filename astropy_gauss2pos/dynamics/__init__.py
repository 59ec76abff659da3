"""How bodies move: force models, trajectories and the integrator.

Everything is in au and days from J2000 (TDB), on ICRS axes, and nothing here imports astropy. The
other folders use two types. A `ForceModel` says which forces act, and a `Trajectory` gives a body's
states and lines of sight under one.

A new force gets a module of its own, as `nongravitational` has. Add its acceleration in `forces`,
and its partials in `gravity_gradient` if they matter. If it has parameters, list them in
`parameters`. Fits, covariances, samples and stored tables take their names and units from there.
"""

from .bodies import (
    AU_IN_KM,
    BARYCENTER,
    BODY_NAMES,
    GM,
    LIGHT_SPEED,
    LUNA,
    MARS,
    NOBODY,
    PLUTO,
    RADIUS,
    SOL,
    SUN_GM,
    TERRA,
    UNRECOGNIZED,
)
from .force_model import ForceModel, Perturbed, Tabulated, TwoBody, Watch
from .light_time import LineOfSight, ObserverGeometry, line_of_sight
from .parameters import (
    ACCELERATIONS,
    ACTIVITY_CHANGES,
    FORCE_PARAMETERS,
    LAW_CONSTANTS,
    LAWS,
    SOLVABLE,
    STATE,
    acts,
    law_constants,
    scale_of,
)
from .perturbation_bound import perturbation_bound
from .priors import ACTIVITY_FRACTIONS, USUAL_MAGNITUDE, expected_law, force_priors
from .table import body_state, in_table
from .trajectory import Trajectory
from .yarkovsky import YARKOVSKY_ERROR, diurnal_yarkovsky, radiation_pressure
