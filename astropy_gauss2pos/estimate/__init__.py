"""`Estimate`: one or many objects, each with its orbit, its forces and its uncertainty.

Every function that predicts takes an `Estimate`, which `arguments.as_estimate` makes from any
orbit. `uncertainty` has a class for each kind of uncertainty, `stored` converts those to and from
the form of tables and pickles, and `runoff` says what the MPC's U means.
"""

from .arguments import AnyOrbit, as_estimate, body_named, estimate_of_file, is_orbit_object
from .epochs import table_at
from .estimate import Estimate, HasEstimate, estimate_of
from .runoff import OrbitErrors, across_orbit
from .stored import gaussian_of, moved, root_at, sampled_of, stored_cloud, uncertainty_of
from .uncertainty import (
    SAMPLES,
    Gaussian,
    Mixture,
    Outlined,
    Sampled,
    Uncertainty,
    absolute_magnitudes,
)
