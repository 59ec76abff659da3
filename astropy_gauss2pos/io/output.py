"""Tables to files, whole or not at all.

astropy's text writers take minutes for a million rows, so the rows are formatted here.
"""

import contextlib
import io
import itertools
import json
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..adapters import iso_dates, plain_values, split_mask
from ..checks import Gauss2PosError
from ..orbit import NONGRAV_COLUMNS
from .plain import Progress, distinct, quiet

SUFFIXES = (".ecsv", ".csv", ".fits", ".fit")
_ROWS_AT_ONCE = 20_000
_FITS_BLOCK = 2880
# The bytes of a double in FITS, and about those of its shortest exact text with a delimiter.
_BINARY_BYTES, _TEXT_BYTES = 8, 18


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path that takes the place of `path` only if all goes well.

    A file keeps its permissions. A pipe or a device is not replaced, but gets the content.
    """
    name, stream = (
        f".gauss2pos-{secrets.token_hex(4)}{path.suffix}",
        path.exists() and not path.is_file(),
    )
    path = path if stream else Path(os.path.realpath(path))
    temporary = Path(tempfile.gettempdir(), name) if stream else path.with_name(name)
    try:
        yield temporary
        if stream:
            with open(temporary, "rb") as source, open(path, "wb") as target:
                shutil.copyfileobj(source, target)
        else:
            if path.exists():
                shutil.copymode(path, temporary)
            os.replace(temporary, path)
    except OSError as error:
        raise Gauss2PosError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def printable(text: str) -> str:
    """Keep a name from a file from steering the terminal or breaking the line."""
    return text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)


def _quoted(texts: list[str]) -> list[str]:
    return ['"' + printable(text).replace('"', '""') + '"' for text in texts]


def _numbers(values: np.ndarray) -> list[str]:
    values = np.asarray(values)
    if len(values) and (values == values[0]).all():
        return [repr(values[0].item())] * len(values)
    return list(map(repr, values.tolist()))


def _ecsv_cells(column: np.ndarray | Time) -> list[list[str]]:
    if isinstance(column, Time):
        return [_numbers(column.jd1), _numbers(column.jd2)]
    values = np.asarray(column)
    if values.dtype.kind == "U":
        return [_quoted(values.tolist())]
    if values.ndim == 1:
        return [_numbers(values)]
    # One call for all rows; the seams between them are the only places with that many brackets.
    depth = values.ndim - 1
    text = json.dumps(values.tolist(), separators=(",", ":"))[1:-1]
    seam = "]" * depth, "[" * depth
    return [text.replace(",".join(seam), "\n".join(seam)).split("\n")]


def _csv_cells(column: np.ndarray | Time) -> list[list[str]]:
    if isinstance(column, Time):
        return [iso_dates(column, 9)]
    values = np.asarray(column)
    if values.dtype.kind == "U":
        # A spreadsheet would run text that starts like a formula; an apostrophe keeps it text.
        texts = values.tolist()
        return [_quoted(["'" + text if text[:1] in tuple("=+-@\t\r") else text for text in texts])]
    return [_numbers(part) for part in values.reshape(len(values), -1).T]


def _write_rows(stream: TextIO, table: QTable, ecsv: bool, progress: Progress) -> None:
    cells_of, delimiter = (_ecsv_cells, " ") if ecsv else (_csv_cells, ",")
    for start in range(0, len(table), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        cells = [part for column in table.itercols() for part in cells_of(column[rows])]
        stream.write("\n".join(map(delimiter.join, zip(*cells, strict=True))) + "\n")
        progress(start / len(table))


def _write_ecsv(stream: TextIO, table: QTable, progress: Progress) -> None:
    head, sample = io.StringIO(), table[:1]
    for column in sample.itercols():
        if isinstance(column, Time):
            column.info.serialize_method["ecsv"] = "jd1_jd2"
    sample.write(head, format="ascii.ecsv")
    lines = head.getvalue().splitlines()
    names = next(i for i, line in enumerate(lines) if not line.startswith("#"))
    stream.write("\n".join(lines[: names + 1]) + "\n")
    _write_rows(stream, table, True, progress)


def _write_csv(stream: TextIO, table: QTable, progress: Progress) -> None:
    # CSV has no metadata, no units and no cell of several numbers.
    table = table[[name for name in table.colnames if table[name].shape[1:] in ((), (3,))]]
    if "version" in table.meta:
        table["length_unit"] = str(table["r"].unit)
        if isinstance(table["epoch"], Time):
            table["scale"] = table.meta["scale"]
        else:
            table["time_unit"] = str(table["epoch"].unit)
        if "version" not in table.colnames:
            table["version"] = table.meta["version"]
    names = []
    for name in table.colnames:
        names += [f"{name}_{axis}" for axis in "xyz"] if table[name].ndim > 1 else [name]
    stream.write(",".join(names) + "\n")
    _write_rows(stream, table, False, progress)


def _ascii(text: str) -> bytes:
    return printable(text).encode("ascii", "backslashreplace")  # FITS holds only ASCII


def _write_fits(path: Path | io.BytesIO, table: QTable, text_width: int = 0) -> None:
    table = table.copy(copy_data=False)
    for name in table.colnames:
        values = table[name]
        if not isinstance(values, Time) and values.dtype.kind == "U":
            texts, which = distinct(np.asarray(values))
            table[name] = np.array(list(map(_ascii, texts)), f"S{text_width or ''}")[which]
    table.write(path, format="fits")


def _without_blank_forces(table: QTable) -> QTable:
    """Unmask the non-gravitational columns of stacked orbit tables, where NaN means no force."""
    if not {"version", *NONGRAV_COLUMNS} <= set(table.colnames):
        return table
    table = table.copy(copy_data=False)
    for name in NONGRAV_COLUMNS:
        values, unit = plain_values(table[name]), table[name].unit
        table[name] = values if unit is None else values << unit
    versions, mask = split_mask(table["version"])
    if mask is not None:
        table["version"] = np.where(mask, table.meta["version"], versions)
    return table


def write_table(table: QTable, path: Path, progress: Progress = quiet) -> None:
    """Write a table with no mask, in the format of the path's suffix."""
    table, suffix = _without_blank_forces(table), path.suffix.lower()
    with replacing(path) as temporary:
        if suffix in (".fits", ".fit"):
            _write_fits(temporary, table)
        else:
            with open(temporary, "x", encoding="utf-8", newline="") as stream:
                (_write_ecsv if suffix == ".ecsv" else _write_csv)(stream, table, progress)


