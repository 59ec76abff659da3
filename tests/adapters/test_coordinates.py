"""SkyCoords and frames in and out."""

import astropy.coordinates as ac
import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos import Gauss2PosError, KeplerOrbit

from ..helpers import (
    KMS,
    assert_angles,
    assert_close,
    jpl_states,
    orbit_with,
    relative,
    shared_table,
)

DATE = Time("2020-03-01T06:00:00")
LATER = DATE + 40 * u.day
DISTANT = [
    "ICRS", "FK5", "Galactic", "HCRS", "BarycentricMeanEcliptic", "BarycentricTrueEcliptic",
    "HeliocentricMeanEcliptic", "HeliocentricTrueEcliptic", "HeliocentricEclipticIAU76",
]  # fmt: skip
GEOCENTRIC = ["GCRS", "ITRS", "CIRS", "TEME", "GeocentricMeanEcliptic"]


def seen_in(name, coord):
    kind = getattr(ac, name)
    dated = {"obstime": coord.obstime} if "obstime" in kind.frame_attributes else {}
    return coord.transform_to(kind(**dated))


def without_velocity(coord):
    frame = coord.frame.realize_frame(coord.data.without_differentials())
    return ac.SkyCoord(frame)


@pytest.mark.parametrize("frame", [*DISTANT, "GCRS", "ITRS"])
def test_elements_of_jpl_through_each_frame(frame):
    rows = shared_table("data/horizons/elements_sun_ec.csv")
    epoch, (r, v) = Time(rows["mjd_tdb"], format="mjd", scale="tdb"), jpl_states(rows)
    state = ac.CartesianRepresentation(r.T, differentials=ac.CartesianDifferential(v.T))
    start = ac.SkyCoord(ac.HeliocentricEclipticIAU76(state, obstime=epoch))
    end = KeplerOrbit.from_vectors(r, v, epoch, plane="ecliptic").propagate(30 * u.day).to_coord()
    ends = seen_in(frame, without_velocity(start)), seen_in(frame, without_velocity(end))
    orbits = [g2p.solve_positions(*ends, center="sun", plane="ecliptic", light_time=False).orbit]
    if frame in DISTANT:
        orbits.append(KeplerOrbit.from_coord(seen_in(frame, start), plane="ecliptic"))
    # k^2 is 5e-12 from JPL's GM. To that comes what astropy loses into the frame and back,
    # over the length of the arc.
    lost = (
        seen_in("HCRS", ends[0]).cartesian - seen_in("HCRS", start).data.without_differentials()
    ).norm()
    allowed = 2e-11 + 8 * np.max(lost / np.linalg.norm(v * 30 * u.day, axis=-1)).to_value(u.one)
    assert allowed < 1e-7
    for orbit in orbits:
        np.testing.assert_allclose(orbit.a.value, rows["a"], rtol=allowed)
        assert_close(orbit.ecc, np.array(rows["e"]), allowed)
        for ours, theirs in (("inc", "incl"), ("raan", "Omega"), ("argp", "w")):
            assert_angles(getattr(orbit, ours), np.array(rows[theirs]) * u.deg, 1e-7 * u.deg)


@pytest.mark.parametrize("frame", GEOCENTRIC)
def test_a_satellite_through_each_frame(frame):
    orbit = orbit_with(a=9000 * u.km, ecc=0.1, epoch=DATE, center="earth")
    start, end = orbit.to_coord(), orbit.propagate(20 * u.min).to_coord()
    solved = g2p.solve_positions(
        seen_in(frame, without_velocity(start)), end, plane="equator"
    ).orbit
    assert solved.center == "earth"
    assert relative(solved.v, orbit.v) < 1e-11
    # astropy differentiates these transforms numerically.
    assert (
        relative(KeplerOrbit.from_coord(seen_in(frame, start), plane="equator").v, orbit.v) < 1e-7
    )


