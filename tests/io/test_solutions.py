"""Published solutions with their covariances: SBDB, OEF and mpc_orb."""

import copy
import io
import json
import re
import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos import Gauss2PosError, Gauss2PosWarning, KeplerOrbit, read_orbits

from ..helpers import AUD, assert_close, relative, shared, shared_table
from .test_orbit_files import LINE, read

ADDED = ("arc_state", "arc_full_spread", "parameters")
OEF_HEADER = (
    "format  = 'OEF2.0' ! file format\nrectype = 'ML'\nrefsys  = ECLM J2000\nEND_OF_HEADER\n"
)
STATE = np.array([0.4, 1.7, -0.12, -0.0102, 0.0043, -0.00035])
COMETARY = ["q", "e", "i", "node", "argperi", "peri_time"]
# Made-up errors with correlations, of the state and of A2 in 1e-10 au/d2.
ROOT = np.random.default_rng(1).normal(size=(7, 7)) * np.repeat([1e-7, 1e-9, 1e-4], [3, 3, 1])


def orbits_at(states, days):
    epoch = Time(2451545.0, days, format="jd", scale="tdb")
    r, v = states[..., :3] * u.au, states[..., 3:] * AUD
    return KeplerOrbit.from_vectors(r, v, epoch, plane="ecliptic")


def elements(kind, states, days):
    """OrbFit's elements of states, by way of KeplerOrbit, which the readers' partials avoid."""
    orbit = orbits_at(states, days)
    a, ecc = orbit.a.to_value(u.au), np.asarray(orbit.ecc)
    inc, node, peri, mean = (
        x.to_value(u.rad) for x in (orbit.inc, orbit.raan, orbit.argp, orbit.mean_anomaly)
    )
    since, tilt = (orbit.epoch - orbit.periapsis_time).to_value(u.day), np.tan(inc / 2)
    angles = np.degrees([inc, node, peri])
    columns = {
        "CAR": states.T,
        "KEP": [a, ecc, *angles, np.degrees(mean)],
        "COM": [orbit.r_p.to_value(u.au), ecc, *angles, -since],
        "EQU": [a, ecc * np.sin(node + peri), ecc * np.cos(node + peri), tilt * np.sin(node),
                tilt * np.cos(node), np.degrees(node + peri + mean)],
    }  # fmt: skip
    return np.array(columns[kind]).T


def root_in(kind, state, days, root):
    """Transform a square root of the state's covariance by central differences."""
    steps = root[:, :6] * (size := 1e-5 / np.abs(root[:, :3]).max())
    change = elements(kind, state + steps, days) - elements(kind, state - steps, days)
    return np.hstack([change / (2 * size), root[:, 6:]])


def published_form(table, kind):
    days, *state = table["arc_state"][0]
    root = root_in(kind, np.array(state), days, np.asarray(table["arc_full_spread"][0]))
    return root.T @ root


def assert_covariance(ours, theirs, tolerance=1e-6):
    sigmas = np.sqrt(np.diag(theirs))
    assert_close((ours - theirs) / sigmas / sigmas[:, None], 0, tolerance)


def made_up(kind, state=STATE):
    values, root = elements(kind, state, 8455.5), root_in(kind, state, 8455.5, ROOT)
    values[5] += 60000 * (kind == "COM")
    return values.tolist(), root.T @ root


def oef(kind="KEP", state=STATE, name="2012AB3"):
    values, matrix = made_up(kind, state)
    lines = [name, "! elements", f" {kind} {' '.join(map(repr, values))}", " MJD 60000.0 TDB"]
    lines += [" MAG 22.9 0.15", " LSP 1 2 7 2", " NGR 0.0 -1.2E-03"]
    numbers = [f"{x:.15E}" for x in matrix[np.triu_indices(7)]]
    lines += [" COV " + " ".join(numbers[i : i + 3]) for i in range(0, len(numbers), 3)]
    return "\n".join(lines) + "\n"


def mpc_orb(kind="CAR", parameter="yarkovsky", value=-1.2e-3, model="yarkovsky"):
    values, matrix = made_up(kind)
    names = COMETARY if kind == "COM" else "x y z vx vy vz".split()
    block = {"coefficient_names": [*names, parameter], "coefficient_values": [*values, value]}
    block["covariance"] = {f"cov{i}{j}": matrix[i, j] for i in range(7) for j in range(i, 7)}
    return {
        kind: block,
        "designation_data": {
            "permid": None,
            "unpacked_primary_provisional_designation": "2012 AB3",
        },
        "epoch_data": {"epoch": 60000.0, "timeform": "MJD", "timesystem": "TDB"},
        "system_data": {"refsys": "Ecliptic"},
        "magnitude_data": {"H": 22.9, "G": 0.15},
        "non_grav_booleans": {"non_gravs": True, "non_grav_model": {model: True, "srp": False}},
        "orbit_fit_statistics": {"nobs_total": 180, "nobs_total_sel": 174},
    }


