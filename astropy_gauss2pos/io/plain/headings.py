"""From the headings of a table to the columns that a reader wants, with none dropped unsaid."""

import dataclasses
import itertools
import re
from collections.abc import Callable, Sequence

import numpy as np
from astropy.time import Time

from ...checks import Gauss2PosError
from .columns import Column, Columns, Headings, match_heading
from .dates import SCALES
from .reading import Reading
from .text import count_of, excerpt
from .zones import in_stated_zone, iso_offset, offsets_in, require_one_zone, without_zone

# Beside a column of dates, these hold the time of day.
_CLOCKS = dict.fromkeys(
    "time ut utc ut1 hour hours hms uttime utctime timeofday timeobs".split(), ""
)
_DATES = ("date", "dateobs", "obsdate", "utdate")
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d*)?)? ?([AaPp][Mm]|Z)?")
_DAY = re.compile(r"[^:]*\d[-/. ]\w+[-/. ]\d+|\d{8}")
_SCALES = ("scale", "timescale", "timesys", "timesystem", "timestandard")
_ZONES = ("timezone", "tz", "utcoffset", "utoffset", "gmtoffset")
_FRAMES, _ICRS = ("equinox", "frame", "radesys"), re.compile(r"(?i)|j?2000(\.0*)?|icr[sf]|fk5")
_WHOLE = re.compile(r"[-+]?\d{1,3}")
_UNNAMED = re.compile(r"|Unnamed: \d+|col\d+")
# What a value is split into, with the headings of each part. The last parts may be absent.
_PARTS = {
    "ra": ("rah rahr rahour rahours rahh", "ram ramin ramm", "ras rasec rass"),
    "dec": ("decd ded decdeg decdd", "decm dem decmin decmm", "decs des decsec decss"),
    "time": ("year yr yyyy", "month mon", "day dd", "hour hr hh", "minute min", "second sec ss"),
}
_SIGNS = ("de-", "decsign", "sign")
# Given the known columns and the others, it returns those of the others that the reader wants.
# One whose key starts with "doubtful" is kept only for a later question, and counts as unused.
Infer = Callable[[Columns, Sequence[Column]], Columns]


def _plain(name: str) -> str:
    return re.sub(r"[ _.()\[\]]", "", name.lower())


def _split_value(names: Sequence[str], key: str) -> list[int]:
    """Return the positions of the named parts of a value, if enough of them are there."""
    plain, found = list(map(_plain, names)), []
    for part in _PARTS.get(key, ()):
        if (at := next((i for i, name in enumerate(plain) if name in part.split()), None)) is None:
            break
        found.append(at)
    return found if len(found) >= (3 if key == "time" else 2) else []


def keys_of(names: Sequence[str], headings: Headings) -> set[str]:
    """Return the keys of the columns that these headings give."""
    plain = (without_zone(name) or name for name in names)
    keys = {match[0] for name in plain if (match := match_heading(name, headings))}
    return keys | {key for key in _PARTS if key in headings.values() and _split_value(names, key)}


def _zoned_times(given: list[Column], headings: Headings) -> dict[int, str]:
    """Return the headings of dates and times that name a zone, by position and without the zone.

    Where a column of the same kind names no zone, that one is read, and the heading here is empty.
    """

    def kind(name: str) -> str | None:
        match = match_heading(name, {**_CLOCKS, **headings})
        if not match or match[0] not in ("", "time", "epoch"):
            return None
        return "date" if match[1] in _DATES else "time"

    zoned = {}
    for i, column in enumerate(given):
        if (rest := without_zone(column.name)) is not None:
            if kind(rest):
                zoned[i] = rest
            elif not rest and _is_text(column) and _mostly(_CLOCK, column):  # headed EST or UTC-5
                zoned[i] = "time"
    if not zoned:
        return {}
    others = {kind(column.name) for i, column in enumerate(given) if i not in zoned}
    return {i: "" if kind(rest) in others else rest for i, rest in zoned.items()}


