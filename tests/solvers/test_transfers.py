"""Transfers, and the planets' orbits at their ends, against other libraries and a real launch."""

import importlib
import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import get_body_barycentric_posvel
from astropy.time import Time
from astropy.uncertainty import Distribution
from astropy.utils.masked import Masked
from matplotlib.figure import Figure

import astropy_gauss2pos as g2p
from astropy_gauss2pos import KeplerOrbit, Status, solve_transfer
from astropy_gauss2pos.adapters.poliastro_orbits import load
from astropy_gauss2pos.plotting.transfers import plot_porkchop

from ..helpers import (
    KMS,
    ROOT,
    assert_close,
    jpl_states,
    orbit_with,
    relative,
    shared_table,
    unavailable,
)

DATE = Time("2026-10-31", scale="tdb")
LATER = DATE + 300 * u.day
C3 = KMS**2


def after(days):
    return DATE + np.asarray(days) * u.day


def asteroid(**changes):
    return orbit_with(**{"epoch": after(-500), "plane": "ecliptic"} | changes)


def circle(radius, nu, inc):
    angles = {"inc": inc * u.deg, "argp": 0 * u.deg, "nu": nu * u.deg}
    return orbit_with(a=radius * u.km, ecc=0, center="earth", **angles)


def astropy_state(body, time, origin="sun"):
    pairs = zip(*(get_body_barycentric_posvel(x, time) for x in (body, origin)), strict=True)
    return [(own - other).get_xyz(xyz_axis=-1) for own, other in pairs]


def assert_same(one, other, rtol=1e-11):
    assert u.allclose(one.c3, other.c3, rtol=rtol, equal_nan=True)
    assert u.allclose(one.arrival_speed, other.arrival_speed, rtol=rtol, equal_nan=True)


def test_the_earth_is_the_geocentre_of_horizons():
    rows = shared_table("data/horizons/observer_states_sun_ec.csv")
    rows = rows[rows["code"] == "500"]
    time = Time(rows["mjd_tdb_day"], rows["nanos"] / 86400e9, format="mjd", scale="tdb")
    earth, (r, v) = KeplerOrbit.from_body("earth", time), jpl_states(rows)
    assert_close(earth.r, r, 10 * u.m)
    assert_close(earth.v, v, 0.2 * u.mm / u.s)


# The tolerances are near the errors of astropy's built-in series.
@pytest.mark.parametrize(
    ("name", "tolerance"),
    [
        *[("mercury", 3e-5), ("venus", 6e-5), ("earth", 2e-7), ("moon", 2e-4), ("mars", 2e-4)],
        *[("jupiter", 2e-3), ("saturn", 5e-3), ("uranus", 5e-3), ("neptune", 5e-3)],
    ],
)
def test_bodies_against_astropy(name, tolerance):
    time, center = after(np.arange(-9000, 9000, 1500)), "earth" if name == "moon" else "sun"
    orbit = KeplerOrbit.from_body(name.title(), time.reshape(3, 4), plane="equator")
    assert (orbit.shape, orbit.center) == ((3, 4), center)
    r, v = astropy_state(name, time, center)
    worst = max(relative(orbit.ravel().r, r).max(), relative(orbit.ravel().v, v).max())
    assert worst < tolerance


def test_the_options_of_from_body():
    pluto = KeplerOrbit.from_body("pluto", Time("1989-09-05", scale="tdb"))  # its perihelion
    assert_close(np.linalg.norm(pluto.r), 29.66 * u.au, 0.01 * u.au)
    assert_close(pluto.inc, 17.15 * u.deg, 0.03 * u.deg)
    moon, earth = (KeplerOrbit.from_body(x, DATE, center="sun") for x in ("moon", "earth"))
    both = KeplerOrbit.from_body("moon", DATE, mu=403503.2 * u.km**3 / u.s**2)
    assert_close(moon.r - earth.r, both.r, 0.1 * u.m)
    assert both.r.unit == u.km and both.a < KeplerOrbit.from_body("moon", DATE).a
    orbit = asteroid(epoch=DATE)
    assert_close(g2p.moid(orbit, earth), g2p.moid(orbit, "earth"), 1e-14 * u.au)


def test_bad_dates_and_names_of_bodies():
    dates = after([0, 1e5, 1])
    for name, time, words in [
        ("ceres", DATE, "read_orbits"),
        ("sun", DATE, "cannot be the Sun"),
        ("mars", 3 * u.day, "relative time"),
        ("earth", dates, "1787 to 2200.*index 1"),
    ]:
        with pytest.raises(g2p.Gauss2PosError, match=words):
            KeplerOrbit.from_body(name, time)
    with pytest.raises(g2p.Gauss2PosError, match="about itself"):
        KeplerOrbit.from_body("earth", DATE, center="earth")
    assert np.isnan(KeplerOrbit.from_body("mars", dates, on_error="nan").a).tolist() == [0, 1, 0]
    dates[1] = np.ma.masked
    assert KeplerOrbit.from_body("mars", dates).a.mask.tolist() == [False, True, False]


