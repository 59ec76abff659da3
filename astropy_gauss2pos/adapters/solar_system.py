"""The states of the Sun and the planets, both as astropy's frames use them and from DE440."""

import sys

import astropy.units as u
import erfa
import numpy as np
from astropy.time import Time

from ..checks import Gauss2PosError, Status
from ..core import norm
from ..dynamics import BARYCENTER, MARS, SOL, TERRA, body_state, in_table
from .centers import Center
from .instants import Instants
from .quantities import split_mask
from .tdb import J2000


def sun_and_earth(day: np.ndarray, fraction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the barycentric Sun and the heliocentric Earth at a TDB date, as astropy has them.

    Each has shape (2, ..., 3): position in au and velocity in au/day, on ICRS axes.
    """
    if not kernel_selected():
        # astropy would warn outside 1900-2100, where the Earth is still good to about 10 km.
        helio, bary, _ = erfa.ufunc.epv00(day, fraction)
        earth = np.stack([helio["p"], helio["v"]])
        return np.stack([bary["p"], bary["v"]]) - earth, earth
    sun = _of_kernel("sun", day, fraction)
    return sun, _of_kernel("earth", day, fraction) - sun


def _of_kernel(body: str, day: np.ndarray, fraction: np.ndarray) -> np.ndarray:
    from astropy.coordinates import get_body_barycentric_posvel

    time = Time(day, fraction, format="jd", scale="tdb")
    r, v = (part.get_xyz(xyz_axis=-1) for part in get_body_barycentric_posvel(body, time))
    return np.stack([r.to_value(u.au), v.to_value(u.au / u.day)])


def kernel_selected() -> bool:
    if "astropy.coordinates" not in sys.modules:  # whoever selected one has imported it
        return False
    # The statement waits for another thread that is still importing the module.
    from astropy.coordinates import solar_system_ephemeris

    return solar_system_ephemeris.get() != "builtin"


BARYCENTRIC = Center("barycenter")
_LONGEST_LIGHT_TIME = 1.0  # days, for 170 au
_BESIDE = 3e-4  # au; astropy's built-in planets are nearer than this to the true ones


def place_of(body: Center, origin: Center, day: np.ndarray, fraction: np.ndarray) -> np.ndarray:
    """Return a body's state from another, as `sun_and_earth` does, but from our table of DE440.

    A kernel that is selected in astropy takes its place. astropy's built-in barycentre is 120 km
    from this one, so its barycentric coordinates cannot be shifted by these.
    """
    day, fraction = np.broadcast_arrays(day, fraction)
    if body.name == origin.name:
        return np.zeros((2, *day.shape, 3))
    advice = "use plain vectors relative to it, and no coordinates"
    pair = [
        BARYCENTER if each == BARYCENTRIC else each.index_in_table(advice)
        for each in (body, origin)
    ]
    if kernel_selected():
        first, second = (
            0.0 if x == BARYCENTRIC else _of_kernel(x.name, day, fraction) for x in (body, origin)
        )
        return np.asarray(first - second)
    state = np.moveaxis(
        body_state(pair[0], pair[1], day - J2000, fraction).reshape(*day.shape, 2, 3), -2, 0
    )
    if (outside := np.isnan(state[0, ..., 0])).any():
        sun, earth = sun_and_earth(day[outside], fraction[outside])
        known = {BARYCENTER: -sun, SOL: 0 * sun, TERRA: earth}
        if not set(pair) <= set(known):
            raise Gauss2PosError(Status.OUTSIDE_TABLE.message)
        state[:, outside] = known[pair[0]] - known[pair[1]]
    return state


def seems_barycentric(r: u.Quantity, when: Instants) -> bool | None:
    """Tell whether a vector's first row is an inner planet's from the barycentre or from the Sun.

    None means neither.
    """
    if not (when.dated and r.size and when.days.size):
        return None
    first, day = np.asarray(split_mask(r)[0].to_value(u.au)).reshape(-1, 3)[0], when.days.flat[0]
    planets = np.array([body_state(body, SOL, day)[:3] for body in range(1, MARS + 1)])
    from_sun, from_barycenter = (
        norm(planets + shift - first).min() for shift in (0.0, body_state(SOL, BARYCENTER, day)[:3])
    )
    return bool(from_barycenter < from_sun) if min(from_sun, from_barycenter) < _BESIDE else None


def planets_cover(time: Time) -> bool:
    """Tell whether the table of the planets reaches these dates, and the light time before them."""
    days = Instants.read(time, "time").days
    return bool(np.all(in_table(days) & in_table(days - _LONGEST_LIGHT_TIME)))
