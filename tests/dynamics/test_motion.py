"""Propagation, two positions and close approaches with the planets, against ASSIST and JPL."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import get_body_barycentric_posvel
from astropy.time import Time
from astropy.uncertainty import Distribution
from scipy.integrate import solve_ivp

import astropy_gauss2pos as g2p
from astropy_gauss2pos import Gauss2PosError, Gauss2PosWarning, KeplerOrbit, Status
from astropy_gauss2pos.cli import main
from astropy_gauss2pos.dynamics.bodies import BODY_NAMES, SOL, TERRA
from astropy_gauss2pos.dynamics.integration import IntegrationOptions, propagate_perturbed
from astropy_gauss2pos.dynamics.table import FILE, body_state

from ..helpers import (
    AUD,
    KMS,
    ROOT,
    assert_close,
    dated_states,
    jpl_orbit,
    jpl_orbits,
    orbit_with,
    shared_table,
)
from ..populations import bodies

DATE = Time("2021-03-04T05:06:07", scale="tdb")


def apart(a, b):
    return np.linalg.norm(a - b, axis=-1)


def of_table(name, time, center=SOL):
    state = body_state(BODY_NAMES.index(name), center, time.jd1 - 2451545, time.jd2)
    return state[..., :3] * u.au, state[..., 3:] * AUD


def beside(name, r, v):
    place, motion = of_table(name, DATE)
    return KeplerOrbit.from_vectors(place + r * u.km, motion + v * KMS, DATE)


def test_the_table_is_small_and_agrees_with_jpl():
    assert FILE.stat().st_size < 3e6
    rows = shared_table("data/horizons/observer_states_sun_ec.csv")
    rows = rows[rows["code"] == "500"]
    time = Time(rows["mjd_tdb_day"], rows["nanos"] / 86400e9, format="mjd", scale="tdb")
    earth = KeplerOrbit.from_vectors(*of_table("earth", time), time).to_plane("ecliptic")
    assert_close(earth.r[:, 0], np.array(rows["x"]) * u.au, 0.01 * u.km)
    assert_close(earth.v[:, 1], np.array(rows["vy"]) * AUD, 2 * u.mm / u.s)


@pytest.mark.parametrize("name", BODY_NAMES[1:10])
def test_the_whole_table_agrees_with_erfa(name):
    time = Time(np.linspace(1901, 2099, 50), format="jyear", scale="tdb")
    theirs = (
        get_body_barycentric_posvel(name, time)[0] - get_body_barycentric_posvel("sun", time)[0]
    )
    ours = of_table(name, time)[0]
    limit = 1e-6 if name in ("earth", "moon") else 6e-4
    assert np.max(apart(ours, theirs.get_xyz(xyz_axis=-1)) / apart(ours, 0)) < limit


def test_the_trajectories_of_assist():
    rows = shared_table("data/planets/assist_states.csv")
    truth = dated_states(rows[:65]).reshape(13, 5)
    error = apart(truth[:, :1].propagate(truth.epoch, planets=True).r, truth.r)
    assert error[:, 0].max() == 0
    assert error[:, 2:4].max() < 0.1 * u.km
    assert error.max() < 20 * u.km
    apophis = dated_states(rows[65:])
    assert apart(apophis[0].propagate(apophis.epoch, planets=True).r, apophis.r).max() < 0.5 * u.km


def test_the_flyby_of_apophis_and_the_impact_of_2008_tc3():
    apophis, tc3 = jpl_orbit("Apophis"), jpl_orbit("2008TC3")
    [row] = g2p.close_approaches(apophis, Time("2026-01-01"), Time("2030-01-01", scale="tdb"))
    assert abs(row["time"] - Time("2029-04-13T21:46:13", scale="tdb")) < 1 * u.s
    assert_close(row["distance"], 38011 * u.km, 1 * u.km)
    assert not row["impact"]
    [row] = g2p.close_approaches(tc3, -5 * u.day, 5 * u.day, within=1 * u.km)
    assert abs(row["time"] - Time("2008-10-07T02:45:53")) < 1 * u.s
    assert_close(row["distance"], 6378.137 * u.km, 1 * u.m)
    assert row["impact"]
    with pytest.warns(Gauss2PosWarning, match="hits the Earth on 2008-10-07T02:46"):
        assert not len(g2p.close_approaches(tc3, 0 * u.day, 5 * u.day, body="mars"))


def test_approaches_are_the_minima_of_the_distance():
    orbits = bodies("near-Earth", 12, np.random.default_rng(0))
    found = g2p.close_approaches(orbits, -9 * u.yr, 9 * u.yr, body="venus", within=0.4 * u.au)
    track = (
        orbits[:, None].propagate(np.arange(-3287, 3288) * u.day, planets=True).to_plane("equator")
    )
    distance = apart(track.r, of_table("venus", track.epoch)[0]).value
    middle = distance[:, 1:-1]
    which, day = np.nonzero(
        (middle < distance[:, :-2]) & (middle < distance[:, 2:]) & (middle < 0.4)
    )
    assert len(found) > 10
    assert found["orbit"].tolist() == which.tolist()
    assert np.all(abs(found["time"] - track.epoch[which, day + 1]) < 0.6 * u.day)
    assert_close(found["distance"].value, middle[which, day], 1e-3)


@pytest.mark.parametrize("name, radius", [("moon", 1737.4), ("jupiter", 71492), ("mars", 3396.19)])
def test_a_fast_graze_is_told_from_a_fast_hit(name, radius):
    closest = np.outer([0.999, 1.001], [radius, 0, 0])
    # Ahead of the closest point by a straight line, at a speed that gravity hardly bends.
    wide = np.array([1e5, 0, 0])
    passing = beside(name, wide - [0, 3e8, 0], np.array([0, 1e4, 0])).propagate(
        3e4 * u.s, planets=True
    )
    drift = passing.r - of_table(name, passing.epoch)[0] - wide * u.km
    aimed = beside(
        name, closest + np.array([0, -3e8, 0]) - drift.to_value(u.km), np.array([0, 1e4, 0])
    )
    assert g2p.close_approaches(aimed, 0 * u.s, 1 * u.day, body=name)["impact"].tolist() == [
        True,
        False,
    ]


def test_a_row_affects_no_other_and_threads_change_nothing():
    orbits = bodies("near-Earth", 400, np.random.default_rng(1)).to_plane("equator")
    r, v, hit = orbits.r.copy(), orbits.v.copy(), beside("earth", [1e5, 0, 0], [-5, 0, 0])
    r[7], v[7], r[9] = hit.r, hit.v, np.nan
    orbits = KeplerOrbit.from_vectors(r, v, DATE, on_error="nan")[:, None]
    days = [3000, -20, 0.5] * u.day
    with pytest.raises(Gauss2PosError, match=r"hits .*2 of 1200 rows, first at index \(7, 0\)"):
        orbits.propagate(days, planets=True)
    together = orbits.propagate(days, planets=True, on_error="nan").r
    assert np.argwhere(np.isnan(together[..., 0])).tolist() == [
        [7, 0],
        [7, 2],
        [9, 0],
        [9, 1],
        [9, 2],
    ]
    for row in (0, 8, 399):
        assert np.all(orbits[row, 0].propagate(days[0], planets=True).r == together[row, 0])
    across = orbits[:, 0].propagate(days[:, None], planets=True, on_error="nan").r
    assert np.array_equal(across.swapaxes(0, 1), together, equal_nan=True)


@pytest.mark.parametrize(
    "name, km", [("ceres", 5e4), ("mars", 50), ("earth", 400), ("jupiter", 5), ("mercury", 200)]
)
def test_a_perturber_does_not_attract_itself(name, km):
    later = KeplerOrbit.from_vectors(*of_table(name, DATE), DATE).propagate(3 * u.yr, planets=True)
    assert apart(later.r, of_table(name, later.epoch)[0]) < km * u.km


def test_a_planet_from_erfa_is_still_itself():
    for name in ("mars", "saturn", "earth-moon-barycenter"):
        (r, v), (sun_r, sun_v) = (get_body_barycentric_posvel(x, DATE) for x in (name, "sun"))
        orbit = KeplerOrbit.from_vectors((r - sun_r).xyz, (v - sun_v).xyz, DATE)
        perturbed, free = (orbit.propagate(1 * u.yr, planets=choice).r for choice in (True, False))
        assert 1e-6 * u.au < apart(perturbed, free) < 2e-3 * u.au


def test_the_node_of_a_satellite_moves_with_j2():
    orbit = orbit_with(a=7078 * u.km, ecc=0.001, inc=98.19 * u.deg, epoch=DATE, center="earth")
    rate = (orbit.propagate(100 * orbit.period, planets=True).raan - orbit.raan) / (
        100 * orbit.period
    )
    assert u.isclose(rate, 360 * u.deg / u.yr, rtol=0.02)


def test_the_state_transition_matrix_through_a_flyby():
    orbit = beside("earth", [1e6, 4e4, 0], [-8, 0, 0.2])
    state, nudges = np.append(orbit.r.value, orbit.v.value), np.diag([1e-9] * 3 + [1e-10] * 3)
    ahead, behind = (
        propagate_perturbed(state + sign * nudges, 7732.7, 40.0).state for sign in (1, -1)
    )
    transition = propagate_perturbed(state, 7732.7, 40.0, with_partials=True).transition
    assert_close(transition, (ahead - behind).T / 2 / np.diag(nudges), 1e-3 * abs(transition).max())


def test_a_deep_flyby_as_scipy_integrates_it():
    # For an hour the Earth's centre is all but inertial, and J2 is along z in 2000.
    gm, j2_term = 398600.4355, 1.5 * 1.08262539e-3 * 6378.1366**2

    def rates(_, y):
        r = np.linalg.norm(y[:3])
        flat = j2_term / r**2 * (np.array([1, 1, 3]) - 5 * (y[2] / r) ** 2)
        return [*y[3:], *(-gm / r**3 * y[:3] * (1 + flat))]

    start = np.array([-9000, 8000, 3000, 9.0, 1, 2])
    end = solve_ivp(rates, (0, 1500), start, "DOP853", rtol=1e-12).y[:3, -1]
    date = Time("2000-01-01", scale="tdb")
    orbit = KeplerOrbit.from_vectors(start[:3] * u.km, start[3:] * KMS, date, center="earth")
    assert apart(orbit.propagate(1500 * u.s, planets=True).r, end * u.km) < 2 * u.m


def test_a_run_that_is_too_long_ends_with_a_status():
    state = np.array([5e-5, 0, 0, 0, 0.0042, 0])
    assert (
        propagate_perturbed(state, 0, 100, IntegrationOptions(TERRA, most_steps=50)).status
        == Status.TOO_MANY_STEPS
    )


def test_masks_and_samples():
    times = DATE + [10, 20] * u.day
    times[1] = np.ma.masked
    assert orbit_with(epoch=DATE).propagate(times, planets=True).a.mask.tolist() == [False, True]
    sampled = orbit_with(a=Distribution([2.0, 2.5] * u.au), epoch=DATE).propagate(
        9 * u.yr, planets=True
    )
    assert sampled.a.distribution[1] == orbit_with(epoch=DATE).propagate(9 * u.yr, planets=True).a


@pytest.mark.parametrize(
    "changes, time, message",
    [
        ({}, Time("2300-01-01", scale="tdb"), "1787 to 2200"),
        ({"epoch": Time("1700-01-01", scale="tdb")}, DATE, "1787 to 2200"),
        ({"epoch": 0 * u.day}, 1 * u.day, "need dates"),
        ({"mu": 1 * u.au**3 / u.yr**2}, DATE, "mu is not the GM of the Sun"),
        ({"a": 1e5 * u.km}, 1 * u.day, "starts inside"),
    ],
)
def test_what_cannot_be_integrated(changes, time, message):
    with pytest.raises(Gauss2PosError, match=message):
        orbit_with(**{"epoch": DATE} | changes).propagate(time, planets=True)


def test_the_ends_of_the_table():
    ends = Time(["1787-01-01", "2200-12-31"], scale="tdb")
    there = orbit_with(epoch=DATE).propagate(ends, planets=True)
    assert apart(there.propagate(DATE, planets=True).r, orbit_with().r).max() < 2 * u.km


def test_two_positions_of_jpl_give_its_velocity():
    orbits = jpl_orbits().reshape(14, 38)
    first, last = orbits[:, 0], orbits[:, -1]
    ends = first.r, last.r, first.epoch, last.epoch
    solution = g2p.solve_positions(*ends, direction="prograde", plane="ecliptic", planets=True)
    assert (
        max(apart(solution.v1, first.v).max(), apart(solution.v2, last.v).max()) < 0.1 * u.mm / u.s
    )


@pytest.mark.parametrize("name, days", [("2008TC3", [0, 0.86]), ("Apophis", [1200, 1239.9])])
def test_two_positions_of_which_one_is_beside_the_earth(name, days):
    ends = jpl_orbit(name).propagate(days * u.day, planets=True)
    solution = g2p.solve_positions(*ends.r, *ends.epoch, planets=True)
    assert apart(solution.v1, ends.v[0]) < 1 * u.mm / u.s


def test_two_positions_that_fail_leave_the_others():
    r2 = u.Quantity([[0, 1.5, 0] * u.au, of_table("earth", DATE + 60 * u.day)[0], [1, 0, 0] * u.au])
    times = DATE, DATE + [60, 60, 60] * u.day
    solution = g2p.solve_positions([1, 0, 0] * u.au, r2, *times, planets=True, on_error="nan")
    assert solution.ok.tolist() == [True, False, False]
    assert apart(solution.orbit[0].propagate(60 * u.day, planets=True).r, r2[0]) < 1 * u.m


def test_the_command(capsys):
    assert main(["positions", str(ROOT / "examples" / "mars.csv"), "--planets"]) == 0
    printed = capsys.readouterr().out
    assert "perturbations are modelled" in printed
    assert " 1.5236" in printed


def test_a_slow_body_beside_the_earth_falls():
    about_earth = KeplerOrbit.from_vectors(
        [1e5, 0, 0] * u.km, [0, 0, 0.01] * KMS, DATE, center="earth"
    )
    for orbit in (about_earth, beside("earth", [1e5, 0, 0], [0, 0, 0.1])):
        assert g2p.close_approaches(orbit, 0 * u.s, 1 * u.day)["impact"].tolist() == [True]
