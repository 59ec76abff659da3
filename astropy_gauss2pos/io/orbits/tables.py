"""Orbits in a table with named columns, as delimited text or in memory."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import replace

from astropy.time import Time

from ...checks import Gauss2PosError, warn
from ...dynamics import ACCELERATIONS, STATE
from ..other_columns import FORMAT, doubts_from_comments, infer_for_orbits, standard_name
from ..plain import (
    BadRows,
    Columns,
    Reading,
    Typed,
    keys_of,
    match_heading,
    read_delimited,
    stated_scale,
    table_columns,
)
from .forces import FORCE_HEADINGS
from .frames import JPL_FRAME, MPC_FRAME, OrbitPart, StatedFrame
from .headings import ANGLES, ORBIT_HEADINGS
from .rounding import warn_if_rounded

_ELEMENTS = ("ecc", *ANGLES)
# Headings such as DT and R0 have other meanings, so they count only beside an acceleration.
_WITH_FORCES = ORBIT_HEADINGS | FORCE_HEADINGS
_HEADER_CHARACTERS = 300_000  # as far as a header is looked for
# The MPC's database has a comet's accelerations in the unit of its circulars, and style II of
# Marsden, Sekanina and Yeomans (1973) is the usual comet law.
_OF_MPC_COMETS = ORBIT_HEADINGS | {f"nongrav{key.lower()}": key for key in ACCELERATIONS}
_OF_MPC_COMETS |= {"nongravstyle": "style"}
_MPC_ACCELERATION, _MARSDEN_STYLE = "1e-8 au/d2", "2"
_ECCENTRICITY = re.compile(r"\b(e|ecc|eccentricity)\b")
_VELOCITY = re.compile(r"vx|\bv_x|x[ _]?dot|dx/?dt")
# Headings in the lists of JPL, ESA and NEODyS.
_APPROACHES = re.compile(r"\bv[_ ]?(rel|inf)|dist_min|nom\.-distance|close.approach|miss.distance")


def _has_forces(table: Typed) -> bool:
    """Tell whether there is an acceleration, and all such columns hold one plain value a row."""
    found = {}
    for name, cells in table.columns.items():
        if match := match_heading(str(name), FORCE_HEADINGS):
            found[match[0]] = getattr(cells, "ndim", 1) <= 1 and not isinstance(cells, Time)
    return bool(set(found) & set(ACCELERATIONS)) and all(found.values())


def _of_mpc_service(columns: Columns) -> Columns:
    """Return the columns of the MPC's database, in which the origin is no centre."""
    columns = {key: column for key, column in columns.items() if column.name != "origin"}
    if style := columns.pop("style", None):
        forces = [key for key in ACCELERATIONS if key in columns]
        if set(style.strings()) <= {"", "0", _MARSDEN_STYLE}:
            return columns | {x: replace(columns[x], qualifier=_MPC_ACCELERATION) for x in forces}
        warn("the non-gravitational parameters are not all on Marsden's law, and are left out")
        return {key: column for key, column in columns.items() if key not in forces}
    return columns


def _by_source(columns: Columns, frame: StatedFrame, reading: Reading) -> OrbitPart:
    """Apply the conventions of the program or the service whose headings these are."""
    names = {column.name for column in columns.values()}
    if "periheliondatejd" in names:
        columns, frame = _of_mpc_service(columns), MPC_FRAME
    if {"om", "w"} <= names:
        warn_if_rounded(columns)
    if "format" in columns and not any(
        FORMAT.fullmatch(text.upper()) for text in set(columns["format"].strings())
    ):
        reading.notes.append(f"did not use the column {columns.pop('format').name}")
    return columns, frame


@contextlib.contextmanager
def _refusing_approaches(header: str) -> Iterator[None]:
    """Give the cause if a list of close approaches turns out to hold no orbits."""
    try:
        yield
    except BadRows:
        raise
    except Gauss2PosError:
        if not _APPROACHES.search(header) or _ECCENTRICITY.search(header):
            raise
        raise Gauss2PosError(
            "this is a list of close approaches, and holds no orbits; give the object's elements"
        ) from None


def read_orbit_table(table: Typed, frame: StatedFrame, reading: Reading) -> OrbitPart:
    names = list(map(str, table.columns))
    keys = keys_of(names, ORBIT_HEADINGS)
    required = STATE if keys >= set(STATE) and not keys >= set(_ELEMENTS) else _ELEMENTS
    if {"Principal_desig", "Designation_and_name", "perihelion_date_jd"} & set(names):
        frame = MPC_FRAME
    elif {"om", "w", "full_name"} <= set(names):
        frame = JPL_FRAME
    elif "datetime_jd" in names:  # astroquery does not keep the centre or the plane
        frame = StatedFrame(scale="tdb")
    headings = _WITH_FORCES if _has_forces(table) else ORBIT_HEADINGS
    if "non_grav_style" in names:
        headings = _OF_MPC_COMETS
    with _refusing_approaches(" ".join(names).lower()):
        columns = table_columns(table.columns, headings, required, reading, infer_for_orbits)
    columns, frame = _by_source(columns, frame, reading)
    center, plane = (
        table.meta.get(key) and standard_name(key, str(table.meta[key]))
        for key in ("center", "plane")
    )
    return columns, StatedFrame(
        center or frame.center,
        plane or frame.plane,
        stated_scale(table.meta) or frame.scale,
        frame.unit,
    )


def read_text_table(text: str, lines: list[str], reading: Reading) -> OrbitPart:
    """Read delimited text, which the caller has already split into `lines`."""
    head = text[:10_000].lower()
    required = STATE if _VELOCITY.search(head) and not _ECCENTRICITY.search(head) else _ELEMENTS
    frame = JPL_FRAME if re.search(r"full_name.*\bom\b", head) else StatedFrame()
    forces = re.search(r"(?<![^\W_])[Aa]_?[123]\b", text[:_HEADER_CHARACTERS])
    headings = _WITH_FORCES if forces else ORBIT_HEADINGS
    if "non_grav_style" in head:
        headings = _OF_MPC_COMETS
    with _refusing_approaches(head):
        columns = read_delimited(lines, headings, required, reading, infer_for_orbits)
    return _by_source(doubts_from_comments(columns, head) | columns, frame, reading)
