"""Tables that have types of their own: those in memory, ECSV, FITS, VOTable, Parquet and xlsx."""

import datetime
import io
import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias, cast

import astropy.units as u
import numpy as np
from astropy.table import Row, Table
from astropy.time import Time

from ...adapters import Fields, gather_times
from ...checks import Gauss2PosError, holds_units, import_extra
from .columns import Column, Columns, Headings
from .headings import Infer, choose_columns
from .libraries import reading_as
from .nested import guarded_parser, is_xml, parse_xml
from .reading import Reading
from .sources import is_records, require_unpacked_size
from .spreadsheets import read_spreadsheet
from .text import quiet, split_lines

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


def _fits_table(data: bytes) -> Table:
    from astropy.io import fits

    with fits.open(io.BytesIO(data)) as units:
        tables = [x for x in units if isinstance(x, fits.TableHDU | fits.BinTableHDU)]
        if len(tables) > 1:
            raise Gauss2PosError("the FITS file holds multiple tables; save the right one alone")
        if any(x.fileinfo()["datLoc"] + x.fileinfo()["datSpan"] > len(data) for x in tables):
            raise Gauss2PosError("the FITS file is truncated")
    return Table.read(io.BytesIO(data), format="fits", astropy_native=True)


def typed_table(data: bytes, reading: Reading) -> Table | Fields | list[str] | None:
    """Return the table in a binary file, or a spreadsheet's lines, and None for any other file."""
    if data.startswith(b"SIMPLE  ="):
        with reading_as("FITS"):
            return _fits_table(data)
    if data.startswith(b"PAR1"):
        with reading_as("Parquet"):
            file = import_extra("pyarrow.parquet", "files", "Parquet").ParquetFile(io.BytesIO(data))
            require_unpacked_size(8 * file.metadata.num_rows * file.metadata.num_columns, len(data))
            if b"table_meta_yaml" in (file.schema_arrow.metadata or {}):  # with astropy's units
                return Table.read(io.BytesIO(data), format="parquet")
            return cast(Fields, file.read().to_pydict())
    return read_spreadsheet(data, reading) if data.startswith(b"PK\x03\x04") else None


def text_table(text: str) -> Table | None:
    """Return the table in ECSV or a VOTable, and None for any other text."""
    if re.match(r"\s*# %ECSV", text):
        with reading_as("ECSV"):
            return Table.read(
                [line for line in split_lines(text) if line.strip()], format="ascii.ecsv"
            )
    if not (is_xml(text) and "<VOTABLE" in text[:5000]):
        return None
    parse_xml(text, guarded_parser(), quiet)
    if re.search(r"<(\w+:)?STREAM[^>]*href", text):
        raise Gauss2PosError("the VOTable refers to data elsewhere; save it with the data inside")
    with reading_as("VOTable"):
        body = re.sub(r"^\s*<\?xml.*?\?>", "", text, count=1)
        table = Table.read(io.BytesIO(body.encode()), format="votable", use_names_over_ids=True)
    scales = set(re.findall(r'<TIMESYS[^>]*timescale="(\w+)"', text[:100_000]))
    table.meta |= {"scale": scales.pop()} if len(scales) == 1 else {}
    return table
