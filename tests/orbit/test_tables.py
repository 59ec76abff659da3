"""Orbit tables, masks and distributions."""

import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import EarthLocation
from astropy.table import MaskedColumn, QTable, Table, vstack
from astropy.time import Time
from astropy.uncertainty import Distribution
from astropy.utils.masked import Masked

import astropy_gauss2pos as g2p
from astropy_gauss2pos import Gauss2PosError, KeplerOrbit

from ..helpers import assert_close, orbit_with

DATE = Time("2016-12-31T23:59:60.123456789")
R1, R2 = [[1, 0, 0.1], [2, 0, 0], [0, 3, 1]] * u.au, [0.5, 1.2, 0] * u.au


def hidden(mask):
    return Masked(R1.copy(), mask=np.array(mask)[:, None] & [False, True, False])


ORBITS = {
    "scalar": lambda: orbit_with(epoch=DATE),
    "grid": lambda: orbit_with(
        a=None,
        p=9e3 * u.km,
        ecc=[[0], [1], [2]],
        center="earth",
        plane="ecliptic",
        epoch=DATE.tt + [0, 1e-9] * u.s,
    ),
    "relative": lambda: orbit_with(epoch=[1, 2] * u.hour, mu=[1, 2] * u.km**3 / u.s**2),
    "at a site": lambda: orbit_with(
        epoch=Time(["2020-01-01"], location=EarthLocation.from_geodetic(9, 9))
    ),
    "failed": lambda: orbit_with(ecc=[0.1, -1], epoch=DATE, on_error="nan"),
    "masked": lambda: (
        g2p.solve_positions(hidden(np.ones(3) == [0, 1, 0]), R2, DATE, DATE + 1 * u.yr).orbit
    ),
    "ancient": lambda: orbit_with(
        a=1e5 * u.au, nu=170 * u.deg, epoch=Time("1801-01-01", scale="tdb")
    ),
}


@pytest.mark.parametrize("reader", [QTable, Table])
@pytest.mark.parametrize("suffix", ["ecsv", "fits"])
@pytest.mark.parametrize("kind", ORBITS)
def test_a_table_round_trips(tmp_path, kind, suffix, reader):
    orbits, path = ORBITS[kind](), tmp_path / f"orbits.{suffix}"
    orbits.to_table().write(path)
    back = KeplerOrbit.from_table(reader.read(path))
    assert (back.shape, back.center, back.plane) == (orbits.shape, orbits.center, orbits.plane)
    for name in ("r", "v", "mu"):
        ours, theirs = getattr(orbits, name), getattr(back, name)
        assert theirs.unit == ours.unit
        np.testing.assert_array_equal(np.array(theirs), np.array(ours))
    gap = back.epoch - (orbits.epoch.tdb if kind == "at a site" else orbits.epoch)
    assert np.all(gap.to(u.s) == 0)


def test_tables_can_be_cut_and_stacked_but_not_mixed():
    table = orbit_with(nu=[[1, 2], [3, 4]] * u.deg).to_table()
    assert table.meta["version"] == 1
    assert_close(KeplerOrbit.from_table(table[1:]).nu, [2, 3, 4] * u.deg, 1e-12 * u.deg)
    other = orbit_with(plane="ecliptic").to_table()
    with pytest.raises(Gauss2PosError, match="differ in plane"):
        KeplerOrbit.from_table(vstack([table, other], metadata_conflicts="silent"))
    table.meta["version"] = 99
    with pytest.raises(Gauss2PosError, match="version 99"):
        KeplerOrbit.from_table(table)
    with pytest.raises(Gauss2PosError, match="from_elements"):
        KeplerOrbit.from_table(QTable({"a": [1] * u.au}))


def test_masked_input_gives_masked_output():
    plain = g2p.solve_positions(R1, R2, DATE, DATE + 1 * u.yr)
    end = DATE + [1, 1, 1] * u.yr
    end[2] = np.ma.masked
    r1 = hidden([True, False, False])
    r1.unmasked[0] = np.nan * u.au  # what lies under a mask is no error
    solution = g2p.solve_positions(r1, R2, DATE, end)
    assert solution.status.tolist() == [g2p.Status.MASKED, 0, g2p.Status.MASKED]
    orbit = solution.orbit
    later = pickle.loads(pickle.dumps(orbit))[::-1].propagate(3 * u.day).to_plane("ecliptic")
    for result in (solution.eta, solution.v2[:, 0], orbit.a, orbit.periapsis_time, later.nu):
        assert result.mask.tolist() == [True, False, True]
    np.testing.assert_array_equal(solution.v1.unmasked[1], plain.v1[1])
    assert "--" in repr(orbit)
    assert plain.orbit.propagate(end).r.mask[:, 0].tolist() == [False, False, True]


