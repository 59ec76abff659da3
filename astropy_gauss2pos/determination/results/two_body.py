"""Whether planetary perturbations would move a two-body prediction out of its error ellipse."""

import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ...adapters import Instants
from ...checks import Gauss2PosError
from ...dynamics import TwoBody, in_table
from ...orbit import KeplerOrbit, state_of
from ...sky import ObserverLike, ephemeris
from ..fit import shift_by_perturbations
from ..model import Code, Diagnostic, read_arc
from .conversion import kepler_orbits, trajectory_of
from .ellipses import Ellipses, offsets_from, sky_places

# No observer sees a smaller shift, in arcsec, though the ellipse of simulated data may be smaller.
_NEGLIGIBLE_SHIFT = 0.01


def perturbed_counterpart(orbit: KeplerOrbit, residuals: QTable) -> KeplerOrbit | None:
    """Return the orbit that a fit with the planets would give; None outside their table."""
    if not len(residuals):  # a stored fit has no observations to refit
        return orbit
    arc = read_arc(residuals[residuals["used"]], TwoBody())[0].thinned()
    if not in_table(arc.time).all():
        return None
    middle = trajectory_of(orbit, TwoBody()).at(arc.time[len(arc.time) // 2])
    shift = np.nan_to_num(shift_by_perturbations(middle, arc))
    return kepler_orbits(middle._replace(values=middle.values + shift))


def check_prediction(
    counterpart: KeplerOrbit | None,
    predicted: QTable,
    ellipses: Ellipses,
    times: Time,
    observer: ObserverLike,
) -> list[Diagnostic]:
    when = Instants.read(times, "times")
    days = Instants.read(predicted["time"], "times").days
    if counterpart is None or not in_table(np.append(days, state_of(counterpart).epoch.days)).all():
        return [Diagnostic(Code.PERTURBATIONS_UNKNOWN)]
    try:  # in TDB, so that both take the same Delta T
        perturbed = ephemeris(counterpart, when.uniform(), observer, planets=True)
    except Gauss2PosError as error:
        return [Diagnostic(Code.PERTURBED_TRAJECTORY_FAILS, {"cause": str(error)})]
    offsets = offsets_from(sky_places(predicted), sky_places(perturbed)[:, None])
    arcsec = np.linalg.norm(offsets[:, 0], axis=-1)
    if not (outside := (ellipses.sigmas(offsets)[:, 0] > 1) & (arcsec > _NEGLIGIBLE_SHIFT)).any():
        return []
    facts = {"moved": outside.sum(), "total": len(predicted), "arcsec": arcsec[outside].max()}
    return [Diagnostic(Code.PERTURBATIONS_EXCEED_ELLIPSE, facts)]