def test_mars_2020():
    """The published C3 is 14.49 km2/s2. It is that of a real trajectory, not a patched conic."""
    transfer = solve_transfer("earth", "mars", Time("2020-07-30 11:50"), Time("2021-02-18 20:55"))
    assert_close(transfer.c3, 14.49 * C3, 0.1 * C3)
    assert (transfer.c3.unit, transfer.arrival_speed.unit) == (C3, KMS)
    assert transfer.flight_time.unit == u.day
    assert_close(transfer.flight_time, 203 * u.day + 545 * u.min, 0.01 * u.s)


@pytest.mark.parametrize(("days", "turns"), [(200, 0), (400, 0), (850, 1)])
def test_against_poliastro(days, turns):
    try:
        package = load().bodies.__name__.partition(".")[0]
    except g2p.MissingExtraError as error:
        unavailable(str(error))
    lambert = importlib.import_module(f"{package}.iod.izzo").lambert
    earth, mars = KeplerOrbit.from_body("earth", DATE), KeplerOrbit.from_body("mars", after(days))
    v1, v2 = lambert(earth.mu, earth.r, mars.r, days * u.day, M=turns, rtol=1e-13)
    options = {"revolutions": turns, "branch": "long_period"}
    for origin in ("earth", earth.to_poliastro(exact_mu=True)):
        ours = solve_transfer(origin, "mars", DATE, after(days), **options)
        assert u.allclose(ours.c3, np.sum((v1 - earth.v) ** 2), rtol=1e-12)
        assert u.allclose(ours.arrival_speed, np.linalg.norm(v2 - mars.v), rtol=1e-12)


@pytest.mark.parametrize("inc", [0, 51, 90, 98, 180])
def test_hohmann_in_any_plane(inc):
    low, high, mu = 7000 * u.km, 42164 * u.km, circle(7000, 0, 0).mu
    time = np.pi * np.sqrt(((low + high) / 2) ** 3 / mu)
    target = circle(42164, 180, inc)
    target = KeplerOrbit.from_vectors(target.r, target.v, time, center="earth")
    transfer = solve_transfer(circle(7000, 0, inc), target, 0 * u.s, time)
    first = np.sqrt(mu / low) * (np.sqrt(2 * high / (low + high)) - 1)
    second = np.sqrt(mu / high) * (1 - np.sqrt(2 * low / (low + high)))
    assert u.allclose([transfer.c3**0.5, transfer.arrival_speed], [first, second], rtol=1e-13)


def test_prograde_follows_the_origin_unless_a_normal_is_given():
    ends = asteroid(inc=160 * u.deg), "mars", DATE, LATER
    assert solve_transfer(*ends).orbit.inc > 90 * u.deg
    assert solve_transfer(*ends, normal=[0, 0, 1]).orbit.inc < 90 * u.deg
    assert_same(
        solve_transfer(*ends, normal=[0, 0, 1]), solve_transfer(*ends, direction="retrograde")
    )


def test_an_orbit_reaches_itself_for_nothing():
    orbit = asteroid(mu=1e-4 * u.au**3 / u.day**2)
    transfer = solve_transfer(orbit, orbit, DATE, after([100, 1500]))
    assert_close(transfer.c3, 0 * C3, 1e-24 * C3)
    assert solve_transfer("earth", "earth", DATE, after(100)).c3 < 1e-3 * C3
    assert solve_transfer("moon", "moon", DATE, after(3)).orbit.center == "earth"


def test_planes_units_and_kinds_of_end_do_not_matter():
    table = g2p.read_orbits(ROOT / "examples/asteroids.csv")
    orbits = KeplerOrbit.from_table(table)
    turned = orbits.to_plane("equator")
    turned = KeplerOrbit.from_vectors(turned.r.to(u.km), turned.v, turned.epoch)
    expected = solve_transfer("earth", orbits, DATE, LATER)
    for origin in ("earth", KeplerOrbit.from_body("earth", DATE)):
        for target in (table, turned):
            assert_same(solve_transfer(origin, target, DATE.utc, LATER), expected)
    assert u.allclose(solve_transfer("earth", table[1], DATE, LATER).c3, expected.c3[1])
    assert_close(expected.orbit.propagate(LATER).r, orbits.propagate(LATER).r, 1e-13 * u.au)
    equatorial = solve_transfer("earth", orbits, DATE, LATER, plane="equator")
    assert relative(equatorial.v1, expected.orbit.to_plane("equator").v).max() < 1e-14


