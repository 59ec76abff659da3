"""Tables that have types of their own: those in memory, ECSV, FITS, VOTable, Parquet and xlsx."""

import contextlib
import datetime
import importlib
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from types import ModuleType
from typing import Any, TypeAlias, cast

import astropy.units as u
import numpy as np
from astropy.table import Row, Table
from astropy.time import Time

from ...adapters import Fields, gather_times
from ...checks import Gauss2PosError, MissingExtraError, holds_units
from .columns import Column, Columns, Headings
from .headings import Infer, choose_columns
from .nested import guarded_parser, is_xml, parse_xml
from .reading import Reading
from .sources import is_records, require_unpacked_size
from .text import excerpt, quiet, split_lines

_TIMES = ("time", "epoch", "periapsis_time")
Meta: TypeAlias = Mapping[str, Any]


def as_table(source: object) -> tuple[Fields, Meta] | None:
    """Return the columns and the metadata of a table in memory, and None for anything else."""
    source = (
        getattr(source, "table", source)
        if not isinstance(source, Row)
        else source.table[[source.index]]
    )
    if isinstance(source, Table):
        return dict(source.columns), source.meta
    if hasattr(source, "reset_index") and hasattr(source, "columns"):  # of pandas
        frame: Any = source
        frame = (
            frame.reset_index()
            if any(frame.index.names) or frame.index.dtype.kind == "M"
            else frame
        )
        names = (
            "time" if name == "index" and frame[name].dtype.kind == "M" else name
            for name in frame.columns
        )
        return {name: frame.iloc[:, i] for i, name in enumerate(names)}, frame.attrs
    if isinstance(source, np.ndarray) and source.dtype.names:
        return {name: source[name] for name in source.dtype.names}, {}
    if is_records(source) and all(isinstance(row, Mapping) for row in cast(list[Meta], source)):
        rows = cast(list[Meta], source)
        return {
            key: [row.get(key) for row in rows] for key in {key: 0 for row in rows for key in row}
        }, {}
    return (dict(source), {}) if isinstance(source, Mapping) else None


def _cells(values: Any, name: str) -> Any:
    """Return a column as a Time, as an array, or as an EarthLocation."""
    if hasattr(values, "to_numpy") and not hasattr(values, "colnames"):
        values = (
            values
            if values.dtype.kind in "fiuM" and not values.hasnans
            else values.astype(object).where(values.notna(), None)
        )
        values = values.to_numpy()
    if isinstance(values, np.ndarray) and values.dtype.kind == "O":
        values = values.tolist()
    if isinstance(values, list | tuple):
        first = next((value for value in values if value is not None), None)
        if isinstance(first, datetime.date) and any(value is None for value in values):
            return np.array([value and value.isoformat() for value in values], object)
        if isinstance(first, Time | datetime.date | np.datetime64):
            return gather_times(list(values), name)
        if hasattr(first, "geocentric"):
            return values[0].from_geocentric(
                *u.Quantity([u.Quantity(x.geocentric) for x in values]).T
            )
        if holds_units(first):
            return u.Quantity(values)
        numeric = all(type(value) in (float, int) for value in values)
        return np.array(values, float) if numeric else np.fromiter(values, object, len(values))
    if getattr(getattr(values, "dtype", None), "kind", "") == "M":
        return gather_times(values, name)
    return values if hasattr(values, "shape") else np.array(values)


def table_columns(
    table: Fields,
    headings: Headings,
    required: Sequence[str],
    reading: Reading,
    infer: Infer | None = None,
) -> Columns:
    """Return the known columns by key. A single value stands for all rows."""
    named: Fields = {}
    for name, values in table.items():
        if hasattr(values, "transform_to") and "ra" in headings:
            named |= {"ra": values.icrs.ra, "dec": values.icrs.dec}
            continue
        try:
            named[str(name)] = _cells(values, str(name))
        except (TypeError, ValueError, OverflowError) as error:
            raise Gauss2PosError(f"the column {name} is not of one kind: {error}") from None
    lengths = {len(cells) for cells in named.values() if cells.shape} or {len(named) and 1}
    if len(lengths) > 1:
        raise Gauss2PosError(f"the columns differ in length: {sorted(lengths)}")
    if not (count := lengths.pop()):
        raise Gauss2PosError("the table has no rows")
    given = []
    for name, cells in named.items():
        cells = cells if cells.shape else np.broadcast_to(cells, count, subok=True)
        unit = (
            ""
            if hasattr(cells, "geocentric")
            else str(getattr(cells, "unit", None) or "").strip("-")
        )
        given.append(Column(name, unit, cells, np.arange(1, count + 1), "row"))
    columns = choose_columns(given, headings, required, reading, infer)
    for key, column in columns.items():
        cells = column.cells
        plain = (
            isinstance(cells, list)
            or getattr(getattr(cells, "dtype", None), "kind", "V") in "fiuSUOb"
        )
        special = (isinstance(cells, Time) and key in _TIMES) or (
            key == "site" and hasattr(cells, "geocentric")
        )
        if np.shape(cells)[1:] != ((3,) if key == "offset" else ()) or not (plain or special):
            raise Gauss2PosError(
                f"the column {column.name} must hold one number or text in each row"
            )
    return columns


