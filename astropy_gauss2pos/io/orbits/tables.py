"""Orbits in a table with named columns, as delimited text or in memory."""

import re

from ..plain import Reading, Typed, keys_of, read_delimited, stated_scale, table_columns
from .element_columns import ANGLES, HEADINGS, JPL_FRAME, MPC_FRAME, STATE, Frame, Part

_ELEMENTS = ("ecc", *ANGLES)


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
    columns = table_columns(table.columns, HEADINGS, required, reading)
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
    return read_delimited(lines, HEADINGS, required, reading), frame
