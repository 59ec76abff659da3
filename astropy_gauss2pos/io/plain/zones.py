"""Time zones, as a heading or a column of its own names them."""

import dataclasses
import re
from collections.abc import Sequence

import numpy as np
from astropy.time import Time

from ...checks import Gauss2PosError
from .columns import Column
from .dates import is_numeric
from .text import excerpt

_SIZE = r"([-+]) ?(\d\d?)(?:[:h]?([0-5]\d)|[.,](\d\d?))?(?: ?h)?"
_OFFSET = re.compile(rf"(?i)(?<![a-z])(?:utc?|gmt) ?{_SIZE}(?![\w:.])")
# An abbreviation gives no offset: CST and IST each stand for three, and many write EST for EDT.
_LOCAL = re.compile(
    r"(?i)local(?=time|date)|(?<![a-z])"
    r"(local|civil|lt|[ecmp][sd]t|ak[sd]t|[bhijk]st|[cemw]es?t|me?sz|mez|a[cew][sd]t"
    r"|nz[sd]t|msk|sast)(?![a-z])"
)
_OWN_ZONE = re.compile(r"(?i).*\d:\d\d.*(z|utc|[-+]\d\d(:?\d\d)?)")
_UTC = re.compile(r"(?i)(?<![a-z])(utc?|gmt)(?![a-z])")
_BARE_OFFSET = re.compile(r"[-+](0?\d|1[0-4]):(00|30|45)")
_WIDEST = 14 * 60  # minutes; no zone is farther from UTC


def iso_offset(text: str) -> str | None:
    """Return ``-05:00`` for ``UTC-5`` or ``-5``, ``UTC`` for no offset, and None for other text."""
    text = re.sub(r"(?i)^(utc?|gmt|z) ?", "", text.strip())
    if not text.strip("0"):
        return "UTC"
    if not (parts := re.fullmatch(_SIZE, text if text[0] in "+-" else f"+{text}")):
        return None
    minutes = 60 * int(parts[2]) + int(parts[3] or 0) + round(60 * float(f"0.{parts[4] or 0}"))
    return f"{parts[1]}{minutes // 60:02}:{minutes % 60:02}" if minutes <= _WIDEST else None


def _applicable(time: Column, offsets: Sequence[str], origin: str) -> list[str]:
    """Return the suffix that puts each time in its zone. A JD or an MJD can have no offset."""
    suffixes = [
        "UTC" if offset == "+00:00" and is_numeric(text) else offset
        for text, offset in zip(time.strings(), offsets, strict=True)
    ]
    pairs = zip(time.strings(), suffixes, strict=True)
    time.require(
        np.array([suffix == "UTC" or not is_numeric(text) for text, suffix in pairs]),
        f"is a number, and a time zone applies only to a calendar date; remove {origin} if the "
        "number is in UTC, as a JD or an MJD usually is",
    )
    return suffixes


def offsets_in(zones: Column, time: Column) -> list[str]:
    """Return the offset of each row. A blank cell is UTC only if all the others are."""
    texts = zones.strings()
    offsets = np.array([iso_offset(text) or "" for text in texts])
    zones.require(offsets != "", "is not like +02:00; give the zone as its offset from UTC")
    if set(offsets) - {"UTC", "+00:00"}:
        zones.require(np.array(texts) != "", "is blank, and other rows are not in UTC; fill it in")
        bare = [not _OWN_ZONE.fullmatch(text) for text in time.strings()]
        time.require(np.array(bare), f"has a zone, and so has the column {excerpt(zones.name)}")
    return _applicable(time, offsets.tolist(), f"the column {excerpt(zones.name)}")


def require_one_zone(headings: Sequence[str], columns: Sequence[Column]) -> None:
    """Refuse an offset in a heading of the time that another heading or a column contradicts."""
    offsets = {iso_offset(found[0]) for name in headings for found in _OFFSET.finditer(name)}
    if not offsets:
        return
    offsets |= {"UTC" for name in headings if _UTC.search(_OFFSET.sub("", name))}
    offsets |= {iso_offset(text) for column in columns for text in set(column.strings())}
    if len({"UTC" if offset == "+00:00" else offset for offset in offsets}) > 1:
        names = " and ".join(map(excerpt, [*headings, *(column.name for column in columns)]))
        raise Gauss2PosError(f"the columns {names} give different time zones; keep one")


def names_a_zone(text: str) -> bool:
    """Tell whether a text is an offset like -10:00, or the name of a zone other than UTC."""
    return bool(_BARE_OFFSET.fullmatch(text) or _OFFSET.fullmatch(text) or _LOCAL.fullmatch(text))


def without_zone(heading: str) -> str | None:
    """Return a heading less the zone that it names, and None if it names none."""
    rest, count = _OFFSET.subn("", heading[:200])
    rest, more = _LOCAL.subn("", rest)
    return re.sub(r"[\[(][ ,]*[\])]", "", rest).strip(" _,") if count or more else None


def in_stated_zone(time: Column, headings: Sequence[str]) -> Column:
    """Return the times with the offset that their headings give, and refuse a zone with none."""
    offsets = {iso_offset(found[0]) for name in headings for found in _OFFSET.finditer(name)}
    name = excerpt(headings[-1])
    if isinstance(time.cells, Time):
        raise Gauss2PosError(f"the column {name} names a zone; give it as text, or as time in UTC")
    texts = time.strings()
    if all(_OWN_ZONE.fullmatch(text) for text in texts if text):
        return time
    if len(offsets) != 1 or None in offsets:
        raise Gauss2PosError(
            f"the column {name} is local time, and its zone is not clear; give the offset in the "
            "heading, as in 'Time (UTC-5)', or in a column timezone"
        )
    suffixes = _applicable(time, [str(offsets.pop())] * len(texts), "the zone from the heading")
    cells = [
        text if not text or _OWN_ZONE.fullmatch(text) else f"{text} {suffix}"
        for text, suffix in zip(texts, suffixes, strict=True)
    ]
    return dataclasses.replace(time, cells=cells)
