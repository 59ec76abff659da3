"""Files of dated positions."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..adapters import (
    BARYCENTRIC,
    CENTERS,
    PLANES,
    SUN,
    CenterName,
    Plane,
    TimeLike,
    place_of,
    read_plane,
    rotate,
    tdb_parts,
)
from ..checks import Gauss2PosError, require_choice
from . import horizons
from .plain import (
    OBJECT_HEADINGS,
    TIME_HEADINGS,
    Column,
    Progress,
    Scale,
    Source,
    decode,
    is_ecsv,
    is_fits,
    naming,
    quiet,
    read_bytes,
    read_delimited,
    read_times,
    read_typed,
    read_unit,
    reconcile,
    split_lines,
    stated_scale,
)

_HEADINGS = TIME_HEADINGS | {axis: axis for axis in "xyz"}
_HEADINGS |= OBJECT_HEADINGS | {"id": "object"}
_HEADINGS |= {"center": "center", "centre": "center", "plane": "plane"}
_REQUIRED = ("time", "x", "y", "z")
_DEFAULTS = {"unit": "au", "center": "sun", "plane": "equator", "scale": "utc"}


class PositionFile(NamedTuple):
    """The table, and where in the file each of its rows stands."""

    table: QTable
    places: np.ndarray
    place_word: str


def _columns(
    data: bytes, encoding: str | None, notes: list[str], progress: Progress
) -> tuple[dict[str, Column], Mapping[str, object]]:
    if is_fits(data):
        return read_typed(data, _HEADINGS, _REQUIRED)
    text = decode(data, encoding, notes)
    if horizons.is_horizons(text):
        return horizons.read_horizons(split_lines(horizons.unwrap(text)))
    lines = split_lines(text)
    if is_ecsv(lines):
        return read_typed(lines, _HEADINGS, _REQUIRED)
    return read_delimited(lines, _HEADINGS, _REQUIRED, notes, progress), {}


def _stated(key: str, columns: dict[str, Column], meta: Mapping[str, object]) -> str | None:
    """Return the centre or plane, from a column or from the metadata."""
    if key not in columns:
        return str(meta[key]).strip().lower() if key in meta else None
    values = np.char.lower(columns[key].names())
    columns[key].require(values == values[0], "differs from that of the first row")
    return str(values[0])


def _lengths(columns: list[Column], unit: str | u.UnitBase | None) -> tuple[u.Quantity, bool]:
    """Return the positions, and whether their unit had to be assumed."""
    given = None if unit is None else read_unit(unit, u.m, "unit")
    stated = [column.unit(u.m) for column in columns]
    known = [each for each in stated if each is not None]
    if known and given is not None:
        reconcile("unit", known[0], given)
    if known and len(known) < 3 and len(set(known)) > 1:
        raise Gauss2PosError("x, y and z differ in unit, and one of them has none")
    common = known[0] if known else given or u.au
    axes = [
        column.numbers() * (1.0 if own is None else own.to(common))
        for column, own in zip(columns, stated, strict=True)
    ]
    return np.stack(axes, axis=-1) << common, not known and given is None


def _order(names: np.ndarray, time: TimeLike) -> np.ndarray:
    """Sort by name, with 9 before 10, and then by time."""
    distinct, which = np.unique(names, return_inverse=True)
    padded = re.sub(r"\d+", lambda digits: digits[0].zfill(12), "\0".join(distinct.tolist()))
    keys = padded.split("\0")
    rank = np.argsort(sorted(range(len(distinct)), key=keys.__getitem__))
    moments = (time.jd2, time.jd1) if isinstance(time, Time) else (time.value,)
    return np.lexsort((*map(np.asarray, moments), rank[which]))


def load_positions(
    source: Source, given: dict[str, Any], encoding: str | None, progress: Progress = quiet
) -> PositionFile:
    notes: list[str] = []
    with naming(source), np.errstate(all="ignore"):
        columns, meta = _columns(read_bytes(source), encoding, notes, progress)
        scale = given["scale"] and str(given["scale"]).lower()
        if not isinstance(columns["time"].cells, Time):
            scale = reconcile("time scale", stated_scale(meta), scale)
        time, no_scale = read_times(columns["time"], scale, notes)
        r, no_unit = _lengths([columns[axis] for axis in "xyz"], given["unit"])
        center, plane = _stated("center", columns, meta), _stated("plane", columns, meta)
        plane = reconcile("plane", plane, given["plane"])
        require_choice(plane or "equator", PLANES, "plane")
        if center == "barycenter" and isinstance(time, Time):
            sun = place_of(SUN, BARYCENTRIC, *tdb_parts(time, "time"))[0]
            r, center = r - rotate(sun, "equator", read_plane(plane)) * u.au, "sun"
            notes.append("barycentric positions were shifted to the Sun")
        center = reconcile("centre", center, given["center"])
        require_choice(center or "sun", CENTERS, "center")
        names = np.full(len(r), "")
        if "object" in columns:
            names = columns["object"].names()
            columns["object"].require((names != "") | (names == "").all(), "is empty")
    absent = {"unit": no_unit, "center": not center, "plane": not plane, "scale": no_scale}
    meta = {
        "center": center or "sun",
        "plane": plane or "equator",
        "assumed": {key: value for key, value in _DEFAULTS.items() if absent[key]},
        "notes": list(dict.fromkeys(notes)),
    }
    order = _order(names, time)
    data = {"object": names[order], "time": time[order]} | dict(zip("xyz", r[order].T, strict=True))
    places = np.asarray(columns["x"].places)[order]
    return PositionFile(QTable(data, meta=meta), places, columns["x"].place_word)


def read_positions(
    path: Source,
    *,
    unit: str | u.UnitBase | None = None,
    center: CenterName | None = None,
    plane: Plane | None = None,
    scale: Scale | None = None,
    encoding: str | None = None,
) -> QTable:
    """Read dated positions from CSV, ECSV, FITS or a JPL Horizons vector table.

    The format is recognised by content. ``Table.read(path, format="gauss2pos.positions")`` does
    the same.

    Parameters
    ----------
    path : str, path or open file
        With columns ``time, x, y, z``, and ``object`` if there are several objects.
    unit, center, plane, scale : optional
        The unit of length, the central body, ``"equator"`` or ``"ecliptic"``, and the time
        scale, where the file does not give them. The defaults are au, the Sun, the equator and
        UTC. A value that contradicts the file is an error.
    encoding : str, optional
        The code page of a file that is not Unicode; Windows-1252 by default.

    Returns
    -------
    QTable
        Columns ``object, time, x, y, z``, sorted by object and time. Its ``meta`` has ``center``,
        ``plane``, the defaults that were ``assumed``, and ``notes`` on lines passed over.

    Examples
    --------
    >>> import io
    >>> text = "Time;X [km];Y [km];Z [km]\\n2026-01-01 00:00;7000,5;0;0"
    >>> table = read_positions(io.StringIO(text), center="earth")
    >>> print(table["x"], table.meta["assumed"])
    [7000.5] km {'plane': 'equator', 'scale': 'utc'}
    """
    given = {"unit": unit, "center": center, "plane": plane, "scale": scale}
    return load_positions(path, given, encoding).table
