"""Exchange with poliastro or its fork, and its propagation as a cross-check."""

import importlib
import pickle
import sys
import types

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos import KeplerOrbit
from astropy_gauss2pos.adapters.poliastro_orbits import LIBRARIES, load

from .. import reference
from ..helpers import KMS, assert_close, orbit_with, relative, unavailable

DATE = Time("2021-05-01T06:00:00")


@pytest.fixture(scope="module")
def library():
    try:
        return load()
    except g2p.MissingExtraError as error:
        unavailable(str(error))


def conic(ecc, center="sun", **changes):
    r_p = 1.3 * u.au if center == "sun" else 8000 * u.km
    return orbit_with(a=None, r_p=r_p, ecc=ecc, epoch=DATE, center=center, **changes)


def their_error(start, end, interval):
    """Their distance from the exact answer. Within rounding of e = 1 they lose six digits."""
    root = np.sqrt(start.mu.value)
    dt = interval.to_value(start.period.unit) * root
    exact = reference.propagate(start.r.value, start.v.value / root, dt)[0]
    error = relative(end.r, exact * start.r.unit)
    assert error < (1e-9 if abs(start.ecc - 1) < 1e-7 else 1e-12)
    return error


@pytest.mark.parametrize("plane", ["equator", "ecliptic"])
@pytest.mark.parametrize("ecc", [0.01, 0.4, 0.97, 1, 1.02, 3])
@pytest.mark.parametrize("center, interval", [("sun", 150 * u.day), ("earth", 2000 * u.s)])
def test_their_propagation_and_our_solvers_agree(library, center, interval, ecc, plane):
    ours = conic(ecc, center, plane=plane)
    theirs = ours.to_poliastro(exact_mu=True).propagate(interval)
    end = KeplerOrbit.from_poliastro(theirs)
    error = their_error(ours, end, interval)
    assert (end.center, end.plane) == (center, plane)
    assert relative(ours.propagate(interval).r, end.r) < 1e-14 + error
    solution = g2p.solve_positions(ours.r, end.r, ours.epoch, end.epoch, center=center, plane=plane)
    assert max(relative(solution.v1, ours.v), relative(solution.v2, end.v)) < 1e-14 + 4 * error


@pytest.mark.parametrize("center", ["sun", "earth"])
@pytest.mark.parametrize("plane", ["equator", "ecliptic"])
def test_their_frame_puts_the_body_in_the_same_place(library, center, plane):
    ours = conic(0.3, center, plane=plane)
    theirs = ours.to_poliastro()
    assert theirs.attractor is getattr(library.bodies, center.title())
    assert theirs.epoch.scale == "tdb"
    assert_close((theirs.epoch - DATE).sec, 0, 1e-10)
    equatorial = theirs.change_plane(library.frames.Planes.EARTH_EQUATOR)
    # The two ecliptics are 2e-7 apart; their geocentric transform is good to 1e-8.
    assert relative(equatorial.r, ours.to_plane("equator").r) < (1e-13 if center == "sun" else 2e-8)
    back = KeplerOrbit.from_poliastro(theirs)
    assert relative(back.v, ours.v) < 1e-15
    assert u.isclose(back.mu, theirs.attractor.k, rtol=1e-15)


def test_what_their_sun_costs(library):
    ours = orbit_with(a=2.7 * u.au, ecc=0.08, epoch=DATE)
    drift = ours.to_poliastro().propagate(100 * u.day).r - ours.propagate(100 * u.day).r
    assert 0.4 * u.km < np.linalg.norm(drift) < 0.7 * u.km


def test_another_mass_is_never_handed_over_as_the_sun(library):
    mu = 42828 * u.km**3 / u.s**2
    orbit = KeplerOrbit.from_vectors([5000, 0, 0] * u.km, [0, 3, 0] * KMS, DATE, mu=mu)
    assert orbit.to_poliastro().attractor.k == mu


def test_arrays_become_lists(library):
    orbits = conic([[0.1], [2]], nu=[1, 2, 3] * u.deg)
    nested = orbits.to_poliastro()
    np.testing.assert_array_equal(nested[1][2].v, orbits.v[1, 2])
    np.testing.assert_array_equal(KeplerOrbit.from_poliastro(nested).r, orbits.r)
    with pytest.raises(g2p.Gauss2PosError, match="one attractor"):
        KeplerOrbit.from_poliastro([nested[0][0], conic(0, "earth").to_poliastro()])
    with pytest.raises(g2p.Gauss2PosError, match="NaN"):
        conic([0.1, -1], on_error="nan").to_poliastro()


def test_their_bodies_as_centres(library):
    custom = library.bodies.Body(None, 1e5 * u.km**3 / u.s**2, "Planet")
    for body in (library.bodies.Mars, custom):
        orbit = conic(0.2, body)
        assert orbit.center == body.name.lower()
        assert orbit.to_poliastro().attractor is body
        assert u.isclose(
            pickle.loads(pickle.dumps(orbit)).to_poliastro().attractor.k, body.k, rtol=1e-15
        )


def test_a_rotating_plane_is_refused(library):
    fixed = library.twobody.Orbit.from_vectors(
        library.bodies.Earth,
        [7000, 0, 0] * u.km,
        [0, 7, 0] * KMS,
        plane=library.frames.Planes.BODY_FIXED,
    )
    with pytest.raises(g2p.Gauss2PosError, match="rotates"):
        KeplerOrbit.from_poliastro(fixed)


@pytest.mark.parametrize("ecc", [0.3, 1, 2])
def test_our_propagator_plugs_in(library, ecc):
    theirs, method = conic(ecc, plane="ecliptic").to_poliastro(), g2p.PoliastroPropagator()
    plugged = theirs.propagate(80 * u.day, method=method)
    assert plugged.plane == theirs.plane
    start, end = (KeplerOrbit.from_poliastro(x) for x in (theirs, theirs.propagate(80 * u.day)))
    assert relative(plugged.r, end.r) < 1e-14 + their_error(start, end, 80 * u.day)
    sampling = importlib.import_module(library.twobody.__name__ + ".sampling")
    epochs = theirs.epoch + [0, 80] * u.day
    track = theirs.to_ephem(sampling.EpochsArray(epochs, method=method)).sample()
    assert relative(track.xyz.T[1], plugged.r) < 1e-14


@pytest.mark.parametrize(
    "version, cause",
    [(None, "not installed"), ("0.7.0", "older than 0.17"), ("0.17.0", "unusable")],
)
def test_a_missing_ancient_or_broken_install_says_what_to_do(monkeypatch, version, cause):
    for name in list(sys.modules):
        if name.partition(".")[0] in LIBRARIES:
            monkeypatch.delitem(sys.modules, name)
    for name in LIBRARIES:
        monkeypatch.setitem(sys.modules, name, None)
    if version:
        module = types.ModuleType("poliastro")
        module.__version__ = version
        monkeypatch.setitem(sys.modules, "poliastro", module)
    with pytest.raises(
        ImportError, match=rf"poliastro [^;]*{cause}.*astropy_gauss2pos\[poliastro\]"
    ):
        conic(0.1).to_poliastro()
