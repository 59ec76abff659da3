"""What a kernel can report about a row, and the words for it."""

from enum import IntEnum

import numpy as np


class Status(IntEnum):
    """The code that says whether a row was solved, and why not if it failed.

    The ``status`` of a solution is an array of these codes, as integers. Pass one of them to
    ``Status`` to get its name and its message.

    Examples
    --------
    >>> import astropy_gauss2pos as g2p
    >>> g2p.Status(8).name
    'SAME_POSITION'
    >>> g2p.Status(8).message
    'r1 and r2 are the same position, which fixes no orbit'
    """

    OK = 0
    MASKED = 1
    POSITION_NOT_FINITE = 2
    VELOCITY_NOT_FINITE = 3
    TIME_NOT_FINITE = 4
    AT_CENTER = 5
    BAD_MU = 6
    TIME_ORDER = 7
    SAME_POSITION = 8
    OPPOSITE = 9
    POLAR = 10
    BAD_NORMAL = 11
    THROUGH_CENTER = 12
    BAD_REVOLUTIONS = 13
    TOO_LITTLE_TIME = 14
    BAD_ECCENTRICITY = 15
    ANGLE_NOT_FINITE = 16
    BEYOND_ASYMPTOTE = 17
    BAD_SIZE = 18
    BAD_INCLINATION = 19
    BAD_DISTANCE = 20
    BAD_ANGLE = 21
    NO_CONIC = 22
    OUT_OF_RANGE = 23
    NOT_CLASSICAL = 24
    DIVERGED = 25
    NOT_CONVERGED = 26
    IMPACT = 27
    OUTSIDE_TABLE = 28
    TOO_MANY_STEPS = 29
    NO_TRAJECTORY = 30
    SINGULAR = 31

    @property
    def message(self) -> str:
        """The meaning of the code, as it is worded in error messages."""
        return _MESSAGES[self]


_MESSAGES = {
    Status.OK: "solved",
    Status.MASKED: "an input is masked",
    Status.POSITION_NOT_FINITE: "a position is not finite (NaN or infinity)",
    Status.VELOCITY_NOT_FINITE: "a velocity is not finite (NaN or infinity)",
    Status.TIME_NOT_FINITE: "a time is not finite (NaN or infinity)",
    Status.AT_CENTER: "a position is at the origin, the centre of attraction",
    Status.BAD_MU: "mu must be positive and finite",
    Status.TIME_ORDER: "t2 must be later than t1; if they are swapped, swap the positions too",
    Status.SAME_POSITION: "r1 and r2 are the same position, which fixes no orbit",
    Status.OPPOSITE: (
        "r1 and r2 are exactly opposite, so they fix no plane; pass normal=, the direction of "
        "the angular momentum"
    ),
    Status.POLAR: (
        "prograde and retrograde have no meaning when the plane of r1 and r2 contains the "
        "normal (+z by default); pass another normal=, or direction='short' or 'long'"
    ),
    Status.BAD_NORMAL: "normal must be finite, not zero, and not along r1",
    Status.THROUGH_CENTER: (
        "r1 and r2 lie on one ray from the centre, so only direction='short' with no "
        "revolutions avoids a fall through the centre"
    ),
    Status.BAD_REVOLUTIONS: "revolutions must be a whole number, zero or more",
    Status.TOO_LITTLE_TIME: "t2 - t1 is too little time for that many revolutions",
    Status.BAD_ECCENTRICITY: "ecc must be finite and not negative",
    Status.ANGLE_NOT_FINITE: "an angle or anomaly is not finite (NaN or infinity)",
    Status.BEYOND_ASYMPTOTE: "nu lies on or beyond the asymptote: 1 + ecc cos(nu) must be positive",
    Status.BAD_SIZE: (
        "the size does not fit the conic: r_p and p are positive and finite, a is positive for "
        "ecc < 1 and negative for ecc > 1, and a parabola needs r_p or p"
    ),
    Status.BAD_INCLINATION: "inc must lie between 0 and 180 degrees; check its unit",
    Status.OUT_OF_RANGE: (
        "the numbers are too large, too small or too far apart for double precision; check their "
        "units"
    ),
    Status.BAD_DISTANCE: "the distances r1 and r2 must be positive and finite",
    Status.BAD_ANGLE: "angle must lie between 0 and 360 degrees; check its unit",
    Status.NO_CONIC: (
        "r1, r2, nu1 and nu2 fix no conic: either the points are symmetric about the major axis, "
        "or the point nearer to the periapsis is not the one nearer to the centre"
    ),
    Status.NOT_CLASSICAL: (
        "the classical methods need ecc < 1 in Kepler's equation, and an angle below 180 degrees "
        "in Gauss's; use method='auto'"
    ),
    Status.DIVERGED: "the iteration diverges",
    Status.NOT_CONVERGED: "the iteration did not converge before it ran out of steps",
    Status.IMPACT: (
        "the body starts inside or hits the Sun, a planet, the Moon or a large asteroid; "
        "close_approaches gives the time"
    ),
    Status.OUTSIDE_TABLE: (
        "a date lies outside the table of the planets, which runs from 1787 to 2200"
    ),
    Status.TOO_MANY_STEPS: (
        "the integration takes too many steps, as for a close satellite over decades"
    ),
    Status.SINGULAR: (
        "the partials are infinite, as at 180 degrees or at the minimum time for the "
        "revolutions; the orbit itself is solved without derivatives=True"
    ),
    Status.NO_TRAJECTORY: (
        "with planetary perturbations no trajectory near Gauss's orbit meets both positions"
    ),
}


def first_fault(*checks: tuple[np.ndarray, Status]) -> np.ndarray:
    """Return, for each row, the status of the first requirement that it does not meet."""
    shape = np.broadcast_shapes(*(np.shape(met) for met, _ in checks))
    status = np.zeros(shape, np.int8)
    for met, fault in reversed(checks):
        np.copyto(status, np.int8(fault), where=np.logical_not(met))
    return status
