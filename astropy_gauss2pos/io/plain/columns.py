"""Named columns of a file, and their conversion to numbers and names."""

import dataclasses
import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import astropy.units as u
import numpy as np

from ...adapters import split_mask
from ...checks import Gauss2PosError
from .reading import Advice, BadRows, Reading, Result
from .text import excerpt

MAX_NAME_CHARACTERS = 200

# Maps each accepted heading, in lower case with no blanks or underscores, to the column's key.
Headings = Mapping[str, str]

OBJECT_HEADINGS = dict.fromkeys(
    "object objectname objectid designation targetname target name body asteroid satellite".split(),
    "object",
)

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
    # Letter case counts only where the headings say so, as for Omega beside omega.
    if (exact := re.split(r"[ _\[({/]", heading)[0]) != exact.lower() and exact in headings:
        return headings[exact], exact, heading[len(exact) :].strip(" _[](){}/")
    name = re.sub(r"[ _.-]", "", heading.lower())
    if name in headings:
        return headings[name], name, ""
    if parts := _QUALIFIED.fullmatch(heading.lower()):
        name, group = re.sub(r"[ _.-]", "", parts[1].removesuffix(" in")), 2 if parts[2] else 3
        qualifier = heading[slice(*parts.span(group))].strip() if parts[group] else ""
        # Without brackets only a unit or time scale qualifies: x_err is not x.
        plain = "au km m deg rad arcsec d h s jd mjd utc tdb tt tai".split()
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

    def check(
        self, valid: np.ndarray, cause: str | Callable[[int], str], advice: Advice | None = None
    ) -> None:
        """Raise for the rows that are not valid."""
        if not np.all(valid):
            words = cause if callable(cause) else lambda _: cause
            rows = np.flatnonzero(np.logical_not(valid))
            ending = f"; {advice.text}" if advice else ""

            def describe(row: int) -> str:
                return f"{self.place_word} {self.places[row]}: {words(row)}{ending}"

            raise BadRows(rows, describe, words(int(rows[0])), advice)

    def require(self, valid: np.ndarray, cause: str, advice: Advice | None = None) -> None:
        """Raise for the cells that are not valid, and quote them."""
        self.check(valid, lambda row: f"{self.name} {excerpt(self.cells[row])} {cause}", advice)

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
        texts = list(map(_as_text, array.tolist()))
        return texts if mask is None else np.where(mask, "", np.array(texts, object)).tolist()

    def names(self) -> np.ndarray:
        if type(self.cells) is np.ndarray and self.cells.dtype in ("U1", "U3"):
            return self.cells  # of fixed columns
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
        if any("." in text for text in texts):
            self.require(
                ~np.isin(np.arange(len(texts)), commas),
                "has a comma, and the column has points too; use one decimal mark and no thousands "
                "separator",
            )
        if self.delimiter != ";" and all(_COMMA_OR_THOUSANDS.fullmatch(texts[i]) for i in commas):
            raise Gauss2PosError(
                f"{self.place_word} {self.places[commas[0]]}: {self.name} "
                f"{excerpt(texts[commas[0]])} is ambiguous: the comma may be a decimal mark or a "
                "thousands separator; use a decimal point"
            )
        return [text.replace(",", ".") for text in texts]

    def numbers(self, optional: bool = False, lenient: bool = False) -> np.ndarray:
        """Return the cells as floats. An empty cell is NaN if optional, and any text if lenient."""
        values, mask = split_mask(self.cells)
        if not isinstance(values, list) and np.asarray(values).dtype.kind in "fiu":
            result = np.asarray(values, np.float64)
            return result if mask is None else np.where(mask, np.nan, result)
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
        valid = np.array(list(map(_is_number, texts)))
        self.check(
            valid | np.array([bool(text.strip()) for text in texts]) | lenient,
            f"{self.name} is empty",
        )
        self.require(valid | lenient, "is not a number")
        return np.array(
            [float(text) if good else np.nan for text, good in zip(texts, valid, strict=True)]
        )


def _as_text(value: object) -> str:
    if isinstance(value, float):  # pandas turns a column of codes with gaps into floats
        return "" if math.isnan(value) else str(value).removesuffix(".0")
    return "" if value is None else str(value).replace("\0", " ").strip()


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


Columns = dict[str, Column]


def convert_good_rows(
    columns: Columns, convert: Callable[[Columns], Result], reading: Reading
) -> Result:
    """Convert columns of equal length; if bad rows are skipped, again without each kind of them."""
    while True:
        try:
            return convert(columns)
        except BadRows as error:
            reading.refuse(error)
            good = np.ones(len(next(iter(columns.values())).places), bool)
            good[error.rows] = False
            reading.require_rows(good.sum(), "")
            columns = {key: column.select(good) for key, column in columns.items()}


def distinct(values: np.ndarray) -> tuple[list[Any], np.ndarray]:
    """Return the different values and each row's index among them, in linear time."""
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1])[: len(values)])
    heads = values[starts].tolist()
    numbers = {value: i for i, value in enumerate(dict.fromkeys(heads))}
    which = np.fromiter(map(numbers.__getitem__, heads), np.int32, len(heads))
    return list(numbers), np.repeat(which, np.diff(starts, append=len(values)))
