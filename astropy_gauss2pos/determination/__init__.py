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
``results/``
    `OrbitFit` and `OrbitCloud`: prediction, storage and text.
``approaches/``
    Close approaches and impacts of fits and clouds, and `close_approaches` itself.
``identification/``
    Which objects of a catalogue the observations are of, and `identify` itself.
``options.py``, ``fitting.py``, ``sampling.py``
    The public functions, which check their arguments and give the warnings.
"""

from .approaches import (
    CLOSE,
    ENTRY_HEIGHT,
    Encounter,
    close_approaches,
    encounters_between,
    entry_points,
    find_encounters,
    target_plane,
    upper_limit,
)
from .fitting import Outcome, each_object, fit_orbit, fit_orbits, outcome_of
from .identification import find_matches, identify
from .options import FitOptions, NongravOption
from .results import (
    NEAR_EARTH,
    OrbitCloud,
    OrbitFit,
    anchor_of,
    cloud_text,
    duration_text,
    fit_table,
    fit_text,
    has_planets,
    last_day_of,
    message,
    offsets_from,
    part_of,
    predict_with_diagnostics,
    row_of,
    sky_places,
)
from .sampling import sample_orbits
