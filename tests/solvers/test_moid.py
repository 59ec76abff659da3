"""The MOID against 40 digits, JPL, closed forms and a brute force."""

import io
from decimal import Decimal

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import get_body_barycentric_posvel
from astropy.table import Table
from astropy.time import Time
from astropy.uncertainty import Distribution
from astropy.utils.masked import Masked

import astropy_gauss2pos as g2p
from astropy_gauss2pos import Gauss2PosError, KeplerOrbit, moid
from astropy_gauss2pos.batches import chunks
from tests.helpers import shared, shared_table
from tests.populations import bodies, catalogue_text

from .moid_reference import FAMILIES, brute_force, errors, orbits_of, pairs

DATE = Time("2026-01-01", scale="tdb")
CIRCLE = (1, 0, 0, 0, 0)
MU = 1 * u.au**3 / u.day**2


def elements_in(table, suffix=""):
    return np.stack([table[name + suffix] for name in ("q", "e", "i", "node", "peri")], axis=-1)


def from_state(r, v):
    return KeplerOrbit.from_vectors(r * u.au, v * u.au / u.day, 0 * u.day, mu=MU, plane="ecliptic")


def test_published_pairs_to_40_digits():
    cases = shared_table("data/moid/cases.csv")
    first, second = (orbits_of(elements_in(cases, suffix)) for suffix in "12")
    for found in (moid(first, second), moid(second, first)):
        assert np.abs(found.value - cases["moid_40_digits"]).max() < 2e-14


def test_jpl_to_the_printed_digits():
    rows = Table.read(shared("data/moid/jpl.csv"), converters={"moid_jpl": str})
    found = moid(orbits_of(elements_in(rows), Time(rows["mjd_tdb"], format="mjd", scale="tdb")))
    digit = np.array([10.0 ** Decimal(text).as_tuple().exponent for text in rows["moid_jpl"]])
    # JPL's value for one fragment of 73P is 0.55 of its last digit from the file's own solution.
    assert np.all(np.abs(found.value - np.array(rows["moid_jpl"], float)) < digit / 2 + 6e-9)
    assert np.abs(found.value - rows["moid_here"]).max() < 5e-9


@pytest.mark.parametrize("family", FAMILIES)
def test_brute_force(family):
    assert np.abs(errors(family, 20, seed=0)).max() < 1e-11


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (CIRCLE, (2.5, 0, 0, 0, 0), 1.5),
        (CIRCLE, (2.5, 0, 180, 10, 20), 1.5),
        (CIRCLE, (2.5, 0, 90, 10, 20), 1.5),
        (CIRCLE, (1 + 1e-9, 0, 0, 0, 50), 1e-9),
        (CIRCLE, (1, 0, 30, 10, 20), 0),
        (CIRCLE, (0.5, 0.5, 0, 0, 70), 0),
        (CIRCLE, (1, 0.5, 0, 0, 70), 0),
        (CIRCLE, (0.25, 0.5, 0, 0, 70), 0.25),
        (CIRCLE, (0.5, 1, 40, 10, 90), 0),
        (CIRCLE, (3, 1, 40, 10, 0), 2),
        (CIRCLE, (3, 50, 40, 10, 180), 2),
        ((1, 1, 0, 0, 0), (2, 1, 0, 0, 0), 1),
        ((1, 1, 20, 30, 40), (2, 1, 20, 30, 40), 1),
        ((1, 2, 20, 30, 40), (2, 2, 20, 30, 40), 1),
        ((1, 1, 0, 0, 0), (2, 1, 0, 0, 180), 0),
    ],
)
def test_closed_forms(first, second, expected):
    assert abs(moid(orbits_of(first), orbits_of(second)).value - expected) < 1e-14


