"""Named columns of a file, and their conversion to numbers and names."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from typing import Any

import astropy.units as u
import numpy as np

from ...adapters import split_mask
from ...checks import Gauss2PosError
from .text import excerpt

MAX_NAME_CHARACTERS = 200

# Maps each accepted heading, in lower case with no blanks or underscores, to the column's key.
Headings = Mapping[str, str]

OBJECT_HEADINGS = dict.fromkeys(
    "object objectname objectid designation targetname target name body satellite".split(), "object"
)
# Beside a column of dates, these hold the time of day.
_CLOCKS = dict.fromkeys("time ut utc ut1 hour hours hms uttime utctime timeofday".split(), "")

_QUALIFIED = re.compile(r"(.{1,40}?) ?(?:[\[({](.{0,40})[\])}]|(?:[ _/]|(?<= )in )([a-z]{1,9}))")
_COMMA_OR_THOUSANDS = re.compile(r"\s*[-+]?[1-9]\d{0,2},\d{3}\s*")
_POINT_OR_THOUSANDS = re.compile(r"\s*[-+]?[1-9]\d{0,2}\.\d{3}\s*")
_UNIT_WORDS = {
    "ua": "au",
    "degrees": "deg",
    "degree": "deg",
    "°": "deg",
    "days": "d",
    '"': "arcsec",
}
_UNIT_WORDS |= {"hours": "h", "seconds": "s", "radians": "rad", "meters": "m", "metres": "m"}


def match_heading(heading: str, headings: Headings) -> tuple[str, str, str] | None:
    """Return the key, the plain name and the qualifier of a heading such as ``X [km]``."""
    heading = " ".join(heading[:200].split()).strip("'\"#").strip()
    name = re.sub(r"[ _.-]", "", heading.lower())
    if name in headings:
        return headings[name], name, ""
    if parts := _QUALIFIED.fullmatch(heading.lower()):
        name, group = re.sub(r"[ _.-]", "", parts[1].removesuffix(" in")), 2 if parts[2] else 3
        qualifier = heading[slice(*parts.span(group))].strip() if parts[group] else ""
        # Without brackets only a unit or time scale qualifies: x_err is not x.
        plain = (
            "au",
            "km",
            "m",
            "deg",
            "rad",
            "arcsec",
            "d",
            "s",
            "jd",
            "mjd",
            "utc",
            "tdb",
            "tt",
            "tai",
        )
        if name in headings and (parts[3] is None or parts[3] in plain):
            return headings[name], name, qualifier
    return None


@dataclasses.dataclass
class Column:
    """The cells under one heading: text, or the values of a typed table."""

    name: str
    qualifier: str
    cells: Any
    places: Sequence[int] | np.ndarray
    place_word: str = "line"
    delimiter: str = ","
    decimal_commas: bool = False  # seen anywhere in the file

    def error(self, row: int, cause: str) -> Gauss2PosError:
        return Gauss2PosError(f"{self.place_word} {self.places[row]}: {cause}")

    def require(self, valid: np.ndarray, cause: str) -> None:
        """Raise for the first cell that is not valid."""
        if not np.all(valid):
            row = int(np.argmin(valid))
            raise self.error(row, f"{self.name} {excerpt(self.cells[row])} {cause}")

    def select(self, rows: np.ndarray) -> "Column":
        if rows.all():
            return self
        index = np.flatnonzero(rows)
        typed = not isinstance(self.cells, list)
        cells = self.cells[index] if typed else [self.cells[i] for i in index.tolist()]
        return dataclasses.replace(self, cells=cells, places=np.asarray(self.places)[index])

    def strings(self) -> list[str]:
        """Return the cells as trimmed text; a masked cell is empty."""
        if isinstance(self.cells, list):
            return list(map(str.strip, self.cells))
        values, mask = split_mask(self.cells)
        array = np.asarray(values)
        if array.dtype.kind == "S":
            array = np.char.decode(array, "utf-8", "replace")
        texts = [str(value).replace("\0", " ").strip() for value in array.tolist()]
        return texts if mask is None else np.where(mask, "", np.array(texts, object)).tolist()

    def names(self) -> np.ndarray:
        texts = self.strings()
        short = np.fromiter(map(len, texts), int, len(texts)) <= MAX_NAME_CHARACTERS
        self.require(short, f"is longer than the limit of {MAX_NAME_CHARACTERS} characters")
        return np.array(texts, dtype=str)

    def unit(self, reference: u.UnitBase) -> u.UnitBase | None:
        """Return the unit in the heading, if it has one."""
        if not self.qualifier:
            return None
        return read_unit(self.qualifier, reference, f"the unit of column {self.name}")

    def _with_decimal_points(self, texts: list[str]) -> list[str]:
        commas = [i for i, text in enumerate(texts) if "," in text]
        point = next((i for i, text in enumerate(texts) if "." in text), None)
        if point is not None:
            raise self.error(
                commas[0],
                f"{self.name} {excerpt(texts[commas[0]])} has a comma, and the column has points "
                "too; use one decimal mark and no thousands separator",
            )
        if self.delimiter != ";" and all(_COMMA_OR_THOUSANDS.fullmatch(texts[i]) for i in commas):
            raise self.error(
                commas[0],
                f"{self.name} {excerpt(texts[commas[0]])} is ambiguous: the comma may be a "
                "decimal mark or a thousands separator; use a decimal point",
            )
        return [text.replace(",", ".") for text in texts]

    def numbers(self, optional: bool = False) -> np.ndarray:
        """Return the cells as floats. An empty cell is an error, or NaN if optional."""
        values, mask = split_mask(self.cells)
        if not isinstance(values, list) and np.asarray(values).dtype.kind in "fiu":
            result = np.array(values, np.float64)
            result[False if mask is None else mask] = np.nan
            return result
        texts = self.cells if isinstance(self.cells, list) else self.strings()
        joined = "".join(texts)
        if "," in joined:
            texts = self._with_decimal_points(texts)
        elif self.decimal_commas:
            grouped = [bool(_POINT_OR_THOUSANDS.fullmatch(text)) for text in texts]
            self.require(~np.array(grouped), "is ambiguous in a file with decimal commas")
        if optional:
            texts = [text.strip() or "nan" for text in texts]
        try:
            if "_" not in joined:  # Python would read 1_000
                return np.fromiter(map(float, texts), np.float64, len(texts))
        except ValueError:
            pass
        row = next(i for i, text in enumerate(texts) if not _is_number(text))
        fault = f"{excerpt(self.cells[row])} is not a number" if texts[row].strip() else "is empty"
        raise self.error(row, f"{self.name} {fault}")


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return "_" not in text


def read_unit(text: str | u.UnitBase, reference: u.UnitBase, what: str) -> u.UnitBase:
    """Return a unit of the reference's kind, in any letter case where that is unambiguous."""
    word = str(text).strip()
    spellings = [_UNIT_WORDS.get(word.lower(), word.lower())] if word != "Mm" else []
    for spelling in [word, *spellings] if not word.isupper() else [*spellings, word]:
        if re.fullmatch(r"[A-Za-z_]{1,20}", spelling):
            unit = u.Unit(spelling, parse_strict="silent")
            if isinstance(unit, u.UnitBase) and unit.is_equivalent(reference):
                return unit
    raise Gauss2PosError(f"{what}, {excerpt(word)}, is not a unit of {reference.physical_type}")


def assign_keys(names: Sequence[str], headings: Headings) -> dict[str, tuple[int, str, str]]:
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
    clocks = [name for name in names if match_heading(name, _CLOCKS)]
    if "date" in seen and clocks:
        raise Gauss2PosError(f"there are columns date and {excerpt(clocks[0])}; join them in one")
    return found
