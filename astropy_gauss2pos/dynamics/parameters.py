"""The named parameters of the forces. No other folder lists them."""

from typing import NamedTuple

import numpy as np

# The first six parameters of every trajectory: its position and velocity at the epoch.
STATE = ("x", "y", "z", "vx", "vy", "vz")

# The constants ALN, NK, NM, NN and R0 of the laws that have a name.
LAWS: dict[str, tuple[float, ...]] = {
    # The sublimation of water ice (Marsden, Sekanina and Yeomans 1973, AJ 78, 211).
    "comet": (0.1112620426, 4.6142, 2.15, 5.093, 2.808),
    "inverse_square": (1.0, 0.0, 2.0, 0.0, 1.0),
}
LAW_CONSTANTS = ("ALN", "NK", "NM", "NN", "R0")
ACCELERATIONS = ("A1", "A2", "A3")


class ForceParameter(NamedTuple):
    unit: str  # as astropy reads it
    default: float = 0.0  # where there is no such force
    # A value that would bend a path as much as the Sun does at 1 au, to size finite differences by.
    # A parameter that has none cannot be solved for.
    scale: float | None = None


_ACCELERATION = ForceParameter("au/d2", scale=3e-4)
# Under JPL's names. Those that can be solved for come first. Stored covariances have them in this
# order, so a new one goes behind the others of its kind.
FORCE_PARAMETERS = {
    **dict.fromkeys(ACCELERATIONS, _ACCELERATION),
    "DT": ForceParameter("d", scale=1e5),
    **{
        name: ForceParameter("au" if name == "R0" else "", default)
        for name, default in zip(LAW_CONSTANTS, LAWS["comet"], strict=True)
    },
}
SOLVABLE = tuple(name for name, each in FORCE_PARAMETERS.items() if each.scale)
# What is added to each of the `ACCELERATIONS` outside the observed arc, because a comet's activity
# does not keep to its law.
ACTIVITY_CHANGES = tuple(f"d{name}" for name in ACCELERATIONS)


def acts(values: np.ndarray) -> np.ndarray:
    """Tell which rows of `FORCE_PARAMETERS` have a force. A delay or a law alone is none."""
    return np.asarray(values[..., : len(ACCELERATIONS)].any(axis=-1))


def law_constants(law: str) -> dict[str, float]:
    return dict(zip(LAW_CONSTANTS, LAWS[law], strict=True))


def scale_of(name: str) -> float:
    """Return the scale of a parameter that can have a variance."""
    return float((_ACCELERATION if name in ACTIVITY_CHANGES else FORCE_PARAMETERS[name]).scale or 0)
