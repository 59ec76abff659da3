"""Tables of JPL Horizons, of vectors or of elements, with or without its CSV option."""

import itertools
import re
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from astropy.time import Time

from ..adapters import DAY, Plane, make_time, utc_of
from ..checks import Gauss2PosError
from .plain import Column, Columns, excerpt, is_json, line_error, parse_json, split_lines

_SETTING = re.compile(
    r"(Target body name|Center body name|Center-site name|Output units|Output type"
    r"|Reference frame|Coordinate syste?m) *:([^{]*)"
)
# From Mars on, a planet and its system's barycentre share a name.
_PLANETS = "mercury venus earth mars jupiter saturn uranus neptune pluto".split()
_CENTERS = {"(10)": "sun", "(301)": "moon", "(0)": "barycenter"}
_CENTERS |= {f"({i}99)": name for i, name in enumerate(_PLANETS, 1)}
_CENTERS |= {f"({i})": name for i, name in enumerate(_PLANETS, 1) if name != "earth"}
_LABELLED = re.compile(r"([A-Za-z][A-Za-z_-]{0,6}) *= *([-+]?\d*\.?\d+(?:E[-+]?\d+)?)")
_MAGNITUDE = re.compile(r"\b(H|G|M1|k1)= *([-+]?\d*\.?\d+)")
_FORCE = re.compile(r"\b(A[123]|DT|ALN|N[KMN]|R0|AMRAT)= *([-+]?\.?\d[^\s,;]*)")
_KINDS = {"cartesian": "a vector table", "elements": "a table of osculating elements"}
_UTC_IN_STEPS = 2441317.5  # from 1972


class HorizonsTable(NamedTuple):
    """One table, with its columns under Horizons' own labels, and ``time`` and ``object``."""

    columns: Columns
    center: str
    plane: Plane
    unit: str
    scale: str


def is_horizons(text: str) -> bool:
    return "$$SOE" in text[:200_000]


def header_values(header: str) -> dict[str, str]:
    """Return a small body's magnitudes and non-gravitational parameters, by Horizons' labels."""
    forces = {key: text.replace("D", "E") for key, text in _FORCE.findall(header)}
    return dict(_MAGNITUDE.findall(header)) | forces


def reply_text(text: str) -> str:
    """Return the text of a reply, which may be wrapped in JSON."""
    if not is_json(text):
        return text
    reply = parse_json(text)
    if not isinstance(reply, dict) or "result" not in reply:
        raise Gauss2PosError("the file is JSON, but not a reply of Horizons")
    return str(reply["result"])


def _require_kind(settings: dict[str, str], labels: list[str], wanted: str) -> None:
    if not settings:
        raise Gauss2PosError(
            "the header of this Horizons table is missing, and with it the centre, the plane and "
            "the unit; keep all of the reply"
        )
    kind = settings.get("Output type", "")
    if wanted not in kind or not {"X", "EC"} & set(labels):
        found = (
            "osculating elements"
            if "elements" in kind
            else "vectors"
            if "X" in labels
            else "no positions"
        )
        raise Gauss2PosError(
            f"this Horizons table holds {found}; ask Horizons for {_KINDS[wanted]}"
        )
    if "GEOMETRIC" not in kind:
        raise Gauss2PosError(f"the vectors are {excerpt(kind)}; ask Horizons for geometric states")
    for needed in ("Center body name", "Output units", "Reference frame"):
        if needed not in settings:
            raise Gauss2PosError(f"the Horizons header has no line '{needed}'")


def _frame(settings: dict[str, str]) -> tuple[str, Plane]:
    body, site = settings["Center body name"], settings.get("Center-site name", "BODY CENTER")
    center = _CENTERS.get(body[body.rfind("(") :])
    if center is None or site not in ("BODY CENTER", "GEOCENTRIC", "SOLAR SYSTEM BARYCENTER_NAME"):
        raise Gauss2PosError(
            f"the vectors start at {excerpt(body)}, site {excerpt(site)}; ask Horizons for the "
            "centre of the Sun, a planet or the Moon, or the barycentre"
        )
    frame = " ".join(value for key, value in settings.items() if key[:5] in ("Refer", "Coord"))
    if not re.search("ICRF|J2000", frame) or re.search(
        "of date|B1950|FK4|body", frame, re.IGNORECASE
    ):
        raise Gauss2PosError(f"the frame {excerpt(frame)} is not the ICRF or the J2000 ecliptic")
    return center, "ecliptic" if "ecliptic" in frame.lower() else "equator"


