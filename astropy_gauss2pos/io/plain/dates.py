"""A column of dates, in the spellings that files use.

Cells that differ only in their digits share a template. Each template is matched once, and its
digits are read for all of its rows at a time.
"""

import re
from collections import defaultdict
from decimal import Decimal
from typing import Literal, get_args

import astropy.units as u
import erfa
import numpy as np
from astropy.time import Time

from ...adapters import TimeLike, clock_of, from_iso, make_time
from ...checks import Gauss2PosError, require_choice
from .columns import Column, read_unit
from .reading import Advice

Scale = Literal["utc", "tdb", "tt", "tai", "tcb", "tcg"]
SCALES = get_args(Scale)
# In order of preference.
_NAMES = "time obstime epoch jdtdb jd mjd juliandate datetime timestamp dateobs obsdate utdate date"
TIME_HEADINGS = dict.fromkeys([*_NAMES.split(), "utc", "ut", "t"], "time")

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_MONTH = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_CLOCK = (
    r"(?:(?:t|,? )(?P<hour>00?):(?P<minute>00)(?::(?P<second>00)(?:[.,](?P<decimals>0+))?)?"
    r"(?: ?(?P<noon>[ap])m)?)?"
    r" ?(?:(?P<zulu>z)|(?<=[0m ])(?P<sign>[-+])(?P<zone>00):?(?P<zone_minute>00)?)?"
)
_SUFFIX = rf" ?(?P<scale>{'|'.join(SCALES)})?"
_CALENDARS = [
    re.compile(date + _CLOCK + _SUFFIX)
    for date in (
        r"(?P<year>0000)([-/. ])(?P<month>00?)\2(?P<day>00?)",
        rf"(?:a\.d\. )?(?P<year>0000)[- ]{_MONTH}[- ](?P<day>00?)",
        rf"(?P<day>00?)\.?[- ]{_MONTH}[- ](?P<year>0000)",
        rf"{_MONTH} (?P<day>00?),? (?P<year>0000)",
        r"(?P<first>00?)([-/.])(?P<other>00?)\2(?P<year>0000)",
        r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    )
]
_CALENDARS += [  # with a fraction of the day, as the MPC writes them
    re.compile(
        rf"(?P<year>0000)([-/ ])(?:(?P<month>00?)|{_MONTH})\2 ?"
        r"(?P<day>00?)\.(?P<decimals>0+)" + _SUFFIX
    )
]
_NUMBER = re.compile(
    r"(?P<kind>m?jd)? ?(?P<number>(?P<minus>-)?\+?(?P<whole>0{1,7})(?:[.,](?P<decimals>0*))?"
    r"(?P<exponent>e[-+]?00?)?)" + _SUFFIX
)
_TO_TEMPLATE = str.maketrans("123456789", "0" * 9)
_YEAR_FIRST = re.compile(r"\bisot?(?:[ -]?8601)?|yyyy.?mm.?dd(?:.hh.mm(?:.ss[.sf]*)?z?)?")
_CLOCK_LAYOUT = re.compile(r"\bhh?:mm(?::ss[.sf]*)?")
_LONGEST = 64
# A number with no label is an MJD in this range, the years 1995 to 2132. A smaller one may as well
# be a spreadsheet's date, a year or a count of days.
_BARE_MJD = 50_000, 100_000
# A column of times may also count seconds or days, so a number with no label must give a Julian
# date in this range, the years 763 to 3501.
_PLAUSIBLE_TIMES = 2_000_000, 3_000_000


