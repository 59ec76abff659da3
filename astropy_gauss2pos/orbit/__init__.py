"""`KeplerOrbit`: its data, its attributes, its stored form and its text."""

from .bodies import body_vectors, primary_of, read_orbiting_body, usual_units
from .building import finite_time, usable_mu
from .elements import state_of
from .joining import joined
from .kepler_orbit import KeplerOrbit
from .nongravitational import (
    NO_FORCE,
    NONGRAV_COLUMNS,
    NONGRAV_UNITS,
    NonGravitational,
    nongrav_from_values,
    nongrav_values,
)
from .scaling import Scaling, perturbed_about
from .state import State
from .summary import align
from .table import ELEMENTS
from .trajectories import ecliptic_orbits, flat_trajectory, osculating_orbits
