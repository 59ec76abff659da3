"""Non-gravitational forces against JPL, ASSIST, scipy's integrator and theory."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import QTable
from astropy.time import Time
from scipy.integrate import solve_ivp

import astropy_gauss2pos as g2p
from astropy_gauss2pos import KeplerOrbit, NonGravitational
from astropy_gauss2pos.cli import main
from astropy_gauss2pos.dynamics import (
    GM,
    LAWS,
    LIGHT_SPEED,
    SOL,
    SOLVABLE,
    ObserverGeometry,
    Perturbed,
    law_constants,
)
from astropy_gauss2pos.dynamics.integration import IntegrationOptions, propagate_perturbed
from astropy_gauss2pos.orbit import NONGRAV_COLUMNS, nongrav_from_values

from ..helpers import AUD, assert_close, dated_states, orbit_with, shared_table, vectors

AUD2 = u.au / u.day**2
DATE, EPOCH = Time("2021-03-04", scale="tdb"), 7732.5
ELLIPSE = [0.9, -0.8, 0.3, 0.002, 0.017, 0.008]
HYPERBOLA = [0.9, -0.8, 0.3, -0.012, 0.027, 0.008]
STRONG = [3e-7, 4e-8, -6e-8]


def kilometres(a, b):
    return np.linalg.norm(a.r - b.r, axis=-1).to_value(u.km)


def published(rows):
    [row] = rows[rows["by"] == "JPL"]
    force = nongrav_from_values(vectors(row, " ".join(NONGRAV_COLUMNS)))
    return dated_states(rows[rows["by"] == "JPL"])[0].with_nongrav(force)


def comet():
    orbit = orbit_with(a=2 * u.au, ecc=0.6, nu=-60 * u.deg, epoch=DATE)
    return orbit.with_nongrav(NonGravitational(A1=3e-7 * AUD2, A2=5e-8 * AUD2, DT=20 * u.day))


def test_seven_orbits_of_jpl_agree_with_assist():
    for rows in shared_table("data/nongrav/states.csv").group_by("object").groups:
        orbit, truth = published(rows), dated_states(rows)
        years = np.abs((truth.epoch - orbit.epoch).to_value(u.yr))
        error = kilometres(orbit.propagate(truth.epoch, planets=True), truth)
        past_flyby = ("Apophis" in rows["object"][0]) & (rows["mjd_tdb"] > 62240)
        assert np.all((error < np.where(years < 2, 0.2, 3)) | past_flyby), rows["object"][0]


@pytest.mark.parametrize("name", ["1I/'Oumuamua", "2I/Borisov"])
def test_interstellar_objects_agree_with_jpl(name):
    first, later = (shared_table(f"data/nongrav/{x}.csv") for x in ("states", "jpl_states"))
    orbit = published(first[first["object"] == name])
    truth = dated_states(later[later["object"] == name])
    assert kilometres(orbit.propagate(truth.epoch, planets=True), truth).max() < 0.5


def rates(_, state, parameters):
    """The Sun with its relativistic term, and Marsden's force."""
    r, v, mu = state[:3], state[3:], GM[SOL]
    *sizes, delay, aln, nk, nm, nn, r0 = parameters
    distance, normal = np.linalg.norm(r), np.cross(r, v) / np.linalg.norm(np.cross(r, v))
    ratio = np.linalg.norm(g2p.arrays.propagate(r, v, -delay, mu)[0]) / r0
    axes = np.array([r / distance, np.cross(normal, r / distance), normal])
    force = aln * ratio**-nm * (1 + ratio**nn) ** -nk * (sizes @ axes)
    relativity = ((4 * mu / distance - v @ v) * r + 4 * (r @ v) * v) / LIGHT_SPEED**2
    return np.append(v, mu / distance**3 * (relativity - r) + force)


@pytest.mark.parametrize(
    ("state", "delay", "law"),
    [
        (ELLIPSE, 0, LAWS["comet"]),
        (ELLIPSE, 150, (0.04, 2.6, 2, 3, 5)),
        (HYPERBOLA, -90, LAWS["comet"]),
    ],
)
def test_the_effect_of_the_force_agrees_with_scipy(state, delay, law):
    ours, theirs = [], []
    for sizes in (STRONG, [0, 0, 0]):
        parameters = [*sizes, delay, *law]
        path = propagate_perturbed(
            np.array(state + parameters), EPOCH, 200.0, IntegrationOptions(strength=0.0)
        )
        ours.append(path.state[:3])
        solved = solve_ivp(
            rates, (0, 200), state, "DOP853", args=[parameters], rtol=1e-11, atol=1e-14
        )
        theirs.append(solved.y[:3, -1])
    # The table's Sun still moves as the planets make it, which limits the agreement.
    effect = theirs[0] - theirs[1]
    assert_close(ours[0] - ours[1], effect, 2e-4 * np.linalg.norm(effect))


def test_a_transverse_force_makes_the_semimajor_axis_drift():
    """Farnocchia et al. (2013, Icarus 224, 1) give da/dt = 2 A2 au^2 / (n p a)."""
    orbit = orbit_with(a=1.3 * u.au, ecc=0.15, epoch=DATE)
    force = NonGravitational(A2=[0, -1e-12] * AUD2, law="inverse_square")
    later = orbit.with_nongrav(force).propagate(3 * orbit.period, planets=True)
    rate = 2 * force.A2[1] * u.au**2 * u.rad / (orbit.n * orbit.p * orbit.a)
    assert_close((later.a[1] - later.a[0]) / (3 * orbit.period), rate, 1e-3 * abs(rate))