class _Group:
    """The rows of one template."""

    def __init__(self, column: Column, rows: list[int], texts: list[str], match: re.Match) -> None:
        self.column, self.rows, self.match = column, rows, match
        self.texts = [texts[row] for row in rows]
        self.parts = match.groupdict()
        joined = "".join(self.texts).encode("ascii")
        self.digits = np.frombuffer(joined, np.uint8).reshape(len(rows), -1)

    def integer(self, name: str) -> np.ndarray:
        total = np.zeros(len(self.rows), np.int64)
        if self.parts.get(name):
            for place in range(*self.match.span(name))[:18]:
                total = 10 * total + (self.digits[:, place] - ord("0"))
        return total

    def decimals(self) -> np.ndarray:
        return self.integer("decimals") / 10.0 ** len((self.parts["decimals"] or "")[:18])

    def require(self, valid: np.ndarray, cause: str, advice: Advice | None = None) -> None:
        everywhere = np.ones(len(self.column.places), bool)
        everywhere[self.rows] = valid
        self.column.require(everywhere, cause, advice)


def as_julian_dates(days: np.ndarray, kind: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Return numbers as Julian dates, and which of them were MJDs.

    `kind` is "jd" or "mjd" where the file says so. Otherwise a number is an MJD if it lies within
    `_BARE_MJD`. The caller checks that the dates are plausible for what it reads.
    """
    if kind is None:
        modified = (days >= _BARE_MJD[0]) & (days < _BARE_MJD[1])
    else:
        modified = np.full(days.shape, kind == "mjd")
    return np.where(modified, days + erfa.DJM0, days), modified


def _julian(group: _Group, kind: str | None, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    if group.parts["exponent"]:
        span = slice(*group.match.span("number"))
        exact = [Decimal(text[span].replace(",", ".")) for text in group.texts]
        day = np.array([float(int(number)) for number in exact])
        fraction = np.array([float(number - int(number)) for number in exact])
    else:
        sign = -1.0 if group.parts["minus"] else 1.0
        day, fraction = sign * group.integer("whole"), sign * group.decimals()
    kind = group.parts["kind"] or kind
    day, modified = as_julian_dates(day, kind)
    if kind is None:
        group.require(
            (day > _PLAUSIBLE_TIMES[0]) & (day < _PLAUSIBLE_TIMES[1]),
            "is ambiguous",
            Advice(
                "name the column jd or mjd, or 'time [d]' for relative times", needs_heading=True
            ),
        )
        note = f"numbers in the column {group.column.name} were taken as "
        notes += [
            note + name for name, rows in (("MJD", modified), ("JD", ~modified)) if rows.any()
        ]
    group.require((day > 1_721_426) & (day < 5_373_483), "is not between the years 1 and 9999")
    return day, fraction


def _calendar(group: _Group, scale: str) -> tuple[np.ndarray, np.ndarray]:
    parts = dict.fromkeys(("noon", "sign")) | group.parts
    year, month, day, hour, minute = map(group.integer, ("year", "month", "day", "hour", "minute"))
    if parts.get("name"):
        month = month + _MONTHS.index(group.parts["name"]) + 1
    if parts.get("first"):
        first, other = group.integer("first"), group.integer("other")
        group.require(
            (first > 12) | (other > 12) | (first == other),
            "is ambiguous: day and month could be either way round",
            Advice("write it as YYYY-MM-DD"),
        )
        day, month = np.maximum(first, other), np.minimum(first, other)
    if parts["noon"]:
        group.require((hour >= 1) & (hour <= 12), "is not a valid time of day")
        hour = hour % 12 + (12 if parts["noon"] == "p" else 0)
    if parts["sign"]:
        offset = 60 * group.integer("zone") + group.integer("zone_minute")
        start, days, fault = erfa.ufunc.cal2jd(year.astype("i"), month.astype("i"), day.astype("i"))
        group.require((fault == 0) & (hour < 24) & (minute < 60), "is not a valid date and time")
        carry, minutes = np.divmod(60 * hour + minute - int(parts["sign"] + "1") * offset, 1440)
        year, month, day, _, _ = erfa.ufunc.jd2cal(start, days + carry)
        hour, minute = np.divmod(minutes, 60)
    second = group.integer("second") + group.decimals()
    if "hour" not in parts:
        hour, minute, second = clock_of(group.decimals())
    whole, fraction, fault = from_iso(scale, (year, month, day), (hour, minute, second))
    # OrbFit rounds 59.9996 s to 60.000, which ERFA carries. At midnight that claims a leap second.
    rounded = (fault > 1) & (second == 60) & ((hour != 23) | (minute != 59))
    group.require((fault == 0) | (fault == 1) | rounded, "is not a valid date and time")
    return whole, fraction


def is_numeric(text: str) -> bool:
    """Tell whether a cell gives a time as one number, such as a JD, and not as a calendar date."""
    return bool(_NUMBER.fullmatch(text.translate(_TO_TEMPLATE).lower()))


def _groups(column: Column) -> list[_Group]:
    texts = column.strings()
    rows_of = defaultdict(list)
    for row, template in enumerate("\0".join(texts).translate(_TO_TEMPLATE).split("\0")):
        rows_of[template].append(row)
    groups, known = [], np.ones(len(texts), bool)
    for template, rows in rows_of.items():
        readable = template.isascii() and len(template) <= _LONGEST
        matches = (form.fullmatch(template.lower()) for form in (*_CALENDARS, _NUMBER) if readable)
        if match := next(filter(None, matches), None):
            groups.append(_Group(column, rows, texts, match))
        else:
            known[rows] = False
    if not known.all():
        column.check(np.array(list(map(bool, texts))), f"{column.name} is empty")
        column.require(
            known, "is not a date", Advice("write it as 2022-06-10T12:00:00, or as a JD or MJD")
        )
    return groups


def read_times(
    column: Column, scale: str | None, notes: list[str], dated: bool = False
) -> tuple[TimeLike, bool]:
    """Return the times, and whether the scale had to be assumed. `dated` ones are never days."""
    if scale is not None:
        require_choice(scale, SCALES, "scale")
    if isinstance(column.cells, Time):
        column.require(~np.broadcast_to(column.cells.mask, len(column.cells)), "is missing")
        _one_scale({column.cells.scale}, scale)
        return column.cells, False
    described = _CLOCK_LAYOUT.sub("", _YEAR_FIRST.sub("", column.qualifier.lower()))
    words = set(re.split(r"[ ,_/]+", described)) - {""}
    words |= {"jd", "tdb"} if column.name == "jdtdb" else {column.name} & {"jd", "mjd"}
    words |= {"jd"} if column.name == "juliandate" else set()
    words |= {column.name} & {"ut", "utc"}
    kind = next(iter(words & {"jd", "mjd"}), None)
    scales = words & set(SCALES) | ({"utc"} if words & {"ut", "gmt"} else set())
    other = words - {"jd", "mjd", "ut", "gmt", *SCALES}
    if other - {"d", "day", "days"} or (other and not (kind or scales or dated)):
        unit = read_unit(column.qualifier, u.s, f"the unit of column {column.name}")
        values = column.numbers()
        column.require(np.isfinite(values), "is not a time")
        return values << unit, False
    groups = _groups(column)
    for group in groups:
        scales |= {group.parts["scale"]} - {None}
        scales |= {"utc"} if group.parts.get("zulu") or group.parts.get("sign") else set()
    chosen = _one_scale(scales, scale)
    day, fraction = np.empty((2, len(column.places)))
    for group in groups:
        parts = _julian(group, kind, notes) if "number" in group.parts else None
        day[group.rows], fraction[group.rows] = parts or _calendar(group, chosen or "utc")
    return make_time(day, fraction, chosen or "utc"), chosen is None


def _one_scale(in_file: set[str], given: str | None) -> str | None:
    if len(in_file) > 1:
        raise Gauss2PosError(f"the times mix the scales {' and '.join(sorted(in_file)).upper()}")
    return reconcile("time scale", next(iter(in_file), None), given)


def reconcile(what: str, in_file: str | None, given: str | None) -> str | None:
    """Return what the file or the caller says, and refuse if they disagree."""
    if in_file is not None and given is not None and in_file != given:
        raise Gauss2PosError(f"the file gives the {what} as {in_file}, but {given} was asked for")
    return given if in_file is None else in_file
