"""Importance sampling: draws from a proposal or from a covariance, weighted and resampled."""

import numpy as np

from ...batches import progress_bar
from ...checks import require_memory
from ...dynamics import Trajectory
from ..model import FARTHEST, NEAREST, Prior, Samples, Solution, default_prior
from .conditional import shifts_of
from .gaussian import displaced, standard_normals
from .marginal import DRAWS, choose_velocities, draw_velocities, needing_marginal
from .proposal import Proposal

# A good proposal gives an effective sample for every two draws, and aims a tenth above the count.
_DRAWS_PER_SAMPLE, _AIM = 2, 1.1
# A further batch is this many times what the last ones suggest, and at most this many times the
# count. Every batch has this many extra draws, so that a small count still finds the rare modes.
_MARGIN, _LARGEST_BATCH, _EXTRA_DRAWS = 1.2, 8, 200
# The work is bounded by these: batches, and integrated orbits for each sample and in any case.
_MOST_BATCHES, _INTEGRATIONS_PER_SAMPLE, _INTEGRATIONS = 6, 20, 20_000
_AT_ONCE = 2_000_000  # orbits times observations, or some 200 MB
_DRAW_BYTES = 150  # a draw's row and weight, and their copy when the draws are joined
# The example orbit is the best of the tenth of the samples nearest the middle, or of this many.
# It should fit well, so the logarithm of the prior counts for only this much chi-square.
_CENTRAL_FRACTION, _MOST_CENTRAL, _PRIOR_IN_EXAMPLE = 10, 30, 0.25
# From a covariance, half as many again are drawn as are asked for, and at least this many.
_DRAWS_PER_LINEAR_SAMPLE, _EXTRA_LINEAR_DRAWS = 1.5, 10


def resample(
    rows: np.ndarray, log_weights: np.ndarray, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, float]:
    """Return equally likely rows in random order, and the effective size of the given ones."""
    if not np.isfinite(log_weights.max()):
        return np.full((count, rows.shape[1]), np.nan), 0.0
    weights = np.exp(log_weights - log_weights.max())
    total = np.cumsum(weights)
    picks = np.searchsorted(total, (np.arange(count) + rng.random()) / count * total[-1])
    return rows[rng.permutation(picks)], float(total[-1] ** 2 / np.sum(weights**2))


