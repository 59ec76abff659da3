"""Planetary perturbations: the planets' table, the forces and the integrator.

Everything is in au and days, and nothing here imports astropy. A new force goes into `forces`:
write a function for it, and add its result in `perturbing_acceleration`. If it changes the
state transition matrix noticeably, its partials belong in `gravity_gradient`. The forces
that have parameters of their own for each body are in `nongravitational`.
"""

from .bodies import (
    AU_IN_KM,
    BARYCENTER,
    BODY_NAMES,
    GM,
    LIGHT_SPEED,
    LUNA,
    MARS,
    RADIUS,
    SOL,
    TERRA,
)
from .perturbation_bound import perturbation_bound
from .table import body_state, in_table
from .trajectories import Forces, propagate_perturbed

__all__ = [
    "AU_IN_KM",
    "BARYCENTER",
    "BODY_NAMES",
    "GM",
    "LIGHT_SPEED",
    "LUNA",
    "MARS",
    "RADIUS",
    "SOL",
    "TERRA",
    "Forces",
    "body_state",
    "in_table",
    "perturbation_bound",
    "propagate_perturbed",
]
