"""Catalogues of orbits, in files and in memory."""

import functools
import re
from collections.abc import Mapping, Sequence
from typing import Any, cast

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table

from ..adapters import CenterName, Fields, Plane, plain_values, read_center, read_plane, with_mask
from ..checks import Gauss2PosError, require_choice
from ..orbit import KeplerOrbit
from ..sky import MAGNITUDES
from .element_columns import ANGLES, HEADINGS, STATE, Catalogue, Frame, make_catalogue
from .horizons import HorizonsTable, is_horizons, read_horizons
from .mpc_orbits import is_comet_list, is_mpcorb, read_comet_list, read_mpcorb
from .obs80 import is_obs80
from .plain import (
    SCALES,
    Columns,
    Meta,
    OnBadRow,
    Reading,
    Scale,
    Source,
    Typed,
    as_table,
    content_of,
    each_source,
    excerpt,
    is_json,
    keys_of,
    parse_json,
    read_delimited,
    reconcile,
    sift,
    split_lines,
    stated_scale,
    table_columns,
)

_MPC, _JPL = Frame("sun", "ecliptic", "tt", "au"), Frame("sun", "ecliptic", "tdb", "au")
_AS_ORBITS = "the orbits are taken as exact; for their errors give one ECSV or FITS file alone"
_OF_SBDB = "full_name epoch_jd e a q i om w ma tp H G M1 K1".split()
_ELEMENTS = ("ecc", *ANGLES)
_HORIZONS = {"EC": "ecc", "QR": "r_p", "IN": "inc", "OM": "raan", "W": "argp", "A": "a", "k1": "K1"}
_HORIZONS |= {"MA": "mean_anomaly", "Tp": "periapsis_time", "N": "n_of_horizons", "time": "epoch"}
_HORIZONS |= {name: name for name in ("object", "H", "G", "M1")}

Part = tuple[Columns, Frame]


def _of_table(table: Typed, frame: Frame, reading: Reading) -> Part:
    names = list(map(str, table.columns))
    keys = keys_of(names, HEADINGS)
    required = STATE if keys >= set(STATE) and not keys >= set(_ELEMENTS) else _ELEMENTS
    if {"Principal_desig", "Designation_and_name", "perihelion_date_jd"} & set(names):
        frame = _MPC
    elif {"om", "w", "full_name"} <= set(names):
        frame = _JPL
    elif "datetime_jd" in names:  # astroquery does not keep the centre or the plane
        frame = Frame(scale="tdb")
    columns = table_columns(table.columns, HEADINGS, required, reading)
    center, plane = (
        table.meta.get(key) and str(table.meta[key]).lower() for key in ("center", "plane")
    )
    return columns, Frame(
        center or frame.center,
        plane or frame.plane,
        stated_scale(table.meta) or frame.scale,
        frame.unit,
    )


def _looked_up(reply: Meta) -> Fields:
    """Return the row of a reply of SBDB's look-up, as JSON or as astroquery has it."""
    row = {"full_name": reply["object"]["fullname"], "epoch_jd": reply["orbit"]["epoch"]}
    for group in (reply.get("phys_par", {}), reply["orbit"]["elements"]):
        row |= group if isinstance(group, Mapping) else {x["name"]: x["value"] for x in group}
    return {key: getattr(row[key], "value", row[key]) for key in _OF_SBDB if key in row}


def _is_reply(source: object) -> bool:
    return isinstance(source, Mapping) and (
        {"fields", "data"} <= set(source) or isinstance(source.get("orbit"), Mapping)
    )


def _of_json(reply: Any, reading: Reading) -> Part:
    frame = Frame()
    try:
        replies = reply if isinstance(reply, list) else [reply]
        if replies and all(map(_is_reply, replies)):
            frame, reply = _JPL, []
            for each in replies:
                reply += (
                    [_looked_up(each)]
                    if "orbit" in each
                    else [dict(zip(each["fields"], row, strict=True)) for row in each["data"]]
                )
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise Gauss2PosError(f"the reply of SBDB is not whole: {excerpt(error)}") from None
    if not reply or (table := as_table(reply)) is None:
        raise Gauss2PosError("the JSON holds no orbits")
    return _of_table(Typed(*table), frame, reading)


def _of_horizons(table: HorizonsTable) -> Part:
    if table.center == "barycenter":
        raise Gauss2PosError(
            "the elements are about the barycentre; ask Horizons for the Sun's centre"
        )
    columns = {
        key: table.columns[label] for label, key in _HORIZONS.items() if label in table.columns
    }
    return columns, Frame(table.center, table.plane, table.scale, table.unit)


def _stored(content: Typed | str) -> QTable | None:
    """Return an orbit table of our own, and None for anything else."""
    if isinstance(content, Typed):
        ours = {"r", "v", "mu"} <= set(content.columns) and "version" in content.meta
        return QTable(content.columns, meta=dict(content.meta)) if ours else None
    if not re.match(r"[^\n]*r_x,r_y,r_z[^\n]*version", content):
        return None
    try:
        return QTable.read(split_lines(content), format="ascii.csv", converters={"object": str})
    except ValueError as error:
        raise Gauss2PosError(f"cannot be read as an orbit table: {excerpt(error)}") from None


