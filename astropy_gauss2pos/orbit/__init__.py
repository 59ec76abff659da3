"""`KeplerOrbit`: its data, its attributes, its stored form and its text."""

from .building import finite_time, usable_mu
from .elements import state_of
from .kepler_orbit import KeplerOrbit
from .perturbed import Model
from .state import State
from .summary import align

__all__ = ["KeplerOrbit", "Model", "State", "align", "finite_time", "state_of", "usable_mu"]
