"""Every kind of orbit goes through every function, and they agree."""

import functools
import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import QTable
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos import Gauss2PosError, Gauss2PosWarning

from ..determination.test_approaches import flyby
from ..determination.test_near_earth import DATE
from ..helpers import assert_close, unavailable
from ..populations import observe

SOON, LATER, SITE = DATE + 3 * u.day, DATE + 200 * u.day, "568"
REGION = "sigma_major sigma_minor radius_50 radius_90 radius_99".split()


def fit():
    return flyby()[1]


def written(table, path):
    table.write(path)
    return path


def solution(_):
    ends = fit().orbit.propagate([0, 30] * u.day)
    return g2p.solve_positions(ends.r[0], ends.r[1], *ends.epoch, plane="ecliptic")


def of_poliastro(_):
    try:
        return fit().orbit.to_poliastro()
    except g2p.MissingExtraError:
        unavailable("poliastro is not installed")


EXACT = {
    "KeplerOrbit": lambda _: fit().orbit,
    "on the equator": lambda _: fit().orbit.to_plane("equator"),
    "plain table": lambda _: fit().orbit.ravel().to_table(),
    "plain row": lambda _: fit().orbit.ravel().to_table()[0],
    "plain path": lambda folder: written(fit().orbit.to_table(), folder / "orbit.ecsv"),
    "plain list": lambda _: [fit().orbit],
    "solution": solution,
    "poliastro": of_poliastro,
}
UNCERTAIN = {
    "fit": lambda _: fit(),
    "propagated": lambda _: fit().propagate(-20 * u.day),
    "pickled": lambda _: pickle.loads(pickle.dumps(fit())),
    "restored": lambda _: g2p.OrbitFit.from_table(fit().to_table()),
    "table": lambda _: fit().to_table(),
    "row": lambda _: fit().to_table()[0],
    "path": lambda folder: written(fit().to_table(), folder / "fit.fits"),
    "text of a path": lambda folder: str(written(fit().to_table(), folder / "fit.ecsv")),
    "list": lambda _: [fit()],
    "dict": lambda _: {"mine": fit()},
    "cloud": lambda _: fit().sample(),
    "pickled cloud": lambda _: pickle.loads(pickle.dumps(fit().sample())),
    "path of a cloud": lambda folder: written(fit().sample().to_table(), folder / "cloud.fits"),
}


@pytest.fixture(params=[*EXACT, *UNCERTAIN])
def given(request, tmp_path):
    """One body in some form, and whether that form has its uncertainty."""
    return (EXACT | UNCERTAIN)[request.param](tmp_path), request.param in UNCERTAIN


@functools.cache
def scatter():
    """Return the ephemeris of orbits that numpy draws from the covariance."""
    orbit = fit().orbit
    draws = np.random.default_rng(1).multivariate_normal(np.zeros(6), fit().covariance, 4000)
    r, v = orbit.r + draws[:, :3] * u.au, orbit.v + draws[:, 3:] * u.au / u.day
    orbits = g2p.KeplerOrbit.from_vectors(r, v, orbit.epoch, plane="ecliptic")
    return orbits, g2p.ephemeris(orbits, SOON, SITE, planets=True)


@functools.cache
def best():
    return g2p.ephemeris(fit().orbit, SOON, SITE, planets=True)[0]


def place_of(row):
    return SkyCoord(row["ra"], row["dec"])


def test_ephemeris(given):
    orbit, uncertain = given
    [row] = g2p.ephemeris(orbit, SOON, SITE, planets=True)
    assert place_of(row).separation(place_of(best())) < 1e-3 * u.arcsec
    assert ("sigma_major" in row.colnames) == uncertain
    if uncertain:
        offsets = place_of(scatter()[1]).separation(place_of(row))
        rms = np.hypot(row["sigma_major"], row["sigma_minor"])
        assert u.isclose(rms, np.sqrt(np.mean(offsets**2)), rtol=0.05)
        assert u.isclose(row["radius_90"], np.percentile(offsets, 90), rtol=0.06)


def test_find_in_field(given):
    orbit, uncertain = given
    [row] = fit().predict(SOON, SITE)
    size, angle = row["sigma_major"], row["sigma_angle"]
    along, across = (
        place_of(row).directional_offset_by(x, 2 * size) for x in (angle, angle + 90 * u.deg)
    )
    assert row["sigma_minor"] < size / 3
    for place, count in ((place_of(row), 1), (along, uncertain), (across, 0)):
        assert len(g2p.find_in_field(orbit, place, size / 10, SOON, SITE)) == count


