"""Columns under no known heading that may yet give the time, the frame, the site or the object.

Where we would otherwise assume one of these, such a column is used or the reading stops.
"""

import re
from collections.abc import Sequence

import numpy as np
from astropy.time import Time

from ...checks import Gauss2PosError, warn
from ..plain import Column, Columns, excerpt, names_a_zone

_NAME_KEYS = {"object", "permid", "provid", "trksub", "artsat"}
_OBJECTS = set("object obj target asteroid comet planet body designation desig des name".split())
_LABELS = set("id number num no nr tracklet track trk candidate".split())
_BESIDE_NAMES = set("minor mpc full provisional prov packed temp temporary of the sso ss".split())
_PLACES = set("site observatory station stn location".split())
_CODES = _PLACES | set("obs observer code cod mpc iau telescope".split())
_TIMES = set("time ut utc hour hours hr start begin mid midtime fraction frac".split())
_DURATIONS = set("exp exposure integration rms sigma err error".split())
_ZONES = set("zone timezone tz dst".split())
_ZONE_HEADING = re.compile(r"(?i)(?<![a-z])(utc?|gmt)[ _]?off|offset.*\b(utc?|gmt)\b")
_LOCAL_COMMENT = re.compile(r"(?im)^#.*(local time|times? (is|are) local|(utc?|gmt)[-+][1-9]).*")
_CODE = re.compile(r"[A-Z\d]\d\d")
_DATE_ALONE = re.compile(r"\d{1,4}[-/. ]\w+[-/. ]\d+|\d{8}")
_OTHER_FRAME = re.compile(
    r"(?i)b1[89]\d\d(\.0)?|fk4|jnow|apparent|(\w+ )*of[ -]date|galactic|ecliptic|tete|cirs"
)
_YEAR = re.compile(r"(?i)j?(?!2000(\.0*)?$)(1[89]|20)\d\d(\.\d*)?")


def _words(heading: str) -> set[str]:
    return set(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", heading).lower()))


def _ask(column: Column, meaning: str, remedy: str) -> Gauss2PosError:
    return Gauss2PosError(
        f"the column {excerpt(column.name)} may {meaning}; if so {remedy}, and if not remove it"
    )


def _check_time(other: Column, words: set[str], time: Column) -> None:
    values = set(other.strings()) - {""}
    if _ZONE_HEADING.search(other.name) or words & _ZONES or all(map(names_a_zone, values)):
        raise _ask(other, "be the time zone", "name it timezone")
    if {value.upper().replace(".", "") for value in values} <= {"AM", "PM"}:
        raise _ask(other, "be part of the time", "write it there, as in 10:30 PM")
    if words & _TIMES and not words & _DURATIONS and np.ndim(time.cells[:1]) == 1:
        first = time.select(np.arange(len(time.places)) < 1)
        if not hasattr(first.cells, "jd1") and _DATE_ALONE.fullmatch(first.strings()[0]):
            raise _ask(
                other, "be the time of day", "name it time and write it in UTC like 19:49:52"
            )


def check_frame(other: Column) -> None:
    """Stop at a column whose values name another frame than J2000."""
    words = _words(other.name)
    if other.name.lower() == "subfrm" or words & {"note", "notes", "comment", "remarks"}:
        return  # ADES's subFrm is the frame from which the MPC has already converted
    patterns = [_OTHER_FRAME, _YEAR] if words & {"epoch", "equinox"} else [_OTHER_FRAME]
    if any(pattern.fullmatch(value) for value in set(other.strings()) for pattern in patterns):
        raise _ask(other, "give another frame than J2000", "convert ra and dec to J2000")


def _use_or_ask(other: Column, columns: Columns) -> None:
    """Add a further column to `columns` if its meaning is clear."""
    words, texts = _words(other.name), other.strings()
    values = set(texts) - {""}
    _check_time(other, words, columns["time"])
    check_frame(other)
    if words & _CODES and not {"site", "lon", "sys", "offset"} & set(columns):
        if words <= _CODES | _LABELS and all(map(_CODE.fullmatch, values)):
            if not words & _PLACES and len(words & _CODES) < 2:
                raise _ask(other, "be the observatory's code", "name it site")
            columns["site"] = other
            return
        if words & _PLACES and len(values) > 1:
            raise _ask(other, "name several sites", "give their MPC codes in a column site")
    naming = words & (_OBJECTS | _LABELS) and words <= _OBJECTS | _LABELS | _BESIDE_NAMES
    # A column in which no value repeats counts the rows.
    if naming and not _NAME_KEYS & set(columns) and len(values) < sum(map(bool, texts)):
        if words & _OBJECTS:
            columns["object"] = other
        elif len(values) > 1:
            raise _ask(other, "tell several objects apart", "name it object")


def warn_of_local_time(head: str) -> None:
    """Warn if a comment speaks of local time, since only a heading or a cell sets the zone."""
    if found := _LOCAL_COMMENT.search(head):
        warn(
            f"the comment {excerpt(found[0])} is not applied; times are UTC unless a heading, "
            "a cell or a column timezone gives the offset"
        )


def infer_for_observations(columns: Columns, others: Sequence[Column]) -> Columns:
    """Return what the `others` add to the known columns of a table of observations."""
    extended = dict(columns)
    for other in others:
        if not isinstance(other.cells, Time) and np.ndim(other.cells[:1]) == 1:
            _use_or_ask(other, extended)
    return {key: column for key, column in extended.items() if key not in columns}
