"""The entry for dated positions: recognise each source's format, read it, and join the rows."""

import functools
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, cast

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ...adapters import (
    BARYCENTRIC,
    CENTERS,
    PLANES,
    SUN,
    CenterName,
    Plane,
    TimeLike,
    join_times,
    place_of,
    read_plane,
    rotate,
    tdb_parts,
)
from ...checks import Gauss2PosError, require_choice
from ..formats import format_of
from ..other_columns import (
    BARYCENTER_NAME,
    require_no_doubt,
    require_supported_center,
    standard_name,
)
from ..plain import (
    Column,
    Columns,
    Meta,
    OnBadRow,
    Reading,
    Scale,
    Source,
    Typed,
    content_of,
    convert_good_rows,
    distinct,
    each_source,
    read_times,
    read_unit,
    reconcile,
    stated_scale,
)
from ..positions import read_position_table

_DEFAULTS = {"unit": "au", "center": "sun", "plane": "equator", "scale": "utc"}


class PositionFile(NamedTuple):
    """The table, and where in the file each of its rows stands."""

    table: QTable
    places: np.ndarray
    place_word: str


class _Part(NamedTuple):
    """The rows of one table. `settings` holds what the file or the caller gave."""

    names: np.ndarray
    time: TimeLike
    r: u.Quantity
    rows: Column
    settings: dict[str, str | None]


def _stated(key: str, columns: dict[str, Column], meta: Mapping[str, object]) -> str | None:
    """Return the centre or plane, from a column or from the metadata."""
    if key not in columns:
        return standard_name(key, str(meta.get(key, ""))) or None
    texts, which = distinct(columns[key].names())
    values = np.array([standard_name(key, text) for text in texts])[which]
    columns[key].require(values == values[0], "differs from that of the first row")
    return str(values[0]) or None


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


def _tables(source: Source, reading: Reading) -> list[tuple[Columns, Meta]]:
    content = cast(Typed | str, content_of(source, reading))
    if not isinstance(content, Typed) and (found := format_of("positions", content)):
        return found.read(content, reading)
    return [read_position_table(content, reading)]


def _part(columns: Columns, meta: Meta, given: dict[str, Any], reading: Reading) -> _Part:
    scale = given["scale"] and str(given["scale"]).lower()
    if not isinstance(columns["time"].cells, Time):
        scale = reconcile("time scale", stated_scale(meta), scale)
    time, no_scale = read_times(columns["time"], scale, reading.notes)
    r, no_unit = _lengths([columns[axis] for axis in "xyz"], given["unit"])
    center, plane = _stated("center", columns, meta), _stated("plane", columns, meta)
    require_supported_center(center)
    plane = reconcile("plane", plane, given["plane"])
    require_no_doubt(columns, "plane", plane)
    require_no_doubt(columns, "center", center or given["center"])
    require_choice(plane or "equator", PLANES, "plane")
    if center == BARYCENTER_NAME and isinstance(time, Time):
        sun = place_of(SUN, BARYCENTRIC, *tdb_parts(time, "time"))[0]
        r, center = r - rotate(sun, "equator", read_plane(plane)) * u.au, "sun"
        reading.notes.append("barycentric positions were shifted to the Sun")
    center = reconcile("centre", center, given["center"])
    require_choice(center or "sun", CENTERS, "center")
    names = np.full(len(r), "")
    if "object" in columns:
        names = columns["object"].names()
        columns["object"].require((names != "") | (names == "").all(), "is empty")
    settings = {"unit": None if no_unit else "given", "center": center, "plane": plane}
    return _Part(names, time, r, columns["x"], settings | {"scale": None if no_scale else "given"})