def _append_fits(path: Path, parts: Iterable[QTable], text_width: int) -> int:
    """Let astropy encode each part, and join their rows under the first one's header."""
    from astropy.io import fits

    rows, start, header = 0, 0, None
    with open(path, "xb") as stream:
        for part in parts:
            _write_fits(encoded := io.BytesIO(), part, text_width)
            data = encoded.getvalue()
            with fits.open(io.BytesIO(data)) as file:
                own, place = file[1].header, file[1].fileinfo()
            if header is None:
                header, start = own, place["hdrLoc"]
                stream.write(data[: place["datLoc"]])
            stream.write(data[place["datLoc"] :][: len(part) * own["NAXIS1"]])
            rows += len(part)
        stream.write(bytes(-stream.tell() % _FITS_BLOCK))
        if header is not None:
            header["NAXIS2"] = rows
            stream.seek(start)
            stream.write(header.tostring().encode("ascii"))
    return rows


def write_parts(first: QTable, rest: Iterable[QTable], path: Path, texts: list[str]) -> int:
    """Write tables with the same columns as one, holding one at a time. Return the count of rows.

    `texts` are all that a column of text can hold, since FITS needs its width beforehand.
    """
    suffix, rows = path.suffix.lower(), len(first)
    with replacing(path) as temporary:
        if suffix in (".fits", ".fit"):
            width = max(map(len, map(_ascii, texts)))
            return _append_fits(temporary, itertools.chain([first], rest), max(width, 1))
        with open(temporary, "x", encoding="utf-8", newline="") as stream:
            (_write_ecsv if suffix == ".ecsv" else _write_csv)(stream, first, quiet)
            for part in rest:
                _write_rows(stream, part, suffix == ".ecsv", quiet)
                rows += len(part)
    return rows


def require_disk(path: Path, rows: int, columns: int) -> None:
    """Refuse a table of numbers for which the path's disk has no room."""
    binary = path.suffix.lower() in (".fits", ".fit")
    size = rows * columns * (_BINARY_BYTES if binary else _TEXT_BYTES)
    if size > (free := shutil.disk_usage(path.parent).free):
        raise Gauss2PosError(
            f"{rows:,} rows take about {size / 1e9:,.1f} GB, and the disk of {path} has "
            f"{free / 1e9:,.1f} GB free; ask for fewer objects or dates"
        )


def unmasked(table: QTable) -> QTable:
    """Put NaN, or no text, in the place of what is masked."""
    for name in table.colnames:
        column = table[name]
        values, mask = (column, None) if isinstance(column, Time) else split_mask(column)
        if mask is not None and values.dtype.kind == "f":
            numbers, unit = plain_values(column), getattr(column, "unit", None)
            table[name] = numbers if unit is None else numbers << unit
        elif mask is not None and values.dtype.kind == "U":
            table[name] = np.where(mask, "", np.asarray(values))
    return table
