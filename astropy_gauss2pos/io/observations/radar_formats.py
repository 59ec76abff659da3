"""The radar records of each format, read into named columns.

A format gives either ``delay`` and ``doppler`` with their errors, or as JPL does one ``value``
with its ``sigma`` and ``units``.
"""

import csv
import datetime
import re
from collections.abc import Iterable, Mapping
from typing import Any

from ...checks import Gauss2PosError
from ..plain import (
    Column,
    Columns,
    Reading,
    Typed,
    choose_columns,
    count_of,
    excerpt,
    is_json,
    is_xml,
    keys_of,
)
from .ades import is_psv
from .obs80 import DATE, HEADER, restore
from .rwo import radar_lines
from .tables import HEADINGS

# The headings that mean radar and nothing else.
RADAR_FIELDS = {
    name: key
    for key, names in {
        "sigma_delay": "sigmadelay rmsdelay",
        "sigma_doppler": "sigmadoppler rmsdoppler",
        "frequency": "frequency freq frq",
        "transmitter": "transmitter xmit trx",
        "receiver": "receiver rcvr rcv",
        "bounce": "bounce bp com",
    }.items()
    for name in names.split()
}
RADAR_HEADINGS = {"fullname": "object", "des": "object"} | HEADINGS | RADAR_FIELDS
RADAR_HEADINGS |= {"epoch": "time", "value": "value", "sigma": "sigma"}
RADAR_HEADINGS |= {"units": "units", "unit": "units"}
RADAR_REQUIRED = ("time", "transmitter", "receiver")

_JPL_KEYS = "object time value sigma units frequency receiver transmitter bounce".split()
_JPL_ROW = re.compile(r'([\t;,])[" ]*(?:us|Hz)[" ]*\1')
_LIKE_RADAR = re.compile(r"[RrQq]\d{4}.\d\d.[ \d]\d[.,]\d")
_HEAD_CHARACTERS, _HEAD_LINES = 20_000, 50  # within which a table shows its kind

Rows = dict[int, dict[str, str]]  # the cells of each line


def _columns(rows: Rows) -> Columns:
    keys = dict.fromkeys(key for row in rows.values() for key in row)
    return {key: Column(key, "", [row[key] for row in rows.values()], list(rows)) for key in keys}


def _head(text: str) -> list[str]:
    return text[:_HEAD_CHARACTERS].split("\n")[:_HEAD_LINES]


def _keys(line: str) -> set[str]:
    return keys_of(
        re.split(r"[,;\t|]" if re.search(r"[,;\t|]", line) else " ", line), RADAR_HEADINGS
    )


def is_jpl_reply(reply: object) -> bool:
    return isinstance(reply, Mapping) and ("signature" in reply or {"fields", "data"} <= set(reply))


def jpl_delimiter(text: str) -> str | None:
    """Return the delimiter of JPL's rows with no header, and None for any other text."""
    for line in _head(text):
        if _keys(line).issuperset(RADAR_REQUIRED):
            break
        if found := _JPL_ROW.search(line):
            return found[1]
    return None


def is_radar_table(content: Typed | str | bytes) -> bool:
    """Tell whether the content is a table with columns for radar, and none for directions."""
    if isinstance(content, Typed):
        headers: Iterable[set[str]] = [keys_of(list(map(str, content.columns)), RADAR_HEADINGS)]
    elif isinstance(content, bytes) or is_xml(content):
        return False
    elif is_json(content):
        radar = re.search(r'"(rcvr?|receiver)"|Radar Astrometry API', content)
        return bool(radar) and not re.search(r'(?i)"(ra|rastar|obs80|xml)"', content)
    elif is_psv(_head(content)):  # whose columns may change from block to block
        return False
    elif jpl_delimiter(content):
        return True
    else:
        headers = map(_keys, _head(content))
    return any("receiver" in keys and not keys & {"ra", "rastar"} for keys in headers)


def read_jpl_reply(reply: Mapping[str, Any], reading: Reading) -> Columns:
    names, rows = reply.get("fields"), reply.get("data")
    if not (rows and isinstance(names, list) and isinstance(rows, list)):
        raise Gauss2PosError("the reply of JPL holds no radar measurement")
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(names):
            raise Gauss2PosError(f"row {number}: not one value for each of {len(names)} fields")
    places = range(1, len(rows) + 1)
    given = [
        Column(str(name), "", ["" if x is None else str(x) for x in cells], places, "row")
        for name, cells in zip(names, zip(*rows, strict=True), strict=True)
    ]
    return choose_columns(given, RADAR_HEADINGS, RADAR_REQUIRED, reading)