def load_positions(
    source: Source | Sequence[Source], given: dict[str, Any], reading: Reading
) -> PositionFile:
    sources, parts = each_source(source), []
    for each in sources:
        with reading.naming(each, len(sources) > 1):
            for columns, meta in _tables(each, reading):
                parts.append(
                    convert_good_rows(
                        columns,
                        functools.partial(_part, meta=meta, given=given, reading=reading),
                        reading,
                    )
                )
    first, dated = parts[0], {isinstance(part.time, Time) for part in parts}
    if len({part.settings["center"] or "sun" for part in parts}) > 1 or len(dated) > 1:
        raise Gauss2PosError(
            "one table differs in centre from another, or one has dates and another relative times"
        )
    planes = [read_plane(part.settings["plane"]) for part in parts]
    if len(set(planes)) > 1:
        reading.notes.append(f"the tables differ in plane, and were all rotated to the {planes[0]}")
    vectors = (
        rotate(x.r.to_value(first.r.unit), plane, planes[0])
        for x, plane in zip(parts, planes, strict=True)
    )
    r, names = (
        np.concatenate(list(vectors)) << first.r.unit,
        np.concatenate([x.names for x in parts]),
    )
    times = [part.time for part in parts]
    time = (
        times[0] if len(parts) == 1 else join_times(times) if dated.pop() else np.concatenate(times)
    )
    assumed = {
        key: value for key, value in _DEFAULTS.items() if not all(x.settings[key] for x in parts)
    }
    meta = {"center": first.settings["center"] or "sun", "plane": planes[0], "assumed": assumed}
    order = _order(names, time)
    data = {"object": names[order], "time": time[order]} | dict(zip("xyz", r[order].T, strict=True))
    places = np.concatenate([part.rows.places for part in parts])[order]
    return PositionFile(QTable(data, meta=meta | reading.finish()), places, first.rows.place_word)


def read_positions(
    path: Source | Sequence[Source],
    *,
    unit: str | u.UnitBase | None = None,
    center: CenterName | None = None,
    plane: Plane | None = None,
    scale: Scale | None = None,
    encoding: str | None = None,
    on_error: OnBadRow = "raise",
) -> QTable:
    """Read position vectors and their times from files or from a table in memory.

    The source may be a plain table or a vector table of JPL Horizons; see :ref:`position-formats`.
    ``Table.read(path, format="gauss2pos.positions")`` does the same. The arguments `unit`,
    `center`, `plane` and `scale` supply what the source does not state.

    Parameters
    ----------
    path : path-like, file-like, table or list
        The positions. The items of a list are joined into one table. A plain table needs the
        columns ``time``, ``x``, ``y`` and ``z``, with ``object`` if there are several objects.
    unit : str or `~astropy.units.Unit`, optional
        The unit of length. The default is au.
    center : str, optional
        The central body, such as ``"earth"``. The default is ``"sun"``.
    plane : {"equator", "ecliptic"}, optional
        The reference plane: the ICRS equator, which is the default, or the J2000 ecliptic.
    scale : {"utc", "tdb", "tt", "tai", "tcb", "tcg"}, optional
        The time scale. The default is UTC.
    encoding : str, optional
        The encoding of a text file that is neither UTF-8 nor UTF-16. The default is Windows-1252.
    on_error : {"raise", "skip"}, optional
        By default a bad line raises an error that gives its number and the cause. With ``"skip"``,
        bad lines are left out, named in a warning and listed in ``meta["skipped"]``.

    Returns
    -------
    `~astropy.table.QTable`
        One row for each position, sorted by object and then by time. The columns are:

        - ``object``: the name, or an empty string if the source names no object.
        - ``time``: a `~astropy.time.Time` in the source's time scale. It is a Quantity if the
          source has relative times, as under the heading ``t [s]``.
        - ``x``, ``y``, ``z``: the position relative to the central body, in the source's unit of
          length. Barycentric positions are shifted to the Sun.

        ``meta["center"]`` and ``meta["plane"]`` give the frame. Several sources are converted to
        the unit and the plane of the first. ``meta["assumed"]`` is a dict of the defaults that were
        used, and ``meta["notes"]`` lists whatever else was ignored or assumed.

    Raises
    ------
    Gauss2PosError
        If the format is not recognised, a line is bad, or an argument contradicts the source.
    OSError
        If a file cannot be opened.

    See Also
    --------
    read_orbits : Read orbital elements, or positions with velocities.

    Examples
    --------
    This table has semicolons and a decimal comma. It states its unit, but not its plane or its
    time scale.

    >>> import io
    >>> import astropy_gauss2pos as g2p
    >>> text = "Time;X [km];Y [km];Z [km]\\n2026-01-01 00:00;7000,5;0;0"
    >>> table = g2p.read_positions(io.StringIO(text), center="earth")
    >>> print(table["x"], table.meta["assumed"])
    [7000.5] km {'plane': 'equator', 'scale': 'utc'}
    """
    given = {"unit": unit, "center": center, "plane": plane, "scale": scale}
    return load_positions(path, given, Reading(encoding, on_error)).table
