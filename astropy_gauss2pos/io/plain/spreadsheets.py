"""The sheets of an xlsx file, as lines of text."""

import datetime
import functools
import io
import itertools
import zipfile
from typing import Any

from ...checks import Gauss2PosError, import_extra
from .libraries import reading_as
from .reading import Reading
from .sources import require_unpacked_size

_MOST_COLUMNS = 200
_FEWEST_COLUMNS = 3  # of any table that we read: a time and two angles


def _cell_text(cell: object) -> str:
    if isinstance(cell, datetime.timedelta):  # as which a spreadsheet keeps an angle
        minutes, seconds = divmod(abs(cell.total_seconds()), 60)
        sign = "-" if cell.days < 0 else ""
        return f"{sign}{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    text = "" if cell is None else " ".join(str(cell).removesuffix(" 00:00:00").split())
    # A ditto mark opens no quotation.
    return '"' + text.replace('"', '""') + '"' if text.startswith('"') else text


def _lines(sheet: Any) -> list[str]:
    with reading_as("spreadsheet"):
        rows = sheet.iter_rows(values_only=True, max_col=_MOST_COLUMNS)
        return ["\t".join(map(_cell_text, row)).rstrip("\t") for row in rows]


def _may_be_table(lines: list[str]) -> bool:
    """Tell whether there are two rows of several values, in cells or pasted as text."""
    rows = (
        x for x in lines if len(x.replace(",", " ").replace(";", " ").split()) >= _FEWEST_COLUMNS
    )
    return len(list(itertools.islice(rows, 2))) == 2


def read_spreadsheet(data: bytes, reading: Reading) -> list[str]:
    """Return the first sheet that may hold a table, and leave all of them in `reading.sheets`."""
    with reading_as("spreadsheet"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        require_unpacked_size(sum(item.file_size for item in archive.infolist()), len(data))
        if "xl/workbook.xml" not in archive.namelist():
            raise Gauss2PosError(
                "the file is a zip archive, and not a spreadsheet; unpack it first"
            )
        library = import_extra("openpyxl", "files", "a spreadsheet")
        book = library.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        ordered = sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
        sheets = {x.title: functools.cache(functools.partial(_lines, x)) for x in ordered}
        name = next((name for name in sheets if _may_be_table(sheets[name]())), ordered[0].title)
    reading.sheets = dict(sheets)
    return reading.turn_to(name)
