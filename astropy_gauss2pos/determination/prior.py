"""What is believed of an orbit before its observations, and the classes of orbits."""

import numpy as np

from ..adapters import rotate
from ..core import Conic

# The distances from the observer, in au, and the fastest change of them, in au/day.
NEAREST, FARTHEST, FASTEST = 1e-4, 150.0, 0.11
_INTERSTELLAR_SPEED = 0.0231  # 40 km/s


@np.errstate(all="ignore")
def usual_prior(r: np.ndarray, v: np.ndarray, mu: np.ndarray) -> np.ndarray:
    """Return the weight of states on ICRS axes, as the manual states it."""
    conic = Conic(rotate(r, "equator", "ecliptic"), rotate(v, "equator", "ecliptic"), mu)
    a, square, tilt = conic.a, conic.ecc**2, np.degrees(conic.inc) ** 2
    asteroids = np.exp(-square * square * square / 0.9**6 - tilt / 40**2)
    inner, outer = (np.log(a / 3.3) / 0.5) ** 2, (np.log(a / 41) / 0.25) ** 2
    in_a_belt = np.exp(-inner * inner * inner) + np.exp(-outer * outer * outer)
    belts = 300 * in_a_belt * np.exp(-square / 0.2**2 - tilt / 20**2)
    unbound = 3e-4 * np.exp(mu / a / _INTERSTELLAR_SPEED**2)
    return np.where(square < 1, asteroids + belts + 3e-3, unbound)


def class_shares(conic: Conic) -> dict[str, float]:
    """Return each class's share of orbits about the Sun, in au. The first that fits counts."""
    tests = {
        "unbound": conic.ecc >= 1,
        "near_earth": conic.r_p < 1.3,
        "main_belt": conic.a < 4.8,
        "trojan": (conic.a < 5.6) & (conic.ecc < 0.3),
        "distant": np.ones(conic.a.shape, bool),
    }
    counts = np.bincount(np.argmax(list(tests.values()), axis=0), minlength=len(tests))
    shares = dict(zip(tests, (counts / counts.sum()).tolist(), strict=True))
    return {name: shares[name] for name in (*list(tests)[1:], "unbound")}
