"""The partials of the line of sight and of the offsets on the sky, against finite differences."""

import numpy as np
import pytest

from astropy_gauss2pos.dynamics import ObserverGeometry, Perturbed
from astropy_gauss2pos.sky import (
    sky_angles,
    sky_axes,
    sky_offset_partials,
    sky_offsets,
)

# All is in au and days, with the epoch counted from J2000.
EPOCH, MU, INVERSE_C = 7700.0, 0.01720209895**2, 499.004783836 / 86400
STATES = {
    "main belt": [-2.1, 1.2, 0.7, -0.0055, -0.0085, -0.003],
    "near the observer": [0.9, 0.5, 0.25, -0.012, 0.017, 0.002],
    "hyperbolic": [0.3, -1.4, 0.6, 0.03, 0.015, -0.02],
}
STEPS = np.repeat([1e-5, 1e-7], 3)
# The light time changes the partials by v / c, which is 5e-5 or more for these bodies.
TOLERANCE = 1e-7


def geometry(inverse_c=INVERSE_C):
    days = np.array([-60.0, -3.0, 0.5, 25.0, 200.0])
    angle = 0.4 + 0.0172 * days
    observer = np.stack([np.cos(angle), 0.917 * np.sin(angle), 0.398 * np.sin(angle)], axis=-1)
    sun_velocity = np.tile([6e-6, -5e-6, -2e-6], (len(days), 1))
    return ObserverGeometry(days, observer, sun_velocity, np.array(MU), inverse_c)


def sight(state, view, with_partials=False):
    return Perturbed().sight(state[..., None, :], EPOCH, view, with_partials)


def central_differences(function, point, steps):
    """Return the partials with the parameters on the last axis."""
    columns = [function(point + step) - function(point - step) for step in np.diag(steps)]
    return np.stack(columns, axis=-1) / (2 * steps)


def assert_partials(actual, expected):
    """Compare those by position and those by velocity apart, at each time."""
    for block in (np.s_[..., :3], np.s_[..., 3:]):
        error, size = (np.linalg.norm(x[block], axis=(1, 2)) for x in (actual - expected, expected))
        assert np.max(error / size) < TOLERANCE


@pytest.mark.parametrize("inverse_c", [INVERSE_C, 0.0], ids=["light time", "geometric"])
@pytest.mark.parametrize("name", STATES)
def test_partials_of_the_line_of_sight(name, inverse_c):
    state, view = np.array(STATES[name]), geometry(inverse_c)
    expected = central_differences(lambda x: sight(x, view).line, state, STEPS)
    assert_partials(sight(state, view, with_partials=True).partials, expected)


@pytest.mark.parametrize("residual", [0.0, 0.5], ids=["on the line", "far from it"])
@pytest.mark.parametrize("name", STATES)
def test_partials_of_the_offsets_on_the_sky(name, residual):
    state, view = np.array(STATES[name]), geometry()
    seen = sight(state, view, with_partials=True)
    ra, dec = sky_angles(seen.line)
    axes = sky_axes(ra + residual, dec - residual / 2)
    expected = central_differences(lambda x: sky_offsets(sight(x, view).line, axes), state, STEPS)
    assert_partials(sky_offset_partials(seen.line, seen.partials, axes), expected)
