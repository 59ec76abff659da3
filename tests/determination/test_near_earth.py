"""Bodies so near that the Earth's gravity and its orientation show within one night."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import GCRS, CartesianRepresentation, SkyCoord, get_body_barycentric_posvel
from astropy.time import Time

import astropy_gauss2pos as g2p

from ..helpers import KMS, assert_close

# A leap second has just made UT1 - UTC as large as 0.59 s.
DATE = Time("2017-01-05T04:00")


def beside_the_earth(r, v):
    """Return the orbit about the Sun of a geocentric state."""
    earth, sun = (get_body_barycentric_posvel(name, DATE) for name in ("earth", "sun"))
    place, motion = ((ours - its).xyz for ours, its in zip(earth, sun, strict=True))
    return g2p.KeplerOrbit.from_vectors((place + r).to(u.au), motion + v, DATE)


def test_sites_follow_the_measured_rotation_of_the_earth():
    truth = beside_the_earth([0, 1e5, -5e4] * u.km, [5, 1, 2] * KMS)
    times, sites = DATE + np.linspace(0, 0.2, 36) * u.day, np.resize(["X05", "G96", "J04"], 36)
    table = g2p.ephemeris(truth, times, sites, planets=True)["time", "ra", "dec", "site"]
    fit = g2p.fit_orbit(table, sigma=0.1 * u.arcsec, planets=True, epoch=DATE)
    # In 0.59 s a site moves by 240 m, which is 0.4 arcsec at this distance.
    assert fit.rms < 0.005 * u.arcsec
    assert np.linalg.norm(fit.orbit.to_plane("equator").r - truth.r) < 20 * u.m


# The Earth bends the path by 1.5 arcsec in 0.3 days: little enough for a first-order treatment
# of the perturbation, and in the longer arc too much.
@pytest.mark.parametrize("span", [0.3, 1.0])
def test_samples_follow_the_path_that_the_earth_bends(span):
    truth, sigma = beside_the_earth([0.01, 0, 0] * u.au, [0, 0.5, 0.5] * KMS), 0.4 * u.arcsec
    times = DATE + np.linspace(0, span, 7) * u.day
    # From the ground the perturbation lies along the line of sight. Two spacecraft see it sideways.
    offsets = np.resize([[0.01, 0.014, 0], [0.01, 0, 0.014]], (7, 3)) * u.au
    observer = SkyCoord(CartesianRepresentation(offsets.T), frame=GCRS(obstime=times))
    table = g2p.ephemeris(truth, times, observer, planets=True)["time", "ra", "dec"]
    table["site"], table["offset"] = np.resize(["C51", "C53"], 7), offsets
    cloud = g2p.sample_orbits(table, 400, sigma=sigma)
    seen = g2p.ephemeris(cloud.orbits[:, None], times, observer, planets=True)
    east = (seen["ra"].reshape(-1, 7) - table["ra"] + 180 * u.deg) % (360 * u.deg) - 180 * u.deg
    north = seen["dec"].reshape(-1, 7) - table["dec"]
    residuals = (u.Quantity([east * np.cos(table["dec"]), north]) / sigma).to_value(u.one)
    # With exact observations the samples centre on them, with a chi-square of six parameters.
    assert_close(residuals.mean(axis=1), 0, 0.3)
    assert_close((residuals**2).sum(axis=(0, 2)).mean(), 6, 0.8)
