"""``gauss2pos approaches``, and what ``gauss2pos fit`` says of encounters."""

import re

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import EarthLocation
from astropy.table import QTable
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos.adapters import offline
from astropy_gauss2pos.cli import approaches, main
from astropy_gauss2pos.results import outlook

from ..determination.test_approaches import aimed, cloud_of, flyby
from ..determination.test_near_earth import DATE, beside_the_earth
from ..helpers import KMS, ROOT, assert_close, shared
from ..populations import survey

TC3, ASTEROIDS = (ROOT / "examples" / name for name in ("2008TC3.csv", "asteroids.csv"))
SPAN = "--time", "2021-01-01..+4y"


def run(capsys, *words, status=0):
    assert main([str(word) for word in words]) == status
    return capsys.readouterr()


def entry_of(text):
    """Return the time, and the latitude and longitude, each with its sigma."""
    time = Time(re.search(r"IMPACT\W+(\S+ \S+) UTC", text)[1])
    place = re.search(r"latitude (\S+) \+/- (\S+), east longitude (\S+) \+/- (\S+)", text)
    return time, *np.array(place.groups(), float).reshape(2, 2)


def test_2008_tc3_comes_down_over_sudan(capsys, tmp_path):
    text = run(capsys, "fit", TC3, "-o", tmp_path / "fit.ecsv").out
    assert "Earth MOID" in text and re.search(r"impact +100.0% within 30 days", text)
    # The last prediction from all the observations was 21.10 N, 30.35 E at 02:45:30, high in the
    # atmosphere. Satellites saw it 10 s later at 65 km, at 20.9 N, 31.4 E.
    time, (latitude, _), (longitude, _) = entry_of(text)
    assert abs(time - Time("2008-10-07 02:45:30")) < 10 * u.s
    assert abs(latitude - 21.1) < 0.1 and 30.2 < longitude < 30.9
    # By default the span of a stored fit starts at its last observation.
    listed = run(capsys, "approaches", tmp_path / "fit.ecsv", "--plot", tmp_path / "a.png").out
    assert re.search(r"2008 TC3 +2008-10-07T02:4.*IMPACT 100.0%", listed)
    assert (tmp_path / "a.png").stat().st_size > 10_000
    assert re.search(r"IMPACT.*two-body fit", run(capsys, "fit", TC3, "--two-body").out, re.S)


def test_2024_bx1_comes_down_west_of_berlin(capsys):
    text = run(capsys, "fit", shared("faults/7464230/2024BX1_first8.obs")).out
    time, (latitude, north), (longitude, east) = entry_of(text)
    # The bolide began at 00:32:38 (Spurny et al. 2024, A&A 686, A67), and fell steeply at Ribbeck.
    assert abs(time - Time("2024-01-21 00:32:38")) < 10 * u.min
    assert abs(latitude - 52.6) < 2 * north < 3 and abs(longitude - 12.6) < 2 * east < 3


@pytest.mark.parametrize(("longitude", "latitude"), [(-70.0, -30.0), (179.99, 80.0)])
def test_the_entry_point_is_astropys(longitude, latitude):
    with offline():
        place = EarthLocation.from_geodetic(longitude, latitude, 100 * u.km)
        r = place.get_gcrs_posvel(DATE)[0].xyz
    up = (r / np.linalg.norm(r)).value
    entering = beside_the_earth(r, (-7 * up + 12 * np.cross(up, [0.6, 0, 0.8])) * KMS)
    # astropy's own Earth is some kilometres from that of DE440, so the state is given from ours.
    geocentre = g2p.ephemeris(entering, DATE, light_time=False)[0]
    ra, dec = geocentre["ra"], geocentre["dec"]
    line = u.Quantity([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])
    position = entering.r + r - geocentre["distance"] * line
    orbit = g2p.KeplerOrbit.from_vectors(position, entering.v, DATE)
    cloud = cloud_of(orbit.propagate([-1, -1] * u.hour, planets=True))
    time, (north, _), (east, _) = entry_of(outlook.encounter_text(None, cloud, brief=False))
    assert abs(time - DATE) < 1 * u.s
    assert abs(north - latitude) < 0.011 and abs(east - longitude) < 0.011


