"""The Minor Planet Center's elements of comets in fixed columns, as in ``CometEls.txt``."""

import re

from ..plain import Column, Columns, Reading, excerpt
from .mpcorb import JOINED

# From the year of perihelion to the inclination. A weak orbit has blanks for its last decimals, or
# for all of them and the point.
_DAY, _SIZE = (rf"[ \d]\d(\.[\d ]{{{places}}}| {{{places + 1}}})" for places in (4, 6))
_COMET = re.compile(rf"[- \d]{{3}}\d [ \d]\d {_DAY} {_SIZE} {_SIZE} [-\d. ]{{29}}", re.ASCII)
_COMET_FIELDS = {
    "year": (14, 18),
    "month": (19, 21),
    "day": (22, 29),
    "r_p": (30, 39),
    "ecc": (40, 49),
    "argp": (51, 59),
    "raan": (61, 69),
    "inc": (71, 79),
    "epoch_year": (81, 85),
    "epoch_month": (85, 87),
    "epoch_day": (87, 89),
    "M1": (90, 95),
    "slope": (96, 100),
    "object": (102, 158),
}


def is_comet_list(text: str) -> bool:
    return any(
        0 <= match.start() <= 14
        for line in text[:5000].split("\n")
        if (match := _COMET.search(line))
    )


def read_comet_list(lines: list[str], reading: Reading) -> Columns:
    kept, places = [], []
    for number, line in enumerate(lines, 1):
        match = _COMET.search(line[:80])
        if _COMET.search(line, 90):
            reading.reject(number, JOINED)
        elif match and match.start() <= 14 and len(line := " " * (14 - match.start()) + line) > 102:
            kept.append(line)  # with the blanks that an editor may have trimmed
            places.append(number)
        elif line.strip():
            reading.reject(number, f"{excerpt(line)} is not a whole line of a comet's elements")
    reading.require_rows(len(places), "there is no orbit")
    return {
        key: Column(key, "", [line[start:end] for line in kept], places)
        for key, (start, end) in _COMET_FIELDS.items()
    }
