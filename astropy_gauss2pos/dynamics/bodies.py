"""The bodies that attract, with the masses of JPL's DE440 (Park et al. 2021, AJ 161, 105)."""

import numpy as np

AU_IN_KM = 149_597_870.7  # by definition
LIGHT_SPEED = 299_792.458 * 86_400 / AU_IN_KM  # au/day

# GM in au^3/day^2 and the equatorial radius in km. From Mars to Pluto a body stands for its whole
# system, at that system's barycentre. The lighter asteroids get a nominal radius.
_BODIES = {
    "sun": (2.9591220828411956e-04, 695_700.0),
    "mercury": (4.9125001948893182e-11, 2440.53),
    "venus": (7.2434523326441187e-10, 6051.8),
    "earth": (8.8876924467071022e-10, 6378.137),
    "moon": (1.0931894624024351e-11, 1737.4),
    "mars": (9.5495488297258119e-11, 3396.19),
    "jupiter": (2.8253458252257917e-07, 71_492.0),
    "saturn": (8.4597059933762903e-08, 60_268.0),
    "uranus": (1.2920265649682399e-08, 25_559.0),
    "neptune": (1.5243573478851939e-08, 24_764.0),
    "pluto": (2.1750964648933581e-12, 1188.3),
    "ceres": (1.3964518123081070e-13, 482.0),
    "pallas": (3.0471146330043200e-14, 256.0),
    "juno": (4.2823439677995011e-15, 100.0),
    "vesta": (3.8548000225257904e-14, 263.0),
    "iris": (2.5416014973471498e-15, 100.0),
    "hygiea": (1.2542530761640810e-14, 217.0),
    "eunomia": (4.5107799051436795e-15, 100.0),
    "psyche": (3.5445002842488978e-15, 100.0),
    "euphrosyne": (2.4067012218937576e-15, 100.0),
    "europa": (5.9824315264869841e-15, 100.0),
    "cybele": (2.0917175955133682e-15, 100.0),
    "sylvia": (4.8345606546105521e-15, 100.0),
    "thisbe": (2.6529436610356353e-15, 100.0),
    "camilla": (3.2191392075878588e-15, 100.0),
    "davida": (8.6836253492286545e-15, 100.0),
    "interamnia": (6.3110343420878887e-15, 100.0),
}
BODY_NAMES = tuple(_BODIES)
GM = np.array([gm for gm, _ in _BODIES.values()])
RADIUS = np.array([radius for _, radius in _BODIES.values()]) / AU_IN_KM

BODIES = len(BODY_NAMES)
SOL, TERRA, LUNA, MARS, PLUTO = map(BODY_NAMES.index, ("sun", "earth", "moon", "mars", "pluto"))
# Places that are no body.
EARTH_MOON, BARYCENTER, NOBODY = BODIES, BODIES + 1, -1

# In place of a body: each orbit is compared with the perturbers, to find whether it is one of them.
UNRECOGNIZED = -2
# The Sun's GM in two-body motion is the square of Gauss's constant.
SUN_GM = np.broadcast_to(0.01720209895**2, ())
# The Moon's fraction of the mass of the Earth and the Moon.
MOON_MASS_FRACTION = float(GM[LUNA] / (GM[TERRA] + GM[LUNA]))
# The masses, over the Sun's, of Mercury, Venus, the Earth with the Moon, and Mars.
INNER_MASS = np.array([0, GM[1], GM[2], GM[TERRA] + GM[LUNA], 0, GM[MARS]]) / GM[SOL]
