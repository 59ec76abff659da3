"""Orbits through three directions."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import TETE, AltAz, EarthLocation, SkyCoord, spherical_to_cartesian
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos import Gauss2PosError, solve_directions
from astropy_gauss2pos.determination.initial.triplet import Triplet

from .. import populations
from ..helpers import (
    KMS,
    assert_angles,
    assert_close,
    jpl_orbits,
    orbit_with,
    relative,
    shared_table,
    textbook,
    value,
)

DATE = Time("2021-03-04T05:06:07")


def example(name):
    case = next(case for case in textbook("angles") if case["id"] == name)
    return case["inputs"], case["expected"]


@pytest.fixture(params=["with the search", "by Gauss's iteration alone"])
def method(request, monkeypatch):
    def gauss_alone(self, search):
        first, _, last = self.gauss().T
        return self.orbits_at(
            (0, 2), np.log([last / first, np.sqrt(first * last), first / first]).T
        )

    if request.param != "with the search":
        monkeypatch.setattr(Triplet, "solve", gauss_alone)


def test_juno(method):
    given, printed = example("gauss-tm-151-juno")
    distance = 10 ** (np.array(given["earth_log_R"]["value"]) - 10) * u.au
    earth = np.stack(
        spherical_to_cartesian(distance, 0 * u.deg, value(given["earth_lon"])), axis=-1
    )
    # Everything is on the ecliptic axes of 1805, which here stand in for those of the ICRS.
    coords = SkyCoord(value(given["lon"]), value(given["lat"]))
    juno = solve_directions(coords, given["t"]["value"] * u.day, earth, plane="equator")[0]
    angles = {"i": juno.inc, "node": juno.raan, "argp": juno.argp, "phi": np.arcsin(juno.ecc)}
    for name, angle in angles.items():
        assert_angles(angle, value(printed[name]), 3.5 * u.arcsec)
    assert_close(np.log10(juno.p.value), printed["log_p"]["value"], 1.5e-5)


@pytest.mark.parametrize(
    "name, position, speed", [("curtis-5-11", 5e-3, 5e-6), ("vallado-7-2", 1e-4, 2e-7)]
)
def test_the_satellites_of_the_textbooks(method, name, position, speed):
    given, printed = example(name)
    coords, site = SkyCoord(value(given["ra"]), value(given["dec"])), given["site"]["value"] * u.km
    options = {"center": "earth", "mu": value(given["mu"]), "light_time": False}
    orbit = solve_directions(coords, given["t"]["value"] * u.s, site, **options)[0].to_plane(
        "equator"
    )
    assert_close(orbit.r, value(printed["r2"]), position * u.km)
    assert_close(orbit.v, value(printed["v2"]), speed * KMS)


@pytest.mark.parametrize("arc, first", [(12, 14), (28, 14), (58, 13)])
def test_the_objects_of_jpl(arc, first):
    truths = jpl_orbits().reshape(14, -1)
    rows = shared_table("data/horizons/ephemeris_radec.csv")
    ranks = []
    for truth, seen in zip(truths, rows.group_by("orbit_id").groups, strict=True):
        days = np.array(seen["mjd_utc"] - seen["mjd_utc"][0])
        picks = [abs(days - day).argmin() for day in (0, arc // 4 * 2, arc)]
        seen, truth = seen[picks], truth[picks[1]]
        coords = SkyCoord(
            seen["RA"], seen["DEC"], unit="deg", obstime=Time(seen["mjd_utc"], format="mjd")
        )
        found = solve_directions(coords, observer=seen["observatory_code"])
        near = [abs(x.r_p / truth.r_p - 1) < 0.01 and abs(x.ecc - truth.ecc) < 0.01 for x in found]
        ranks.append(near.index(True))
    assert ranks.count(0) >= first


@pytest.mark.parametrize("kind", populations.CLASSES)
def test_the_true_orbit_is_among_those_found(kind):
    assert np.all(populations.triplet_ranks(kind, 25, np.random.default_rng(11)) >= 0)


def sightings(truth, days, site="500"):
    times = truth.epoch + np.array(days) * u.day
    seen = g2p.ephemeris(truth, times, site)
    return SkyCoord(seen["ra"], seen["dec"]), times, site


def test_half_a_turn():
    truth = orbit_with(a=0.4 * u.au, ecc=0, epoch=DATE, plane="ecliptic")
    found = solve_directions(*sightings(truth, np.array([-0.22, 0, 0.28]) * truth.period.value))
    assert min(relative(orbit.v, truth.v) for orbit in found) < 1e-9


def test_every_orbit_fits_and_the_copy_of_the_earth_comes_last():
    copies = 0
    for truth in populations.bodies("main belt", 12, np.random.default_rng(2)):
        coords, times, site = sightings(truth, [-6, 0, 7])
        found = solve_directions(coords[[2, 0, 1]].galactic, times[[2, 0, 1]], site)
        assert all(orbit.epoch == times[1] and orbit.plane == "ecliptic" for orbit in found)
        for orbit in found:
            assert sightings(orbit, [-6, 0, 7])[0].separation(coords).max() < 1e-6 * u.arcsec
        beside = [abs(x.a.value - 1) < 0.03 and x.ecc < 0.04 and x.inc < 1 * u.deg for x in found]
        assert beside == sorted(beside)
        copies += sum(beside)
    assert copies > 0


def test_a_satellite_from_an_observatory():
    truth = orbit_with(a=26000 * u.km, ecc=0.1, epoch=DATE, center="earth", plane="ecliptic")
    found = solve_directions(*sightings(truth, [-0.02, 0, 0.03], "568"), center="earth")
    assert relative(found[0].r, truth.r) < 1e-9


def test_what_gives_no_orbit_says_why():
    times = DATE + [0, 5, 11] * u.day
    bent = SkyCoord([10, 11, 13] * u.deg, [0, 0.1, 0] * u.deg)
    cases = [
        (
            (SkyCoord([10, 11, 13] * u.deg, [0, 0, 0] * u.deg, frame="galactic"), times),
            "great circle",
        ),
        ((bent[[0, 0, 0]], times), "great circle"),
        ((bent, times[[0, 0, 1]]), "all different"),
        ((bent[:2], times[:2]), "exactly three"),
        ((bent, times[:2]), "three unmasked times"),
        ((bent,), "times is missing"),
        ((bent, [0, 1, 2] * u.day), "needs a date"),
        (([1, 2, 3], times), "SkyCoord"),
    ]
    for arguments, message in cases:
        with pytest.raises(Gauss2PosError, match=message):
            solve_directions(*arguments)


def test_frames_take_what_they_lack_from_the_arguments():
    truth, site = orbit_with(epoch=DATE, plane="ecliptic"), EarthLocation.from_geodetic(10, 40)
    coords, times, _ = sightings(truth, [-9, 0, 10], site)
    undated = TETE(coords.transform_to(TETE(obstime=times)).data)
    listed = [
        SkyCoord(each.ra, each.dec, obstime=time) for each, time in zip(coords, times, strict=True)
    ]
    horizontal = coords.transform_to(AltAz(obstime=times, location=site))
    for arguments in ((undated, times, site), (listed, None, site), (horizontal,)):
        assert relative(solve_directions(*arguments)[0].v, truth.v) < 1e-6