def sbdb():
    values, matrix = made_up("COM")
    values[5] += 2400000.5
    order, units = [1, 0, 5, 3, 4, 2, 6], np.array([1] * 6 + [1e-10])
    data = (matrix * units * units[:, None])[np.ix_(order, order)].tolist()
    model = {"A2": -1.2e-13, "ALN": 1, "NK": 0, "NM": 2, "R0": 1}

    def group(pairs):
        return [{"name": name, "value": repr(value)} for name, value in pairs]

    orbit = {"epoch": "2460000.5", "first_obs": "2012-??-??", "last_obs": "2023-02-25"}
    orbit["elements"] = group(zip("q e i om w tp".split(), values, strict=True))
    orbit["model_pars"] = group(model.items())
    labels = "e q tp node peri i A2".split()
    orbit["covariance"] = {"epoch": "2460000.5", "labels": labels, "data": data}
    magnitudes = group({"H": 22.9, "G": 0.15}.items())
    return {"object": {"fullname": "2012 AB3"}, "orbit": orbit, "phys_par": magnitudes}


def first_mpc_orb():
    document = mpc_orb()
    block = document["CAR"]
    names, values = block.pop("coefficient_names"), block.pop("coefficient_values")
    block["elements"] = dict(zip(names[:6], values, strict=False))
    block["non_grav_coefficients"] = {"A1_coeff": None, "yarkovski_coeff": values[6]}
    del document["non_grav_booleans"]
    return document | {
        "non_grav_data": {"non_gravs": True, "non_grav_booleans": {"yarkovski": True}}
    }


FORMS = {kind: OEF_HEADER + oef(kind) for kind in ("KEP", "EQU", "COM", "CAR")} | {
    "SBDB": json.dumps(sbdb()),
    "mpc_orb": json.dumps(mpc_orb()),
    "mpc_orb's COM": json.dumps(mpc_orb("COM", "yarkovski", model="yarkovski")),
    "the first mpc_orb": json.dumps(first_mpc_orb()),
    "the MPC's reply": json.dumps([{"mpc_orb": [mpc_orb()]}, 200]),
}


def assert_made_up(table, state=STATE):
    assert_close(table["arc_state"][0], [8455.5, *state], 1e-11)
    assert relative(table["r"][0], state[:3] * u.au) < 1e-11
    root, kept = np.asarray(table["arc_full_spread"][0]), [0, 1, 2, 3, 4, 5, 7]
    assert not np.delete(root, kept, 0).any() and not np.delete(root, kept, 1).any()
    root = root[:, kept] / [1, 1, 1, 1, 1, 1, 1e-10]
    assert_covariance(root.T @ root, ROOT.T @ ROOT)


@pytest.mark.parametrize("form", FORMS)
def test_one_solution_in_every_form(form):
    assert_made_up(table := read(FORMS[form]))
    assert (table["object"][0], table["parameters"][0]) == ("2012 AB3", "A2")
    force = KeplerOrbit.from_table(table).nongrav
    assert force.law == "inverse_square" and table["H"][0] == 22.9 * u.mag
    assert_close(force.A2.value, -1.2e-13, 1e-28)
    assert not {"covariance", "verdict"} & set(table.colnames) and not table.meta["notes"]


@pytest.mark.parametrize("speed", [1 - 1e-9, 1 + 1e-9, 1.02, 2.0])
def test_partials_hold_for_open_orbits(speed):
    escape = 0.01720209895 * np.sqrt(2 / np.linalg.norm(STATE[:3]))
    state = np.append(STATE[:3], np.array([0.6, 0.64, 0.48]) * escape * speed)
    assert_made_up(read(OEF_HEADER + oef("COM", state)), state)


def test_equatorial_elements_give_an_ecliptic_state():
    table = read(FORMS["EQU"].replace("ECLM", "EQUM"))
    orbit = KeplerOrbit.from_table(table).to_plane("ecliptic")
    assert table["plane"][0] == "equator"
    assert_close(table["arc_state"][0, 1:4], orbit.r[0].value, 1e-13)


