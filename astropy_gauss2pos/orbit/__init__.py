"""`KeplerOrbit`: its data, its attributes, its stored form and its text."""

from .bodies import body_vectors, primary_of, read_orbiting_body, usual_units
from .building import finite_time, usable_mu
from .elements import state_of
from .kepler_orbit import KeplerOrbit
from .nongravitational import (
    LAWS,
    NONGRAV_COLUMNS,
    NonGravitational,
    acts,
    nongrav_from_values,
    nongrav_values,
)
from .perturbed import Model
from .state import State
from .summary import align

__all__ = [
    "LAWS",
    "NONGRAV_COLUMNS",
    "KeplerOrbit",
    "Model",
    "NonGravitational",
    "State",
    "acts",
    "align",
    "body_vectors",
    "finite_time",
    "nongrav_from_values",
    "nongrav_values",
    "primary_of",
    "read_orbiting_body",
    "state_of",
    "usable_mu",
    "usual_units",
]