def test_the_report_tells_a_flyby_from_a_possible_impact():
    fit = flyby()[1]
    [row] = g2p.close_approaches(fit, DATE, DATE + 30 * u.day)
    for brief in (False, True):
        text = outlook.encounter_text(fit, None, brief)
        assert re.search(rf"MOID.*approach +{row['distance'].value:.4f} \+/-", text, re.S)
        assert "IMPACT" not in text and ("\n" in text) != brief
    cloud = cloud_of(aimed(2e5, np.linspace(0, 950_000, 20)))
    assert "impact 5.0% ** IMPACT" in outlook.encounter_text(None, cloud, brief=True)
    # Samples in the main belt are not integrated, but they count.
    belt = g2p.KeplerOrbit.from_vectors([2.5, 0, 0] * u.au, [0, 19, 0] * KMS, DATE)
    mixed = cloud_of(np.stack([aimed(2e5, 0.0), belt, belt, belt]))
    assert "25.0% within 30 days (1 of 4" in outlook.encounter_text(None, mixed, brief=False)


def test_the_main_belt_is_not_integrated(monkeypatch):
    fit = g2p.fit_orbit(survey(1)[1], sigma=0.2 * u.arcsec)
    monkeypatch.delattr(outlook, "find_encounters")
    assert outlook.encounter_text(fit, None, brief=True) == ""


def test_a_catalogue_is_searched_in_batches(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr(approaches, "_MOST_AT_ONCE", 7)
    limits = "--body", "Mars", "--within", "3"
    run(capsys, "approaches", ASTEROIDS, *SPAN, *limits, "-o", tmp_path / "out.ecsv")
    found, start = QTable.read(tmp_path / "out.ecsv"), Time("2021-01-01")
    table, options = g2p.read_orbits(ASTEROIDS), {"body": "mars", "within": 3 * u.au}
    expected = g2p.close_approaches(table, start, start + 4 * u.yr, **options)
    expected.sort("time")
    assert len(found) > 1 and list(found["object"]) == list(expected["object"])
    assert_close(found["distance"], expected["distance"], 1 * u.m)
    text = run(capsys, "approaches", ASTEROIDS, *SPAN, "--body", "mars", "--within", "2LD").out
    assert "within 768800 km" in text and "There is none" in text
    assert expected["object"][expected["distance"].argmin()] in text.splitlines()[-1]


def test_an_orbit_that_fails_does_not_stop_the_others(capsys, tmp_path):
    table = g2p.read_orbits(ASTEROIDS)[:1]
    old = g2p.KeplerOrbit.from_table(table).propagate(Time("1700-01-01", scale="tdb")).to_table()
    old["object"] = "old"
    old.write(tmp_path / "old.ecsv")
    words = "approaches", tmp_path / "old.ecsv", ASTEROIDS, *SPAN, "--within", "3au"
    printed = run(capsys, *words, "--plot", tmp_path / "a.png", status=1)
    assert "old: a date lies outside" in printed.err and table["object"][0] in printed.out


def test_a_stored_cloud_gives_its_chance(capsys, tmp_path):
    cloud_of(aimed(2e5, np.linspace(0, 950_000, 20))).to_table().write(tmp_path / "cloud.fits")
    span = f"{DATE.isot}..+2d"
    assert "IMPACT 5.0%" in run(capsys, "approaches", tmp_path / "cloud.fits", "--time", span).out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--within", "near"), "write a distance as"),
        (("--within", "-1km"), "write a distance as"),
        (("--time", "2199-01-01..+10y"), "outside the table"),
        (("--object", "Vulcan"), "there is no object"),
    ],
)
def test_bad_arguments_are_named(capsys, words, cause):
    assert cause in run(capsys, "approaches", ASTEROIDS, *words, status=2).err