def stated_scale(meta: Meta) -> str | None:
    """Return the time scale in a table's metadata."""
    scale = meta.get("scale", meta.get("timesys"))
    return None if scale is None else str(scale).lower()


@contextlib.contextmanager
def _reading_as(kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.filterwarnings("error", ".*(truncated|multiple tables)")
            yield
    except Gauss2PosError:
        raise
    except Exception as error:  # other libraries fail in many ways on a damaged file
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise Gauss2PosError(f"cannot be read as a {kind} table: {cause}") from None


def _library(module: str, kind: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        name = module.partition(".")[0]
        raise MissingExtraError(f"the file is {kind}; install {name}, or save it as CSV") from None


def _cell_text(cell: object) -> str:
    if isinstance(cell, datetime.timedelta):  # as which a spreadsheet keeps an angle
        minutes, seconds = divmod(abs(cell.total_seconds()), 60)
        sign = "-" if cell.days < 0 else ""
        return f"{sign}{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return "" if cell is None else " ".join(str(cell).removesuffix(" 00:00:00").split())


def _spreadsheet(data: bytes, reading: Reading) -> list[str]:
    """Return the first sheet of an xlsx file as lines of text."""
    with _reading_as("spreadsheet"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        require_unpacked_size(sum(item.file_size for item in archive.infolist()), len(data))
        if "xl/workbook.xml" not in archive.namelist():
            raise Gauss2PosError("the file is a zip archive, and no spreadsheet; unpack it first")
        book = _library("openpyxl", "a spreadsheet").load_workbook(
            io.BytesIO(data), read_only=True, data_only=True
        )
        if others := book.sheetnames[1:]:
            reading.notes.append(f"read only the first sheet, and not {excerpt(', '.join(others))}")
        rows = book.worksheets[0].iter_rows(values_only=True, max_col=200)
        return ["\t".join(map(_cell_text, row)).rstrip("\t") for row in rows]


def typed_table(data: bytes, reading: Reading) -> Table | Fields | list[str] | None:
    """Return the table in a binary file, or a spreadsheet's lines, and None for any other file."""
    if data.startswith(b"SIMPLE  ="):
        with _reading_as("FITS"):
            return Table.read(io.BytesIO(data), format="fits", astropy_native=True)
    if data.startswith(b"PAR1"):
        with _reading_as("Parquet"):
            file = _library("pyarrow.parquet", "Parquet").ParquetFile(io.BytesIO(data))
            require_unpacked_size(8 * file.metadata.num_rows * file.metadata.num_columns, len(data))
            if b"table_meta_yaml" in (file.schema_arrow.metadata or {}):  # with astropy's units
                return Table.read(io.BytesIO(data), format="parquet")
            return cast(Fields, file.read().to_pydict())
    return _spreadsheet(data, reading) if data.startswith(b"PK\x03\x04") else None


def text_table(text: str) -> Table | None:
    """Return the table in ECSV or a VOTable, and None for any other text."""
    if re.match(r"\s*# %ECSV", text):
        with _reading_as("ECSV"):
            return Table.read(
                [line for line in split_lines(text) if line.strip()], format="ascii.ecsv"
            )
    if not (is_xml(text) and "<VOTABLE" in text[:5000]):
        return None
    parse_xml(text, guarded_parser(), quiet)
    if re.search(r"<(\w+:)?STREAM[^>]*href", text):
        raise Gauss2PosError("the VOTable refers to data elsewhere; save it with the data inside")
    with _reading_as("VOTable"):
        body = re.sub(r"^\s*<\?xml.*?\?>", "", text, count=1)
        table = Table.read(io.BytesIO(body.encode()), format="votable", use_names_over_ids=True)
    scales = set(re.findall(r'<TIMESYS[^>]*timescale="(\w+)"', text[:100_000]))
    table.meta |= {"scale": scales.pop()} if len(scales) == 1 else {}
    return table
