"""The Minor Planet Center's 80-column format."""

import re
from collections import Counter
from collections.abc import Iterator

import erfa
import numpy as np

from ..adapters import make_time
from .designations import unpack
from .plain import Column, Progress, count_of, excerpt, line_error
from .records import Records

_HEADER = re.compile(r"(COD|CON|OBS|MEA|TEL|NET|BND|COM|NUM|ACK|AC2)( |$)|#")
_DATE = re.compile(r"(\d{4}) (\d\d) ([ \d]\d)(\.\d*)? *", re.ASCII)
# Old records stop early, or have decimal minutes.
_ANGLE = re.compile(r"([ \d]\d) ([ \d]\d(?:\.\d*)?)(?: ([ \d]\d(?:\.\d*)?))? *", re.ASCII)
_LEFT_OUT = {"X": "withdrawn", "x": "withdrawn", "R": "radar", "Q": "radar", "O": "offset"}
_SECOND_LINES, _NEEDS_SECOND_LINE = frozenset("svrwqt"), frozenset("SVW")
_NOWHERE = (np.nan, np.nan, np.nan)


def _restore(line: str) -> str:
    """Undo the trimming of blanks; the site in columns 78-80 always ends a record."""
    return line.rstrip().rjust(80) if len(line) != 80 or line[79] == " " else line


def is_obs80(lines: list[str]) -> bool:
    return any(
        _DATE.fullmatch(candidate[15:32])
        for line in lines[:1000]
        if len(line) > 40
        for candidate in (line, _restore(line))
    )


def _records(lines: list[str], notes: list[str], progress: Progress) -> Iterator[tuple[int, str]]:
    headers = 0
    for number, raw in enumerate(lines, 1):
        if number % 65536 == 0:
            progress(number / len(lines))
        line = _restore(raw)
        if _DATE.fullmatch(line, 15, 32) and len(line) in (80, 160):
            yield from ((number, line[start : start + 80]) for start in range(0, len(line), 80))
        elif _HEADER.match(raw):
            headers += 1
        elif raw.strip():
            if len(raw.rstrip()) != 80:
                raise line_error(
                    number, f"has {len(raw.rstrip())} characters and is no 80-column record"
                )
            raise line_error(number, f"the date {excerpt(line[15:32])} is not YYYY MM DD.ddddd")
    if headers:
        notes.append(f"passed over {count_of(headers, 'header line')}")


def _angle(field: str, number: int, name: str) -> float:
    if parts := _ANGLE.fullmatch(field):
        minutes, seconds = float(parts[2]), float(parts[3] or 0)
        if minutes < 60 and seconds <= 60 and not (parts[3] and "." in parts[2]):
            return int(parts[1]) + minutes / 60 + seconds / 3600
    raise line_error(number, f"the {name} {excerpt(field)} is not a sexagesimal angle")


def _observer(line: str, number: int) -> tuple[str, tuple[float, ...]]:
    """Return the system and the coordinates on the second line of a record."""
    if line[14] in "vw":
        system, fields = "WGS84", (line[34:44], line[45:55], line[56:61])
    else:
        system = {"1": "ICRF_KM", "2": "ICRF_AU"}.get(line[32], "")
        fields = line[34:46], line[46:58], line[58:70]
    try:
        if system:
            return system, tuple(float(field.replace(" ", "")) for field in fields)
    except ValueError:
        pass
    raise line_error(number, "the observer's position in columns 33-69 cannot be read")


def read_obs80(
    lines: list[str], left_out: Counter[str], notes: list[str], progress: Progress
) -> Records:
    places, names, codes = [], [], []
    systems: list[str] = []
    numbers: list[float] = []
    positions: list[float] = []
    first, first_number = "", 0  # the record that a second line may belong to

    def close() -> None:
        if first and first[14] in _NEEDS_SECOND_LINE:
            raise line_error(
                first_number, "the second line, with the observer's position, is missing"
            )

    for number, line in _records(lines, notes, progress):
        note = line[14]
        if note in _SECOND_LINES:
            if (
                not first
                or first[14] not in (note.upper(), "X", "x")
                or first[15:32] != line[15:32]
            ):
                raise line_error(number, "is a second line, but the line before is not its first")
            if first[14] not in _LEFT_OUT:
                systems[-1], positions[-3:] = _observer(line, number)
            first = ""
            continue
        close()
        first, first_number = line, number
        if note in _LEFT_OUT:
            left_out[_LEFT_OUT[note]] += 1
            continue
        if line[44] not in "+- ":
            raise line_error(number, f"the declination {excerpt(line[44:56])} has no sign")
        ra, dec = (
            _angle(line[32:44], number, "right ascension"),
            _angle(line[45:56], number, "declination"),
        )
        date = (
            int(line[15:19]),
            int(line[20:22]),
            int(line[23:25]),
            float("0" + line[25:32].rstrip()),
        )
        numbers += (*date, 15 * ra, -dec if line[44] == "-" else dec)
        positions += _NOWHERE
        places.append(number)
        names.append(unpack(line[:12]))
        codes.append(line[77:80])
        systems.append("")
    close()
    *calendar, fraction, ra, dec = np.reshape(numbers, (-1, 6)).T
    # The fraction is of 86400 seconds, also on a day with a leap second.
    minutes, seconds = np.divmod(86400 * fraction, 60)
    fields = (field.astype("i") for field in (*calendar, *np.divmod(minutes, 60)))
    day, part, fault = erfa.ufunc.dtf2d(b"UTC", *fields, seconds)
    if (fault < 0).any():
        raise line_error(places[int(np.argmax(fault < 0))], "there is no such date")
    site, unknown = Column("site", "", codes, places), np.full((len(places), 3), np.nan)
    time, moved = make_time(day, part, "utc"), np.reshape(positions, (-1, 3))
    return Records(list(names), time, ra, dec, site, unknown, np.array(systems, str), moved)