def _assign(names: Sequence[str], headings: Headings) -> dict[str, tuple[int, str, str]]:
    """Return the position, plain name and qualifier of each known column.

    Where two columns have one key, the heading that `headings` lists first wins.
    """
    rank = list(headings)
    found: dict[str, tuple[int, str, str]] = {}
    seen = set()
    for position, heading in enumerate(names):
        if match := match_heading(heading, headings):
            key, name, qualifier = match
            if name in seen:
                raise Gauss2PosError(f"two columns are named {name}; remove or rename one")
            seen.add(name)
            if key not in found or rank.index(name) < rank.index(found[key][1]):
                found[key] = position, name, qualifier
    return found


def _mostly(pattern: re.Pattern[str], column: Column) -> bool:
    texts = column.select(np.arange(len(column.places)) < 50).strings()
    return 2 * sum(bool(pattern.fullmatch(text)) for text in texts) > len(texts)


def _is_text(column: Column) -> bool:
    return not isinstance(column.cells, Time) and np.ndim(column.cells[:1]) == 1


def _filled(column: Column) -> bool:
    return not _is_text(column) or any(column.strings())


def _calendar_text(parts: Sequence[str]) -> str:
    clock = [*parts[3:], "0", "0"][:3] if len(parts) > 3 else []
    padded = (f"0{part}" if len(part.partition(".")[0]) == 1 else part for part in clock)
    return f"{'-'.join(parts[:3])} {':'.join(padded)}".strip()


def _spaced(parts: Sequence[str]) -> str:
    """Join the parts of a value so that one that is missing shows, and 38.0 is 38."""
    texts = [part.removesuffix(".0") or "?" for part in parts]
    return " ".join(texts) if any(parts) else ""


def _joined(parts: list[Column], join: Callable[[Sequence[str]], str], name: str) -> Column:
    rows = zip(*(part.strings() for part in parts), strict=True)
    return dataclasses.replace(parts[0], name=name, cells=[join(row).strip() for row in rows])


def _pieces(key: str, first: int | None, given: list[Column]) -> list[int]:
    """Return the positions of the columns that together hold a key's value, if several do."""
    names = [column.name for column in given]
    if named := _split_value(names, key):
        return named if first is None or first in named else []
    if first is None or not _is_text(given[first]):
        return []
    after = itertools.takewhile(
        lambda i: _UNNAMED.fullmatch(names[i]), range(first + 1, len(names))
    )
    unnamed = [i for i in after if _filled(given[i])][:2]
    if key != "time":
        return [first, *unnamed] if unnamed and _mostly(_WHOLE, given[first]) else []
    date = next(
        (i for i, name in enumerate(names) if match_heading(name, dict.fromkeys(_DATES, ""))), first
    )
    clocks = [i for i, name in enumerate(names) if i != date and match_heading(name, _CLOCKS)]
    if not _is_text(given[date]) or not _mostly(_DAY, given[date]):
        return []
    for other in (i for i in [*clocks, *unnamed[:1]] if _is_text(given[i])):
        if _mostly(_CLOCK, given[other]):
            return [date, other]
        if other != first:
            raise Gauss2PosError(
                f"column {other + 1} may be the time of day, but is not like 19:49:52; join it "
                "with the date, or give it another heading"
            )
    return []


def _qualifies(other: Column, columns: Columns) -> bool:
    """Apply a further column that changes what the time or the angles mean, or refuse it."""
    key = "time" if "time" in columns else "epoch"
    name, time = _plain(other.name), columns.get(key)
    if not _is_text(other) or not _filled(other):
        return False
    if name in _FRAMES and {"ra", "ecc", "vx"} & set(columns):
        known = [bool(_ICRS.fullmatch(text)) for text in other.strings()]
        other.require(np.array(known), "is not J2000; convert the table to that")
        return True
    if time is not None and name in _ZONES and not _is_text(time):
        utc = [iso_offset(text) in ("UTC", "+00:00") for text in other.strings()]
        other.require(
            np.array(utc),
            "cannot be applied to Time objects; give the times as text, or remove this column",
        )
        return True
    if time is None or not _is_text(time):
        return False
    if name in (*_SCALES, *_ZONES) and (
        name != "scale" or _mostly(re.compile("[A-Za-z]+1?"), other)
    ):
        if name in _ZONES:
            texts = offsets_in(other, time)
        else:
            texts = [re.sub(r"(?i)^(utc?|gmt|z|0|)$", "UTC", text) for text in other.strings()]
            known = [text.lower() in SCALES for text in texts]
            other.require(np.array(known), "is not UTC, TAI, TT, TDB, TCB or TCG")
        stated = [f"{x} {y}" for x, y in zip(time.strings(), texts, strict=True)]
        columns[key] = dataclasses.replace(time, cells=stated)
        return True
    if _mostly(_DAY, time) and _mostly(_CLOCK, other):
        raise Gauss2PosError(
            f"the column {excerpt(other.name)} may be the time of day; if so name it time if it "
            "is UTC, or with its zone as in 'time (UTC-5)', and if not remove it"
        )
    return False


