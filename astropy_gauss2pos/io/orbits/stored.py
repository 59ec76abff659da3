"""The orbit tables that this package writes, those of fits and clouds included."""

import os
import re
from pathlib import Path

import numpy as np
from astropy.table import QTable, Table

from ...adapters import plain_values
from ...checks import Gauss2PosError
from ...orbit import KeplerOrbit
from ...sky import MAGNITUDES
from ..plain import Typed, excerpt, split_lines, unguarded
from .element_columns import Catalogue
from .solutions import stored_solutions


def stored_table(content: Typed | str) -> QTable | None:
    """Return an orbit table of our own, and None for anything else."""
    if isinstance(content, Typed):
        ours = {"r", "v", "mu"} <= set(content.columns) and "version" in content.meta
        return QTable(content.columns, meta=dict(content.meta)) if ours else None
    if not re.match(r"[^\n]*r_x,r_y,r_z[^\n]*version", content):
        return None
    try:
        table = QTable.read(split_lines(content), format="ascii.csv", converters={"object": str})
    except ValueError as error:
        raise Gauss2PosError(f"cannot be read as an orbit table: {excerpt(error)}") from None
    if "object" in table.colnames:
        table["object"] = [unguarded(name) for name in np.ma.filled(table["object"], "").tolist()]
    return table


def name_after_file(table: Table, source: object) -> None:
    """Give a single fit that has no name that of its file."""
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    named = "object" in table.colnames and any(np.ma.filled(table["object"], ""))
    if (
        len(table) == 1
        and "verdict" in table.colnames
        and isinstance(path, str | os.PathLike)
        and not named
    ):
        table["object"] = [Path(path).stem]


def stored_catalogue(table: Table) -> Catalogue:
    names = table["object"] if "object" in table.colnames else np.arange(len(table))
    magnitudes = {key: plain_values(table[key]) for key in MAGNITUDES if key in table.colnames}
    return Catalogue(
        KeplerOrbit.from_table(table).ravel(),
        np.asarray(names).astype(str),
        magnitudes,
        stored_solutions(table),
        plain_values(table["U"]) if "U" in table.colnames else None,
    )