@pytest.mark.parametrize("ecc", [0, 1e-9, 0.5, 1 - 1e-6, 1, 1 + 1e-6, 30])
def test_an_orbit_meets_itself(ecc):
    orbit = orbits_of((0.7, ecc, 20, 30, 40))
    assert moid(orbit, orbit).value < 1e-14
    assert moid(orbit, orbit.propagate(50 * u.day).to_plane("equator")).value < 1e-14


def test_minima_that_nearly_merge():
    """A cubic with no allowance for its error passes over the lower one, 1.4e-7 au deeper."""
    circle = 2.645670507575979, 1.1316031335360377e-09, 0, 0, 271.5308342174498
    comet = 1.5253362919001867, 1.321841649037259, 29.399599083113667, 195.2375710872568, -2.5443e-5
    found = moid(orbits_of(circle), orbits_of(comet)).value
    assert abs(found - brute_force(circle, comet, 2000)) < 1e-14


def test_parallel_asymptotes_are_nearest_at_infinity():
    angles = np.random.default_rng(0).uniform(0, 180, (100, 3))
    turn = np.degrees(np.arccos(-1 / 2) - np.arccos(-1 / 3))
    first = orbits_of([(1, 2, *row) for row in angles])
    second = orbits_of([(1.5, 3, i, node, peri + turn) for i, node, peri in angles])
    # An asymptote passes the focus at q sqrt((e + 1) / (e - 1)).
    assert np.abs(moid(first, second).value - (1.5 * 2**0.5 - 3**0.5)).max() < 3e-7


def test_open_orbits_that_cross_far_out():
    """Their asymptotes differ by a thousandth of a degree, and meet some 1e5 au away."""
    assert moid(orbits_of((1, 2, 0, 0, 0)), orbits_of((2, 2, 0, 0, 1e-3))).value < 1e-9


@pytest.mark.parametrize("sideways", [0, 1e-30, 1e-15])
def test_radial_orbits_are_segments_and_rays(sideways):
    line, circle = np.array([0.6, 0, 0.8]), from_state([5, 0, 0], [0, 0.2**0.5, 0])
    # At rest at 1 au, rising to 2 au, and escaping slowly and fast, past the circle at 3 au.
    radial = from_state(line, np.outer([0, 1, 2**0.5, 40], line) + np.array([0, sideways, 0]))
    expected = np.hypot(4.4, 0.8), np.hypot(3.8, 1.6), 4, 4
    assert np.abs(moid(radial, circle).value - expected).max() < 1e-14
    assert moid(radial, from_state([0, 1, 0], [0, -3, 0])).value.max() < 1e-14


@pytest.mark.parametrize(("planet", "error"), [("earth", 3e-7), ("Mars", 1e-3), ("jupiter", 2e-2)])
def test_a_planet_is_its_osculating_orbit_at_each_epoch(planet, error):
    """The errors are those of astropy's built-in planets."""
    orbits = bodies("near-Earth", 20, np.random.default_rng(0))
    body, sun = (get_body_barycentric_posvel(name, orbits.epoch) for name in (planet, "sun"))
    r, v = ((a - b).xyz.T for a, b in zip(body, sun, strict=True))
    expected = moid(orbits, KeplerOrbit.from_vectors(r, v, orbits.epoch))
    assert np.abs(moid(orbits, planet) - expected).max() < error * u.au


def test_planes_units_and_masses_leave_the_curves_alone():
    first, second = (orbits_of(elements, DATE) for elements in pairs("ordinary", 10, 0))
    turned = second.to_plane("equator")
    heavy = KeplerOrbit.from_vectors(turned.r.to(u.km), 2 * turned.v, DATE, mu=4 * second.mu)
    assert u.allclose(moid(first, heavy), moid(first, second), rtol=0, atol=1e-14 * u.au)
    assert u.allclose(moid(heavy, first), moid(first, second), rtol=0, atol=1e-14 * u.au)
    assert (moid(first, heavy).unit, moid(heavy, first).unit) == (u.au, u.km)
    light = KeplerOrbit.from_vectors(turned.r.to(u.km), turned.v, DATE)
    assert u.allclose(moid(light), moid(second), rtol=0, atol=1e-14 * u.au)


