"""The entry for orbits: recognise each source's format, read it, and join the catalogues."""

import functools
from collections.abc import Sequence
from typing import Any, cast

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ...adapters import CenterName, Plane, read_center, read_plane, with_mask
from ...checks import Gauss2PosError, require_choice
from ...orbit import KeplerOrbit
from ...sky import MAGNITUDES
from ..observations import is_obs80
from ..other_columns import BARYCENTER
from ..plain import (
    SCALES,
    OnBadRow,
    Reading,
    Scale,
    Source,
    Typed,
    content_of,
    each_source,
    is_json,
    parse_json,
    reconcile,
    sift,
    split_lines,
)
from .astorb import is_astorb, read_astorb
from .cometels import is_comet_list, read_comet_list
from .element_columns import Catalogue, make_catalogue
from .frames import JPL_FRAME, MPC_FRAME, Frame, Part
from .horizons import has_horizons_elements, read_horizons_elements
from .jpl_elements import is_jpl_elements, read_jpl_elements
from .mpc_orb import mpc_orbits, read_mpc_orbits
from .mpcorb import is_mpcorb, read_mpcorb
from .oef import is_oef, read_oef
from .sbdb import is_sbdb_reply, read_json
from .solutions import joined_solutions
from .stored import name_after_file, stored_catalogue, stored_table
from .tables import read_table, read_text_table
from .xephem import is_xephem, read_xephem

_AS_ORBITS = "the orbits are taken as exact; for their errors give one ECSV or FITS file alone"


def _json_parts(reply: Any, reading: Reading) -> list[Part]:
    if orbits := mpc_orbits(reply):
        return read_mpc_orbits(orbits, reading)
    return [read_json(reply, reading)]


def _parts(content: Typed | str | bytes, reading: Reading) -> list[Part]:
    if isinstance(content, Typed):
        return [read_table(content, Frame(), reading)]
    if isinstance(content, bytes) or is_mpcorb(content):
        return [(read_mpcorb(content, reading), MPC_FRAME)]
    if has_horizons_elements(content):
        return read_horizons_elements(content, reading)
    if is_json(content):
        return _json_parts(parse_json(content), reading)
    if is_astorb(content):
        return [(read_astorb(content, reading), MPC_FRAME)]
    if is_jpl_elements(content):
        return [(read_jpl_elements(content, reading), JPL_FRAME)]
    lines = split_lines(content)
    if is_xephem(content):
        return [(read_xephem(lines, reading), MPC_FRAME)]
    if is_oef(content):
        return read_oef(lines, reading)
    if is_comet_list(content):
        return [(read_comet_list(lines, reading), MPC_FRAME)]
    if is_obs80(content):
        raise Gauss2PosError("these are observations, and not orbits; fit them first")
    return [read_text_table(content, lines, reading)]


def _with(frame: Frame, given: Frame) -> Frame:
    words = "centre", "plane", "time scale", "unit"
    if frame.center == BARYCENTER and given.center == "sun":  # to which it will be shifted
        given = given._replace(center=None)
    return Frame(*map(reconcile, words, frame, given))


def load_orbits(source: Source | Sequence[Source], given: Frame, reading: Reading) -> QTable:
    replies = (
        isinstance(source, list)
        and source
        and (all(map(is_sbdb_reply, source)) or mpc_orbits(source))
    )
    sources, parts = [source] if replies else each_source(source), []
    for each in sources:
        with reading.naming(each, len(sources) > 1):
            if replies or is_sbdb_reply(each) or mpc_orbits(each):
                found = _json_parts(each, reading)
            else:
                content = content_of(cast(Source, each), reading, is_mpcorb)
                if not isinstance(content, bytes) and (stored := stored_table(content)) is not None:
                    name_after_file(stored, each)
                    parts.append(own := stored_catalogue(stored))
                    _with(Frame(own.orbits.center, own.orbits.plane), given)
                    if len(sources) == 1 and "r" in stored.colnames:  # a fit or a cloud stays one
                        stored["object"] = own.names
                        for key, values in own.solutions.items():
                            stored[key] = values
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
    orbits, names = parts[0].orbits, parts[0].names
    if len(parts) > 1:
        orbits = cast(KeplerOrbit, np.concatenate([cast(Any, part.orbits) for part in parts]))
        names = np.concatenate([part.names for part in parts])
    table = orbits.to_table()
    table.add_column(names, name="object", index=0, copy=False)
    given = {key: [part.magnitudes.get(key) for part in parts] for key in MAGNITUDES}
    given["U"] = [part.uncertainty for part in parts]
    lengths = [len(part.names) for part in parts]
    for key, pieces in given.items():
        if any(x is not None for x in pieces):
            pairs = zip(pieces, lengths, strict=True)
            values = np.concatenate([np.full(n, np.nan) if x is None else x for x, n in pairs])
            values, absent = values << (u.mag if key in ("H", "M1") else u.one), np.isnan(values)
            table[key] = with_mask(values, absent if absent.any() else None)
    for key, values in joined_solutions([part.solutions for part in parts], lengths).items():
        table[key] = values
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
        Of the MPC, JPL, ESA, OrbFit, astroquery or sbpy, or with elements under their usual names.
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
        ``K1`` of comets follow, and the MPC's uncertainty parameter ``U``, all masked in the rows
        that have none. Non-gravitational parameters stay with their orbits, and a
        :ref:`covariance <published-solutions>` adds columns.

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