@pytest.mark.parametrize("shapes", ["3,1,1 4,1 5", "5 4,1 3,1,1", "4,1 4,5 1", "1 1 1", "0 1 1"])
def test_every_way_to_broadcast(shapes):
    rng = np.random.default_rng(0)
    nu, leave, reach = (rng.uniform(0, 99, [*map(int, x.split(","))]) for x in shapes.split())
    target, leave, reach = asteroid(nu=nu * u.deg), after(leave), after(reach + 200)
    grid = solve_transfer("venus", target, leave, reach)
    first = grid.v1 - KeplerOrbit.from_body("venus", leave).v
    assert u.allclose(grid.c3, np.sum(first**2, axis=-1), rtol=1e-13)
    last = grid.v2 - target.propagate(reach).v
    assert u.allclose(grid.arrival_speed, np.linalg.norm(last, axis=-1), rtol=1e-13)
    assert grid.flight_time.shape == grid.orbit.shape == grid.ok.shape


@pytest.mark.parametrize("step", [1, 0.3, np.sqrt(2)])
@pytest.mark.parametrize("target", ["mars", asteroid()], ids=["name", "orbit"])
def test_repeated_dates_give_the_same_transfers(target, step):
    leave = Time("2016-12-01") + np.arange(70)[:, None] * u.day  # across a leap second
    reach = leave + (200 + step * np.arange(70)) * u.day
    grid = solve_transfer("earth", target, np.broadcast_to(leave, reach.shape, subok=True), reach)
    for rows in (slice(35), slice(35, None)):  # too few to be searched for repeats
        part = solve_transfer("earth", target, leave[rows], reach[rows])
        assert np.array_equal(grid.c3[rows], part.c3)
        assert np.array_equal(grid.arrival_speed[rows], part.arrival_speed)
        assert np.all(grid.orbit.epoch[rows] == part.orbit.epoch)


def test_rows_that_fail():
    reach = after([-5, 0, 300, 1e5])
    grid = solve_transfer("earth", "mars", DATE, reach, on_error="nan")
    assert grid.status.tolist() == [Status.TIME_ORDER] * 2 + [Status.OK, Status.OUTSIDE_TABLE]
    for values in (grid.c3, grid.arrival_speed, grid.flight_time, grid.orbit.r[:, 0], grid.eta):
        assert np.array_equal(np.isfinite(values), grid.ok)
    with pytest.raises(g2p.Gauss2PosError, match=r"arrival is not later.*2 of 3"):
        solve_transfer("earth", "mars", DATE, reach[:3])
    with pytest.raises(g2p.Gauss2PosError, match=r"target: .*1787 to 2200"):
        solve_transfer("earth", "mars", DATE, reach[2:])


def test_singular_partials_blank_the_row():
    origin = circle(7000, 0, 30)
    target = KeplerOrbit.from_vectors(-2 * origin.r, -origin.v, 1 * u.hour, center="earth")
    transfer = solve_transfer(origin, target, 0 * u.s, 1 * u.hour, derivatives=True, on_error="nan")
    assert transfer.status == Status.SINGULAR and np.isnan(transfer.c3)


def test_masked_and_nan_rows_raise_nothing():
    targets = asteroid(a=Masked([2, 2, -2] * u.au, [False, True, False]), on_error="nan")
    leave = after([0, 1])
    leave[1] = np.ma.masked
    grid = solve_transfer("earth", targets, leave[:, None], LATER)
    assert grid.status.tolist() == [[0, 1, 1], [1, 1, 1]]
    assert grid.c3.mask.tolist() == [[False, True, False], [True] * 3]
    assert np.array_equal(np.isfinite(grid.c3.unmasked), grid.ok)
    assert "--" in repr(grid).partition("<KeplerOrbit")[0]


def test_a_distribution_gives_a_distribution():
    sizes = [2.4, 2.5, 2.6] * u.au
    sampled = solve_transfer("earth", asteroid(a=Distribution(sizes)), after([0, 9]), LATER)
    plain = solve_transfer("earth", asteroid(a=sizes), after([0, 9])[:, None], LATER)
    assert u.allclose(sampled.c3.distribution, plain.c3, rtol=1e-13)
    assert sampled.flight_time.shape == (2,)
    assert "+/-" in repr(sampled).partition("<KeplerOrbit")[0]


def test_with_the_planets_and_a_nongravitational_force():
    force = g2p.NonGravitational(A1=1e-7 * u.au / u.day**2)
    origin, comet = asteroid(a=2 * u.au), asteroid().with_nongrav(force)
    assert_same(*(solve_transfer(origin, x, DATE, LATER) for x in (comet, asteroid())))
    real = solve_transfer(origin, comet, DATE, LATER, planets=True, derivatives=True)
    craft, goal = (x.propagate(LATER, planets=True) for x in (real.orbit, comet))
    assert_close(craft.r, goal.r, 1 * u.m)
    assert u.allclose(real.arrival_speed, np.linalg.norm(craft.v - goal.v), rtol=1e-10)
    assert real.orbit.nongrav is None and real.jacobian.shape == (6, 7)


