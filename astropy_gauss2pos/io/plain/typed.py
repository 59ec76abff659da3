"""Columns of the typed formats ECSV and FITS, which astropy reads."""

import io
import warnings
from collections.abc import Mapping, Sequence

import numpy as np
from astropy.table import Table
from astropy.time import Time

from ...checks import Gauss2PosError
from .columns import Column, Headings, assign_keys


def is_ecsv(lines: list[str]) -> bool:
    return next(line for line in lines if line.strip()).startswith("# %ECSV")


def stated_scale(meta: Mapping[str, object]) -> str | None:
    """Return the time scale in a table's metadata."""
    scale = meta.get("scale", meta.get("timesys"))
    return None if scale is None else str(scale).lower()


def read_typed(
    content: bytes | list[str], headings: Headings, required: Sequence[str]
) -> tuple[dict[str, Column], dict[str, object]]:
    """Return the known columns and the metadata, from a FITS file's bytes or ECSV's lines."""
    kind = "FITS" if isinstance(content, bytes) else "ECSV"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.filterwarnings("error", ".*(truncated|multiple tables)")
            if isinstance(content, bytes):
                table = Table.read(io.BytesIO(content), format="fits", astropy_native=True)
            else:
                table = Table.read([line for line in content if line.strip()], format="ascii.ecsv")
    except Exception as error:  # astropy fails in many ways on a damaged file
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise Gauss2PosError(f"cannot be read as a {kind} table: {cause}") from None
    found = assign_keys(table.colnames, headings)
    if missing := [key for key in required if key not in found]:
        raise Gauss2PosError(f"the {kind} table has no column {', '.join(missing)}")
    if not len(table):
        raise Gauss2PosError(f"the {kind} table has no rows")
    columns = {}
    for key, (position, name, qualifier) in found.items():
        cells = table.columns[position]
        plain = getattr(getattr(cells, "dtype", None), "kind", "O") in "fiuSU"
        if cells.shape[1:] != ((3,) if key == "offset" else ()) or not (
            plain or (isinstance(cells, Time) and key == "time")
        ):
            raise Gauss2PosError(f"the column {name} must hold one number or text in each row")
        qualifier = " ".join(filter(None, [qualifier, str(getattr(cells, "unit", None) or "")]))
        qualifier = " ".join(dict.fromkeys(qualifier.split()))
        columns[key] = Column(name, qualifier, cells, np.arange(1, len(table) + 1), "row")
    return columns, {str(key).lower(): value for key, value in table.meta.items()}
