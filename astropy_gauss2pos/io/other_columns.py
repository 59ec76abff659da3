"""Columns under headings that a reader does not know, but which may change what a table means.

A column that plainly gives the centre, the plane, the site or the names is used. One that only
looks so stops the reader, if that is about to assume the very thing. For orbits and positions the
caller may yet state it, so the column is kept as a doubt until `require_no_doubt`.
"""

import dataclasses
import re
from collections.abc import Sequence

import numpy as np
from astropy.time import Time

from ..adapters import CENTERS
from ..checks import Gauss2PosError, warn
from .plain import Column, Columns, excerpt, names_a_zone

BARYCENTER_NAME = "barycenter"
# FORMAT in OpenOrb, Sorcha and layup: B for the barycentre, the kind, EQ for the equator.
FORMAT = re.compile(r"(?P<barycentric>B)?(?P<kind>KEP|COM|CAR|COT|DEL|EQN)T?(?P<equator>_?EQ)?")

# The words of a cell such as "heliocentric ecliptic J2000".
_CENTER_WORDS = {name: name for name in CENTERS}
_CENTER_WORDS |= dict.fromkeys(
    "ssb bary barycenter barycentre barycentric @0".split(), BARYCENTER_NAME
)
_CENTER_WORDS |= dict.fromkeys("helio heliocenter heliocentric @10 @sun".split(), "sun")
_CENTER_WORDS |= dict.fromkeys("geocenter geocentric @399 gcrs gcrf eci".split(), "earth")
_ECLIPTIC = {"ecliptic", "ecliptical", "eclipj2000", "ecl", "eclm"}
_EQUATOR = set("equator equatorial equm icrs icrf eme2000 gcrs gcrf eci".split())
_FILLERS = set("j2000 2000 mean of and the solar system frame inertial cartesian".split())
# These speak of coordinates under any heading, which "earth" does not.
_TELLING = re.compile(r"(?i)bary|ssb|helio|geocentric|eclip|equator|icr[sf]")

# Headings, in lower case with only their letters and digits.
_OF_FRAME = "(coords?|coordinates?|ref|reference|orbit|is)"
_LOOKS_LIKE = {
    "center": re.compile(
        f"{_OF_FRAME}?(origin|cent(er|re|ral)|attractor|(bary|helio|geo)(centric|cent(er|re))?)"
        "(body)?(name|id|code)?"
    ),
    "plane": re.compile(
        f"({_OF_FRAME}?(frame|plane|equinox|axes|ecliptic|equatorial)|{_OF_FRAME}sys(tem)?|coords)"
        "(name|id|type)?"
    ),
}
_EPOCH = re.compile(
    r".*(epoc|osculat).*|(t0|tref|tosc|m?jd0?|(ref|reference|osc|elements?)(date|time|m?jd))"
    r"(m?jd|cal)?(utc?|tt|tdb)?"
)
_OF_OBJECT = (
    "(obj|object|ssobject|sso|body|target|ast|asteroid|comet|minorplanet|planet|neo|tno|sat"
    "|satellite|spacecraft|particle|clone|norad|noradcat|mpc|spk|perm|prov|packed|full)"
)
_NAME = re.compile(
    f"{_OF_OBJECT}?(name|des|desig|designation|id|identifier|label|no|num|number)|{_OF_OBJECT}|oid"
)
# Each row of a table of orbits is an object, so there any label of a row will do.
_ROW_LABEL = re.compile(r"(?!.*(file|computer|observer|producer)).*(name|designation)|orbitid")
_ADVICE = {
    "center": "the centre; pass center=, or give the centre in a column named center",
    "plane": "the frame; pass plane= if that is the J2000 equator or ecliptic",
    "epoch": "the epoch; if so name it epoch, and if not remove it",
}

# The words in the headings of a table of observations.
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


def _meaning(text: str) -> dict[str, str] | None:
    """Return the centre and the plane that a cell gives, or None if it is not understood."""
    words = set(re.findall(r"@?[^\W_]+", re.sub(r"^500(?=@)|(?<=2000)\.0", "", text.lower())))
    centers = {_CENTER_WORDS[word] for word in words if word in _CENTER_WORDS}
    if len(centers) > 1 or words - {*_CENTER_WORDS, *_ECLIPTIC, *_EQUATOR, *_FILLERS}:
        return None
    meaning = {"center": centers.pop()} if centers else {}
    if words & (_ECLIPTIC | _EQUATOR):
        meaning["plane"] = "ecliptic" if words & _ECLIPTIC else "equator"
    return meaning


def standard_name(key: str, text: str) -> str:
    """Return our name for a centre or a plane. It is empty if the text gives only the other."""
    meaning = _meaning(text)
    return meaning.get(key, "") if meaning else text.strip().lower()


def require_supported_center(name: str | None) -> None:
    """Refuse a centre that a table states, unless it is a central body or the barycentre."""
    if name and name not in (*CENTERS, BARYCENTER_NAME):
        meaning = " (the Earth-Moon barycentre)" if name == "emb" else ""
        raise Gauss2PosError(
            f"the table's centre {excerpt(name)}{meaning} is not supported, so convert the table "
            f"to another; center must be one of {', '.join(CENTERS)}, or {BARYCENTER_NAME} for "
            "that of "
            "the solar system"
        )