def _parts(content: Typed | str | bytes, reading: Reading) -> list[Part]:
    if isinstance(content, Typed):
        return [_of_table(content, Frame(), reading)]
    if isinstance(content, bytes) or is_mpcorb(content):
        return [(read_mpcorb(content, reading), _MPC)]
    if is_horizons(content):
        return [_of_horizons(table) for table in read_horizons(content, "elements")]
    if is_json(content):
        return [_of_json(parse_json(content), reading)]
    lines = split_lines(content)
    if is_comet_list(content):
        return [(read_comet_list(lines, reading), _MPC)]
    if is_obs80(content):
        raise Gauss2PosError("these are observations, and not orbits; fit them first")
    head = content[:10_000].lower()
    required = (
        STATE if "vx" in head and not re.search(r"\b(e|ecc|eccentricity)\b", head) else _ELEMENTS
    )
    frame = _JPL if re.search(r"full_name.*\bom\b", head) else Frame()
    return [(read_delimited(lines, HEADINGS, required, reading), frame)]


def _catalogue(table: Table) -> Catalogue:
    names = table["object"] if "object" in table.colnames else np.arange(len(table))
    magnitudes = {key: plain_values(table[key]) for key in MAGNITUDES if key in table.colnames}
    return Catalogue(
        KeplerOrbit.from_table(table).ravel(), np.asarray(names).astype(str), magnitudes
    )


def _with(frame: Frame, given: Frame) -> Frame:
    words = "centre", "plane", "time scale", "unit"
    return Frame(*map(reconcile, words, frame, given))


def load_orbits(source: Source | Sequence[Source], given: Frame, reading: Reading) -> QTable:
    replies = isinstance(source, list) and source and all(map(_is_reply, source))
    sources, parts = [source] if replies else each_source(source), []
    for each in sources:
        with reading.naming(each, len(sources) > 1):
            if replies or _is_reply(each):
                found = [_of_json(each, reading)]
            else:
                content = content_of(cast(Source, each), reading, is_mpcorb)
                if not isinstance(content, bytes) and (stored := _stored(content)) is not None:
                    parts.append(own := _catalogue(stored))
                    _with(Frame(own.orbits.center, own.orbits.plane), given)
                    if len(sources) == 1 and "r" in stored.colnames:  # a fit or a cloud stays one
                        stored["object"] = own.names
                        return stored
                    if {"verdict", "effective_size"} & set(stored.colnames):
                        reading.notes.append(_AS_ORBITS)
                    continue
                found = _parts(content, reading)
                del content
            while found:
                columns, frame = found.pop(0)
                convert = functools.partial(
                    make_catalogue, frame=_with(frame, given), reading=reading
                )
                parts.append(sift(columns, convert, reading))
                del columns
    return _joined(parts, reading)


def _joined(parts: list[Catalogue], reading: Reading) -> QTable:
    orbits, names, _ = parts[0]
    if len(parts) > 1:
        orbits = cast(KeplerOrbit, np.concatenate([cast(Any, part.orbits) for part in parts]))
        names = np.concatenate([part.names for part in parts])
    table = orbits.to_table()
    table.add_column(names, name="object", index=0, copy=False)
    for key in MAGNITUDES:
        if any(key in part.magnitudes for part in parts):
            values = np.concatenate(
                [x.magnitudes.get(key, np.full(len(x.names), np.nan)) for x in parts]
            )
            values, absent = values << (u.one if key in ("G", "K1") else u.mag), np.isnan(values)
            table[key] = with_mask(values, absent if absent.any() else None)
    table.meta |= reading.finish()
    return table


def read_orbits(
    source: Source | Sequence[Source],
    *,
    center: CenterName | None = None,
    plane: Plane | None = None,
    scale: Scale | None = None,
    encoding: str | None = None,
    on_error: OnBadRow = "raise",
) -> QTable:
    """Read a catalogue of orbits from a file, from several as one, or from a table in memory.

    The format is recognised by content; :doc:`/files` lists them.
    ``Table.read(path, format="gauss2pos.orbits")`` does the same.

    Parameters
    ----------
    source : path, open file, table, or a list of them
        Of the MPC, of JPL, of astroquery or sbpy, or with elements under their usual names.
    center, plane, scale : optional
        For a table that does not give them. The defaults are the Sun, the ecliptic and TDB, each
        with a note in ``meta["notes"]``. A value that contradicts the file is an error.
    encoding, on_error
        As in `read_observations`.

    Returns
    -------
    QTable
        An :ref:`orbit table <orbit-table>` for `ephemeris` and `KeplerOrbit.from_table`, with the
        column ``object``. Where the source has any, ``H`` and ``G`` of asteroids and ``M1`` and
        ``K1`` of comets follow, masked in the rows that have none.

    Examples
    --------
    >>> row = {"name": "Ceres", "epoch": 2459800.5, "a": 2.76662, "e": 0.07864, "i": 10.5868}
    >>> table = read_orbits([row | {"node": 80.2664, "peri": 73.5316, "M": 334.3272}])
    >>> print(table["r_p"][0].round(3))
    2.549 AU
    >>> table.meta["notes"]
    ['the orbits were taken to be about the Sun, on the J2000 ecliptic, in au, dated in TDB']
    """
    given = Frame(center and read_center(center).name, plane and read_plane(plane), scale)
    if scale is not None:
        require_choice(scale, SCALES, "scale")
    return load_orbits(source, given, Reading(encoding, on_error))