def test_masks_in_the_other_functions():
    mask = [False, True]
    ecc, angle = (
        np.ma.MaskedArray([0.1, -5], mask),
        MaskedColumn([10.0, 20.0], unit="deg", mask=mask),
    )
    results = [
        g2p.solve_kepler(1 * u.rad, ecc),
        g2p.solve_kepler(angle, 0.5, method="newton"),
        g2p.convert_anomaly(angle, 0.5, "true", "mean"),
        g2p.solve_radii(1 * u.au, 1 * u.au, angle, 0 * u.day, 9 * u.day, method="gauss").nu2,
        orbit_with(ecc=ecc).period,
        orbit_with().distance_at(angle),
    ]
    assert [result.mask.tolist() for result in results] == [mask] * len(results)


def test_a_distribution_gives_distributions():
    rng = np.random.default_rng(0)
    samples = R1[..., None] + rng.normal(size=(3, 3, 50)) * 1e-3 * u.au
    ends = DATE + [200, 300, 400] * u.day
    solution = g2p.solve_positions(Distribution(samples), R2, DATE, ends)
    one = g2p.solve_positions(samples[..., 7], R2, DATE, ends)
    orbit = solution.orbit
    assert (orbit.shape, orbit.a.n_samples, solution.v1.shape) == ((3,), 50, (3, 3))
    pairs = [
        (solution.v2, one.v2),
        (solution.eta, one.eta),
        (orbit.ecc, one.orbit.ecc),
        (orbit[1].propagate([5, 6] * u.day).r, one.orbit[1].propagate([5, 6] * u.day).r),
        (orbit.reshape(3, 1).propagate(ends).nu, one.orbit.reshape(3, 1).propagate(ends).nu),
    ]
    for sampled, single in pairs:
        np.testing.assert_array_equal(sampled.distribution[..., 7], single)
    assert np.all(orbit.periapsis_time[..., 7] == one.orbit.periapsis_time)
    assert np.all(orbit.a.pdf_std() > 0)
    assert "+/-" in repr(orbit[0])
    with pytest.raises(Gauss2PosError, match="Distribution"):
        orbit.to_table()


def test_distributions_in_the_other_functions():
    ecc = Distribution(np.array([0.1, 0.2]))
    expected = g2p.solve_kepler(1 * u.rad, [0.1, 0.2])
    np.testing.assert_array_equal(g2p.solve_kepler(1 * u.rad, ecc).distribution, expected)
    orbit = orbit_with(ecc=ecc)
    assert_close(orbit.r_p.distribution, [2.25, 2] * u.au, 1e-14 * u.au)
    np.testing.assert_array_equal(
        orbit.periapsis_time.distribution, orbit_with(ecc=[0.1, 0.2]).periapsis_time
    )
    radii = Distribution([1, 1.1] * u.au), 1 * u.au, 20 * u.deg, 0 * u.day, 20 * u.day
    assert g2p.solve_radii(*radii, method="newton").xy2.distribution.shape == (2, 2)


def test_fits_never_shifts_an_epoch_in_silence(tmp_path):
    orbits = orbit_with(epoch=DATE).propagate([1, 2] * u.day)
    table = orbits.to_table()
    table["epoch"] = table["epoch"].utc
    table.write(tmp_path / "utc.fits")
    with pytest.raises(Gauss2PosError, match="astropy_native"):
        KeplerOrbit.from_table(QTable.read(tmp_path / "utc.fits"))
    back = KeplerOrbit.from_table(QTable.read(tmp_path / "utc.fits", astropy_native=True))
    assert_close((back.epoch - orbits.epoch).sec, 0, 1e-10)


def test_one_row_a_rare_unit_and_a_damaged_table(tmp_path):
    orbit = orbit_with(a=[2, 3] * u.R_earth, center="earth")
    table = orbit.to_table()
    table.write(tmp_path / "radii.fits")
    back = KeplerOrbit.from_table(QTable.read(tmp_path / "radii.fits")[1])
    assert back.shape == ()
    assert u.isclose(back.period, orbit.period[1], rtol=1e-14)
    table["mu"][1] *= -1
    with pytest.raises(Gauss2PosError, match="mu must be positive"):
        KeplerOrbit.from_table(table)


def test_masked_options_and_coordinates():
    turns = MaskedColumn([0, 99], mask=[False, True])
    options = {"revolutions": turns, "branch": "long_period", "direction": np.array(b"short")}
    assert g2p.solve_positions(R1[0], R2, 0 * u.yr, 1 * u.yr, **options).eta.mask.tolist() == [
        False,
        True,
    ]
    satellites = orbit_with(a=9e3 * u.km, ecc=turns, epoch=DATE, center="earth")
    assert KeplerOrbit.from_coord(satellites.to_coord()).a.mask.tolist() == [False, True]
