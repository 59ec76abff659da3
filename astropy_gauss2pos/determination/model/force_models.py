"""The forces of a fit, and the non-gravitational ones that it looks for."""

import dataclasses
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...core import Conic
from ...dynamics import (
    SUN_GM,
    USUAL_MAGNITUDE,
    Perturbed,
    Trajectory,
    expected_law,
    force_priors,
    law_constants,
)
from .optical import Optical

# The integrator gives up on a trial orbit after this many steps, and so many more for each day.
# That allows several deep flybys, and soon abandons one that circles the Earth for years.
_STEPS_ALLOWED, _STEPS_A_DAY = 2000, 3
# The size is needed only roughly, so this many magnitudes nearest the epoch are enough.
_MAGNITUDES = 30


def trial_forces(fixed: Mapping[str, float] | None = None) -> Perturbed:
    """Return the model of trial orbits, with any force parameters that are held fixed."""
    return Perturbed(fixed=fixed or {}, most_steps=_STEPS_ALLOWED, steps_a_day=_STEPS_A_DAY)


class ForceSearch(NamedTuple):
    """What a fit is asked to do about non-gravitational forces."""

    comet: bool
    names: tuple[str, ...] = ()  # to be solved for in any case; with none, the data decide

    def forces(self, orbit: Trajectory, optical: Optical) -> Perturbed:
        """Return the model with those forces, for a body that has about this orbit."""
        law = expected_law(self.comet, float(Conic(orbit.r, orbit.v, SUN_GM).r_p))
        forces = trial_forces(law_constants(law))
        if self.names:
            return dataclasses.replace(forces, free=self.names)
        priors = (
            force_priors(True)
            if self.comet
            else force_priors(False, _absolute_magnitude(orbit, optical))
        )
        return dataclasses.replace(forces, free=tuple(priors), prior=tuple(priors.values()))


def _absolute_magnitude(orbit: Trajectory, optical: Optical) -> float:
    if not len(rows := np.flatnonzero(np.isfinite(optical.visual))):
        return USUAL_MAGNITUDE
    nearest = np.argsort(np.abs(optical.time[rows] - orbit.epoch))[:_MAGNITUDES]
    near = optical.take(np.sort(rows[nearest]))
    absolute = np.median(near.absolute_magnitudes(orbit.lines_of_sight(near.geometry)[0]))
    return float(np.nan_to_num(absolute, nan=USUAL_MAGNITUDE))
