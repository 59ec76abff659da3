"""XEphem's database lines (``.edb``) of the types e, h and p: ellipse, hyperbola and parabola."""

import re

import erfa
import numpy as np

from ...adapters import catalogue_dates
from ..plain import Columns, Reading, excerpt
from .fixed_lines import Block, columns_of_blocks

# The fields after the name and the type. An angular size may follow. The mean motion is redundant,
# and XEphem does not use it either.
_LAYOUTS = {
    "e": "inc raan argp a motion ecc mean_anomaly date equinox first second".split(),
    "h": "date inc raan argp ecc r_p equinox first second".split(),
    "p": "date inc argp r_p raan equinox first second".split(),
}
_ELEMENTS = ("inc", "raan", "argp", "a", "r_p", "ecc", "mean_anomaly")
_KEYS = (*_ELEMENTS, "year", "month", "day", "equinox", "H", "G", "M1", "K1")
_OTHER_TYPES = ("f", "B", "E", "P")  # fixed objects, binary stars, Earth satellites and planets
_COMMENT_MARKS = ("#", "*", "!", ";")
_DATE = r" *(\d\d?/ ?[\d.]+/-?\d+|\d{4}\.\d+ *[,|])"
_RECORD = re.compile(
    rf"^[^,\n]*,(e,([-+\d.eE ]*,){{7}}{_DATE}|[hp],{_DATE}|f(\|[^,\n]*)?, *\d+:\d)", re.MULTILINE
)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", re.ASCII)
_J2000 = 2000.0
_EQUINOXES = 1000.0, 3000.0  # the years over which the model of precession holds


def is_xephem(text: str) -> bool:
    return _RECORD.search(text[:30_000]) is not None


def _number(text: str) -> float:
    if not _NUMBER.fullmatch(text := text.strip()):
        raise ValueError(f"{excerpt(text)} is not a number")
    return float(text)


def _date(text: str) -> tuple[float, float, float]:
    """Read month/day/year or a decimal year, and pass over the dates of validity behind it."""
    parts = list(map(_number, text.partition("|")[0].split("/")))
    if len(parts) == 1:
        return parts[0], np.nan, np.nan
    if len(parts) != 3:
        raise ValueError(f"{excerpt(text)} is not a date as month/day/year")
    month, day, year = parts
    return year + (year < 0), month, day  # XEphem has no year 0


def _julian_dates(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    whole, one = np.floor(year), np.ones_like(year)
    start, end = (catalogue_dates(whole + step, one, one) for step in (0, 1))
    decimal = start + (year - whole) * (end - start)
    return np.where(np.isnan(month), decimal, catalogue_dates(year, month, day))


def _magnitudes(kind: str, first: str, second: str) -> dict[str, float]:
    """An ellipse has H and G, unless a letter marks a comet's g and k."""
    values = [x.strip().lstrip("HGgk").strip() for x in (first, second)]
    total, slope = (_number(x) if x else np.nan for x in values)
    if kind != "e" or first.strip().startswith("g") or second.strip().startswith("k"):
        return {"M1": total, "K1": 2.5 * slope}
    return {"H": total, "G": slope}


def _record(kind: str, cells: list[str]) -> list[float]:
    layout = _LAYOUTS[kind]
    if len(cells) - len(layout) not in (0, 1):
        raise ValueError(f"type {kind} needs {len(layout) + 2} fields, not {len(cells) + 2}")
    given = dict(zip(layout, cells, strict=False))
    values = {"ecc": 1.0} | {key: _number(given[key]) for key in _ELEMENTS if key in given}
    if (kind == "e" and values["ecc"] >= 1) or (kind == "h" and values["ecc"] < 1):
        raise ValueError(f"type {kind} cannot have an eccentricity of {values['ecc']}")
    values |= zip(("year", "month", "day"), _date(given["date"]), strict=True)
    year, month, day = _date(given["equinox"])
    # A day more or less moves the equinox by 0.14 arcsec.
    values["equinox"] = year if np.isnan(month) else year + (month - 1) / 12 + (day - 1) / 365.25
    if not _EQUINOXES[0] <= values["equinox"] <= _EQUINOXES[1]:
        raise ValueError(f"{excerpt(given['equinox'])} is not the year of an equinox")
    values |= _magnitudes(kind, given["first"], given["second"])
    return [values.get(key, np.nan) for key in _KEYS]


def _to_j2000(block: Block, equinox: np.ndarray) -> None:
    """Refer the angles to the ecliptic and equinox of J2000."""
    rows = equinox != _J2000
    inc, raan, argp = (np.radians(block[key][rows]) for key in ("inc", "raan", "argp"))
    precession = erfa.ecm06(*erfa.epj2jd(equinox[rows])) @ erfa.ecm06(erfa.DJ00, 0.0).T
    axes = erfa.rz(argp, erfa.rx(inc, erfa.rz(raan, precession)))
    perihelion, pole = axes[:, 0], axes[:, 2]
    raan = np.arctan2(pole[:, 0], -pole[:, 1])
    node = np.stack([np.cos(raan), np.sin(raan), np.zeros_like(raan)], axis=-1)
    argp = np.arctan2(erfa.pdp(np.cross(pole, node), perihelion), erfa.pdp(node, perihelion))
    inc = np.arctan2(np.hypot(pole[:, 0], pole[:, 1]), pole[:, 2])
    for key, angle in (("inc", inc), ("raan", raan), ("argp", argp)):
        block[key][rows] = np.degrees(angle)


def read_xephem(lines: list[str], reading: Reading) -> Columns:
    records, names, places, others = [], [], [], []
    for number, line in enumerate(map(str.strip, lines), 1):
        if not line or line.startswith(_COMMENT_MARKS):
            continue
        name, _, rest = line.partition(",")
        kind, *cells = rest.split(",")
        if (kind := kind.partition("|")[0].strip()) in _OTHER_TYPES:
            others.append(number)
        elif kind not in _LAYOUTS:
            reading.reject(number, f"{excerpt(line)} is not a line of XEphem's format")
        else:
            try:
                records.append(_record(kind, cells))
            except ValueError as error:
                reading.reject(number, str(error))
                continue
            names.append(name.partition("|")[0].strip())  # other names may follow
            places.append(number)
    reading.passed_over(others, "star, planet or satellite line")
    reading.require_rows(len(places), "no line is of type e, h or p, an orbit about the Sun")
    block = dict(zip(_KEYS, np.array(records).T, strict=True))
    if np.any((equinox := block.pop("equinox")) != _J2000):
        _to_j2000(block, equinox)
        reading.notes.append("elements of other equinoxes were precessed to J2000")
    dates = _julian_dates(block.pop("year"), block.pop("month"), block.pop("day"))
    dates[np.isnan(dates)] = np.inf
    elliptic = ~np.isnan(block["a"])
    block["epoch"] = np.where(elliptic, dates, np.nan)
    block["periapsis_time"] = np.where(elliptic, np.nan, dates)
    block |= {"line": np.array(places), "object": np.array(names, object)}
    return columns_of_blocks([block], reading)