def choose_columns(
    given: list[Column],
    headings: Headings,
    required: Sequence[str],
    reading: Reading,
    infer: Infer | None = None,
) -> Columns:
    """Return the known columns by key, and note the others. `given` are named by their headings."""
    written = [column.name for column in given]
    zoned = _zoned_times(given, headings)
    given = [
        dataclasses.replace(column, name=zoned[i] or "unused") if i in zoned else column
        for i, column in enumerate(given)
    ]
    names = [column.name for column in given]
    columns, positions = {}, {}
    parts = {i for key in _PARTS if key in headings.values() for i in _split_value(names, key)}
    wholes = ["" if i in parts else name for i, name in enumerate(names)]
    for key, (position, name, qualifier) in _assign(wholes, headings).items():
        words = dict.fromkeys(f"{qualifier} {given[position].qualifier}".split())
        columns[key] = dataclasses.replace(given[position], name=name, qualifier=" ".join(words))
        positions[key] = [position]
    for key in (key for key in _PARTS if key in headings.values()):
        if pieces := _pieces(key, next(iter(positions.get(key, [])), None), given):
            named = key == "time" and len(pieces) > 2
            column = _joined([given[i] for i in pieces], _calendar_text if named else _spaced, key)
            qualifier = columns[key].qualifier if key in columns else ""
            if key == "time":  # the date's heading may give the scale too
                said = re.findall("[a-z]+", " ".join(names[i] for i in pieces).lower())
                qualifier = " ".join([qualifier, *(x for x in said if x in SCALES)]).strip()
            signs = [i for i, name in enumerate(names) if key == "dec" and _plain(name) in _SIGNS]
            column = _joined([*(given[i] for i in signs[:1]), column], "".join, key)
            columns[key], positions[key] = (
                dataclasses.replace(column, qualifier=qualifier),
                pieces + signs[:1],
            )
            if key == "dec" and any(text.startswith("0 ") for text in column.cells):
                reading.notes.append(
                    "dec has 0 degrees with no sign, and was taken as north; check that a "
                    "spreadsheet has not turned -0 into 0"
                )
    if missing := [key for key in required if key not in columns]:
        raise Gauss2PosError(f"there is no column {', '.join(missing)}")
    taken = set(itertools.chain(*positions.values()))
    rest = {
        i: dataclasses.replace(x, name=written[i]) for i, x in enumerate(given) if i not in taken
    }
    taken |= {i for i, column in rest.items() if _qualifies(column, columns)}
    for key in {"time", "epoch"} & set(columns):
        if stated := [written[i] for i in positions[key] if i in zoned]:
            zones = [column for column in rest.values() if _plain(column.name) in _ZONES]
            require_one_zone([written[i] for i in positions[key]], zones)
            columns[key] = in_stated_zone(columns[key], stated)
    others = {i: column for i, column in rest.items() if i not in taken and _filled(column)}
    columns |= infer(columns, list(others.values())) if infer else {}
    used = {id(column) for key, column in columns.items() if not key.startswith("doubtful")}
    note_unused(
        [x.name or f"column {i + 1}" for i, x in others.items() if id(x) not in used], reading
    )
    return columns


def note_unused(names: Sequence[str], reading: Reading) -> None:
    if names:
        listed = ", ".join(map(excerpt, names[:40]))
        if len(names) > 40:
            listed += ", ..."
        reading.notes.append(f"did not use {count_of(len(names), 'column')}: {listed}")
