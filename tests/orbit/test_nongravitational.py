"""Non-gravitational parameters, and how they stay with their orbits."""

import pickle
import pickletools

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable, Table, vstack
from astropy.time import Time
from astropy.uncertainty import Distribution
from astropy.utils.masked import Masked

import astropy_gauss2pos as g2p
from astropy_gauss2pos import Gauss2PosError, Gauss2PosWarning, KeplerOrbit, NonGravitational
from astropy_gauss2pos.dynamics.parameters import LAWS
from astropy_gauss2pos.io.output import write_table
from astropy_gauss2pos.orbit import NONGRAV_COLUMNS, nongrav_values

from ..helpers import orbit_with

AUD2 = u.au / u.day**2
DATE = Time("2021-03-04", scale="tdb")
FORCE = NonGravitational(
    A1=[1e-8, 2e-8, 3e-8] * AUD2,
    A2=-1e-9 / 3 * AUD2,
    DT=12 * u.day,
    law=(0.04, 2.6, 2, 3, [5, 6, 7]),
)
PLAIN = orbit_with(a=[2, 3, 4] * u.au, epoch=DATE)
COMETS = PLAIN.with_nongrav(FORCE)


def test_parameters_have_units_defaults_and_a_law():
    force = NonGravitational(A2=(1e-9 * AUD2).to(u.m / u.s**2), DT=48 * u.hour, A3=0)
    assert np.allclose(nongrav_values(force), [0, 1e-9, 0, 2, *LAWS["comet"]], rtol=1e-15, atol=0)
    assert (force.law, force.shape, force.A1.unit, force.DT.unit) == ("comet", (), AUD2, u.day)
    assert NonGravitational(law=(1, 0, 2, 5.093, 1 * u.au)).law == "inverse_square"
    again = NonGravitational(A1=FORCE.A1[::-1], A2=FORCE.A2, DT=FORCE.DT, law=FORCE.law)
    assert list(again == FORCE) == [False, True, False]
    assert "A1=[1e-08 2e-08 3e-08]" in repr(FORCE)
    assert "R0=[5 6 7]" in repr(FORCE)
    with pytest.raises(ValueError, match="read-only"):
        FORCE.A1[0] = 0 * AUD2


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"A1": 1e-8}, "A1 must be a Quantity"),
        ({"A2": 1 * u.km}, "A2 must be a Quantity"),
        ({"A3": np.nan * AUD2}, "A3 must be finite"),
        ({"DT": Masked([1] * u.day, [True])}, "no mask"),
        ({"A1": [1, 2] * AUD2, "A2": [1, 2, 3] * AUD2}, "broadcast"),
        ({"law": "water"}, "law must be"),
        ({"law": None}, "law must be"),
        ({"law": {"ALN": 1}}, "law must be"),
        ({"law": (1, 0, 2, 0, 0)}, "R0 must be positive"),
    ],
)
def test_bad_parameters_are_refused(given, words):
    with pytest.raises(Gauss2PosError, match=words):
        NonGravitational(**given)


def test_parameters_stay_with_their_rows():
    assert PLAIN.nongrav is None
    assert COMETS.with_nongrav(None).nongrav is None
    assert not np.any(COMETS == PLAIN)
    assert np.all(FORCE.A1[::-1] == COMETS[::-1].nongrav.A1)
    assert COMETS.reshape(3, 1).nongrav.shape == (3, 1)
    for changed in (COMETS.to_plane("ecliptic"), PLAIN[0].with_nongrav(FORCE)):
        assert np.all(changed.nongrav == FORCE)
    later = COMETS.propagate([[10], [20]] * u.day)
    assert np.all(later[1].nongrav == FORCE)
    assert np.all(later.r == PLAIN.propagate([[10], [20]] * u.day).r)
    with pytest.raises(Gauss2PosError, match="broadcast"):
        PLAIN[:2].with_nongrav(FORCE)
    with pytest.raises(Gauss2PosError, match="NonGravitational or None"):
        PLAIN.with_nongrav({"A1": 0})


def test_orbits_with_and_without_parameters_are_joined():
    both = np.concatenate([orbit_with(a=[3e8] * u.km, epoch=DATE), COMETS])
    assert both[0].nongrav is None
    assert np.all(both[1:].nongrav == FORCE)


def test_the_samples_of_a_distribution_share_the_force():
    sampled = orbit_with(a=Distribution([2, 2] * u.au), epoch=DATE).with_nongrav(FORCE)
    assert np.all(sampled.nongrav == FORCE)
    moved = sampled[:1].propagate(50 * u.day, planets=True)
    assert np.all(moved.r.distribution[..., 1] == COMETS[:1].propagate(50 * u.day, planets=True).r)


def test_pickles_name_nothing_private():
    for thing in (FORCE, COMETS):
        data = pickle.dumps(thing)
        assert np.all(pickle.loads(data) == thing)
        assert not any("astropy_gauss2pos." in str(x) for _, x, _ in pickletools.genops(data))
    assert b"nongrav" not in pickle.dumps(PLAIN)


@pytest.mark.parametrize(
    ("suffix", "ours"),
    [("ecsv", False), ("fits", False), ("ecsv", True), ("fits", True), ("csv", True)],
)
@pytest.mark.parametrize("parts", [[COMETS], [COMETS, PLAIN], [PLAIN, COMETS]])
def test_tables_keep_the_parameters(tmp_path, parts, suffix, ours):
    table, path = vstack([part.to_table() for part in parts]), tmp_path / f"orbits.{suffix}"
    expected = np.concatenate(parts)
    write_table(table, path) if ours else table.write(path)
    for stored in (table, QTable.read(path), Table.read(path), g2p.read_orbits(path)):
        assert np.all(KeplerOrbit.from_table(stored) == expected)
        assert KeplerOrbit.from_table(stored[-1]) == expected[-1]
        assert 2 in list(stored["version"])  # which makes the first release refuse it


def test_tables_with_no_force_have_no_more_columns():
    added = set(COMETS.to_table().colnames) - set(PLAIN.to_table().colnames)
    assert added == {*NONGRAV_COLUMNS, "version"}
    assert np.concatenate([PLAIN, COMETS])[:3].to_table().colnames == PLAIN.to_table().colnames


def test_incomplete_parameters_in_a_table_are_reported():
    table = COMETS.to_table()
    table["A2"][1] = np.nan * AUD2
    with pytest.raises(Gauss2PosError, match="A2 must be finite"):
        KeplerOrbit.from_table(table)
    del table["NK"]
    with pytest.raises(Gauss2PosError, match="lack the columns NK"):
        KeplerOrbit.from_table(table)
    del table["version"]
    with pytest.warns(Gauss2PosWarning, match="are ignored"):
        assert KeplerOrbit.from_table(table).nongrav is None
