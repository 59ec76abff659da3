"""Any bytes give a table or our own error, from both readers."""

import io
import os

import pytest
from astropy.table import QTable
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import astropy_gauss2pos as g2p

from . import test_observation_files as observations
from . import test_position_files as positions

# GAUSS2POS_FUZZ=100000 makes this a long run with fresh random numbers.
LONG_RUN = int(os.environ.get("GAUSS2POS_FUZZ", 0))
PIECES = b'\n , ; | \t # ! " - . 0 9 e : < > $$SOE $$EOE nan inf 1e999 \x00 \xff'.split(b" ")
PIECES += [b" ", b"9" * 30, *"\r [km] _ Z +99:99 \u2212 \u0663 \u00b2 X s S".encode().split(b" ")]


def saved(table, kind):
    stream = io.BytesIO() if kind == "fits" else io.StringIO()
    QTable(table, meta={}).write(stream, format=kind)
    return stream.getvalue()


def samples(module, *more):
    texts = [*module.SAME.values(), *more]
    table = module.read(texts[-1])
    table.meta.clear()
    texts += [saved(table, "fits"), saved(table, "ascii.ecsv")]
    return [text.encode() if isinstance(text, str) else text for text in texts]


MOVING = observations.record(note="V", site="247") + observations.second_line(
    "v", "1 237.76096  +38.11385    617", "247"
)
ADES = (
    "permID|stn|obsTime|raStar|decStar|dist|pa|rmsRA|sys|ctr|pos1|pos2|pos3|deprecated\n"
    "1|247|2021-03-04T06:00:00Z|10|60|3.6|90|0.1|WGS84|399|1|2|3|\n"
)
SAMPLES = {
    g2p.read_positions: samples(
        positions, positions.horizons(center="Barycenter (0)"), positions.horizons()
    ),
    g2p.read_observations: samples(observations, MOVING, ADES),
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
    max_examples=LONG_RUN or 1500,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(data=st.data())
def test_a_table_or_our_own_error(reader, data):
    content = data.draw(damaged(SAMPLES[reader]) if data.draw(st.integers(0, 9)) else st.binary())
    try:
        table = reader(io.BytesIO(content))
    except g2p.Gauss2PosError as error:
        assert "\n" not in str(error)
    else:
        assert len(table) > 0