class Sampler:
    """The weighted draws from one proposal. A later request for samples adds to them."""

    def __init__(self, proposal: Proposal, rng: np.random.Generator) -> None:
        self.proposal, self.rng = proposal, rng
        # A row is a state, then x and y.
        self.rows, self.log_weights = np.empty((0, 8)), np.empty(0)
        self.chosen = self.rows

    def _draw(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return new rows and the logarithms of their weights."""
        fit, rng = self.proposal.fit, self.rng
        x, y, log_density = self.proposal.draw(count, rng)
        orbits = fit.solve(x, y)
        sigmas, distant = rng.standard_normal((4, count)), needing_marginal(fit, orbits)
        draws = draw_velocities(fit, orbits, distant, rng.standard_normal((DRAWS, 2, len(distant))))
        sigmas[:, distant] = choose_velocities(draws, sigmas[:, distant], rng)
        r, v = fit.shifted(orbits.r, orbits.v, orbits.ranges, shifts_of(orbits.cholesky, sigmas))
        prior = fit.prior(r, v)
        prior[distant] = draws.weights.mean(axis=0)
        log_weights = np.log(prior) + orbits.log_volume - log_density
        log_weights -= np.einsum("ij,ij->i", orbits.residuals, orbits.residuals) / 2
        first, last = orbits.ranges
        allowed = (last >= NEAREST) & (last <= FARTHEST) & ~np.isnan(log_weights)
        rows = np.column_stack([fit.at_first_observation(r, v, first), x, y])
        return rows, np.where(allowed, log_weights, -np.inf)

    def _add(self, count: int) -> None:
        total = len(self.rows) + count
        require_memory(_DRAW_BYTES * total, f"sampling this arc with {total:,} draws")
        most = _AT_ONCE // (len(self.proposal.fit.since) + DRAWS)
        parts = [(self.rows, self.log_weights)]
        with progress_bar("sampling") as progress:
            for start in range(0, count, most):
                parts.append(self._draw(min(most, count - start)))
                progress(min(start + most, count) / count)
        self.rows, self.log_weights = map(np.concatenate, zip(*parts, strict=True))

    def _orbits(self, states: np.ndarray) -> Trajectory:
        arc = self.proposal.fit.arc
        return Trajectory(arc.forces, states, float(arc.time[0]))

    @np.errstate(all="ignore")
    def sample(self, count: int) -> Samples:
        fit, aim = self.proposal.fit, _AIM * count
        size = max(_DRAWS_PER_SAMPLE * count - len(self.rows), 0) + _EXTRA_DRAWS
        for _ in range(_MOST_BATCHES):
            self._add(size)
            self.chosen, effective = resample(self.rows, self.log_weights, count, self.rng)
            exhausted = fit.integrated > _INTEGRATIONS_PER_SAMPLE * count + _INTEGRATIONS
            if effective >= aim or not effective or exhausted:
                break
            lacking = _MARGIN * len(self.rows) * (aim / effective - 1)
            size = int(min(lacking, _LARGEST_BATCH * count)) + _EXTRA_DRAWS
        return Samples(self._orbits(self.chosen[:, :6]), min(effective, count))

    @np.errstate(all="ignore")
    def example(self) -> Trajectory:
        """Return a likely orbit that fits well, from the middle of the last samples."""
        fit, samples = self.proposal.fit, self.chosen
        ranks = samples[:, 6:].argsort(axis=0).argsort(axis=0) - len(samples) / 2
        count = min(1 + len(samples) // _CENTRAL_FRACTION, _MOST_CENTRAL)
        central = samples[np.argsort((ranks**2).sum(axis=1))[:count]]
        best = fit.solve(central[:, 6], central[:, 7])
        states = np.vstack(
            [fit.at_first_observation(best.r, best.v, best.ranges[0]), central[:, :6]]
        )
        orbits = self._orbits(states)
        cost = fit.arc.chi_square(orbits) - _PRIOR_IN_EXAMPLE * np.log(
            fit.prior(orbits.r, orbits.v)
        )
        return self._orbits(states[np.argmin(np.nan_to_num(cost, nan=np.inf))])


@np.errstate(all="ignore")
def sample_covariance(
    solution: Solution, count: int, rng: np.random.Generator, prior: Prior | None
) -> Samples:
    """Draw from a fit's covariance, and weight the draws by how well they really fit."""
    arc, orbit, root = solution.fitted, solution.orbit, solution.covariance_root
    size = int(_DRAWS_PER_LINEAR_SAMPLE * count) + _EXTRA_LINEAR_DRAWS
    sigmas = standard_normals(rng, size, len(root))
    steps, draws = sigmas @ root, displaced(orbit, root, sigmas, arc.time[[0, -1]])
    # An integration keeps some ten times as much for each observation as the conditional fit.
    parts = np.array_split(np.arange(size), 1 + 10 * size * len(arc.time) // _AT_ONCE)
    chi_square = np.empty(size)
    with progress_bar("sampling") as progress:
        for done, part in enumerate(parts, 1):
            chi_square[part] = arc.chi_square(orbit._replace(values=draws.values[part]))
            progress(done / len(parts))
    # The covariance has the linear part of chi-square in it already, so only the rest is a weight.
    residuals, partials = arc.optical.residuals(orbit, with_partials=True)
    z, jacobian = arc.errors.whiten(residuals).ravel(), arc.errors.whiten(np.asarray(partials))
    triangle = np.linalg.qr(np.column_stack([jacobian.reshape(len(root), -1).T, z]), "r")
    linear = ((steps @ triangle[:, :-1].T + triangle[:, -1]) ** 2).sum(axis=1)
    log_weights = np.log((prior or default_prior)(draws.r, draws.v)) + (linear - chi_square) / 2
    log_weights[np.isnan(log_weights)] = -np.inf
    chosen, effective = resample(draws.values, log_weights, count, rng)
    return Samples(orbit._replace(values=chosen), min(effective, count))
