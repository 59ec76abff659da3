"""Where the Sun and the Earth are: in astropy's own frames, and for an observer."""

import sys

import astropy.units as u
import erfa
import numpy as np
from astropy.time import Time

from ..planets import BARYCENTER, SOL, TERRA, body_state
from .tdb import J2000


def sun_and_earth(day: np.ndarray, fraction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the barycentric Sun and the heliocentric Earth at a TDB date, as astropy has them.

    Each has shape (2, ..., 3): position in au and velocity in au/day, on ICRS axes.
    """
    if not _kernel_selected():
        # astropy would warn outside 1900-2100, where the Earth is still good to about 10 km.
        helio, bary, _ = erfa.ufunc.epv00(day, fraction)
        earth = np.stack([helio["p"], helio["v"]])
        return np.stack([bary["p"], bary["v"]]) - earth, earth

    from astropy.coordinates import get_body_barycentric_posvel

    def state(body: str) -> np.ndarray:
        time = Time(day, fraction, format="jd", scale="tdb")
        r, v = (part.get_xyz(xyz_axis=-1) for part in get_body_barycentric_posvel(body, time))
        return np.stack([r.to_value(u.au), v.to_value(u.au / u.day)])

    sun = state("sun")
    return sun, state("earth") - sun


def _kernel_selected() -> bool:
    module = sys.modules.get("astropy.coordinates")  # whoever selected one has imported it
    return module is not None and module.solar_system_ephemeris.get() != "builtin"


def best_sun_and_earth(day: np.ndarray, fraction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return `sun_and_earth` from our table of DE440, unless a kernel is selected in astropy.

    astropy's built-in barycentre is 120 km from this one, so its coordinates cannot use these.
    """
    if _kernel_selected():
        return sun_and_earth(day, fraction)
    day, fraction = np.broadcast_arrays(day, fraction)
    sun, earth = (
        np.moveaxis(body_state(*pair, day - J2000, fraction).reshape(*day.shape, 2, 3), -2, 0)
        for pair in ((SOL, BARYCENTER), (TERRA, SOL))
    )
    if (outside := np.isnan(sun[0, ..., 0])).any():
        sun[:, outside], earth[:, outside] = sun_and_earth(day[outside], fraction[outside])
    return sun, earth
