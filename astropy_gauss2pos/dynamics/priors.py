"""How large a body's non-gravitational forces may be, before any observation shows them."""

from .parameters import ACCELERATIONS

# One sigma of a comet's A1, A2 and A3 in au/day^2. It covers the largest that JPL lists for comets
# with long arcs, since it is those that a prediction must not miss.
_COMET_PRIOR = 2e-7, 2e-8, 2e-8
# Water hardly sublimates beyond this many au, and the comet law vanishes. A comet that stays out
# there is driven by more volatile ices, whose loss follows the inverse square.
_WATER_LIMIT = 2.5
# One sigma of an asteroid's A2 in au/day^2, at an absolute magnitude of 22 or where that is
# unknown. The Yarkovsky effect is inverse to the diameter: Bennu has 5e-14 at H = 20.
_YARKOVSKY_PRIOR, USUAL_MAGNITUDE = 1e-13, 22.0
# Radiation pressure, an A1, is about this many times as large. It causes no drift in the period, so
# it shows only for bodies fainter than this absolute magnitude, or under some 40 m. There it can
# double the A2 of a fit that leaves it out, as for 2009 BD.
_PRESSURE_RATIO, _SMALL_MAGNITUDE = 30.0, 25.0
# A comet's activity departs from its law. Outside the observed arc, its radial, transverse and
# normal forces are uncertain by these fractions of the whole force. They were chosen for the
# coverage of predictions from arcs of Hyakutake and C/1998 P1.
ACTIVITY_FRACTIONS = 0.6, 0.3, 0.3


def expected_law(comet: bool, perihelion: float) -> str:
    """Return the name of the law for a body with this perihelion distance in au."""
    return "comet" if comet and perihelion < _WATER_LIMIT else "inverse_square"


def force_priors(comet: bool, absolute_magnitude: float = USUAL_MAGNITUDE) -> dict[str, float]:
    """Return one sigma of each parameter that may matter for a body. Their means are zero."""
    if comet:
        return dict(zip(ACCELERATIONS, _COMET_PRIOR, strict=True))
    yarkovsky = _YARKOVSKY_PRIOR * 10 ** ((absolute_magnitude - USUAL_MAGNITUDE) / 5)
    if absolute_magnitude > _SMALL_MAGNITUDE:
        return {"A1": _PRESSURE_RATIO * yarkovsky, "A2": yarkovsky}
    return {"A2": yarkovsky}
