"""Signs that the observations themselves are not what they were taken for."""

import numpy as np

from ...core import dot, norm
from ...dynamics import AU_IN_KM, SOL, TERRA, body_state
from ..model import Arc, Code, Diagnostic, Optical, sky_rates

# A site is on the ground between these distances from the geocentre, in km.
_GROUND = 6340.0, 6390.0
# Refraction, a mountain and the geocentric vertical can together lower the horizon by this much.
_LOWEST_ALTITUDE = np.radians(-3.0)
# A mistyped row or two in a long history is an outlier like any other. A mistaken site or time zone
# spoils more than this fraction.
_NOTABLE_FRACTION = 0.1
# A geostationary satellite moves among the stars at 15 degrees an hour, and asteroids seldom reach
# a tenth of that.
_SATELLITE_RATE = 1.5


@np.errstate(all="ignore")
def unobservable(optical: Optical) -> list[Diagnostic]:
    """Tell of observations that were made below the horizon or in daylight."""
    observer = optical.geometry.observer
    site = (observer - body_state(TERRA, SOL, optical.time)[:, :3]) * AU_IN_KM
    on_ground, zenith = (
        (norm(site) > _GROUND[0]) & (norm(site) < _GROUND[1]),
        site / norm(site)[:, None],
    )
    faults = {
        Code.BELOW_HORIZON: dot(zenith, optical.directions) < np.sin(_LOWEST_ALTITUDE),
        Code.IN_DAYLIGHT: dot(zenith, observer) < 0,
    }
    return [
        Diagnostic(code, {"count": int(np.sum(rows & on_ground)), "total": len(rows)})
        for code, rows in faults.items()
        if np.mean(rows & on_ground) > _NOTABLE_FRACTION
    ]


def like_a_satellite(arc: Arc) -> list[Diagnostic]:
    site = arc.errors.site
    rates = np.linalg.norm(sky_rates(arc.optical, site, np.zeros_like(site)), axis=1)
    rate = float(np.degrees(np.median(rates)) * 3600)
    return [Diagnostic(Code.MAY_BE_SATELLITE, {"rate": rate})] if rate > _SATELLITE_RATE else []
