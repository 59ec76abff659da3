"""What an orbit is determined from, and what the answer is made of.

Four types carry an orbit determination, and each leaves the others alone:

- `Measurements` turn a trajectory into residuals and their partials. A new kind of observation
  is added as radar was: a subclass as in ``radar.py``, a function from its table to a `Block` as
  in ``radar_tables.py``, and a line in ``../fitting.py`` that adds the block to the `Arc`. Least
  squares takes every block; initial orbits and ranging use only the `Optical` one.
- An `ErrorModel` holds their uncertainties and correlations, and says what an outlier is.
  ``optical_errors.py`` builds one from the published sizes in ``weights.py``.
- `ForceModel` turn named parameters into states and the state transition matrix. A new force is
  added as outgassing was: its acceleration and partials as in ``planets/nongravitational.py``, its
  parameters in ``dynamics.py``, and their priors in ``force_models.py``.
- A `Solution` holds the parameters, their covariance, samples and diagnostics.

All of it is plain arrays in au, days from J2000 (TDB) and radians, on ICRS axes.
"""

from .arc import UNREACHED, Arc
from .attributable import LOG_RANGE, Attributable
from .diagnostics import Code, Diagnostic
from .error_model import OUTLIER_SIGMAS, SMALLEST_CLASS, ErrorModel, ErrorModelName
from .force_models import ForceSearch, trial_forces
from .optical import NIGHT_GAP, Optical, night_numbers
from .optical_errors import sky_rates
from .packed import pack_arc, unpack_arc
from .prior import (
    FARTHEST,
    FASTEST,
    NEAREST,
    Prior,
    default_prior,
    geometric_cost,
    prior_cost,
    weak_constraints,
)
from .radar_tables import radar_blocks, unusable_radar
from .solution import Modes, Samples, Solution, Verdict
from .tables import read_arc, read_sigma
from .weights import ARCSEC, OTHER_CLOCK
