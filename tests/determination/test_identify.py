"""`identify`, and ``gauss2pos identify``."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import get_body_barycentric_posvel
from astropy.table import QTable, vstack
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos.cli import main

from ..helpers import ROOT, jpl_orbit, orbit_with, shared
from ..populations import observe, survey

TRACKLETS, ASTEROIDS = (ROOT / "examples" / name for name in ("tracklets.csv", "asteroids.csv"))
EPOCH = Time("2025-12-01", scale="tdb")
BELT = orbit_with(epoch=EPOCH, plane="ecliptic", ecc=0.1, nu=280 * u.deg)
NIGHT = np.array([0, 0.02, 0.04])


def catalogue_of(orbits, **columns):
    table = orbits.ravel().to_table()
    table["object"] = [f"known{i}" for i in range(len(table))]
    for name, values in columns.items():
        table[name] = values
    return table


def seen(orbit, days=100 + NIGHT, site="X05"):
    return observe(orbit, np.asarray(days), 0.2, np.random.default_rng(0), site, planets=True)


def late(orbit, days):
    """The same path, with the body so many days behind."""
    return g2p.KeplerOrbit.from_vectors(
        orbit.r, orbit.v, orbit.epoch + days * u.day, plane=orbit.plane
    )


def test_each_object_of_a_survey_finds_its_own_orbit_or_none():
    orbits, table = survey(30)
    found = g2p.identify(table[::-1], catalogue_of(orbits[:20]))
    assert list(found["object"]) == [f"body{i}" for i in range(20)][::-1]
    assert list(found["orbit"]) == list(range(20))[::-1]
    assert set(found["matched"]) == set(found["tracklets"]) == {5}
    assert found["separation"].max() < 0.8 * u.arcsec


def test_the_right_place_with_the_wrong_motion_is_no_match():
    table, catalogue = seen(BELT), catalogue_of(BELT, H=[15] * u.mag)
    table["dec"] += [-2, 0, 2] * u.arcsec
    [row] = g2p.identify(table, catalogue)
    assert abs(row["rate_difference"].to_value(u.arcsec / u.hour) - 2 / 0.48) < 0.6
    [truth] = g2p.ephemeris(catalogue, table["time"][1], "X05", planets=True)
    assert abs(row["mag"] - truth["mag"]) < 1e-4 * u.mag
    table["dec"] += [-8, 0, 8] * u.arcsec
    assert len(g2p.identify(table, catalogue)) == 0
    [alone] = g2p.identify(table[1:2], catalogue)
    assert alone["rate_difference"].mask


@pytest.mark.parametrize(
    ("days", "code", "matches"),
    [(0.02, 0, 0), (0.02, np.nan, 1), (1, np.nan, 0), (3, 4, 0), (1, 6, 1), (4, 8, 1), (40, 9, 0)],
)
def test_a_poor_orbit_may_be_early_or_late(days, code, matches):
    assert len(g2p.identify(seen(BELT), catalogue_of(late(BELT, days), U=[code]))) == matches


def test_a_poor_orbit_may_not_be_as_far_off_sideways():
    tilted = orbit_with(
        epoch=EPOCH,
        plane="ecliptic",
        ecc=0.1,
        nu=280 * u.deg,
        raan=50.6 * u.deg,
        argp=109.44 * u.deg,
    )
    assert len(g2p.identify(seen(BELT), catalogue_of(tilted, U=[6]))) == 0


def test_the_error_grows_with_time_and_is_larger_for_a_comet():
    [soon], [later] = (g2p.identify(seen(BELT, x + NIGHT), catalogue_of(BELT)) for x in (0, 14610))
    distances = (g2p.ephemeris(BELT, x["time"], planets=True)["distance"][0] for x in (soon, later))
    assert later["sigma"] / soon["sigma"] / np.divide(*distances) > 3
    [comet] = g2p.identify(seen(BELT, NIGHT), catalogue_of(BELT, object=["C/2025 A1"]))
    assert 4 < comet["sigma"] / soon["sigma"] < 5


def test_a_vague_orbit_does_not_beat_a_sharp_one():
    both = np.concatenate([BELT.ravel(), late(BELT, 0.001).ravel()])
    found = g2p.identify(seen(BELT), catalogue_of(both, U=[8, 0]))
    assert list(found["orbit"]) == [1, 0]
    assert found["separation"][0] > found["separation"][1]


def test_one_bad_position_or_night_does_not_undo_a_match():
    table = vstack([seen(BELT, 100 + NIGHT), seen(BELT, 100 + NIGHT, "568"), seen(BELT, [120])])
    table["dec"][1] += 20 * u.arcsec
    table["dec"][6] += 1 * u.deg
    [row] = g2p.identify(table, catalogue_of(BELT, U=[0]))
    assert (row["matched"], row["tracklets"]) == (2, 3)
    assert len(g2p.identify(table[3:], catalogue_of(BELT))) == 0


@pytest.mark.parametrize(("days", "code"), [(0, 0), (0.03, 5), (0.3, 7)])
def test_a_fast_body_near_the_earth(days, code):
    earth, sun = (get_body_barycentric_posvel(name, EPOCH) for name in ("earth", "sun"))
    r, v = ((x - y).xyz for x, y in zip(earth, sun, strict=True))
    r, v = r + [0.01, 0, 0.004] * u.au, v + [1, 9, 4] * u.km / u.s
    body = g2p.KeplerOrbit.from_vectors(r, v, EPOCH)
    [row] = g2p.identify(
        seen(body, np.linspace(0, 0.2, 30)), catalogue_of(late(body, days), U=[code])
    )
    assert row["normalized"] < 2
    assert (row["separation"] > 1 * u.deg) == (days > 0)


@pytest.mark.parametrize("name", ["2008TC3", "2023QR6", "2007VV7", "2008EK68"])
def test_real_near_earth_objects_against_jpl(name):
    """The first hit the Earth that night, and the second was seen mostly by WISE."""
    [row] = g2p.identify(shared(f"data/obs80/{name}.obs"), catalogue_of(jpl_orbit(name), U=[0]))
    assert row["matched"] == row["tracklets"]


def test_catalogues_that_cannot_serve():
    with pytest.raises(g2p.Gauss2PosError, match="no orbits"):
        g2p.identify(TRACKLETS, catalogue_of(BELT)[:0])
    with pytest.raises(g2p.Gauss2PosError, match="dates as epochs"):
        g2p.identify(TRACKLETS, catalogue_of(orbit_with()))
    with pytest.warns(g2p.Gauss2PosWarning, match="could not be followed.*known0"):
        g2p.identify(TRACKLETS, catalogue_of(orbit_with(epoch=Time("1700-01-01", scale="tdb"))))


@pytest.mark.parametrize("suffix", ["ecsv", "csv", "fits"])
def test_the_command(capsys, tmp_path, suffix):
    path = tmp_path / f"found.{suffix}"
    assert main(["identify", str(TRACKLETS), "-c", str(ASTEROIDS), "-o", str(path)]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[2].split()[:3] == ["A001", "(1)", "Ceres"]
    assert "(71) Niobe" in lines[3]
    assert lines[3].endswith("position only")
    assert "Nothing in the catalogue of 2 orbits matches A002." in lines
    assert list(QTable.read(path)["object"]) == ["A001", "A003"]
    assert (
        main(
            ["identify", str(ROOT / "examples/2008TC3.csv"), "-c", str(ASTEROIDS), "-o", str(path)]
        )
        == 0
    )
    assert capsys.readouterr().out.startswith("Nothing in the catalogue")


@pytest.mark.parametrize("row", [0, 1, 2])
def test_a_wild_position_gives_a_warning_and_no_match(row):
    table = seen(BELT)
    table["dec"][row] += 1 * u.deg
    with pytest.warns(g2p.Gauss2PosWarning, match="far from uniform"):
        assert not len(g2p.identify(table, catalogue_of(BELT)))


def test_times_are_in_utc_and_observations_are_needed():
    table = seen(BELT)
    [row] = g2p.identify(table, catalogue_of(BELT))
    assert row["time"].scale == "utc" and abs(row["time"] - table["time"][1]) < 1 * u.ms
    with pytest.raises(g2p.Gauss2PosError, match="no observations"):
        g2p.identify(table[:0], catalogue_of(BELT))


def test_the_command_tells_of_a_wrong_time_zone(tmp_path, capsys):
    def run(hour):
        rows = [
            f"X,2023-03-21T{hour}:00,186.96267,15.44808,568",
            f"X,2023-03-21T{hour}:30,186.95802,15.44978,568",
        ]
        (tmp_path / "night.csv").write_text("\n".join(["object,time,ra,dec,site", *rows]))
        main(["identify", str(tmp_path / "night.csv"), "-c", str(ASTEROIDS)])
        return capsys.readouterr()

    universal, hawaiian = run("10"), run("00")
    assert "Ceres" in universal.out and not universal.err
    assert "Nothing" in hawaiian.out and "the Sun is up in 2 of 2" in hawaiian.err


def test_the_catalogues_force_moves_the_prediction():
    force = g2p.NonGravitational(A1=3e-6 * u.au / u.day**2, law="inverse_square")
    table = seen(BELT.with_nongrav(force))
    [row] = g2p.identify(table, catalogue_of(BELT.with_nongrav(force), U=[0]))
    assert row["separation"] < 1 * u.arcsec
    assert not len(g2p.identify(table, catalogue_of(BELT, U=[0])))


def test_a_poor_orbit_loses_to_an_unknown_body():
    """One position within the errors of a lost orbit says less than the density of other bodies."""
    table, catalogue = seen(BELT), catalogue_of(late(BELT, 1.0), U=[8])
    table["dec"] += 40 * u.arcsec
    [row] = g2p.identify(table, catalogue)
    assert row["normalized"] < 2 and row["sigma"] > 10 * u.arcmin
    assert not len(g2p.identify(table[1:2], catalogue))


def test_a_two_body_orbit_is_not_perturbed():
    table = observe(BELT, 3000 + NIGHT, 0.2, np.random.default_rng(0), "X05")
    [row] = g2p.identify(table, catalogue_of(BELT, U=[0], planets=[False]))
    assert row["separation"] < 1 * u.arcsec
    assert not len(g2p.identify(table, catalogue_of(BELT, U=[0])))
