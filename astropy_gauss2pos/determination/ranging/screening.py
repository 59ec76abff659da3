"""The error model's test for outliers, on an arc too short for a fit to apply it.

On one night a bad observation can pass for the parallax of a very near body, and then leaves no
residual. So the test takes the evidence, which is the likelihood averaged over the prior, in place
of the least chi-square. The limit is the same: leaving an observation out must gain as much as an
outlier at `OUTLIER_SIGMAS` would. Where no single one is at fault, the errors are scaled instead.
"""

import numpy as np

from ..model import OUTLIER_SIGMAS, Code, Diagnostic, Prior
from .proposal import Proposal, find_proposal

# An outlier is sought if good observations would fit this badly only once in a thousand times.
_IMPROBABLE = 1e-3
# The logarithms of the prior odds of one outlier, and of errors that are all far too small, as they
# are for a few observers in a hundred.
_LOG_ODDS_OF_OUTLIER, _LOG_ODDS_OF_UNDERSTATED = -(OUTLIER_SIGMAS**2) / 2, np.log(0.03)
# This many observations are tried as the outlier. One is blamed if it is e^3 = 20 times as likely
# as the next, and if this many remain to confirm each other.
_SUSPECTS, _LOG_CLEAR_LEAD, _LEAST_LEFT = 3, 3.0, 3
# The estimate of a gain for a straight path can be too low by this much.
_GAIN_ERROR = 1.0
_LEAST_REDUNDANCY = 1e-3  # of an observation that alone fixes the motion


def _degrees_of_freedom(proposal: Proposal) -> int:
    """Count four parameters, since a short arc measures only a direction and its rate."""
    return 2 * len(proposal.fit.since) - 4


def _limit(proposal: Proposal) -> float:
    from scipy.special import chdtri

    return float(chdtri(max(_degrees_of_freedom(proposal), 1), _IMPROBABLE))


def _misfit(proposal: Proposal) -> float:
    """Return the chi-square of a likely orbit on one night, and otherwise that of the best."""
    if proposal.fit.arc.optical.night_count > 1:
        return proposal.least_chi_square
    grid = proposal.slices
    return 2 * (grid.log_integral(grid.log_prior) - grid.log_integral(grid.log_mass))


def fits_poorly(proposal: Proposal) -> bool:
    """Tell whether the observations fit worse than their errors allow."""
    return _degrees_of_freedom(proposal) > 0 and _misfit(proposal) > _limit(proposal)


def _estimated_gains(proposal: Proposal) -> np.ndarray:
    """Return what leaving out each observation adds to the log evidence, for a straight path."""
    fit, grid = proposal
    weight = np.abs(fit.axes[..., :2]).max(axis=(1, 2))
    basis = np.linalg.qr(np.column_stack([weight, weight * fit.since]))[0]
    redundancy = np.maximum(1 - (basis**2).sum(axis=1), _LEAST_REDUNDANCY)
    squares = (grid.residuals.reshape(len(grid.x), -1, 2) ** 2).sum(axis=-1)
    drops = np.minimum(squares / redundancy, squares.sum(axis=1)[:, None])
    totals = np.array([grid.log_integral(grid.log_mass + drop / 2) for drop in drops.T])
    return totals - np.log(redundancy) - grid.log_integral(grid.log_mass)


@np.errstate(all="ignore")
def screened(proposal: Proposal, prior: Prior | None) -> tuple[Proposal, tuple[Diagnostic, ...]]:
    """Return the proposal as it is, without an outlier, or with larger errors, and say which."""
    if not fits_poorly(proposal):
        return proposal, ()
    arc, gains = proposal.fit.arc, _estimated_gains(proposal)
    rows, some_orbit_fits = np.arange(len(gains)), proposal.least_chi_square <= _limit(proposal)
    if some_orbit_fits and gains.max() + _GAIN_ERROR + _LOG_ODDS_OF_OUTLIER < 0:
        return proposal, ()
    rests = {row: arc.take(rows != row) for row in np.argsort(-gains)[:_SUSPECTS].tolist()}
    without = {row: find_proposal(rest, prior) for row, rest in rests.items() if rest.optical.span}
    scores = {row: other.log_evidence + _LOG_ODDS_OF_OUTLIER for row, other in without.items()}
    if some_orbit_fits and max(scores.values(), default=np.inf) < proposal.log_evidence:
        return proposal, ()
    freedom, misfit = _degrees_of_freedom(proposal), _misfit(proposal)
    factor = float(np.sqrt(misfit / freedom))
    if scores and len(rows) > _LEAST_LEFT:
        row = max(scores, key=scores.__getitem__)
        widened = proposal.log_evidence + (misfit - freedom) / 2 - freedom * np.log(factor)
        others = [score + _LOG_CLEAR_LEAD for other, score in scores.items() if other != row]
        clear = scores[row] > max([*others, widened + _LOG_ODDS_OF_UNDERSTATED])
        if clear and without[row].least_chi_square <= _limit(without[row]):
            facts = {"number": row + 1, "total": len(rows)}
            return without[row], (Diagnostic(Code.OBSERVATION_LEFT_OUT, facts),)
    widened_proposal = find_proposal(arc.with_scaled_errors(factor), prior)
    return widened_proposal, (Diagnostic(Code.ERRORS_WIDENED, {"factor": factor}),)