def _records(
    lines: list[str], start: int, end: int, labels: list[str], csv: bool
) -> list[tuple[int, dict[str, str]]]:
    """Return the line number and the values by label of each record."""
    records: list[tuple[int, dict[str, str]]] = []
    for number in range(start + 1, end + 1):
        if not (line := lines[number - 1].strip(", \t")):
            continue
        day, equals, date = line.partition(" = ")
        if csv:
            if len(cells := line.split(",")) != len(labels):
                raise line_error(number, f"{len(cells)} values for {len(labels)} columns")
            records.append((number, dict(zip(["JD", *labels[1:]], cells, strict=True))))
        elif equals and day[:1].isdigit():
            records.append(
                (number, {"JD": day} | dict(_LABELLED.findall(date.replace("del_T", "delta-T"))))
            )
        else:
            given = len(set(records[-1][1]) - {"JD", "delta-T"}) if records else 0
            values = _LABELLED.findall(line[:300]) or list(
                zip(labels[1 + given :], line.split(), strict=False)
            )
            if not records or not values or values[0][0] in records[-1][1]:
                raise line_error(number, "a position has no date before it")
            if len(values) != (line.count("=") or len(line.split())) or _LABELLED.sub(
                "", line
            ).strip() not in ("", line):
                raise line_error(number, f"{excerpt(line)} cannot be read")
            records[-1][1].update(values)
    return records


def _times(columns: Columns, scale: str) -> Time:
    """Return the times as printed. A day of UT has 86400 s here, and Delta T may be given."""
    day = np.floor(columns["JD"].numbers())
    columns["JD"].require((day > 0) & (day < 1e8), "is not a Julian date")
    fraction = np.array([float(Decimal(text.strip()) % 1) for text in columns["JD"].strings()])
    if scale != "utc":
        return make_time(day, fraction, scale)
    if "delta-T" in columns and day.min() < _UTC_IN_STEPS:
        return make_time(day, fraction + columns["delta-T"].numbers() / DAY, "tdb")
    day, fraction, fault = utc_of(day, fraction)
    columns["JD"].require(fault >= 0, "is too far away in time to be UTC")
    return make_time(day, fraction, "utc")


def _table(
    lines: list[str], span: tuple[int, int], header: list[str], wanted: str
) -> HorizonsTable:
    settings = {match[1]: match[2].strip() for match in map(_SETTING.match, header) if match}
    first = max((i for i, line in enumerate(header) if line.startswith("JD")), default=len(header))
    named = list(itertools.takewhile(lambda line: not line.startswith("*"), header[first:]))
    csv = "," in "".join(named[:1])
    labels = [name.strip() for name in (named[0].split(",") if csv else " ".join(named).split())]
    labels = [name for name in labels if csv or name != "delta-T"]
    _require_kind(settings, labels, wanted)
    records = _records(lines, *span, labels, csv)
    if not records:
        raise Gauss2PosError("the Horizons table has no rows between $$SOE and $$EOE")
    places = [number for number, _ in records]
    known = header_values(" ".join(header)) | {"object": settings.get("Target body name", "")}
    length, _, duration = settings["Output units"].partition(",")[0].lower().partition("-")
    units = dict.fromkeys(("VX", "VY", "VZ"), f"{length}/{duration}")
    columns = {
        key: Column(
            key, units.get(key, ""), [(known | row).get(key, "") for _, row in records], places
        )
        for key in {*known, *labels[1:], *records[0][1]}
    }
    scale = "utc" if "JDUT" in labels[0] else "tt" if "JDTT" in labels[0] else "tdb"
    columns["time"] = Column("time", "", _times(columns, scale), places)
    return HorizonsTable(
        columns, *_frame(settings), settings["Output units"].partition("-")[0], scale
    )


def read_horizons(text: str, wanted: str) -> list[HorizonsTable]:
    """Return the tables of one reply or of several, of the kind "cartesian" or "elements"."""
    lines, start, announced = split_lines(reply_text(text)), None, 0
    tables: list[HorizonsTable] = []
    header: list[str] = []
    fresh: list[str] = []
    for index, raw in enumerate(lines):
        line = raw.strip().rstrip(",")  # a spreadsheet pads every line with commas
        if line == "$$EOE":
            if start is None:
                raise line_error(index + 1, "a table ends here that has no $$SOE")
            tables.append(_table(lines, (start, index), header, wanted))
            start = None
        elif line == "$$SOE" and start is None:  # only a table with no header shares the last one
            header = fresh if announced or not tables else header
            start, announced, fresh = index + 1, 0, []
        elif start is None:
            fresh.append(line)
            announced = index + 1 if _SETTING.match(line) else announced
    if start is not None:
        raise line_error(start, "the table that starts here has no $$EOE; is the file cut short?")
    if announced or not tables:
        raise line_error(announced or 1, "no table follows this header; is the file cut short?")
    return tables
