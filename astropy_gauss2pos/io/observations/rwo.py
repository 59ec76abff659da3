"""The ``.rwo`` files of NEODyS, AstDyS and ESA's NEO centre."""

import re
from collections.abc import Iterator

from ..plain import Column, Columns, Reading, excerpt
from .records import require_usable

# The width of the name differs between versions, so the other fields count from the date.
_START = re.compile(r" ?(\S.*?) +([A-Z]) (.) (.) (\d{4} \d\d \d\d(?:\.\d+)?)")
_FIELDS = {
    "ra": (33, 45),
    "sigma_ra": (56, 65),
    "bias_ra": (67, 76),
    "dec": (86, 98),
    "sigma_dec": (109, 118),
    "bias_dec": (120, 129),
    "mag": (139, 144),
    "band": (144, 145),
    "catalog": (161, 162),
    "site": (163, 166),
}
# Where an angle was given in whole minutes, rounding can leave its seconds as -0.000.
_MINUS_ZERO = re.compile(r"(?<=\d )-(?=0\.0*\s*$)")
_POSITION = ("sys", "pos1", "pos2", "pos3")


def is_rwo(text: str) -> bool:
    return "END_OF_HEADER" in text[:5000] and "Design" in text[:5000]


def _records(lines: list[str], reading: Reading) -> Iterator[tuple[int, str, str, str, str, str]]:
    """Yield each record's line number, name, kind, technique, date, and text from the date on."""
    body = next(i for i, line in enumerate(lines) if "END_OF_HEADER" in line) + 1
    for number, line in enumerate(lines[body:], body + 1):
        if not line.strip() or line.lstrip().startswith("!"):
            continue
        if not (start := _START.match(line[:60])):
            reading.reject(number, f"{excerpt(line)} is not a record of an rwo file")
            continue
        name, kind, technique, _, date = start.groups()
        name = re.sub(r"^(\d{4})(?=[A-Z]{2}\d*$|[PT]-.$)", r"\1 ", name)
        yield number, name, kind, technique, date, line[start.start(5) :]


def radar_lines(lines: list[str], reading: Reading) -> Iterator[tuple[int, str, str, str, str]]:
    """Yield the radar records as `_records` does, but for the date, and count the others."""
    for number, name, kind, technique, _, rest in _records(lines, reading):
        if kind in "RV":
            yield number, name, kind, technique, rest
        elif technique not in "sv":
            reading.left_out["optical"] += 1


def read_rwo(lines: list[str], reading: Reading) -> Columns:
    rows: list[dict[str, str]] = []
    places = []
    for number, name, kind, technique, date, rest in _records(lines, reading):
        if kind in "RV":
            reading.left_out["radar"] += 1
        elif technique in "sv":
            words = rest[len(date) :].split()
            # A second line may repeat the date to fewer digits.
            if len(words) < 4 or not rows or not rows[-1]["time"].startswith(date):
                reading.reject(number, "is a second line, but the line before is not its first")
                continue
            system = "WGS84" if technique == "v" else "ICRF_AU" if words[0] == "2" else "ICRF_KM"
            rows[-1] |= dict(zip(_POSITION, [system, *words[-4:-1]], strict=True))
        elif len(rest) < _FIELDS["site"][1]:
            reading.reject(number, "the record is cut short")
        else:
            row = {key: rest[a:b] for key, (a, b) in _FIELDS.items()}
            row |= {key: _MINUS_ZERO.sub("0", row[key]) for key in ("ra", "dec")}
            rows.append(
                row | {"permid": name, "time": date, "deprecated": technique, "mode": technique}
            )
            places.append(number)
    require_usable(len(rows), reading)
    reading.notes.append("did not use the file's residuals and selection flags")
    keys = dict.fromkeys(key for row in rows for key in row)
    return {key: Column(key, "", [row.get(key, "") for row in rows], places) for key in keys}
