"""Radar astrometry in every format, alone and beside optical positions."""

import io
import json

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos.io import as_radar, load_observations_and_radar
from astropy_gauss2pos.io.plain import Reading

from ..helpers import shared

NUMBERS = ("delay", "sigma_delay", "doppler", "sigma_doppler")
# One bistatic echo from Goldstone to Green Bank, with a delay and a Doppler shift.
EXPECTED = [[25000000.25, np.nan], [0.5, np.nan], [np.nan, -12345.678], [np.nan, 0.25]]
FIRST = "12345         R2020 01 02.127778   2500000025  -     12345678  8560 253 JPLRS256\n"
SECOND = "12345         r2020 01 02.127778C         05             025        253 JPLRS256\n"
ADES = {"permID": "12345", "trx": "253", "rcv": "256", "obsTime": "2020-01-02T03:04:00Z"}
ADES |= {"com": "1", "frq": "8560"}
DELAY = {"delay": "25.00000025", "rmsDelay": "0.5"}
DOPPLER = {"doppler": "-12345.678", "rmsDoppler": "0.25"}
ROWS = [ADES | DELAY | dict.fromkeys(DOPPLER, ""), ADES | dict.fromkeys(DELAY, "") | DOPPLER]
PSV = "".join("|".join(row) + "\n" for row in (ROWS[0], *(row.values() for row in ROWS)))
JPL = [
    ["12345", "2020-01-02 03:04:00", value, sigma, unit, "8560", "-9", "-14", "C"]
    for value, sigma, unit in (("25000000.25", "0.5", "us"), ("-12345.678", "0.25", "Hz"))
]
REPLY = {"fields": "des epoch value sigma units freq rcvr xmit bp".split(), "data": JPL}
TABS = "".join("\t".join(["12345 Name (2004 AB1)", *row[1:]]) + "\n" for row in JPL)
RWO = "version = 3\nEND_OF_HEADER\n! Design\n" + "".join(
    f" 12345     {kind} c   2020 01 02 03:04:00 {value * scale:.6f} 9.9 {abs(sigma * scale):.9f} F"
    " 0.0 0.1  -14   -9  0.46  1\n"
    for kind, value, sigma, scale in (
        ("R", 25000000.25, 0.5, 0.299792458 / 2),
        ("V", -12345.678, 0.25, -299792.458 * 86400 / 2 / 8560e6),
    )
)
SAME = {
    "80 columns": FIRST + SECOND,
    "Q": (FIRST + SECOND).replace(" R2", " Q2").replace(" r2", " q2"),
    "xml": "<ades>\n"
    + "".join(
        f"<radar>{''.join(f'<{key}>{x}</{key}>' for key, x in row.items() if x)}</radar>\n"
        for row in ROWS
    )
    + "</ades>\n",
    "psv": PSV,
    "csv": PSV.replace("|", ","),
    "mpc reply": json.dumps([{"OBS80": FIRST + SECOND}]),
    "mpc records": json.dumps([{"ADES_DF": ROWS}]),
    "rwo": RWO,
    "jpl json": json.dumps(REPLY),
    "jpl header": "".join(",".join(row) + "\n" for row in (REPLY["fields"], *JPL)),
    "spreadsheet": TABS.replace("\t-9\t-14", "\t-9.0\t-14.0").replace("\t", ";"),
    "jpl tabs": TABS,
}


def optical(name="12345       "):
    return f"{name}  C2020 01 01.50000 03 38 23.07 +16 17 25.5{'568':>25}\n"


def read(text, **options):
    return g2p.read_radar(io.StringIO(text), **options)


def both(*texts, on_error="raise"):
    sources = [io.StringIO(text) for text in texts]
    return load_observations_and_radar(sources, None, Reading(None, on_error), False)


def numbers(table):
    columns = (table[name] for name in NUMBERS)
    return [(x.filled(np.nan * x.unit) if hasattr(x, "mask") else x).value for x in columns]


def check(table):
    np.testing.assert_allclose(numbers(table), EXPECTED, rtol=0, atol=1e-5)
    assert [table[name].unit for name in NUMBERS] == [u.us, u.us, u.Hz, u.Hz]
    assert table["delay"].mask.tolist() == [False, True]
    assert table["frequency"][1] == 8560 * u.MHz
    assert table["time"].scale == "utc"
    assert np.all(abs(table["time"] - Time("2020-01-02T03:04:00")) < 1 * u.ns)
    names = ("object", "transmitter", "receiver", "bounce")
    assert {tuple(row) for row in table[names]} == {("12345", "253", "256", "C")}


@pytest.mark.parametrize("form", SAME)
def test_every_format_gives_the_same_rows(form):
    check(read(SAME[form]))
    positions, radar = both(optical(), SAME[form])
    check(radar)
    assert len(positions) == 1
    assert not any(positions.meta["left_out"].values())
    assert not any("column" in note for note in positions.meta["notes"])
    assert both(SAME[form])[0] is None
    with pytest.raises(g2p.Gauss2PosError, match="read_radar"):
        g2p.read_observations(io.StringIO(SAME[form]))


@pytest.mark.parametrize("source", [REPLY, [REPLY], ROWS, [{"OBS80": FIRST + SECOND}]])
def test_sources_in_memory(source):
    check(as_radar(source))


