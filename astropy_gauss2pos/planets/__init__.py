"""The planets' pull: their table, the forces and the integrator, in au and days. No astropy."""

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
from .disturbance import largest_disturbance
from .table import LAST_DAY, body_state, in_table
from .trajectories import Forces, propagate_perturbed

__all__ = [
    "AU_IN_KM",
    "BARYCENTER",
    "BODY_NAMES",
    "GM",
    "LAST_DAY",
    "LIGHT_SPEED",
    "LUNA",
    "MARS",
    "RADIUS",
    "SOL",
    "TERRA",
    "Forces",
    "body_state",
    "in_table",
    "largest_disturbance",
    "propagate_perturbed",
]
