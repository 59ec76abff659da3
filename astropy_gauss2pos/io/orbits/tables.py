"""Orbits in a table with named columns, as delimited text or in memory."""

import re

from astropy.time import Time

from ..plain import (
    Reading,
    Typed,
    keys_of,
    match_heading,
    read_delimited,
    stated_scale,
    table_columns,
)
from .element_columns import ANGLES, HEADINGS, JPL_FRAME, MPC_FRAME, STATE, Frame, Part
from .forces import ACCELERATIONS, FORCE_HEADINGS

_ELEMENTS = ("ecc", *ANGLES)
# Headings such as DT and R0 have other meanings, so they count only beside an acceleration.
_WITH_FORCES = HEADINGS | FORCE_HEADINGS
_HEADER_CHARACTERS = 300_000  # as far as a header is looked for


def _has_forces(table: Typed) -> bool:
    """Tell whether there is an acceleration, and all such columns hold one plain value a row."""
    found = {}
    for name, cells in table.columns.items():
        if match := match_heading(str(name), FORCE_HEADINGS):
            found[match[0]] = getattr(cells, "ndim", 1) <= 1 and not isinstance(cells, Time)
    return bool(set(found) & set(ACCELERATIONS)) and all(found.values())


def read_table(table: Typed, frame: Frame, reading: Reading) -> Part:
    names = list(map(str, table.columns))
    keys = keys_of(names, HEADINGS)
    required = STATE if keys >= set(STATE) and not keys >= set(_ELEMENTS) else _ELEMENTS
    if {"Principal_desig", "Designation_and_name", "perihelion_date_jd"} & set(names):
        frame = MPC_FRAME
    elif {"om", "w", "full_name"} <= set(names):
        frame = JPL_FRAME
    elif "datetime_jd" in names:  # astroquery does not keep the centre or the plane
        frame = Frame(scale="tdb")
    headings = _WITH_FORCES if _has_forces(table) else HEADINGS
    columns = table_columns(table.columns, headings, required, reading)
    center, plane = (
        table.meta.get(key) and str(table.meta[key]).lower() for key in ("center", "plane")
    )
    return columns, Frame(
        center or frame.center,
        plane or frame.plane,
        stated_scale(table.meta) or frame.scale,
        frame.unit,
    )


def read_text_table(text: str, lines: list[str], reading: Reading) -> Part:
    """Read delimited text, which the caller has already split into `lines`."""
    head = text[:10_000].lower()
    required = (
        STATE if "vx" in head and not re.search(r"\b(e|ecc|eccentricity)\b", head) else _ELEMENTS
    )
    frame = JPL_FRAME if re.search(r"full_name.*\bom\b", head) else Frame()
    forces = re.search(r"(?<![^\W_])[Aa]_?[123]\b", text[:_HEADER_CHARACTERS])
    return read_delimited(lines, _WITH_FORCES if forces else HEADINGS, required, reading), frame
