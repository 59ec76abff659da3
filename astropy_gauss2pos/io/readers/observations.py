"""The entry for observations: recognise each source's format, and read it."""

from collections.abc import Sequence

from astropy.table import QTable, Table

from ...adapters import Site
from ...checks import Gauss2PosError, warn
from ...sky import GEOCENTER
from ..formats import has_records, read_astrometry
from ..observations import (
    RADAR_ADVICE,
    Part,
    content_or_reply,
    has_our_form,
    is_radar_table,
    make_records,
    observation_table,
    read_observation_table,
    sources_of,
)
from ..plain import Headings, OnBadRow, Reading, Source, Typed, as_table, count_of


def optical_parts(
    content: Typed | str | bytes, reading: Reading, more: Headings | None = None
) -> list[Part]:
    """Return the columns in a source's content. The headings in `more` do not count as unused."""
    if isinstance(content, Typed):
        return [read_observation_table(content, reading, more)]
    return read_astrometry(content, reading, more)


def _parts(source: Source, reading: Reading) -> list[Part]:
    content = content_or_reply(source, reading, has_records)
    try:
        return optical_parts(content, reading)
    except Gauss2PosError:
        if is_radar_table(content):
            raise Gauss2PosError(
                f"there is no optical position to use, only radar records{RADAR_ADVICE}"
            ) from None
        raise


def require_site(site: Site | None) -> None:
    if not (
        site is None or isinstance(site, str) or (hasattr(site, "geocentric") and site.isscalar)
    ):
        raise Gauss2PosError(f"site must be an MPC code or one EarthLocation, not {site!r:.60}")


def load_observations(
    source: Source | Sequence[Source],
    site: Site | None,
    reading: Reading,
    sites_needed: bool = False,
) -> QTable:
    require_site(site)
    sources, records = sources_of(source), []
    for each in sources:
        with reading.naming(each, len(sources) > 1):
            records += [
                make_records(*part, site, reading, sites_needed) for part in _parts(each, reading)
            ]
    return observation_table(records, reading)


def as_observations(source: Source | Sequence[Source]) -> Table:
    """Return a table in the form of `read_observations`; as it is, if it has that form."""
    if isinstance(source, Table) and has_our_form(source):
        return source
    table = load_observations(source, GEOCENTER if as_table(source) is None else None, Reading())
    if left_out := [
        count_of(n, f"{kind} record") for kind, n in table.meta["left_out"].items() if n
    ]:
        warn(f"left out {' and '.join(left_out)}")
    elif isinstance(source, Table):  # the user's other columns go along
        others = [name for name in source.colnames if name not in table.colnames]
        table.add_columns([source[name] for name in others], names=others)
    return table


def read_observations(
    path: Source | Sequence[Source],
    *,
    encoding: str | None = None,
    on_error: OnBadRow = "raise",
    site: Site | None = None,
) -> QTable:
    """Read optical astrometry from files or from a table in memory.

    The format is recognised from the content. It may be the Minor Planet Center's 80-column format,
    ADES, a reply of the MPC's service, an rwo file or a plain table. :ref:`observation-formats`
    has the details. ``Table.read(path, format="gauss2pos.observations")`` does the same.

    Parameters
    ----------
    path : path-like, file-like, table or list
        The observations. The items of a list are joined into one table. A plain table needs ADES
        field names, or the columns ``time``, ``ra``, ``dec`` and ``site``, with ``object`` if there
        are several objects. It is read in UTC and degrees unless its headings say otherwise.
    encoding : str, optional
        The encoding of a text file that is neither UTF-8 nor UTF-16. The default is Windows-1252.
    on_error : {"raise", "skip"}, optional
        By default a bad line raises an error that gives its number and the cause. With ``"skip"``,
        bad lines are left out, named in a warning and listed in ``meta["skipped"]``.
    site : str or `~astropy.coordinates.EarthLocation`, optional
        The observer for the rows that name none, as an MPC code or one location.

    Returns
    -------
    `~astropy.table.QTable`
        One row for each observation, in the order of the source. These columns are always present:

        - ``object``: the unpacked designation, or an empty string if the source names no object.
          Designations that appear together in a record get one name.
        - ``time``: the time of the observation, in UTC unless the source states another scale.
        - ``ra``, ``dec`` (deg): the astrometric position in the ICRS.
        - ``site``: the MPC code of the observer. It is 247 for a location that has no code.

        The other columns are present only if the source gives a value for some row. In the
        remaining rows a number is masked and a string is empty.

        - ``sigma_ra``, ``sigma_dec`` (arcsec): the one-sigma uncertainties. ``sigma_ra`` includes
          the factor cos(dec).
        - ``correlation``: the correlation coefficient of those two errors.
        - ``offset`` (km): the geocentric position, on ICRS axes, of an observer that has no fixed
          site, such as a spacecraft. Each cell has three numbers.
        - ``mag`` (mag), ``band``: the observed magnitude and its photometric band.
        - ``center``: ``"earth"`` for an observation of an artificial satellite.
        - ``sigma_time`` (s): the uncertainty of the time.
        - ``bias_ra``, ``bias_dec`` (arcsec): the star catalogue's bias, as the source states it.
          It has not been subtracted from the position.
        - ``catalog``, ``mode``: the star catalogue and the mode of observation, as the source
          spells them. ``mode`` is omitted if all the observations are CCD or CMOS.

        ``meta["left_out"]`` counts the withdrawn, radar and offset records, which get no row.
        ``meta["notes"]`` lists whatever else was ignored or assumed.

    Raises
    ------
    Gauss2PosError
        If the format is not recognised, a line is bad, or there is no optical observation.
    OSError
        If a file cannot be opened.

    See Also
    --------
    read_radar : Read the radar records of the same files.
    fit_orbit : Fit an orbit to the observations.

    Examples
    --------
    Read one record in the 80-column format, Piazzi's first observation of Ceres:

    >>> import io
    >>> import astropy_gauss2pos as g2p
    >>> line = (
    ...     "00001         A1801 01 01.82630 03 38 23.07 "
    ...     "+16 17 25.5                 MC004535"
    ... )
    >>> [row] = g2p.read_observations(io.StringIO(line))
    >>> print(row["object"], row["ra"].round(4), row["site"])
    1 54.5961 deg 535
    """
    return load_observations(path, site, Reading(encoding, on_error))
