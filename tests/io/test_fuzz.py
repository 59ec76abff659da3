"""Any bytes give a table or our own error, from every reader."""

import gzip
import io
import json
import os
import warnings

import pytest
from astropy.table import QTable
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import astropy_gauss2pos as g2p

from . import test_line_formats as line_formats
from . import test_observation_files as observations
from . import test_orbit_files as orbits
from . import test_orbit_forces as forces
from . import test_position_files as positions
from . import test_radar_files as radar
from . import test_solutions as solutions

# GAUSS2POS_FUZZ=100000 makes this a long run with fresh random numbers.
LONG_RUN = int(os.environ.get("GAUSS2POS_FUZZ", 0))
PIECES = b'\n , ; | \t # ! " - . 0 9 e : < > $$SOE $$EOE nan inf 1e999 \x00 \xff'.split(b" ")
PIECES += [b" ", b"9" * 30, *"\r [km] _ Z +99:99 \u2212 \u0663 \u00b2 X s S".encode().split(b" ")]


def saved(table, kind):
    stream = io.BytesIO() if kind == "fits" else io.StringIO()
    QTable(table).write(stream, format=kind)
    return stream.getvalue()


def samples(module, *more):
    texts = [*module.SAME.values(), *more]
    table = module.read(texts[-1])
    table.meta.clear()
    texts += [saved(table, "fits"), saved(table, "ascii.ecsv")]
    texts += [gzip.compress(texts[0].encode(), mtime=0)]
    return [text.encode() if isinstance(text, str) else text for text in texts]


MOVING = observations.record(note="V", site="247") + observations.second_line(
    "v", "1 237.76096  +38.11385    617", "247"
)
ADES = (
    "permID|stn|obsTime|raStar|decStar|dist|pa|rmsRA|sys|ctr|pos1|pos2|pos3|deprecated\n"
    "1|247|2021-03-04T06:00:00Z|10|60|3.6|90|0.1|WGS84|399|1|2|3|\n"
)
ROW = {"provid": "2020 AB", "obstime": "2020-01-01T10:00:00Z", "ra": 50.5, "dec": "9", "stn": "568"}
REPLIES = [json.dumps([{"ADES_DF": [ROW]}]), json.dumps([{"OBS80": MOVING}]), json.dumps([ROW])]
SPLIT = "date,,RA,,,Dec,,,lon,lat,mag\n2020-01-01,10:00:00,03,38,23.1,-16,17,25,13,38,9.5\n"
VOTABLE = io.BytesIO()
QTable([ROW]).write(VOTABLE, format="votable")
RWO = (
    "version = 2\nEND_OF_HEADER\n! Design\n"
    + f"{' 433':<11}O C   2020 01 01.50000       1.000E-05 01 00 00.000  1.500E-01    0.500 F"
    + f"{'0.000':>9}{'0.100':>9} +10 00 00.00  1.000E-01    0.500 F{'0.000':>9}{'0.100':>9}"
    + f" 15.0 V{'V 568':>20}\n"
)
COMET = (
    "    CK20F030  2020 07  3.6789  0.294648  0.999176   37.2788   61.0104  128.9375  20200723  "
    " 7.5  5.2  C/2020 F3 (NEOWISE)\n"
)
BY_PASSAGE = "name,q,e,i,om,w,tp,epoch,n,M1\nx,1,1.5,3,4,5,2020-01-01.5,,0.3,9\n"
SAMPLES = {
    g2p.read_orbits: samples(
        orbits,
        COMET,
        line_formats.WEAK_COMET,
        *(text for _, text in line_formats.FORMS),
        BY_PASSAGE,
        saved(orbits.read(orbits.LINE), "ascii.ecsv"),
        forces.HEADER,
        forces.plain("A1,A2 [au/d2],DT,R0", ("1P", "1e-9,2e-10,30,2.8")),
        *solutions.FORMS.values(),
    ),
    g2p.read_positions: samples(
        positions, positions.horizons(center="Barycenter (0)"), positions.horizons()
    ),
    g2p.read_radar: samples(radar),
    g2p.read_observations: samples(
        observations, *REPLIES, SPLIT, VOTABLE.getvalue(), RWO, MOVING, ADES
    ),
}


@st.composite
def damaged(draw, originals):
    data = draw(st.sampled_from(originals))
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(data)))
        piece = draw(st.sampled_from(PIECES) | st.binary(max_size=3))
        length = draw(st.sampled_from([0, len(piece), len(piece), 5, 40, 10_000]))
        data = data[:start] + piece + data[start + length :]
    return data


@pytest.mark.parametrize("reader", SAMPLES, ids=lambda reader: reader.__name__)
@settings(
    derandomize=not LONG_RUN,
    max_examples=LONG_RUN or 700,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(data=st.data())
def test_a_table_or_our_own_error(reader, data):
    content = data.draw(damaged(SAMPLES[reader]) if data.draw(st.integers(0, 9)) else st.binary())
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", g2p.Gauss2PosWarning)
            table = reader(
                io.BytesIO(content), on_error=data.draw(st.sampled_from(["raise", "skip"]))
            )
    except g2p.Gauss2PosError as error:
        assert "\n" not in str(error)
    else:
        assert len(table) > 0
