"""Where the Sun and the Earth are, from the ephemeris that is selected in astropy."""

import astropy.units as u
import erfa
import numpy as np
from astropy.time import Time


def sun_and_earth(day: np.ndarray, fraction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the barycentric Sun and the heliocentric Earth at a TDB date.

    Each has shape (2, ..., 3): position in au and velocity in au/day, on ICRS axes.
    """
    from astropy.coordinates import get_body_barycentric_posvel, solar_system_ephemeris

    if solar_system_ephemeris.get() == "builtin":
        # astropy would warn outside 1900-2100, where the Earth is still good to about 10 km.
        helio, bary, _ = erfa.ufunc.epv00(day, fraction)
        earth = np.stack([helio["p"], helio["v"]])
        return np.stack([bary["p"], bary["v"]]) - earth, earth

    def state(body: str) -> np.ndarray:
        time = Time(day, fraction, format="jd", scale="tdb")
        r, v = (part.get_xyz(xyz_axis=-1) for part in get_body_barycentric_posvel(body, time))
        return np.stack([r.to_value(u.au), v.to_value(u.au / u.day)])

    sun = state("sun")
    return sun, state("earth") - sun
