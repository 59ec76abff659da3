"""`find_windows`, against astropy's altitudes."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import AltAz, EarthLocation, get_body
from astropy.time import Time
from astropy.utils import iers

import astropy_gauss2pos as g2p

from ..helpers import ROOT, assert_close, orbit_with

PLACE = EarthLocation.from_geodetic(-155.47 * u.deg, 19.83 * u.deg, 4200 * u.m)
START = Time("2020-10-01")


def altitude(body, times, place=PLACE):
    with iers.conf.set_temp("auto_download", False):
        return get_body(body, times, place).transform_to(AltAz(obstime=times, location=place)).alt


def test_a_window_ends_where_the_object_or_the_sun_crosses_its_limit():
    found = g2p.find_windows(
        "mars", START, START + 3 * u.day, PLACE, min_alt=30 * u.deg, max_sun_alt=-18 * u.deg
    )
    assert len(found) == 3 and "object" not in found.colnames
    assert_close(altitude("mars", found["start"]), 30 * u.deg, 0.01 * u.deg)
    assert_close(altitude("sun", found["end"]), -18 * u.deg, 0.01 * u.deg)
    assert_close(found["alt"], altitude("mars", found["time"]), 0.01 * u.deg)
    for step in (-2, 2) * u.min:
        assert np.all(altitude("mars", found["time"] + step) < altitude("mars", found["time"]))


def test_a_window_is_cut_to_the_span_and_goes_on_through_noon():
    start, end = START + 8 * u.hour, START + 9 * u.hour
    [row] = g2p.find_windows("mars", start, end, PLACE)
    assert_close(
        (Time([row["start"], row["time"], row["end"]]) - Time([start, end, end])).sec, 0, 1e-3
    )
    pole, start = EarthLocation.from_geodetic(0, 89.9), Time("2020-12-20")
    [row] = g2p.find_windows("mars", start, start + 3 * u.day, pole, min_alt=5 * u.deg)
    assert_close((row["end"] - row["start"]).sec, 3 * 86400, 1e-3)
    none = g2p.find_windows(["mars", "venus"], start, start + 1 * u.day, pole, min_alt=80 * u.deg)
    assert not len(none) and {"object", "start", "end", "time", "alt"} <= set(none.colnames)


def test_every_pass_of_a_satellite_is_found_to_the_second():
    satellite = orbit_with(a=6790 * u.km, ecc=0.001, inc=51.6 * u.deg, center="earth", epoch=START)
    times = START + np.arange(0, 86400, 2) * u.s
    limits = {"min_alt": 5 * u.deg, "max_sun_alt": 90 * u.deg}
    found = g2p.find_windows(satellite, times[0], times[-1], PLACE, **limits)
    alt = g2p.ephemeris(satellite, times, PLACE, planets=True, horizon=True)["alt"]
    rises = np.flatnonzero(np.diff((alt >= 5 * u.deg).astype(int), prepend=0) > 0)
    assert len(found) == len(rises) > 2
    assert_close((found["start"] - times[rises]).sec, -1, 1.01)
    assert_close(found["alt"].max(), alt.max(), 0.05 * u.deg)


def test_a_catalogue_is_sorted_by_object_and_has_magnitudes():
    table = g2p.read_orbits(ROOT / "examples" / "asteroids.csv")
    found = g2p.find_windows(table, START, START + 2 * u.day, "568", max_sun_alt=90 * u.deg)
    assert np.all(np.diff(found["orbit"]) >= 0) and len(set(found["orbit"])) > 1
    for row in found[[0, -1]]:
        [seen] = g2p.ephemeris(table[row["orbit"]], row["time"], "568", planets=True)
        assert row["object"] == seen["object"] and abs(row["mag"] - seen["mag"]) < 1e-6 * u.mag


def test_a_cloud_is_followed_where_it_is_densest():
    night = {
        "mjd": [60000.30, 60000.32, 60000.34],
        "site": "G96",
        "ra": [158.0, 157.9957, 157.9914],
    }
    cloud = g2p.sample_orbits(night | {"dec": [9.0, 9.0018, 9.0036]}, 300)
    found = g2p.find_windows(cloud, *Time([60001, 60003], format="mjd"), "G96")
    assert len(found) == 2
    assert_close(
        cloud.predict(found["start"], "G96", horizon=True)["alt"], 20 * u.deg, 0.02 * u.deg
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"observer": "500"}, "on the ground"),
        ({"observer": ["568", "G96"]}, "one observer"),
        ({"end": START}, "end must be after start"),
        ({"start": 1 * u.day}, "start must be one Time"),
        ({"min_alt": 20}, "min_alt"),
        ({"max_sun_alt": 100 * u.deg}, "between -90 and 90"),
    ],
)
def test_bad_arguments_are_named(changes, words):
    arguments = {"start": START, "end": START + 1 * u.day, "observer": "568"} | changes
    with pytest.raises(g2p.Gauss2PosError, match=words):
        g2p.find_windows("mars", **arguments)
