"""The entry for orbits: recognise each source's format, read it, and join the catalogues."""

import functools
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from astropy.table import QTable

from ...adapters import CenterName, Plane, read_center, read_plane
from ...checks import Gauss2PosError, require_choice
from ...orbit import KeplerOrbit
from ..formats import format_of, read_orbit_reply
from ..observations import is_obs80
from ..orbit_columns import OrbitRows, joined_columns
from ..orbits import (
    Catalogue,
    OrbitPart,
    StatedFrame,
    is_mpcorb,
    is_sbdb_reply,
    make_catalogue,
    mpc_orbits,
    read_orbit_table,
    read_text_table,
    stored_catalogue,
    stored_table,
    with_names,
)
from ..other_columns import BARYCENTER_NAME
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
    reconcile,
    split_lines,
)

_AS_ORBITS = (
    "the fits are taken as exact, since CSV does not store their uncertainty as ECSV and FITS do"
)


def _parts(content: Typed | str | bytes, reading: Reading) -> list[OrbitPart]:
    if isinstance(content, Typed):
        return [read_orbit_table(content, StatedFrame(), reading)]
    if found := format_of("orbits", content):
        return found.read(content, reading)
    text = cast(str, content)
    if is_obs80(text):
        raise Gauss2PosError("these are observations, and not orbits; fit them first")
    return [read_text_table(text, split_lines(text), reading)]


def _with(frame: StatedFrame, given: StatedFrame) -> StatedFrame:
    words = "centre", "plane", "time scale", "unit"
    if frame.center == BARYCENTER_NAME and given.center == "sun":  # to which it will be shifted
        given = given._replace(center=None)
    return StatedFrame(*map(reconcile, words, frame, given))


def _as_stored(stored: QTable, own: Catalogue) -> QTable:
    """Return a lone table with any columns of its own. astropy reads its empty text as masked."""
    for key, values in {"object": own.names, **own.columns}.items():
        if values.dtype.kind == "U":
            stored[key] = values
    return stored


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
                found = read_orbit_reply(each, reading)
            else:
                content = content_of(cast(Source, each), reading, is_mpcorb)
                stored = None if isinstance(content, bytes) else stored_table(content, reading)
                if stored is not None:
                    rows = OrbitRows(stored)
                    parts.append(own := stored_catalogue(rows, each, len(sources) > 1))
                    _with(StatedFrame(own.orbits.center, own.orbits.plane), given)
                    if np.count_nonzero(rows.verdicts != "") > len(rows.fit_rows):
                        reading.notes.append(_AS_ORBITS)
                    elif len(sources) == 1 and "r" in stored.colnames:
                        return _as_stored(stored, own)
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
    others = joined_columns([part.columns for part in parts], [len(part.names) for part in parts])
    table.add_columns(list(others.values()), names=list(others), copy=False)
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
    objects: str | int | Sequence[str | int] | None = None,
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
    objects : str, int or list, optional
        The objects to keep, in this order. Each may be given by its number, its name, its
        provisional designation or the MPC's packed form, in upper or lower case. A name that is
        not in the catalogue raises an error. By default every object is kept.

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
        - ``observations``, ``oppositions``, ``arc``, ``rms`` (arcsec), ``last_mjd``: what MPCORB
          says of the observations behind each orbit. A count or a date that is not given is 0.
        - The :ref:`non-gravitational parameters <nongrav-columns>`.
        - The columns of a :ref:`published covariance <published-solutions>`.

        A stored fit or cloud keeps its columns, also among other sources. CSV does not store a
        covariance. ``meta["notes"]`` lists whatever was ignored or assumed.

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
    table = load_orbits(source, given, Reading(encoding, on_error))
    if objects is None:
        return table
    return with_names(table, [str(name) for name in np.atleast_1d(np.array(objects, object))])