@pytest.mark.parametrize("state", [ELLIPSE, HYPERBOLA])
@pytest.mark.parametrize("sizes", [STRONG, [0, 0, 0]])
@pytest.mark.parametrize("delay", [0, 30, -150])
def test_partials_agree_with_differences(state, sizes, delay):
    start = np.array([*state, *sizes, delay, *LAWS["comet"]])
    steps = np.array([1e-5] * 3 + [1e-7] * 3 + [1e-9] * 3 + [0.05])
    nudges = np.eye(10, 15) * steps[:, None]
    for days in (-300.0, 1500.0):
        ahead, behind = (
            propagate_perturbed(start + x, EPOCH, days).state for x in (nudges, -nudges)
        )
        expected = (ahead - behind).T / (2 * steps)
        found = propagate_perturbed(start, EPOCH, days, with_partials=True).transition
        assert np.all(np.abs(found - expected) <= 1e-5 * np.linalg.norm(expected, axis=0))


def test_partials_of_the_line_of_sight_agree_with_differences():
    start = np.array([*ELLIPSE, *STRONG, 30])
    forces = Perturbed(free=SOLVABLE, fixed=law_constants("comet"))
    view = ObserverGeometry(
        np.array([200.0]), np.eye(3)[:1], np.zeros(3), np.array(GM[SOL]), 1 / LIGHT_SPEED
    )
    steps = np.array([1e-5] * 3 + [1e-7] * 3 + [1e-9] * 3 + [0.05])
    nudges = np.diag(steps)
    ahead, behind = (forces.sight(start + x, EPOCH, view).line for x in (nudges, -nudges))
    expected = (ahead - behind).T / (2 * steps)
    [found] = forces.sight(start, EPOCH, view, True).partials
    assert np.all(np.abs(found - expected) <= 1e-5 * np.linalg.norm(expected, axis=0))


def test_each_row_of_a_batch_has_its_own_force():
    rows = [comet(), comet().with_nongrav(None), comet()]
    together = np.stack(rows).propagate(1 * u.yr, planets=True)
    assert all(together[i] == row.propagate(1 * u.yr, planets=True) for i, row in enumerate(rows))
    assert kilometres(together[0], together[1]) > 1e5


def test_a_radial_force_acts_on_a_body_that_moves_along_the_radius():
    state = np.array([1, 0, 0, 0.03, 0, 0, 1e-7, 0, 0, 0, *LAWS["inverse_square"]])
    pushed, free = (propagate_perturbed(x, EPOCH, 0.1).state[0] for x in (state, state[:6]))
    assert pushed - free == pytest.approx(1e-7 * 0.1**2 / 2, rel=3e-3)


def test_a_long_delay_is_followed_on_every_conic():
    sizes = {"a": None, "r_p": [[0.01], [0.03], [1]] * u.au, "ecc": [0.3, 0.9999, 1, 1.01, 3]}
    force = NonGravitational(A1=1e-9 * AUD2, DT=[[[-150]], [[40]]] * u.day)
    orbits = orbit_with(**sizes, nu=-60 * u.deg, epoch=DATE).with_nongrav(force)
    assert np.isfinite(orbits.propagate(60 * u.day, planets=True).r).all()


def test_the_force_acts_in_an_ephemeris_and_on_an_observer():
    orbit, time = comet(), DATE + 300 * u.day
    there = orbit.propagate(time, planets=True)
    options = {"planets": True, "light_time": False}
    other = KeplerOrbit.from_vectors([0, 3, 0] * u.au, [0.01, 0, 0] * AUD, time)
    expected = np.linalg.norm(there.r - other.r)
    for body, observer in [(orbit, other), (orbit.to_table(), other), (other, orbit)]:
        assert_close(g2p.ephemeris(body, time, observer, **options)["distance"], expected, 1 * u.m)


def test_a_field_holds_a_comet_that_gravity_alone_puts_far_outside():
    orbit = orbit_with(a=2.4 * u.au, ecc=0.05, epoch=DATE)
    force = NonGravitational(A2=[0, 1e-5] * AUD2, law="inverse_square")
    orbits, time = orbit.with_nongrav(force), DATE + 200 * u.day
    seen = g2p.ephemeris(orbits, time, planets=True)
    places = SkyCoord(seen["ra"], seen["dec"])
    assert places[0].separation(places[1]) > 10 * u.arcmin
    for catalogue in (orbits, orbits.to_table()):
        assert list(g2p.find_in_field(catalogue, places[1], 1 * u.arcsec, time)["orbit"]) == [1]


def test_the_force_acts_in_close_approaches():
    [row] = g2p.close_approaches(comet(), 0 * u.day, 1 * u.yr, body="sun", within=1 * u.au)
    assert_close(comet().propagate(row["time"], planets=True).distance, row["distance"], 1 * u.m)


def test_the_command_uses_the_force_of_a_stored_table(tmp_path):
    stored, output = tmp_path / "comet.ecsv", tmp_path / "seen.ecsv"
    comet().to_table().write(stored)
    assert main(["ephemeris", str(stored), "--time", "2022-01-01", "-o", str(output)]) == 0
    expected = g2p.ephemeris(comet(), Time("2022-01-01"), planets=True)
    assert_close(QTable.read(output)["ra"], expected["ra"], 1 * u.mas)
