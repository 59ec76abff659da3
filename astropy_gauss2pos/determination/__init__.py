"""Orbit determination: from observations to an orbit with its uncertainty.

The data pass once through these, in this order, and each imports only from those before it:

``model/``
    Measurements, error model, dynamics and solution. **A new kind of observation, a new way to
    weight, or the parameters of a new force go here.**
``fit/``
    Least squares, outlier rejection, covariance and verdict.
``initial/``
    Initial orbits, and the search for one that a fit can start from.
``ranging/``
    Samples of the posterior, where a covariance is not enough.
``pipeline.py``
    Decides which of those steps an arc needs.
``messages.py``
    The one place where diagnostics become words.
"""

from .messages import message
from .pipeline import LEAST_TIMES_FOR_FIT, determine_orbit, sample_posterior
