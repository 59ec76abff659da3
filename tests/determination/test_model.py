"""The parts of a fit by themselves: partials, and a kind of observation that it has not met."""

import dataclasses

import numpy as np
import pytest

from astropy_gauss2pos.determination.fit import LeastSquares, TrialOrbit, solve
from astropy_gauss2pos.determination.model import Attributable, read_arc
from astropy_gauss2pos.determination.model.arc import Block
from astropy_gauss2pos.determination.model.measurements import Measurements, Residuals
from astropy_gauss2pos.dynamics.force_model import Perturbed, TwoBody
from astropy_gauss2pos.io import as_observations
from astropy_gauss2pos.orbit import flat_trajectory

from .test_fit import TRUTH, simulated


def arc_and_truth(dynamics, **columns):
    table = simulated()
    for name, values in columns.items():
        table[name] = values
    arc = read_arc(as_observations(table), dynamics)[0].deweighted()
    attributable = Attributable.of(arc.optical, 9)
    return arc, TrialOrbit.of(
        flat_trajectory(TRUTH).take(0)._replace(forces=dynamics).at(attributable.epoch),
        attributable,
    )


@pytest.mark.parametrize("dynamics", [TwoBody(), Perturbed()])
@pytest.mark.parametrize("robust", [False, True])
def test_the_jacobian_is_that_of_the_residuals(dynamics, robust):
    arc, trial = arc_and_truth(dynamics, correlation=0.6)
    problem = LeastSquares(arc, trial.attributable, robust, constrained=True)
    x = trial.coordinates + 2e-5  # some sigmas off, where the soft L1 loss bends
    ahead, behind = ([problem.residuals(x + step) for step in h * np.eye(6)] for h in (1e-8, -1e-8))
    expected = np.subtract(ahead, behind).T / 2e-8
    errors = np.abs(problem.jacobian(x) - expected)
    assert np.all(errors < 2e-6 * np.abs(expected).max(axis=0))
    assert errors[-4:].max() < 1e-6  # the weak constraints, whose partials are far smaller


@dataclasses.dataclass
class Ranges(Measurements):
    """Distances from an observer, as a laser would give them."""

    geometry: object
    distance: np.ndarray
    dimension = 1

    @property
    def time(self):
        return self.geometry.time

    def take(self, rows):
        return Ranges(self.geometry.take(rows), self.distance[rows])

    def residuals(self, trajectory, with_partials=False):
        lines, partials = trajectory.lines_of_sight(self.geometry, with_partials)
        computed = np.linalg.norm(lines, axis=-1, keepdims=True)
        if with_partials:
            partials = -np.einsum("nk,nkp->pn", lines / computed, partials)[..., None]
        return Residuals(self.distance[:, None] - computed, partials)


def test_a_new_kind_of_measurement_needs_nothing_but_its_class():
    arc, truth = arc_and_truth(TwoBody())
    rows, sigma = np.array([9]), 1e-8
    geometry = arc.optical.geometry.take(rows)
    ranges = Ranges(geometry, np.linalg.norm(truth.orbit.lines_of_sight(geometry)[0], axis=-1))
    errors = dataclasses.replace(arc.errors.take(rows), sigma=np.array([[sigma]]), stated=True)
    without = solve([truth], arc, reject=True)
    ranged = solve([truth], arc._replace(blocks=(*arc.blocks, Block(ranges, errors))), reject=True)
    assert abs(ranges.residuals(without.orbit).values) > 100 * sigma
    assert abs(ranges.residuals(ranged.orbit).values) < sigma
    along = ranged.covariance_root[:, :3] @ arc.optical.directions[9]
    assert np.linalg.norm(along) < 1.1 * sigma