@pytest.mark.parametrize("suffix", ["ecsv", "fits", "csv"])
def test_the_result_can_be_written_and_read(tmp_path, suffix):
    table = read(TABS)
    table.meta.clear()
    table.write(path := tmp_path / f"radar.{suffix}")
    check(g2p.read_radar(path))
    check(load_observations_and_radar([path], None, Reading())[1])


def test_a_table_keeps_its_units_and_time_scale():
    table = read(TABS)
    table["delay"], table["time"] = table["delay"].to(u.s), table["time"].tdb
    table["frequency"] = table["frequency"].to(u.GHz)
    check(as_radar(table))
    assert len(g2p.read_radar([table, REPLY, io.StringIO(PSV)])) == 6


def test_a_mixed_file_gives_both_kinds():
    text = optical() + FIRST + SECOND + optical()
    positions, radar = both(text)
    check(radar)
    assert (len(positions), positions.meta["left_out"]["radar"]) == (2, 0)
    assert read(text).meta["left_out"] == {"withdrawn": 0, "optical": 2}
    assert g2p.read_observations(io.StringIO(text)).meta["left_out"]["radar"] == 1
    positions, radar = both(PSV + "permID|stn|obsTime|ra|dec\n12345|568|2020-01-01T10:00:00Z|5|6\n")
    check(radar)
    assert (len(positions), positions.meta["notes"]) == (1, [])
    with pytest.raises(g2p.Gauss2PosError, match="no radar measurement to use, only 1 optical"):
        read(optical())


@pytest.mark.parametrize(
    ("packed", "written", "name"),
    [
        (["     K04A01B"], "12345 Name (2004 AB1)", "2004 AB1"),
        (["12345       ", "     K04A01B"], "12345 Name (2004 AB1)", "12345"),
        (["12345K04A01B", "     K04A01B"], "12345", "12345"),
        (["12345K04A01B"], "(2004 AB1)", "12345"),
        (["12345       "], "12345 (2004 AB1)", "12345"),
        (["0103P       "], "103P/Hartley 2", "103P"),
        (["0073P      b"], "73P/Schwassmann-Wachmann 3-B", "73P-B"),
        (["    CJ96B020"], "C/1996 B2 (Hyakutake)", "C/1996 B2"),
    ],
)
def test_radar_rows_are_named_as_the_optical_ones(packed, written, name):
    text = "".join(map(optical, ["00001       ", *packed]))
    positions, radar = both(text, TABS.replace("12345 Name (2004 AB1)", written))
    assert list(positions["object"]) == ["1"] + [name] * len(packed)
    assert list(radar["object"]) == [name] * 2


def test_another_object_keeps_its_own_name():
    assert set(both(optical("00001       "), TABS)[1]["object"]) == {"12345"}


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (FIRST, "second line"),
        (FIRST.replace("2500000025", "25000x0025") + SECOND, "not a number"),
        (FIRST.replace("2500000025", "2500 00025") + SECOND, "not a number"),
        (FIRST.replace("8560", "    ") + SECOND, "frequency"),
        (FIRST + SECOND.replace(" 05 ", "    "), "uncertainty of the delay"),
        (FIRST + SECOND.replace("8C", "8?"), "bounce point"),
    ],
)
def test_a_damaged_record_is_named_and_costs_the_optical_reader_nothing(bad, cause):
    text = optical() + bad + FIRST + SECOND
    assert len(g2p.read_observations(io.StringIO(text))) == 1
    for reader in (read, both):
        with pytest.raises(g2p.Gauss2PosError, match=f"line 2: .*{cause}"):
            reader(text)
    with pytest.warns(g2p.Gauss2PosWarning, match=f"skipped 1 bad line: line 2: .*{cause}"):
        check(both(text, on_error="skip")[1])


def test_peak_power_unknown_stations_and_withdrawn_records():
    assert set(read(FIRST + SECOND.replace("8C", "8S"))["bounce"]) == {"P"}
    assert set(read(TABS.replace("\t-9\t", "\t-99\t"))["receiver"]) == {"-99"}
    with pytest.warns(g2p.Gauss2PosWarning, match="1 withdrawn"):
        check(as_radar(io.StringIO(FIRST.replace(" R2", " X2") + SECOND + FIRST + SECOND)))


@pytest.mark.parametrize(
    ("one", "other", "count"),
    [
        ("obs80/toutatis_radar.obs", "ades/toutatis_radar.psv", 56),
        ("obs80/format_sampler.obs", "ades/format_sampler.xml", 3),
        ("radar/apophis_radar.json", "radar/apophis_radar.tsv", 46),
    ],
)
def test_real_files_agree_between_formats(one, other, count):
    def rows(name):
        table = g2p.read_radar(shared(f"data/{name}"))
        texts = map(tuple, table["object", "transmitter", "receiver", "bounce"])
        values = map(tuple, np.nan_to_num(numbers(table)).T.round(4))
        return set(zip(table["time"].isot, texts, values, strict=True))

    assert len(rows(one) & rows(other)) == count


def test_a_real_rwo_file_gives_back_the_round_figures_of_jpl():
    positions, radar = both(shared("data/whole/2020BX12.rwo").read_text())
    assert set(positions["object"]) == set(radar["object"]) == {"2020 BX12"}
    expected = [[np.nan, 32937776.79], [np.nan, 4], [-185611.13, np.nan], [0.3, np.nan]]
    np.testing.assert_allclose(numbers(radar), expected, rtol=0, atol=1e-4)
