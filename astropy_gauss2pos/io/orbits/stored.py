"""The orbit tables that this package writes, those of fits and clouds included."""

import os
import re
from pathlib import Path

import numpy as np
from astropy.table import QTable

from ...checks import Gauss2PosError
from ..orbit_columns import OrbitRows
from ..plain import Typed, excerpt, split_lines, unguarded
from .element_columns import Catalogue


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


def stored_catalogue(rows: OrbitRows, source: object, among_others: bool) -> Catalogue:
    """Rows with no name get their numbers, but a fit, or a cloud among others, its file's name."""
    path = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    count, names = len(rows.table), rows.names
    cloud = among_others and [len(x) for x in rows.cloud_rows] == [count]
    one = cloud or (count == 1 and rows.verdicts[0])
    if one and isinstance(path, str | os.PathLike) and (names is None or not any(names)):
        names = np.full(count, Path(path).stem)
    return Catalogue(
        rows.orbits, np.arange(count).astype(str) if names is None else names, rows.columns()
    )