def test_the_ends_may_differ_in_frame_unit_and_scale():
    orbit = orbit_with(epoch=DATE, plane="ecliptic")
    far = orbit.propagate(LATER).to_coord().icrs.cartesian.xyz.to(u.km)
    end = ac.SkyCoord(ac.CartesianRepresentation(far), frame="icrs", obstime=LATER.tt)
    solution = g2p.solve_positions(orbit.to_coord(), end)
    assert (solution.orbit.plane, solution.orbit.a.unit) == ("ecliptic", u.au)
    assert relative(solution.v1, orbit.v) < 1e-13


def test_barycentric_positions_are_shifted_to_the_sun():
    dates = Time([DATE, LATER])
    mars, sun = (ac.get_body_barycentric(body, dates) for body in ("mars", "sun"))
    expected = g2p.solve_positions(*(mars - sun).xyz.T, *dates).v1
    assert (
        relative(g2p.solve_positions(ac.ICRS(mars[0]), ac.ICRS(mars[1]), *dates).v1, expected)
        < 1e-14
    )
    assert relative(g2p.solve_positions(*(mars - sun), *dates, center="sun").v1, expected) < 1e-14
    with pytest.raises(Gauss2PosError, match=r"origin of r1 is in doubt.*ICRS\(r1\)"):
        g2p.solve_positions(*mars, *dates)


def test_the_moon_from_barycentric_positions():
    dates = DATE + [0, 2] * u.day
    moon, earth = (ac.get_body_barycentric(body, dates) for body in ("moon", "earth"))
    orbit = g2p.solve_positions(*ac.ICRS(moon), *dates, center="earth").orbit
    assert relative(orbit.r, (moon - earth)[0].xyz) < 1e-12


def test_an_observer_in_gcrs_is_added():
    site = ac.CartesianRepresentation([6000, 0, 0] * u.km)
    start = ac.GCRS(ac.CartesianRepresentation([1000, 0, 0] * u.km), obstime=DATE, obsgeoloc=site)
    end = ac.GCRS(ac.CartesianRepresentation([0, 7000, 0] * u.km), obstime=DATE + 25 * u.min)
    with pytest.warns(g2p.Gauss2PosWarning, match="measured from a site"):
        assert_close(g2p.solve_positions(start, end).orbit.r, [7000, 0, 0] * u.km, 1e-9 * u.km)


def test_doubt_is_an_error():
    start, end = (orbit_with(epoch=DATE).propagate(date).to_coord() for date in (DATE, LATER))
    undated = ac.HCRS(start.data)
    cases = [
        ((ac.SkyCoord(10 * u.deg, 5 * u.deg, obstime=DATE), end), "r1 has no distance"),
        ((undated, end), "t1 is missing"),
        ((start, end, LATER), "t1 and the obstime of r1 differ"),
        ((seen_in("GCRS", start), seen_in("GCRS", end)), "centre is in doubt"),
        ((start, [1, 0, 0] * u.au, None, LATER), "origin of r2 is in doubt"),
        ((start.galactocentric, end, DATE), "Galactocentric"),
        ((ac.ICRS(start.data), undated, 0 * u.day, 9 * u.day), "needs a date"),
        ((ac.HCRS(), end), "no position"),
    ]
    for arguments, message in cases:
        with pytest.raises(Gauss2PosError, match=message):
            g2p.solve_positions(*arguments)
    with pytest.raises(Gauss2PosError, match="no full velocity"):
        KeplerOrbit.from_coord(without_velocity(start))


@pytest.mark.parametrize("plane", ["equator", "ecliptic"])
def test_to_coord_survives_a_transform(plane):
    orbits = orbit_with(epoch=DATE, plane=plane).propagate([0, 50] * u.day)
    coord = orbits.to_coord().transform_to("icrs")
    sun = ac.get_body_barycentric_posvel("sun", orbits.epoch)
    equatorial = orbits.to_plane("equator")
    assert_close(coord.cartesian.xyz, equatorial.r.T + sun[0].xyz, 1e-3 * u.m)
    assert_close(coord.velocity.d_xyz, equatorial.v.T + sun[1].xyz, 1e-12 * KMS)
    assert np.all(coord.obstime == orbits.epoch)