@pytest.mark.parametrize(
    ("origin", "target", "options", "words"),
    [
        ("earth", "moon", {}, "parking orbit"),
        ("earth", "moon", {"center": "earth"}, "parking orbit"),
        ("sun", "mars", {}, "origin cannot be the Sun"),
        ("earth", "vesta", {}, "target must be one of"),
        ("earth", 4, {}, "target must be a KeplerOrbit.*not int"),
        (asteroid(center="earth"), "mars", {}, "same centre"),
        (asteroid(), asteroid(center="earth"), {}, "same centre"),
        ("earth", asteroid(mu=1 * u.km**3 / u.s**2), {}, "different values of GM"),
        ("earth", orbit_with(), {}, "epoch of target and arrival"),
        ("earth", asteroid(), {"planets": True}, "centre of the Earth"),
        ("earth", asteroid(nu=[1, 2] * u.deg), {"revolutions": [0] * 3}, r"target \(2,\)"),
        ("earth", "mars", {"on_error": "skip"}, "on_error"),
    ],
)
def test_refusals(origin, target, options, words):
    with pytest.raises(g2p.Gauss2PosError, match=words):
        solve_transfer(origin, target, DATE, LATER, **options)


def test_a_result_is_its_own_and_can_be_pickled():
    reach = after([-1, 300])
    grid = solve_transfer("earth", "mars", DATE, reach, on_error="nan")
    reach[1] = DATE
    again = pickle.loads(pickle.dumps(grid))
    assert again.flight_time[1] == 300 * u.day and repr(again) == repr(grid)
    with pytest.raises(ValueError, match="read-only"):
        grid.c3[0] = 0 * C3


def test_printed_solutions():
    ends = [5000, 10000, 2100] * u.km, [-14600, 2500, 7000] * u.km, 0 * u.s
    one = g2p.solve_positions(*ends, 1 * u.hour, center="earth")
    assert "v1   [-5.992495, 1.925367, 3.245638] km / s\n  v2   [-3.31245" in repr(one)
    many = g2p.solve_positions(*ends, np.linspace(1, 2, 999) * u.hour, center="earth")
    lines = repr(many).partition("<KeplerOrbit")[0].splitlines()
    assert len(lines) == 10 and lines[1].split() == ["v1", "v2", "eta"]
    assert lines[-1].endswith(f"{many.eta[-1]:.7g}")
    radii = g2p.solve_radii(1 * u.au, 1.5 * u.au, 80 * u.deg, 0 * u.day, 101 * u.day)
    assert f"eta  {radii.eta:.7g}\n" in repr(radii)
    transfer = solve_transfer("earth", "mars", DATE, LATER)
    for name in ("c3", "arrival_speed", "flight_time"):
        assert f"{name:<15}{getattr(transfer, name):.7g}\n" in repr(transfer)


def test_a_porkchop_with_an_orbit_at_either_end():
    table = g2p.read_orbits(ROOT / "examples/asteroids.csv")
    leave, reach = after(np.arange(0, 600, 30)), after(np.arange(400, 1300, 45))
    for ends, labels in [
        (("earth", table[0]), ("the Earth", "(1) Ceres")),
        ((asteroid(), "mars"), ("the origin", "Mars")),
    ]:
        ax = plot_porkchop(*ends, leave, reach, ax=Figure().subplots())
        least = np.nanmin(solve_transfer(*ends, leave[:, None], reach, on_error="nan").c3.value)
        assert f"least C3 {least:.3g} " in ax.get_title()
        assert ax.get_xlabel().endswith(labels[0]) and ax.get_ylabel().endswith(labels[1])
    for arguments, words in [
        ((table, leave, reach), "one target"),
        (("mars", leave + 999 * u.day, leave), "no arrival is later"),
        (("mars", leave, after([400, 1e5])), "1787 to 2200"),
    ]:
        with pytest.raises(g2p.Gauss2PosError, match=words):
            plot_porkchop("earth", *arguments)


def test_a_failure_is_told_in_the_terms_of_a_transfer():
    late, early = Time("2027-01-01"), Time(["2026-01-01", "2028-01-01"])
    with pytest.raises(g2p.Gauss2PosError, match="not later than the departure in 1 of 2 rows"):
        g2p.solve_transfer("earth", "mars", late, early)
    assert "failed: t2 must be later" in repr(
        g2p.solve_transfer("earth", "mars", late, early, on_error="nan")
    )
    with pytest.raises(g2p.Gauss2PosError, match="parking orbit"):
        g2p.solve_transfer("earth", "moon", late, late + 4 * u.day, center="earth")
