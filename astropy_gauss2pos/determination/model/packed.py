"""An optical arc with its final errors as one array, which a fit can store to be ranged later."""

import numpy as np

from ...adapters import AU_AND_DAYS
from ...dynamics import SUN_GM, ForceModel, ObserverGeometry
from ...sky import inverse_c, sky_angles, sky_axes
from .arc import Arc, Block
from .error_model import ErrorModel
from .optical import Optical


def pack_arc(arc: Arc) -> np.ndarray:
    """Return a row of `PACKED_COLUMNS` numbers for each observation."""
    optical, errors = arc.optical, arc.errors
    sigma, geometry = errors.sigma / np.sqrt(errors.weight)[:, None], optical.geometry
    vectors = geometry.observer, optical.observer_velocity, geometry.center_velocity
    return np.column_stack(
        [optical.time, *sky_angles(optical.directions), sigma, errors.correlation, *vectors]
    )


def unpack_arc(rows: np.ndarray, forces: ForceModel) -> Arc:
    (time, ra, dec), count = rows[:, :3].T, len(rows)
    observer, velocity, of_sun = np.split(rows[:, 6:], 3, axis=1)
    geometry = ObserverGeometry(time, observer, of_sun, SUN_GM, inverse_c(AU_AND_DAYS))
    unknown = np.zeros((count, 3)), np.zeros((count, 2)), np.full(count, np.nan)
    ones, numbers = np.ones(count), np.arange(count)
    errors = ErrorModel(
        rows[:, 3:5], rows[:, 5], ones, ones, time, numbers, numbers, ones > 0, False
    )
    return Arc((Block(Optical(sky_axes(ra, dec), geometry, velocity, *unknown), errors),), forces)