def _heading(column: Column) -> str:
    return re.sub(r"[\W_]", "", re.sub(r"(?<=.)[\[(].*", "", column.name.lower()))


def _is_plain(column: Column) -> bool:
    cells = column.cells
    if isinstance(cells, list):
        return True
    return not isinstance(cells, Time) and cells.ndim == 1 and cells.dtype.kind in "fiuSUOb"


def _repeats(texts: list[str]) -> bool:
    """A label that differs in every row counts the rows, and names no object."""
    return len(set(texts) - {""}) < sum(map(bool, texts))


def _is_measure(values: set[str]) -> bool:
    """Tell numbers that measure or count from a code, which is whole and the same in all rows."""
    numbers = all(re.fullmatch(r"[-+.,\deE]+", text) for text in values)
    return numbers and (len(values) > 1 or not all(map(str.isdigit, values)))


def _frame_of(column: Column, j2000_is_assumed: bool) -> Columns:
    """Return the column under the key of each thing that it gives, or may give."""
    heading = _heading(column)
    key = next((key for key, form in _LOOKS_LIKE.items() if form.fullmatch(heading)), None)
    if key is None and not _TELLING.search(str(column.cells[0])):
        return {}
    values = set(column.strings()) - {""}
    meanings = [_meaning(text) for text in values]
    if None in meanings:
        return {} if key is None or _is_measure(values) else {f"doubtful {key}": column}
    found = {x: column for x in _LOOKS_LIKE if all(each and x in each for each in meanings)}
    # J2000 alone is the equator to SPICE, but only the equinox to a catalogue of elements.
    if key and not found and not j2000_is_assumed and heading != "equinox":
        return {f"doubtful {key}": column}
    return found


def _frames(columns: Columns, others: Sequence[Column], j2000_is_assumed: bool) -> Columns:
    found: Columns = {}
    for key in (key for key in _LOOKS_LIKE if key in columns):  # it may give the other one too
        found |= {x: y for x, y in _frame_of(columns[key], True).items() if x in _LOOKS_LIKE}
    for column in filter(_is_plain, others):
        found = _frame_of(column, j2000_is_assumed) | found
    return {key: column for key, column in found.items() if key not in columns}


def _is_format(column: Column) -> bool:
    """Tell a column FORMAT by its cells, where it matters. COM alone is also a class of comets."""
    if not (_is_plain(column) and FORMAT.fullmatch(str(column.cells[0]).strip())):
        return False
    matches = map(FORMAT.fullmatch, set(column.strings()))
    return any(match and (match["barycentric"] or match["equator"]) for match in matches)


def infer_for_orbits(columns: Columns, others: Sequence[Column]) -> Columns:
    """Return what the `others` add to the known columns of a table of orbits."""
    checked = {key: column for key, column in columns.items() if _is_plain(column)}
    found = _frames(checked, others, j2000_is_assumed=False)
    for column in others:
        if "format" not in columns and _is_format(column):
            found["format"] = column
        if "epoch" not in columns and _EPOCH.fullmatch(_heading(column)):
            blank = dataclasses.replace(column, cells=[""] * len(column.places))
            found["doubtful epoch"] = column if _is_plain(column) else blank
    if not {"object", "provisional", "number"} & set(columns):
        free = [x for x in others if _is_plain(x) and not any(x is y for y in found.values())]
        labels = [x for form in (_NAME, _ROW_LABEL) for x in free if form.fullmatch(_heading(x))]
        if labels:  # a name says more than a number
            found["object"] = min(labels, key=lambda x: not re.search("name|des", _heading(x)))
    return found


def infer_for_positions(columns: Columns, others: Sequence[Column]) -> Columns:
    """Return what the `others` add to the known columns of a table of positions."""
    checked = {key: column for key, column in columns.items() if _is_plain(column)}
    found = _frames(checked, others, j2000_is_assumed=True)
    for column in others if "object" not in columns else ():
        naming = _is_plain(column) and _NAME.fullmatch(_heading(column))
        if naming and all(names := column.strings()) and _repeats(names):
            found.setdefault("object", column)
    return found


def doubts_from_comments(columns: Columns, head: str) -> Columns:
    """Return a doubt about the centre if the comments of a text speak of the barycentre alone."""
    comments = re.findall(r"(?m)^#.*", head)
    telling = [line for line in comments if re.search(r"(?i)barycent|\bssb\b", line)]
    if not telling or "center" in columns or "helio" in "".join(comments).lower():
        return {}
    places = next(iter(columns.values())).places
    return {"doubtful center": Column(telling[0].strip(), "", [""] * len(places), places, "line")}


def require_no_doubt(columns: Columns, key: str, known: object) -> None:
    """Stop if the centre, the plane or the epoch is not `known`, and a column may give it."""
    if not known and (column := columns.get(f"doubtful {key}")):
        cell = next(filter(None, column.select(np.arange(len(column.places)) < 50).strings()), "")
        holding = f", with {excerpt(cell)}," if cell else ""
        kind = "comment" if column.name.startswith("#") else "column"
        raise Gauss2PosError(f"the {kind} {excerpt(column.name)}{holding} may give {_ADVICE[key]}")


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
    if naming and not _NAME_KEYS & set(columns) and _repeats(texts):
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