@pytest.mark.parametrize(
    ("name", "solved", "arc"),
    [
        ("catalogs/sbdb_apophis.json", "A1 A2", [7370, 53079, 59678]),
        ("catalogs/sbdb_67P.json", "A1 A2 A3 DT", [8608, 54618, 60060]),
        ("solutions/sbdb_1P.json", "A1 A2", [8518, -8489, 49363]),
    ],
)
def test_jpls_covariances(name, solved, arc):
    reply = json.loads(shared(f"data/{name}").read_text())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = read_orbits(reply)
    assert ["'S0'" in str(each.message) for each in caught] == [True] * ("1P" in name)
    assert table["parameters"][0] == solved
    assert [table[key][0] for key in ("used", "first_mjd", "last_mjd")] == arc
    block, order = reply["orbit"]["covariance"], [1, 0, 5, 3, 4, 2, 6, 7, 8, 9]
    assert table["arc_state"][0, 0] == float(block["epoch"]) - 2451545
    size = 6 + len(solved.split())
    ours = published_form(table, "COM")[np.ix_(order, order)][:size, :size]
    assert_covariance(ours, np.array(block["data"], float)[:size, :size])


@pytest.mark.parametrize(
    ("name", "solved"), [("apophis.ke1", "A2"), ("2009BD.ke1", "A1 A2"), ("eros.ke0", "")]
)
def test_esas_sigmas(name, solved):
    path = shared(f"data/solutions/{name}")
    table, printed = QTable.read(path), re.search("RMS(.*)", path.read_text())[1].split()
    sigmas = np.sqrt(np.diag(published_form(table, "KEP"))) / [*[1] * 6, 2.2654e-10, 1e-10, 1, 1]
    assert table["parameters"][0] == solved and ("A2" in table.colnames) == bool(solved)
    assert_close(sigmas[sigmas > 0] / np.array(printed, float), 1, 3e-5)
    assert_close(table["arc_state"][0, 1:4], table["r"][0].value, 1e-14)
    assert_close(table["arc_state"][0, 0], table["epoch"][0].tdb.jd - 2451545, 1e-9)


def test_radiation_pressure_on_2009_bd():
    pressure = 1361 * u.W / u.m**2 / (299792458 * u.m / u.s)
    ratio = read_orbits(shared("data/solutions/2009BD.ke1"))["A1"][0] / pressure
    assert_close(ratio, 0.237035178629626 * u.m**2 / u.t, 1e-15 * u.m**2 / u.kg)


@pytest.mark.parametrize(("file", "name"), [("2012HN13", "2012 HN13"), ("2062", "(2062) Aten")])
def test_the_mpcs_cartesian_covariance_gives_its_cometary_sigmas(file, name):
    path = shared(f"data/solutions/mpc_orb_{file}.json")
    table, block = read_orbits(path), json.loads(path.read_text())["COM"]
    sigmas = np.sqrt(np.diag(published_form(table, "COM")))
    assert_close(sigmas[:6] / block["coefficient_uncertainties"][:6], 1, 1e-5)
    assert_close(sigmas[7] / np.sqrt(block["covariance"]["cov66"]), 1e-10, 1e-22)
    assert table["object"][0] == name
    assert table["A2"][0].value == block["coefficient_values"][6] * 1e-10


def test_samples_of_apophis_pass_the_earth_as_jpls():
    table = read_orbits(shared("data/catalogs/sbdb_apophis.json"))
    truth = shared_table("data/solutions/apophis_cad.csv")[0]
    draws = np.random.default_rng(0).normal(size=(2000, 10)) @ table["arc_full_spread"][0]
    a1, a2 = (table[key] + draws[:, i] * table[key].unit for i, key in ((6, "A1"), (7, "A2")))
    samples = orbits_at(table["arc_state"][0, 1:] + draws[:, :6], table["arc_state"][0, 0])
    samples = samples.with_nongrav(g2p.NonGravitational(A1=a1, A2=a2, law="inverse_square"))
    distance = g2p.close_approaches(samples, *Time([62239, 62241], format="mjd", scale="tdb"))[
        "distance"
    ]
    assert len(distance) == 2000
    assert_close(distance.mean(), truth["dist_au"] * u.au, 1 * u.km)
    sigma = (truth["dist_max_3sigma_au"] - truth["dist_min_3sigma_au"]) / 6 * u.au
    assert_close(distance.std() / sigma, 1, 0.1)


def test_the_mpcs_other_forces():
    comet = read_orbits(mpc_orb(parameter="A1", value=2e-9, model="marsden"))
    assert KeplerOrbit.from_table(comet).nongrav.law == "comet" and comet["A1"].value == 2e-9
    light = read_orbits([mpc_orb(parameter="srp", value=1.0, model="srp")])
    assert_close(light["A1"].value, 2.27e-10, 1e-12)
    with pytest.warns(Gauss2PosWarning, match="Yabushita|'A1'"):
        table = read_orbits(mpc_orb(parameter="A1", value=2e-9, model="yabushita"))
    assert "A1" not in table.colnames and table["parameters"][0] == "A2"  # with its prior
    assert (table["observations"][0], table["used"][0]) == (180, 174)
    root = table["arc_full_spread"][0]
    assert_covariance((root.T @ root)[:6, :6], (ROOT.T @ ROOT)[:6, :6])
    document = mpc_orb()
    document["non_grav_booleans"]["non_grav_coefficients"] = {"srp": True}
    with pytest.warns(Gauss2PosWarning, match="no value for srp"):
        read_orbits(document)


