"""The orbit that a two-body fit would have had with the planets."""

import numpy as np
from astropy.table import QTable

from ..determination.fit import shift_by_perturbations
from ..determination.model import read_arc
from ..dynamics import Perturbed, Trajectory, TwoBody, in_table


def perturbed_counterpart(orbit: Trajectory, residuals: QTable) -> Trajectory | None:
    """Return it from the fit's observations, or None outside the table of the planets."""
    arc = read_arc(residuals[residuals["used"]], TwoBody())[0].thinned()
    if not in_table(arc.time).all():
        return None
    middle = orbit.at(arc.time[len(arc.time) // 2])
    shift = np.nan_to_num(shift_by_perturbations(middle, arc))
    return Trajectory(Perturbed(), middle.values + shift, middle.epoch)
