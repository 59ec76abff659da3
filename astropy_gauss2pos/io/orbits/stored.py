"""The orbit tables that this package writes, those of fits and clouds included."""

import functools
import os
import re
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ...adapters import plain_values
from ...checks import Gauss2PosError, warn
from ...orbit import ELEMENTS
from ..orbit_columns import OrbitRows
from ..plain import (
    Column,
    Columns,
    Reading,
    Typed,
    convert_good_rows,
    excerpt,
    read_times,
    split_lines,
    unguarded,
)
from .element_columns import Catalogue

_STATE = [f"{name}_{axis}" for name in "rv" for axis in "xyz"]
_OF_CSV = {*_STATE, "mu", "length_unit", "version"}
_OF_ORBIT = {*_OF_CSV, "epoch", "center", "plane", "scale"}  # no cell of these may be empty
# An element was edited if it differs from that of the state by this much, in degrees or as a
# fraction. A spreadsheet's rounding stays far below it, except in an angle that is ill defined.
_EDITED, _ILL_DEFINED = 1e-5, 1e-3


def _read_csv(columns: Columns, header: str, delimiter: str) -> QTable:
    """Read our CSV, also after R or a spreadsheet has saved it, and check the orbit's cells."""
    lines, places = [header, *columns["line"].cells], columns["line"].places
    if delimiter == ";":  # which goes with decimal commas
        lines = [re.sub(r"(?<=\d),(?=\d)", ".", line) for line in lines]
    text = dict.fromkeys(("object", "epoch", "arc"), str)
    try:
        table = QTable.read(
            lines,
            format="ascii.csv",
            delimiter=delimiter,
            converters=text,
            fill_values=[("", "0"), ("NA", "0")],
        )
    except ValueError as error:
        raise Gauss2PosError(f"cannot be read as an orbit table: {excerpt(error)}") from None
    for name in table.colnames:
        empty, numeric = np.ma.getmaskarray(table[name]), table[name].dtype.kind in "fi"
        if name not in _OF_ORBIT or (numeric and not empty.any()):
            continue
        column = Column(name, "", np.ma.filled(table[name].astype(str), "").tolist(), places)
        column.check(~empty, f"{name} is empty")
        if name == "epoch" and "scale" in table.colnames and len(table):
            table[name] = read_times(column, str(table["scale"][0]), [])[0]
        elif name in (*_STATE, "mu", "epoch"):
            table[name] = column.numbers()
    if "object" in table.colnames:
        table["object"] = [unguarded(name) for name in np.ma.filled(table["object"], "").tolist()]
    return table


def stored_table(content: Typed | str, reading: Reading) -> QTable | None:
    """Return an orbit table of our own, and None for anything else."""
    if isinstance(content, Typed):
        if not ({"r", "v", "mu"} <= set(content.columns) and "version" in content.meta):
            return None
        table = QTable(content.columns, meta=dict(content.meta))
        for name, column in table.columns.items():
            if not isinstance(column, Time) and column.dtype.kind == "S":  # as FITS holds text
                table[name] = np.char.decode(np.ma.filled(column, b""), errors="replace")
        return table
    head = content[:10_000].partition("\n")[0].strip().replace('"', "")
    delimiter = next((x for x in ",;\t" if set(head.split(x)) >= _OF_CSV), None)
    if delimiter is None:
        return None
    header, *body = split_lines(content)
    rows = {number: line for number, line in enumerate(body, 2) if line.strip(delimiter + ' "')}
    columns = {"line": Column("line", "", list(rows.values()), list(rows))}
    return convert_good_rows(
        columns, functools.partial(_read_csv, header=header, delimiter=delimiter), reading
    )


def _warn_of_edits(rows: OrbitRows) -> None:
    """The state is the orbit, so an element that was changed in the file has no effect."""
    orbits, names = rows.orbits, []
    ecc, sine = plain_values(orbits.ecc), np.sin(np.radians(plain_values(orbits.inc)))
    defined = (np.minimum(ecc, sine) > _ILL_DEFINED) & (np.abs(ecc - 1) > _ILL_DEFINED)
    for name in ELEMENTS:
        if name in rows.table.colnames and rows.table[name].dtype.kind in "fi":
            own: Any = getattr(orbits, name)
            given = rows.table[name]
            unit = getattr(given, "unit", None) or own.unit
            given, own = plain_values(given) * unit.to(own.unit), plain_values(own)
            with np.errstate(all="ignore"):
                change = np.abs(given - own)
                edited = (
                    np.abs((change + 180) % 360 - 180) > _EDITED
                    if unit.is_equivalent(u.deg)
                    else change > _EDITED * np.abs(own)
                )
            if np.any(edited & (defined | (name == "r_p"))):
                names.append(name)
    if names:
        warn(
            f"the table's {', '.join(names)} and its r and v are of different orbits, and r and v "
            "are used; to use the elements instead, remove the columns of r and v"
        )


def stored_catalogue(rows: OrbitRows, source: object, among_others: bool) -> Catalogue:
    """Rows with no name get their numbers, but a fit, or a cloud among others, its file's name."""
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    count, names = len(rows.table), rows.names
    _warn_of_edits(rows)
    cloud = among_others and [len(x) for x in rows.cloud_rows] == [count]
    one = cloud or (count == 1 and rows.verdicts[0])
    if one and isinstance(path, str | os.PathLike) and (names is None or not any(names)):
        names = np.full(count, Path(path).stem)
    return Catalogue(
        rows.orbits, np.arange(count).astype(str) if names is None else names, rows.columns()
    )
