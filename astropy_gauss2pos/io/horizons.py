"""Vector tables of JPL Horizons, with or without its CSV option."""

import json
import re

from ..checks import Gauss2PosError
from .plain import Column, excerpt, line_error

_SETTING = re.compile(
    r"(Target body name|Center body name|Center-site name|Output units|Output type"
    r"|Reference frame|Coordinate syste?m) *:([^{]*)"
)
# From Mars on, a planet and its system's barycentre share a name.
_PLANETS = "mercury venus earth mars jupiter saturn uranus neptune pluto".split()
_CENTERS = {"(10)": "sun", "(301)": "moon", "(0)": "barycenter"}
_CENTERS |= {f"({i}99)": name for i, name in enumerate(_PLANETS, 1)}
_CENTERS |= {f"({i})": name for i, name in enumerate(_PLANETS, 1) if name != "earth"}
_LABELLED = re.compile(r"\s*X *=\s*(\S+?)\s*Y *=\s*(\S+?)\s*Z *=\s*(\S+)\s*")


def is_horizons(text: str) -> bool:
    return "$$SOE" in text[:200_000]


def unwrap(text: str) -> str:
    """Return the table inside a JSON reply of the Horizons API, or else the text itself."""
    if not text.lstrip().startswith("{"):
        return text
    try:
        return str(json.loads(text)["result"])
    except (ValueError, KeyError, RecursionError):
        raise Gauss2PosError("the file is JSON, but not a reply of Horizons") from None


def _describe(settings: dict[str, str], labels: str) -> dict[str, str]:
    """Return the centre, plane, unit and time scale that a table's header gives."""
    kind = settings.get("Output type", "")
    if "cartesian" not in kind or not re.search(r"\bX\b", labels):
        found = "osculating elements" if "elements" in kind else "no positions"
        raise Gauss2PosError(f"this Horizons table holds {found}; ask Horizons for a vector table")
    if "GEOMETRIC" not in kind:
        raise Gauss2PosError(f"the vectors are {excerpt(kind)}; ask Horizons for geometric states")
    for needed in ("Center body name", "Output units", "Reference frame"):
        if needed not in settings:
            raise Gauss2PosError(f"the Horizons header has no line '{needed}'")
    body, site = settings["Center body name"], settings.get("Center-site name", "BODY CENTER")
    center = _CENTERS.get(body[body.rfind("(") :])
    if center is None or site not in ("BODY CENTER", "GEOCENTRIC", "SOLAR SYSTEM BARYCENTER"):
        raise Gauss2PosError(
            f"the vectors start at {excerpt(body)}, site {excerpt(site)}; ask Horizons for the "
            "centre of the Sun, a planet or the Moon, or the barycentre"
        )
    frame = " ".join(value for key, value in settings.items() if key[:5] in ("Refer", "Coord"))
    if not re.search("ICRF|J2000", frame) or re.search("of date|B1950|FK4", frame, re.IGNORECASE):
        raise Gauss2PosError(f"the frame {excerpt(frame)} is not the ICRF or the J2000 ecliptic")
    return {
        "center": center,
        "plane": "ecliptic" if "ecliptic" in frame.lower() else "equator",
        "unit": settings["Output units"].partition("-")[0],
        "scale": "utc" if "JDUT" in labels else "tt" if "JDTT" in labels else "tdb",
    }


def _records(lines: list[str], start: int, end: int, labels: str) -> list[tuple[int, list[str]]]:
    """Return the line number and the JD, x, y and z of each record."""
    rows = [(i + 1, lines[i].rstrip(", ")) for i in range(start, end) if lines[i].strip(", \t")]
    records = []
    if "," in labels:
        names = [name.strip() for name in labels.rstrip(", ").split(",")]
        if not {"X", "Y", "Z"} <= set(names):
            raise Gauss2PosError("the Horizons table has no columns X, Y and Z")
        picks = [0, *map(names.index, "XYZ")]
        for number, line in rows:
            cells = line.rstrip(", ").split(",")
            if len(cells) != len(names):
                raise line_error(number, f"{len(cells)} values for {len(names)} columns")
            records.append((number, [cells[i] for i in picks]))
        return records
    previous = 0
    for (number, line), (_, following) in zip(rows, [*rows[1:], (0, "")], strict=False):
        day, equals, _ = line.partition(" = ")
        if equals and day.strip()[:1].isdigit():
            labelled = _LABELLED.fullmatch(following[:200])
            position = list(labelled.groups()) if labelled else following.split()
            if len(position) != 3:
                raise line_error(number + 1, "expected X, Y and Z after the date")
            records.append((number, [day, *position]))
        elif not records or (_LABELLED.fullmatch(line[:200]) and records[-1][0] != previous):
            raise line_error(number, "a position has no date before it")
        previous = number
    return records


def read_horizons(lines: list[str]) -> tuple[dict[str, Column], dict[str, str]]:
    """Return the columns and the settings of one reply, or of several in one file."""
    settings: dict[str, str] = {}
    meta: dict[str, str] = {}
    records, names = [], []
    labels, start, announced = "", None, 0
    for index, raw in enumerate(lines):
        line = raw.strip().rstrip(",")  # a spreadsheet pads every line with commas
        if line == "$$EOE" and start is not None:
            described = _describe(settings, labels)
            if meta and described != meta:
                raise line_error(start, "this table differs in centre, plane, unit or time scale")
            meta, block = described, _records(lines, start, index, labels)
            records += block
            names += [settings.get("Target body name", "")] * len(block)
            start = None
        elif start is not None:
            continue
        elif line == "$$EOE":
            raise line_error(index + 1, "a table ends here that has no $$SOE")
        elif line == "$$SOE":
            start, announced = index + 1, 0
        elif setting := _SETTING.match(line):
            settings[setting[1]], announced = setting[2].strip(), index + 1
        elif line.startswith("JD"):
            labels = line
        elif "," not in labels and line.split() == ["X", "Y", "Z"]:
            labels += " X"
    if start is not None:
        raise line_error(start, "the table that starts here has no $$EOE; is the file cut short?")
    if announced:
        raise line_error(announced, "no table follows this header; is the file cut short?")
    if not records:
        raise Gauss2PosError("the Horizons table has no rows between $$SOE and $$EOE")
    places = [number for number, _ in records]
    time, x, y, z = map(list, zip(*(cells for _, cells in records), strict=True))
    columns = {"object": Column("object", "", names, places)}
    columns["time"] = Column("jd", meta["scale"], time, places)
    for name, cells in (("x", x), ("y", y), ("z", z)):
        columns[name] = Column(name, meta["unit"], cells, places)
    return columns, {"center": meta["center"], "plane": meta["plane"]}
