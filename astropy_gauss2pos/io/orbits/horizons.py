"""JPL Horizons' tables of elements or states, and the solution in the header of other replies."""

import re

from ...checks import Gauss2PosError
from ...dynamics import STATE
from ...orbit import NONGRAV_COLUMNS
from ..horizons import HorizonsTable, header_values, is_horizons, read_horizons, reply_text
from ..plain import Column, Columns, Reading, line_error, split_lines
from .forces import warn_unused
from .frames import JPL_FRAME, OrbitPart, StatedFrame

_HORIZONS = {"EC": "ecc", "QR": "r_p", "IN": "inc", "OM": "raan", "W": "argp", "A": "a", "k1": "K1"}
_HORIZONS |= {"MA": "mean_anomaly", "Tp": "periapsis_time", "N": "n_of_horizons", "time": "epoch"}
_HORIZONS |= {name: name for name in ("object", "H", "G", "M1", *NONGRAV_COLUMNS)}
_HORIZONS |= {name.upper(): name for name in STATE}
_SOLUTION = re.compile(r"J2000\S* helio\S* ecliptic osc\S* elements")
_OF_SOLUTION = {"EPOCH": "time", "TP": "Tp"} | {x: x for x in ("EC", "QR", "OM", "W", "IN")}
_TITLE = re.compile(r"JPL/HORIZONS +(\S.{0,200}?) +\d{4}-\w{3}-\d\d |Target body name: ([^{\n]*)")
_GEOMETRY = re.compile(r"Output type *:[^\n]*(elements|cartesian)")
_RULE = "*" * 20
_HEADER_CHARACTERS = 20_000


def _columns(labelled: Columns) -> Columns:
    if "AMRAT" in labelled and labelled["AMRAT"].numbers(lenient=True).any():
        warn_unused(labelled["object"].cells[0], ["AMRAT"])
    return {key: labelled[label] for label, key in _HORIZONS.items() if label in labelled}


def _part(table: HorizonsTable) -> OrbitPart:
    if "EC" not in table.columns and not all(name.upper() in table.columns for name in STATE):
        raise Gauss2PosError("the Horizons table has no velocities; ask Horizons for state vectors")
    return _columns(table.columns), StatedFrame(table.center, table.plane, table.scale, table.unit)


def _pasted(header: str, place: int, reading: Reading) -> str:
    """Return the whole lines of a header that has no end, as when it is copied from a page."""
    whole, _, last = header.rpartition("\n")
    if header_values(last) or re.search(r"\b(A[123]|DT)\b", last):
        raise line_error(place, "the header has no end; is the file cut short?")
    reading.notes.append("the header has no end, so any forces that followed it are missing")
    return whole


def _solutions(text: str, reading: Reading) -> list[OrbitPart]:
    """Return the orbit in the header of each reply. Horizons may state it twice."""
    parts, line = [], 1
    for reply in re.split("(?=JPL/HORIZONS)", "\n".join(split_lines(text + " "))):
        if start := _SOLUTION.search(reply):
            place = line + reply.count("\n", 0, start.start())
            header, end, _ = reply[start.end() :].partition(_RULE)
            if not end:
                header = _pasted(header, place, reading)
            title = _TITLE.search(reply)
            values = header_values(header) | {
                "object": title[title.lastindex or 0] if title else ""
            }
            for label, key in _OF_SOLUTION.items():
                if not (match := re.search(rf"\b{label}= *([^\s,]+)", header)):
                    raise line_error(place, f"the elements that start here have no {label}")
                values[key] = match[1]
            labelled = {key: Column(key, "", [cell], [place]) for key, cell in values.items()}
            parts.append((_columns(labelled), JPL_FRAME))
        line += reply.count("\n")
    return parts


def has_horizons_elements(text: str) -> bool:
    head = text[:_HEADER_CHARACTERS]
    marked = "JPL/HORIZONS" in head or "EPOCH=" in head
    return is_horizons(text) or (marked and _SOLUTION.search(head) is not None)


def read_horizons_elements(text: str, reading: Reading) -> list[OrbitPart]:
    text = reply_text(text)
    kind = _GEOMETRY.search(text)
    if not kind and (parts := _solutions(text, reading)):
        reading.notes.append("the reply has no table of elements; read the orbit in its header")
        return parts
    return [_part(table) for table in read_horizons(text, kind[1] if kind else "elements")]