def test_tables_and_their_rows():
    table = g2p.read_orbits(io.StringIO(catalogue_text(5)))
    orbits = KeplerOrbit.from_table(table)
    assert np.array_equal(moid(table), moid(orbits))
    assert moid(table[2]) == moid(orbits)[2]
    assert np.array_equal(moid(table[0], table), moid(orbits[0], orbits))
    assert moid(orbits[:0]).shape == moid(orbits[:0], orbits[0]).shape == (0,)


def test_a_row_does_not_depend_on_its_batch(monkeypatch):
    first, second = map(orbits_of, pairs("nearly parabolic", 12, 0))
    alone = [[moid(a, b).value for b in second] for a in first]
    assert np.array_equal(moid(first[:, None], second).value, alone)
    monkeypatch.setattr(chunks, "CHUNK", 8)
    monkeypatch.setenv("GAUSS2POS_THREADS", "2")
    assert np.array_equal(moid(first[:, None], second).value, alone)


def test_one_state_at_many_epochs():
    orbits = KeplerOrbit.from_vectors(
        [2, 0, 0] * u.au, [0, 20, 1] * u.km / u.s, DATE + [0, 9] * u.day
    )
    assert moid(orbits)[0] != moid(orbits)[1]
    assert moid(orbits, orbits_of(CIRCLE)).shape == (2,)


def test_masked_and_nan_rows_stay_so():
    r, v = np.array([[2.0, 0, 0]] * 3) * u.au, [0, 20, 1] * u.km / u.s
    whole = KeplerOrbit.from_vectors(r[0], v, DATE)
    r[1] = np.nan
    mask = np.array([False, False, True])
    orbits = KeplerOrbit.from_vectors(
        Masked(r, mask=np.repeat(mask[:, None], 3, 1)), v, DATE, on_error="nan"
    )
    circle = orbits_of(CIRCLE)
    for found, expected in (
        (moid(orbits), moid(whole)),
        (moid(orbits, circle), moid(whole, circle)),
        (moid(circle, orbits), moid(circle, whole)),
    ):
        assert np.array_equal(found.mask, mask)
        assert found.unmasked[0] == expected
        assert np.isnan(found.unmasked[1:]).all()
    dates = DATE + [0, 1] * u.day
    dates[1] = np.ma.masked
    assert moid(KeplerOrbit.from_vectors(r[0], v, dates)).mask.tolist() == [False, True]


def test_bad_input_is_named():
    orbit, speed = orbits_of((2, 0.1, 5, 0, 0), DATE), [0, 7.6, 0] * u.km / u.s
    satellite = KeplerOrbit.from_vectors([7000, 0, 0] * u.km, speed, DATE, center="earth")
    sampled = KeplerOrbit.from_vectors(Distribution(np.ones((3, 4)) * u.au), speed, DATE)
    old = orbits_of(CIRCLE, Time([2451545.0, 2300000.0], format="jd", scale="tdb"))
    for arguments, message in (
        (("Ceres",), "a file that exists, not 'Ceres'"),
        ((orbit, 3), "other must be a KeplerOrbit.*not int"),
        ((orbit, "vulcan"), "other must be .*mercury"),
        ((orbit, "sun"), "other must be .*mercury"),
        ((orbit, "moon"), "other must be .*mercury"),
        ((satellite,), "about the Earth and a planet's is about the Sun"),
        ((orbit, satellite), "one centre"),
        ((orbits_of(CIRCLE),), "the MOID with a planet"),
        ((old,), "1787 to 2200.*index 1"),
        ((old, orbits_of([CIRCLE] * 3)), "do not broadcast"),
        ((sampled,), "Distribution"),
        ((Table({"a": [1.0]}),), "no column ecc"),
    ):
        with pytest.raises(Gauss2PosError, match=message):
            moid(*arguments)