def test_identify(given):
    days = 3 + np.array([0, 0.02, 0.04])
    table = observe(flyby()[0], days, 0.1, np.random.default_rng(0), SITE, planets=True)
    [row] = g2p.identify(table, given[0])
    assert row["orbit"] == 0 and row["normalized"] < 3
    if given[1]:
        assert u.isclose(
            row["sigma"], fit().predict(row["time"], SITE)["sigma_major"][0], rtol=0.05
        )
    table["dec"] += 1 * u.deg
    assert not len(g2p.identify(table, given[0]))


def test_moid(given):
    orbit, uncertain = given
    assert_close(g2p.moid(orbit, "mars"), g2p.moid(fit().orbit, "mars"), 1e-4 * u.au)
    assert_close(g2p.moid("mars", orbit), g2p.moid(orbit, "mars"), 1e-14 * u.au)
    sigma = g2p.moid(orbit, "mars", samples=True).pdf_std().ravel()[0]
    expected = g2p.moid(scatter()[0], "mars").std() * uncertain
    assert u.isclose(sigma, expected, rtol=0.06, atol=1e-14 * u.au)


def test_close_approaches(given):
    orbit, uncertain = given
    [row], [expected] = (g2p.close_approaches(x, DATE, LATER) for x in (orbit, fit().orbit))
    every = g2p.close_approaches(scatter()[0][:500], DATE, DATE + 20 * u.day)["distance"]
    assert abs(row["distance"] - expected["distance"]) < 0.1 * every.std()
    assert ("sigma_distance" in row.colnames) == uncertain
    assert not uncertain or u.isclose(row["sigma_distance"], every.std(), rtol=0.1)


def test_solve_transfer(given):
    orbit = given[0]
    start = g2p.KeplerOrbit.from_body("mars", LATER)
    start = g2p.KeplerOrbit.from_vectors(1.2 * start.r, start.v, start.epoch, plane=start.plane)
    dates = SOON, SOON + 100 * u.day
    found, expected = (
        g2p.solve_transfer(start, x, *dates, planets=True) for x in (orbit, fit().orbit)
    )
    assert_close(found.arrival_speed, expected.arrival_speed, 1e-6 * u.km / u.s)


def test_find_windows(given):
    limits = {"min_alt": 0 * u.deg, "max_sun_alt": 90 * u.deg}
    found, expected = (
        g2p.find_windows(x, DATE, SOON, SITE, **limits) for x in (given[0], fit().orbit)
    )
    assert len(found) == len(expected) > 2 and ("sigma_major" in found.colnames) == given[1]
    assert_close((found["end"] - expected["end"]).sec, 0, 0.01)


def test_the_samples_of_a_transfer():
    dates = SOON, SOON + 100 * u.day
    found = g2p.solve_transfer("mars", fit(), *dates, samples=True).arrival_speed
    targets = scatter()[0].propagate(dates[1], planets=True)
    expected = g2p.solve_transfer("mars", targets, *dates).arrival_speed
    assert u.isclose(found.pdf_std(), expected.std(), rtol=0.06)
    assert abs(found.pdf_mean() - expected.mean()) < 0.1 * expected.std()


def test_a_fit_keeps_its_forces_and_a_table_follows_planets():
    perturbed = g2p.ephemeris(fit().orbit, LATER, planets=True)
    assert_close(g2p.ephemeris(fit(), LATER)["dec"], perturbed["dec"], 1e-3 * u.arcsec)
    with pytest.warns(Gauss2PosWarning, match="fitted with the planets.*planets=True"):
        seen = g2p.ephemeris(fit().to_table(), LATER)
    assert_close(seen["dec"], g2p.ephemeris(fit().orbit, LATER)["dec"], 1e-3 * u.arcsec)
    assert abs(seen["dec"] - perturbed["dec"]) > 30 * u.arcsec


def test_a_row_that_was_changed_is_the_orbit():
    table = fit().to_table()
    table["r"][0, 2] += 1e-3 * u.au
    expected = g2p.ephemeris(g2p.KeplerOrbit.from_table(table), SOON, planets=True)
    assert_close(g2p.ephemeris(table, SOON, planets=True)["dec"], expected["dec"], 1e-3 * u.arcsec)


