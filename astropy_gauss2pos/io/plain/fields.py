"""A reader's columns as texts, numbers and angles."""

import re

import astropy.units as u
import numpy as np

from .columns import Column, Columns, read_unit

SEXAGESIMAL = re.compile(
    r"([-+]?) ?(\d{1,3})([ :hd°º] ?)(\d\d?(?:[.,]\d+(?![ :m'\u2032\u2019] ?\d))?)"
    r"(?:[m'\u2032\u2019]|[ :m'\u2032\u2019] ?(\d\d?(?:[.,]\d*)?)(?:[s\"\u2033\u201d]|'')?)?",
    re.ASCII,
)


def angle_unit(column: Column) -> u.UnitBase | None:
    """Return the unit in a heading such as ``RA (J2000)`` or ``ra [h]``, if it has one."""
    word = re.sub(r"(?i)j2000(\.0)?|icr[sf]|[ ,:\"]", "", column.qualifier)
    if word.lower() in ("h", "hr", "hour", "hours", "hms", "hhmmss"):
        return u.hourangle
    if word.lower() in ("dms", "ddmmss"):
        return u.deg
    return read_unit(word, u.deg, f"the unit of column {column.name}") if word else None


class RowFields:
    """Columns by key, of which any may be absent."""

    def __init__(self, columns: Columns) -> None:
        self.columns, self.time = columns, columns.get("time") or next(iter(columns.values()))
        self.count = len(self.time.places)

    def __contains__(self, key: str) -> bool:
        return key in self.columns

    def texts(self, key: str) -> np.ndarray:
        return self.columns[key].names() if key in self else np.broadcast_to("", self.count)

    def numbers(self, key: str, unit: u.UnitBase | None = None) -> np.ndarray:
        """Return the numbers in `unit`, which is also that of a column with none."""
        if key not in self:
            return np.broadcast_to(np.nan, self.count)
        column = self.columns[key]
        own = unit and column.unit(unit)
        return column.numbers(optional=True) * (own.to(unit) if own else 1.0)

    def angle(self, key: str) -> np.ndarray:
        """Return degrees. Sexagesimal right ascension is in hours unless it is marked."""
        if (column := self.columns.get(key)) is None:
            return self.numbers(key)
        unit, first = angle_unit(column), column.select(np.arange(self.count) < 9).strings()
        if 2 * sum(bool(SEXAGESIMAL.fullmatch(text)) for text in first) < sum(
            map(bool, first)
        ) or not any(first):
            return column.numbers(optional=True) * (unit or u.deg).to(u.deg)
        degrees = np.full(self.count, np.nan)
        for row, text in enumerate(column.strings()):
            if parts := SEXAGESIMAL.fullmatch(text):
                minutes, seconds = (float((parts[i] or "0").replace(",", ".")) for i in (4, 5))
                in_hours = key == "ra" and parts[3][0] not in "d°º" and unit != u.deg
                size = (int(parts[2]) + minutes / 60 + seconds / 3600) * (15 if in_hours else 1)
                if minutes < 60 and seconds <= 60:
                    degrees[row] = -size if parts[1] == "-" else size
        column.require(~np.isnan(degrees), "is not a sexagesimal angle like the others")
        return degrees
