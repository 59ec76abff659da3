"""The Yarkovsky effect that a body's physical properties lead one to expect."""

import math

from .bodies import AU_IN_KM

_STEFAN_BOLTZMANN, _SOLAR_FLUX, _LIGHT = 5.670374419e-8, 1361.0, 299_792_458.0  # SI; at 1 au
_EMISSIVITY = 0.9  # usual for a regolith
_IN_AU_A_DAY = 86_400**2 / (1000 * AU_IN_KM)  # of one m/s^2
# One sigma of the estimate, as a fraction of it. It is a judgement of what the theory leaves out:
# the shape, the roughness, the eccentricity and the seasonal effect.
YARKOVSKY_ERROR = 0.25


def radiation_pressure(area_to_mass: float) -> float:
    """Return the A1, in au/day^2, of a body that absorbs all sunlight on so many m^2/kg."""
    return area_to_mass * _SOLAR_FLUX / _LIGHT * _IN_AU_A_DAY


def diurnal_yarkovsky(
    area_to_mass: float, thermal_inertia: float, hours: float, obliquity: float, distance: float
) -> float:
    """Return the A2 of a dark sphere that turns in so many hours, by the linear theory of its heat.

    The thermal inertia is in SI units, the obliquity in radians, and the mean distance in au.
    """
    emission = _EMISSIVITY * _STEFAN_BOLTZMANN
    subsolar = (_SOLAR_FLUX / distance**2 / emission) ** 0.25
    theta = thermal_inertia * math.sqrt(2 * math.pi / (3600 * hours)) / (emission * subsolar**3)
    lag = theta / (2 + 2 * theta + theta**2)
    return 4 / 9 * radiation_pressure(area_to_mass) * lag * math.cos(obliquity)