def test_a_dict_of_all_kinds_gives_every_object_at_every_time():
    orbits = {"fit": fit(), "Mars": "mars", "bad": Gauss2PosError("no"), "exact": fit().orbit}
    with pytest.warns(Gauss2PosWarning, match="1 object whose fit failed, first 'bad'"):
        seen = g2p.ephemeris(orbits, Time([SOON, LATER]), planets=True)
    assert list(seen["object"]) == ["fit", "fit", "Mars", "Mars", "exact", "exact"]
    assert list(seen["sigma_major"].mask) == [False] * 2 + [True] * 4
    assert_close(seen["dec"][:2], seen["dec"][4:], 1e-3 * u.arcsec)
    mars = g2p.ephemeris(g2p.KeplerOrbit.from_body("mars", LATER), LATER, planets=True)
    assert_close(seen["dec"][3], mars["dec"][0], 1e-3 * u.arcsec)
    found = g2p.close_approaches([fit().orbit, fit()], DATE, LATER)
    assert list(found["orbit"]) == [0, 1] and list(found["fraction"].mask) == [True, False]


def test_a_planet_by_its_name():
    # The opposition of 2003, by JPL Horizons.
    [row] = g2p.close_approaches("mars", Time("2003-01-01"), Time("2004-01-01"), within=0.5 * u.au)
    assert row["time"].utc.iso[:15] == "2003-08-27 09:5"
    assert_close(row["distance"], 55_758_006 * u.km, 50 * u.km)
    with pytest.raises(Gauss2PosError, match="cannot approach itself"):
        g2p.close_approaches("earth", DATE, LATER)
    with pytest.raises(Gauss2PosError, match=r"must be one of 'mercury'.*not 'vulcan'"):
        g2p.ephemeris("vulcan", DATE)


def test_propagate_moves_the_covariance_and_changes_no_prediction():
    moved = fit().propagate(LATER)
    orbits = scatter()[0].propagate(LATER, planets=True)
    assert_close(moved.orbit.r, fit().orbit.propagate(LATER, planets=True).r, 1 * u.m)
    np.testing.assert_allclose(
        np.diag(moved.covariance)[:3] ** 0.5, orbits.r.std(axis=0).value, 0.04
    )
    for again in (moved, g2p.OrbitFit.from_table(moved.to_table()), moved.propagate(-1 * u.yr)):
        for name in ("ra", *REGION):
            assert u.allclose(again.predict(SOON)[name], fit().predict(SOON)[name], rtol=1e-6)
    assert moved.rms == fit().rms and len(moved.residuals) == 12
    with pytest.raises(Gauss2PosError, match="one date"):
        fit().propagate([1, 2] * u.day)
    with pytest.raises(Gauss2PosError, match="1787 to 2200"):
        fit().propagate(300 * u.yr)


def test_predict_is_the_ephemeris():
    for each in (fit(), fit().sample(100)):
        ours, theirs = (
            each.predict(SOON, SITE, horizon=True),
            g2p.ephemeris(each, SOON, SITE, horizon=True),
        )
        assert type(ours) is QTable and ours.colnames == theirs.colnames and "alt" in ours.colnames
        assert all(ours[name] == theirs[name] for name in ("ra", "alt", *REGION))


def test_two_planets_approach_each_other_alike():
    span = Time("2020-01-01"), Time("2021-01-01")
    for other, count in (("moon", 13), ("mars", 1)):
        there, back = (
            g2p.close_approaches(a, *span, body=b, within=1 * u.au)
            for a, b in (("earth", other), (other, "earth"))
        )
        assert len(there) == len(back) == count
        assert_close((there["time"] - back["time"]).sec, 0, 0.01)
    with pytest.raises(Gauss2PosError, match="at the observer"):
        g2p.ephemeris("earth", DATE)


def test_a_transfer_to_a_table_of_fits_warns_of_the_missing_planets():
    with pytest.warns(Gauss2PosWarning, match="fitted with the planets, but a table moves without"):
        g2p.solve_transfer("mars", fit().to_table(), SOON, LATER)


def test_a_masked_time_gives_a_masked_row_and_no_warning():
    times = Time(np.ma.MaskedArray([SOON.mjd, 51544.0], [False, True]), format="mjd")
    for each in (fit(), fit().sample(100)):
        seen = g2p.ephemeris(each, times)
        assert all(list(seen[name].mask) == [False, True] for name in seen.colnames[-3:])