def test_several_objects_and_bad_ones():
    bare = oef("EQU", name="433").split(" LSP")[0]
    text = OEF_HEADER + oef() + bare + oef("CAR").replace("CAR", "ATT") + FORMS["COM"]
    with pytest.raises(Gauss2PosError, match=r"line 27: .*2012AB3.* six elements"):
        read(text)
    with pytest.warns(Gauss2PosWarning, match="skipped 1"):
        table = read(text, on_error="skip")
    assert list(table["object"]) == ["2012 AB3", "433", "2012 AB3"]
    assert list(table["parameters"]) == ["A2", "", "A2"]
    assert not table["arc_state"][1].any() and not table["arc_full_spread"][1].any()
    assert_made_up(table[2:])
    for old, new, words in [
        ("ECLM J2000", "ECLM B1950", "refsys"),
        (" NGR", "! NGR", "LSP announces 2"),
        (" TDB", "", "one epoch"),
    ]:
        with pytest.raises(Gauss2PosError, match=words):
            read(FORMS["KEP"].replace(old, new))
    with pytest.raises(Gauss2PosError, match=r"orbit 2: .*system_data"):
        read_orbits([mpc_orb(), {k: v for k, v in mpc_orb().items() if k != "system_data"}])


def test_one_line_records():
    numbers = " ".join(map(repr, made_up("KEP")[0]))
    header = OEF_HEADER.replace("'ML'", "'1L'\nelem = 'KEP'")
    text = (
        f"{header}! Name\n'433'  60000.0 {numbers} 10.8 0.46 0\n2012AB3 60000.0 {numbers} 9 0.1 1"
    )
    with pytest.warns(Gauss2PosWarning, match="force of 1 orbit"):
        table = read(text)
    assert list(table["object"]) == ["433", "2012 AB3"] and list(table["G"]) == [0.46, 0.1]
    assert relative(table["r"], STATE[:3] * u.au).max() < 1e-13


def damaged_replies():
    def changed(change):
        reply = copy.deepcopy(sbdb())
        change(reply["orbit"]["covariance"])
        return json.dumps(reply)

    def entries(value, *places):
        return changed(lambda block: [block["data"][i].__setitem__(j, value) for i, j in places])

    yield entries(-1e-20, (0, 0)), "not positive"
    yield entries(1.0, (0, 1), (1, 0)), "not positive"
    yield entries(0.0, (0, 1)), "not symmetric"
    yield entries(None, (2, 2)), "not numbers"
    yield changed(lambda block: block["data"].pop()), "whole matrix"
    yield changed(lambda block: block.update(epoch="2450000.5")), "elements at its epoch"
    yield changed(lambda block: block.pop("labels")), "damaged"
    yield FORMS["KEP"].rpartition(" COV")[0], "not fill a triangle"
    yield FORMS["mpc_orb"].replace("cov66", "cov77"), "damaged"


@pytest.mark.parametrize(("text", "words"), list(damaged_replies()), ids=lambda x: x[-20:])
def test_a_damaged_covariance_leaves_the_orbit(text, words):
    with pytest.warns(Gauss2PosWarning, match=f"covariance of '2012 AB3' is left out.*{words}"):
        table = read(text)
    assert relative(table["r"][0], STATE[:3] * u.au) < 1e-11
    assert "A2" in table.colnames and "arc_state" not in table.colnames


@pytest.mark.parametrize("suffix", ["ecsv", "fits"])
def test_the_table_comes_back_whole(tmp_path, suffix):
    table = read_orbits([io.StringIO(x) for x in (FORMS["SBDB"], LINE, FORMS["mpc_orb"])])
    table.write(path := tmp_path / f"solutions.{suffix}")
    assert list(table["last_mjd"]) == [60000, 59700, 0] and list(table["used"]) == [0, 0, 174]
    for again in (read_orbits(path), read_orbits([path, io.StringIO(LINE)])[:3]):
        assert again.colnames == table.colnames
        for key in (*ADDED, "observations", "used", "last_mjd", "A2", "r", "object"):
            assert again[key].value.tolist() == table[key].value.tolist(), key
