"""The table of file formats. A new format is a module in the folder of its kind, and a row here.

A text that is in none of these formats is read as a table with headings.
"""

import re
from collections.abc import Callable
from typing import Any, Literal, NamedTuple, cast

from ..checks import Gauss2PosError
from .horizons import is_horizons
from .observations import (
    HEADINGS,
    REQUIRED,
    Part,
    is_obs80,
    is_psv,
    is_rwo,
    read_obs80,
    read_psv,
    read_reply,
    read_rwo,
    read_xml,
    without_markup,
)
from .orbits import (
    COMETELS_LINES,
    JPL_FRAME,
    MPC_FRAME,
    MPCORB_LINES,
    XEPHEM_LINES,
    LineFormat,
    OrbitPart,
    StatedFrame,
    has_horizons_elements,
    is_astorb,
    is_comet_list,
    is_jpl_elements,
    is_mpcorb,
    is_oef,
    is_xephem,
    mpc_orbits,
    read_astorb,
    read_comet_list,
    read_horizons_elements,
    read_jpl_elements,
    read_json,
    read_mpc_orbits,
    read_mpcorb,
    read_oef,
    read_xephem,
)
from .other_columns import infer_for_observations, warn_of_local_time
from .plain import (
    Columns,
    Headings,
    Reading,
    is_json,
    is_xml,
    parse_json,
    read_delimited,
    split_lines,
)
from .positions import read_horizons_vectors

Kind = Literal["orbits", "observations", "positions"]
_OF_ORBITS = re.compile(r'SBDB|Small-Body|"(Perihelion_dist|Principal_desig|fullname|cov00)"')


class Format(NamedTuple):
    kind: Kind
    name: str
    recognise: Callable[[str], bool]
    # Takes the text and the `Reading`, and for observations the headings too. It returns parts,
    # each of which has named columns and what the file says of their frame.
    read: Callable[..., list[Any]]
    write: LineFormat | None = None
    # Whether the start of a file shows this kind beyond doubt, for ``Table.read`` with no format.
    # By default `recognise` does.
    certain: Callable[[str], bool] | None = None
    as_bytes: bool = False  # whether its large files are read without being decoded


def _in_frame(
    frame: StatedFrame, read: Callable[[Any, Reading], Columns]
) -> Callable[..., list[OrbitPart]]:
    return lambda text, reading: [(read(text, reading), frame)]


def _of_lines(read: Callable[..., Any]) -> Callable[..., Any]:
    return lambda text, *others: read(split_lines(text), *others)


def read_orbit_reply(reply: Any, reading: Reading) -> list[OrbitPart]:
    if orbits := mpc_orbits(reply):
        return read_mpc_orbits(orbits, reading)
    return [read_json(reply, reading)]


def has_records(text: str) -> bool:
    head = text[:200_000]
    others = is_xml(head) or is_json(head) or is_rwo(head) or is_psv(head.split("\n"))
    return not others and not head.lstrip().startswith("# %ECSV") and is_obs80(head)


def _is_web_page(text: str) -> bool:
    return is_xml(text) and "<ades" not in text[:5000] and is_obs80(without_markup(text))


def _read_web_page(text: str, reading: Reading, headings: Headings) -> list[Part]:
    reading.notes.append("the file is a web page, and was read without its markup")
    return read_astrometry(without_markup(text), reading, headings)


# Within a kind, the first format that recognises a text reads it.
FORMATS = (
    Format(
        "orbits",
        "mpcorb",
        is_mpcorb,
        _in_frame(MPC_FRAME, read_mpcorb),
        MPCORB_LINES,
        as_bytes=True,
    ),
    Format(
        "orbits",
        "horizons",
        has_horizons_elements,
        read_horizons_elements,
        certain=lambda head: is_horizons(head) and "GEOMETRIC osculating elements" in head,
    ),
    Format(
        "orbits",
        "json",
        is_json,
        lambda text, reading: read_orbit_reply(parse_json(text), reading),
        certain=lambda head: is_json(head) and bool(_OF_ORBITS.search(head)),
    ),
    Format("orbits", "astorb", is_astorb, _in_frame(MPC_FRAME, read_astorb)),
    Format("orbits", "jpl", is_jpl_elements, _in_frame(JPL_FRAME, read_jpl_elements)),
    Format(
        "orbits", "xephem", is_xephem, _in_frame(MPC_FRAME, _of_lines(read_xephem)), XEPHEM_LINES
    ),
    Format("orbits", "oef", is_oef, _of_lines(read_oef)),
    Format(
        "orbits",
        "cometels",
        is_comet_list,
        _in_frame(MPC_FRAME, _of_lines(read_comet_list)),
        COMETELS_LINES,
    ),
    Format(
        "observations",
        "json",
        is_json,
        lambda text, reading, _: read_reply(parse_json(text), reading, read_astrometry),
        certain=lambda _: False,
    ),
    Format("observations", "html", _is_web_page, _read_web_page, certain=lambda _: False),
    Format(
        "observations",
        "xml",
        is_xml,
        lambda text, reading, headings: [(read_xml(text, headings, reading), None)],
        certain=lambda head: "<ades" in head,
    ),
    Format(
        "observations",
        "obs80",
        has_records,
        lambda text, reading, _: [(read_obs80(text, reading), None)],
        certain=is_obs80,
        as_bytes=True,
    ),
    Format(
        "observations",
        "rwo",
        is_rwo,
        lambda text, reading, _: [(read_rwo(split_lines(text), reading), None)],
    ),
    Format(
        "observations",
        "psv",
        lambda text: is_psv(split_lines(text[:1_000_000])),
        lambda text, reading, headings: [(read_psv(split_lines(text), headings, reading), None)],
    ),
    Format(
        "positions",
        "horizons",
        is_horizons,
        lambda text, _: read_horizons_vectors(text),
        certain=lambda head: is_horizons(head) and "cartesian" in head,
    ),
)
LINE_FORMATS = {each.name: each.write for each in FORMATS if each.write}


def format_of(kind: Kind, content: str | bytes) -> Format | None:
    """Return the format of a text. Bytes have already been recognised, by `content_of`."""
    for each in FORMATS:
        if each.kind == kind and (
            each.as_bytes if isinstance(content, bytes) else each.recognise(content)
        ):
            return each
    return None


def is_certainly(kind: Kind, head: str) -> bool:
    return any((each.certain or each.recognise)(head) for each in FORMATS if each.kind == kind)


def read_astrometry(
    content: str | bytes, reading: Reading, more: Headings | None = None
) -> list[Part]:
    """Read a text of observations, which may also stand inside a reply or a web page."""
    headings = HEADINGS | dict(more or {})
    if isinstance(content, str) and is_horizons(content):
        raise Gauss2PosError("this is a table of JPL Horizons, and not a file of observations")
    if found := format_of("observations", content):
        return found.read(content, reading, headings)
    text = cast(str, content)
    warn_of_local_time(text[:10_000])
    return [
        (
            read_delimited(split_lines(text), headings, REQUIRED, reading, infer_for_observations),
            None,
        )
    ]
