"""An observer in ICRS, from JPL's barycentre or from that of astropy's built-in bodies."""

import astropy.units as u
import pytest
from astropy.coordinates import (
    ICRS,
    CartesianRepresentation,
    EarthLocation,
    SkyCoord,
    get_body_barycentric,
)
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos.adapters import BARYCENTRIC, EARTH, Instants, offline, place_of

from ..helpers import KMS, assert_close, shared

TIME = Time("2025-01-01")
PARTS = Instants.read(TIME, "time").parts
SITE = EarthLocation.from_geodetic(-70 * u.deg, -30 * u.deg, 2 * u.km)
EARTHS = {
    "astropy": lambda: get_body_barycentric("earth", TIME),
    "JPL": lambda: CartesianRepresentation(place_of(EARTH, BARYCENTRIC, *PARTS)[0] * u.au),
}


def seen_from(observer):
    """A body 0.01 au away, for which 120 km is up to 16 arcsec."""
    r = place_of(EARTH, g2p.adapters.SUN, *PARTS)[0] * u.au + [0, 0, 0.01] * u.au
    orbit = g2p.KeplerOrbit.from_vectors(r, [-30, 0, 0] * KMS, TIME, plane="equator")
    row = g2p.ephemeris(orbit, TIME, observer=observer)
    return SkyCoord(row["ra"], row["dec"])


@pytest.mark.parametrize("source", EARTHS)
def test_either_earth_is_recognised(source):
    earth = EARTHS[source]()
    with offline():
        site = SITE.get_gcrs_posvel(TIME)[0]
    limit = (1 if source == "astropy" else 0.01) * u.arcsec  # its Earth is good to several km
    assert seen_from(ICRS(earth)).separation(seen_from("500")) < limit
    assert seen_from(ICRS(earth + site)).separation(seen_from(SITE)) < limit


def test_a_satellite_is_in_doubt():
    with pytest.warns(g2p.Gauss2PosWarning, match="120 km"):
        seen_from(ICRS(EARTHS["JPL"]() + CartesianRepresentation([9000, 0, 0] * u.km)))


def test_a_spacecraft_is_from_the_barycentre_of_jpl():
    place = CartesianRepresentation([-25533062.469, 132564057.019, 57268554.885] * u.km)
    orbits = g2p.read_orbits(shared("faults/7464230/icrs_observer.csv"))
    row = g2p.ephemeris(orbits, Time("2026-01-01"), observer=ICRS(place), planets=True)
    assert_close(row["ra"], 89.992763 * u.deg, 0.05 * u.arcsec)
    assert_close(row["dec"], 44.998404 * u.deg, 0.05 * u.arcsec)
