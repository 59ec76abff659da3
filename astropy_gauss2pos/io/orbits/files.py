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
    convert_good_rows,
    each_source,
    is_json,
    parse_json,
    reconcile,
    split_lines,
)
from .astorb import is_astorb, read_astorb
from .cometels import is_comet_list, read_comet_list
from .element_columns import Catalogue, make_catalogue
from .frames import JPL_FRAME, MPC_FRAME, Part, StatedFrame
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

_AS_ORBITS = (
    "the orbits are taken as exact; to use their uncertainty, pass one ECSV or FITS file alone, "
    "since CSV does not store it"
)


def _json_parts(reply: Any, reading: Reading) -> list[Part]:
    if orbits := mpc_orbits(reply):
        return read_mpc_orbits(orbits, reading)
    return [read_json(reply, reading)]


def _parts(content: Typed | str | bytes, reading: Reading) -> list[Part]:
    if isinstance(content, Typed):
        return [read_table(content, StatedFrame(), reading)]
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


def _with(frame: StatedFrame, given: StatedFrame) -> StatedFrame:
    words = "centre", "plane", "time scale", "unit"
    if frame.center == BARYCENTER and given.center == "sun":  # to which it will be shifted
        given = given._replace(center=None)
    return StatedFrame(*map(reconcile, words, frame, given))


def load_orbits(source: Source | Sequence[Source], given: StatedFrame, reading: Reading) -> QTable:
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
                    _with(StatedFrame(own.orbits.center, own.orbits.plane), given)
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
                parts.append(convert_good_rows(columns, convert, reading))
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
    """Read a catalogue of orbits from files or from a table in memory.

    The format is recognised from the content; :doc:`/orbit_files` lists the formats.
    ``Table.read(path, format="gauss2pos.orbits")`` does the same. The arguments `center`, `plane`
    and `scale` supply what the source does not state.

    Parameters
    ----------
    source : path-like, file-like, table, dict or list
        Orbits from the MPC, JPL, ESA, OrbFit, astroquery or sbpy, or a plain table of elements or
        of state vectors. A list of dicts is read as the rows of a table. The items of any other
        list are joined into one catalogue.
    center : str, optional
        The central body, such as ``"earth"``. The default is ``"sun"``.
    plane : {"ecliptic", "equator"}, optional
        The reference plane. The default is the J2000 ecliptic for orbits about the Sun, and the
        ICRS equator for other orbits.
    scale : {"utc", "tdb", "tt", "tai", "tcb", "tcg"}, optional
        The time scale of the dates. The default is TDB.
    encoding : str, optional
        The encoding of a text file that is neither UTF-8 nor UTF-16. The default is Windows-1252.
    on_error : {"raise", "skip"}, optional
        By default a bad line raises an error that gives its number and the cause. With ``"skip"``,
        bad lines are left out, named in a warning and listed in ``meta["skipped"]``.

    Returns
    -------
    `~astropy.table.QTable`
        An :ref:`orbit table <orbit-table>`, with one row for each orbit in the order of the source.
        Lengths are in au and periods in days, unless the source has another unit of length. The
        columns are:

        - ``object``: the name.
        - ``epoch``: the time at which the state and the elements apply, in the source's time scale.
        - ``a``, ``r_p`` (au): the semi-major axis and the periapsis distance.
        - ``ecc``: the eccentricity.
        - ``inc``, ``raan``, ``argp`` (deg): the inclination, the longitude of the ascending node
          and the argument of periapsis.
        - ``nu``, ``mean_anomaly`` (deg): the true and the mean anomaly at the epoch.
        - ``period`` (d): the orbital period.
        - ``periapsis_time``: the time of periapsis passage, in the time scale of the epoch.
        - ``r`` (au), ``v`` (au/d): the position and the velocity, with three numbers in each cell.
        - ``mu`` (au³/d²): the gravitational parameter of the central body.
        - ``center``, ``plane``: the central body and the reference plane of the vectors and the
          angles. Barycentric orbits are shifted to the Sun.

        The following columns are present only if the source has them:

        - ``H`` (mag), ``G``: an asteroid's absolute magnitude and slope parameter.
        - ``M1`` (mag), ``K1``: a comet's total absolute magnitude and its slope.
        - ``U``: the MPC's uncertainty parameter, from 0 to 9. Like the four magnitude columns, it
          is masked in the rows that have no value.
        - The :ref:`non-gravitational parameters <nongrav-columns>`.
        - The columns of a :ref:`published covariance <published-solutions>`.

        A stored fit or cloud keeps its uncertainty and its other columns only if it is read on its
        own, and not from CSV. For other sources, ``meta["notes"]`` lists whatever was ignored or
        assumed.

    Raises
    ------
    Gauss2PosError
        If the format is not recognised, a line is bad, or an argument contradicts the source.
    OSError
        If a file cannot be opened.

    Warns
    -----
    Gauss2PosWarning
        If the elements are heavily rounded, or a force parameter or a covariance cannot be used.

    See Also
    --------
    KeplerOrbit.from_table : Turn the table into an array of orbits.
    ephemeris : Predict the positions of the objects on the sky.

    Examples
    --------
    Read one row of elements, and print the perihelion distance and the reader's assumptions:

    >>> import astropy_gauss2pos as g2p
    >>> ceres = {"name": "Ceres", "epoch": 2459800.5, "a": 2.766619}
    >>> ceres |= {"e": 0.078636, "i": 10.5868, "node": 80.26644}
    >>> ceres |= {"peri": 73.53163, "M": 334.32717}
    >>> catalogue = g2p.read_orbits([ceres])
    >>> print(catalogue["r_p"][0].round(3))
    2.549 AU
    >>> print(*catalogue.meta["notes"])
    the orbits were taken to be about the Sun, on the J2000 ecliptic, in au,
    dated in TDB
    """
    given = StatedFrame(center and read_center(center).name, plane and read_plane(plane), scale)
    if scale is not None:
        require_choice(scale, SCALES, "scale")
    return load_orbits(source, given, Reading(encoding, on_error))