def read_jpl_rows(lines: list[str], delimiter: str, reading: Reading) -> Columns:
    rows: Rows = {}
    others = []
    for number, line in enumerate(lines, 1):
        if not (line := line.rstrip(f" \t{delimiter}")):
            continue
        cells = next(csv.reader([line], delimiter=delimiter))
        if line.startswith("#") or not (
            rows or _JPL_ROW.search(line) or re.search(r"\d:\d\d", line)
        ):
            others.append(number)
        elif line.count('"') % 2:
            reading.reject(number, "a quotation mark is not closed")
        elif len(cells) == len(_JPL_KEYS):
            rows[number] = dict(zip(_JPL_KEYS, cells, strict=True))
        else:
            count = count_of(len(cells), "value")
            reading.reject(number, f"{count} where JPL's radar rows have {len(_JPL_KEYS)}")
    reading.passed_over(others, "other line")
    return _columns(rows)


def read_rwo_radar(lines: list[str], reading: Reading) -> Columns:
    rows: Rows = {}
    for number, name, kind, technique, rest in radar_lines(lines, reading):
        # The date and time, the value, its accuracy and rms, a flag, the bias, the residual and
        # the stations. Their columns differ between versions.
        words = rest.split()
        if len(words) < 12 or words[7] not in ("T", "F"):
            reading.reject(number, "the radar record is cut short or has a field missing")
            continue
        rows[number] = {
            "object": name,
            "time": f"{'-'.join(words[:3])} {words[3]}",
            "value": words[4],
            "sigma": words[6],
            "units": "km" if kind == "R" else "km/d",
            "transmitter": words[10],
            "receiver": words[11],
            "bounce": technique,
        }
    return _columns(rows)


def _with_point(whole: str, decimals: str) -> str:
    """Write out the decimal point that the 80 columns imply."""
    return f"{whole.lstrip()}.{decimals.rstrip()}" if (whole + decimals).strip() else ""


def _to_the_second(field: str) -> str:
    """Return the date in ISO form. Echoes are referred to whole seconds, which it rounds."""
    if parts := DATE.fullmatch(field):
        seconds = round(float(f"0{parts[4] or ''}") * 86400)
        try:
            day = datetime.datetime(int(parts[1]), int(parts[2]), int(parts[3]))
            return (day + datetime.timedelta(seconds=seconds)).isoformat()
        except (ValueError, OverflowError):
            pass
    return ""


def _pair(first: str, second: str) -> dict[str, str]:
    return {
        "packed": first[:12],
        "time": _to_the_second(first[15:32]),
        "delay": _with_point(first[32:43], first[43:47]),
        "sigma_delay": _with_point(second[33:43], second[43:47]),
        "doppler": first[47].strip() + _with_point(first[48:58], first[58:62]),
        "sigma_doppler": _with_point(second[47:58], second[58:62]),
        "frequency": _with_point(first[62:67], first[67] + second[62:68]),
        "transmitter": first[68:71],
        "receiver": first[77:80],
        "bounce": second[32].strip(),
    }


def _records(lines: list[str], reading: Reading) -> list[tuple[int, str]]:
    """Return the records of 80 columns, with the number of each one's line."""
    records, others = [], []
    for number, raw in enumerate(lines, 1):
        line = restore(raw)
        if len(line) in (80, 160) and DATE.fullmatch(line, 15, 32):
            records += [(number, line[at : at + 80]) for at in range(0, len(line), 80)]
        elif HEADER.match(raw) or not raw.strip():
            continue
        elif not _LIKE_RADAR.search(raw):
            others.append(number)
        elif len(raw.rstrip()) != 80:
            reading.reject(
                number, f"has {len(raw.rstrip())} characters and is not an 80-column record"
            )
        else:
            reading.reject(number, f"the date {excerpt(raw[15:32])} is not YYYY MM DD.ddddd")
    reading.passed_over(others, "other line")
    return records


def read_obs80_radar(lines: list[str], reading: Reading) -> Columns:
    rows: Rows = {}
    records = _records(lines, reading)[::-1]
    while records:
        number, line = records.pop()
        note, after = line[14], records[-1][1] if records else " " * 80
        paired = after[14] in "rq" and after[:12] == line[:12] and after[15:32] == line[15:32]
        if note in "rq":
            reading.reject(number, "is a second line, but the line before is not its first")
        elif paired and note in "Xx":
            reading.left_out["withdrawn"] += 1
            records.pop()
        elif note not in "RQ":
            reading.left_out["optical"] += note not in "svwt"
        elif not paired:
            reading.reject(number, "the second line, with the radar's errors, is missing")
        elif (row := _pair(line, records.pop()[1]))["time"]:
            rows[number] = row
        else:
            reading.reject(number, "there is no such date")
    return _columns(rows)
