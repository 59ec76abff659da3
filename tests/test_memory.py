"""A request that cannot fit is refused with its size, and predictions need little memory."""

import sys
import tracemalloc

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos.checks import memory, require_memory
from astropy_gauss2pos.predict import sample_places

DATE = Time("2026-01-01")
NIGHT = {"mjd": [60000.30, 60000.32, 60000.34], "site": "G96"}
NIGHT |= {"ra": [158.0, 157.9957, 157.9914], "dec": [9.0, 9.0018, 9.0036]}
ORBIT = g2p.KeplerOrbit.from_vectors([0, 2, 1] * u.au, [-20, 0, 3] * u.km / u.s, DATE)


@pytest.fixture(scope="module")
def cloud():
    return g2p.sample_orbits(NIGHT, 300)


@pytest.fixture(scope="module")
def fit():
    return g2p.fit_orbit(
        g2p.ephemeris(ORBIT, DATE + [0, 3, 6, 9, 12] * u.day), sigma=u.arcsec * 0.1
    )


def test_huge_requests_are_refused_with_their_size(monkeypatch, fit):
    monkeypatch.setattr(memory, "available_memory", lambda: 8e9)
    r = np.tile([0.0, 2, 1], (10**5, 1, 1))
    orbits = g2p.KeplerOrbit.from_vectors(r * u.au, ORBIT.v, DATE)
    days = np.arange(10**4) * u.min
    for call in (
        lambda: g2p.sample_orbits(NIGHT, 10**9),
        lambda: fit.sample(np.int32(10**9)),
        lambda: orbits.propagate(days),
        lambda: orbits.propagate(DATE + days, planets=True),
        lambda: g2p.ephemeris(orbits, DATE + days),
        lambda: g2p.ephemeris(orbits, DATE, ["G96"] * 10**4, planets=True),
        lambda: g2p.arrays.propagate(r, [1, 0, 0], days.value, 1),
    ):
        with pytest.raises(g2p.Gauss2PosError, match=r"1,000,000,000 .* GB of memory, but 8.0 GB"):
            call()


def test_a_small_request_asks_the_system_nothing(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", None)
    assert len(g2p.ephemeris(ORBIT, DATE + np.arange(100) * u.day, planets=True)) == 100


def test_this_machine_has_a_limit():
    require_memory(memory.SMALL_REQUEST, "a little")
    with pytest.raises(g2p.Gauss2PosError, match="too much needs about 1,000,000,000 GB"):
        require_memory(10**18, "too much")


V2 = {"a/memory.max": "900", "a/memory.current": "500", "a/memory.stat": "inactive_file 100"}
V2 |= {"a/b/memory.max": "max", "a/b/memory.current": "400"}
V1 = {"memory/memory.limit_in_bytes": "900", "memory/memory.usage_in_bytes": "600"}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such files")
@pytest.mark.parametrize(
    ("group", "files", "expected"),
    [("0::/", {}, 5120), ("0::/a/b", V2, 500), ("5:cpu:/\n4:memory:/docker/x", V1, 300)],
)
def test_the_least_of_the_limits_counts(tmp_path, monkeypatch, group, files, expected):
    files = files | {"self/cgroup": group, "meminfo": "MemAvailable: 4 kB\nSwapFree: 1 kB"}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(memory, "_PROC", tmp_path)
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    assert memory.available_memory() == expected


def test_a_cap_on_the_process_counts(monkeypatch):
    resource = pytest.importorskip("resource")
    monkeypatch.setattr(resource, "getrlimit", lambda _kind: (10**8, 10**8))
    with pytest.raises(g2p.Gauss2PosError, match="needs about 300 MB"):
        require_memory(3 * 10**8, "this")


@pytest.mark.filterwarnings("ignore::astropy_gauss2pos.Gauss2PosWarning")
@pytest.mark.parametrize("observer", ["G96", ["G96", "X05"]])
def test_a_prediction_in_parts_is_the_same(monkeypatch, cloud, fit, observer):
    times = DATE + np.arange(6).reshape(3, 2) * 200 * u.day
    whole = [source.predict(times, observer) for source in (cloud, fit)]
    monkeypatch.setattr(sample_places, "_AT_ONCE", 900)
    monkeypatch.setattr(sample_places, "_KEPT", 1600)
    for source, expected in zip((cloud, fit), whole, strict=True):
        table = source.predict(times, observer)
        for name in expected.colnames:
            assert np.all(table[name] == expected[name]), name


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_prediction_does_not_hold_every_sample_at_every_time(monkeypatch, cloud, fit):
    monkeypatch.setattr(sample_places, "_AT_ONCE", 2**13)
    dates = np.arange(200) * u.day
    cloud.predict(DATE)  # this loads the tables
    # Every row at once would take 18 MB. The cache of the integrator takes 5 MB in any case.
    assert peak_bytes(lambda: cloud.predict(Time(60001, format="mjd") + dates)) < 10e6
    with pytest.warns(g2p.Gauss2PosWarning) as caught:
        fit.predict(DATE + 500 * u.day)  # this imports what the samples need
        assert peak_bytes(lambda: fit.predict(DATE + 500 * u.day + dates)) < 6e6
    assert any("OrbitFit.sample" in str(each.message) for each in caught)


def test_one_row_of_a_catalogue_is_found_in_a_field():
    row = {"name": "Ceres", "epoch": 2459800.5, "a": 2.76662, "e": 0.07864, "i": 10.5868}
    row |= {"node": 80.2664, "peri": 73.5316, "M": 334.3272}
    catalogue = g2p.read_orbits([row | {"name": "other", "M": 100.0}, row])
    field = SkyCoord(101.73343 * u.deg, 26.78554 * u.deg), 1 * u.arcmin, Time("2022-06-10")
    assert list(g2p.find_in_field(catalogue[1], *field)["object"]) == ["Ceres"]
    assert not len(g2p.find_in_field(catalogue[0], *field))
