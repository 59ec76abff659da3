"""The entry for radar astrometry: recognise each source's format, and read it."""

import json
from collections.abc import Sequence

from astropy.table import QTable

from ...checks import Gauss2PosError, warn
from ..designations import one_name_each
from ..observations import (
    RADAR_HEADINGS,
    RADAR_REQUIRED,
    Part,
    RadarRecords,
    is_jpl_reply,
    is_mpc_reply,
    is_obs80,
    is_psv,
    is_rwo,
    jpl_delimiter,
    make_radar_records,
    radar_rows,
    radar_table,
    read_jpl_reply,
    read_jpl_rows,
    read_obs80_radar,
    read_psv,
    read_reply,
    read_rwo_radar,
    read_xml,
    sources_of,
    without_markup,
)
from ..plain import (
    OnBadRow,
    Reading,
    Source,
    Typed,
    content_of,
    count_of,
    is_json,
    is_xml,
    parse_json,
    read_delimited,
    split_lines,
    stated_scale,
    table_columns,
)


def _of_table(table: Typed, reading: Reading) -> Part:
    columns = table_columns(table.columns, RADAR_HEADINGS, ("time",), reading)
    return columns, stated_scale(table.meta)


def _of_text(text: str, reading: Reading) -> list[Part]:
    if is_json(text):
        reply = parse_json(text)
        replies = reply if isinstance(reply, list) else [reply]
        if replies and all(map(is_jpl_reply, replies)):
            return [(read_jpl_reply(each, reading), None) for each in replies]
        return read_reply(reply, reading, _of_text, _of_table)
    if is_xml(text):
        if "<ades" in text[:5000] or not is_obs80(page := without_markup(text)):
            return [(read_xml(text, RADAR_HEADINGS, reading), None)]
        text = page
    lines = split_lines(text)
    if is_rwo(text):
        columns = read_rwo_radar(lines, reading)
    elif is_psv(lines):
        columns = read_psv(lines, RADAR_HEADINGS, reading)
    elif is_obs80(text):
        columns = read_obs80_radar(lines, reading)
    elif delimiter := jpl_delimiter(text):
        columns = read_jpl_rows(lines, delimiter, reading)
    else:
        columns = read_delimited(lines, RADAR_HEADINGS, RADAR_REQUIRED, reading)
    return [(columns, None)]


def radar_parts(content: Typed | str | bytes, reading: Reading) -> list[Part]:
    """Return the columns of the radar rows in a source's content, if it has any."""
    if isinstance(content, Typed):
        parts = [_of_table(content, reading)]
    elif isinstance(content, bytes):  # plain ASCII, with its own line ends
        text = content.decode().replace("\r\r\n", "\n").replace("\r\n", "\n")
        parts = _of_text(text.replace("\r", "\n"), reading)
    else:
        parts = _of_text(content, reading)
    return [(rows, scale) for columns, scale in parts if (rows := radar_rows(columns, reading))]


def _is_reply(source: object) -> bool:
    return is_jpl_reply(source) or is_mpc_reply(source)


def load_radar(source: Source | Sequence[Source], reading: Reading) -> QTable:
    several = isinstance(source, list | tuple) and any(map(is_jpl_reply, source))
    sources = source if several and isinstance(source, list | tuple) else sources_of(source)
    records: list[RadarRecords] = []
    for each in sources:
        with reading.naming(each, len(sources) > 1):
            content = (
                json.dumps(each, default=str) if _is_reply(each) else content_of(each, reading)
            )
            records += [make_radar_records(*x, reading) for x in radar_parts(content, reading)]
            if len(sources) == 1:
                _require_radar(records, reading)
    _require_radar(records, reading)
    names = one_name_each([row for part in records for row in part.designations])
    if "" in names and any(names):
        raise Gauss2PosError("one file names no object, and another does; add the column object")
    counts = {kind: reading.left_out[kind] for kind in ("withdrawn", "optical")}
    return radar_table(records, names, {"left_out": counts} | reading.finish())


def _require_radar(records: list[RadarRecords], reading: Reading) -> None:
    kinds = " and ".join(f"{number} {kind}" for kind, number in reading.left_out.items() if number)
    only = f", only {kinds} records" if kinds else ""
    reading.require_rows(len(records), f"there is no radar measurement to use{only}")


def as_radar(source: Source | Sequence[Source]) -> QTable:
    """Return a checked table in the form of `read_radar`, from anything that it reads."""
    table = load_radar(source, Reading())
    if withdrawn := table.meta["left_out"]["withdrawn"]:
        warn(f"left out {count_of(withdrawn, 'withdrawn radar record')}")
    return table


def read_radar(
    source: Source | Sequence[Source],
    *,
    encoding: str | None = None,
    on_error: OnBadRow = "raise",
) -> QTable:
    """Read radar delays and Doppler shifts from files or from a table in memory.

    The format is recognised from the content; :doc:`/radar` lists the formats.

    Parameters
    ----------
    source : path-like, file-like, table, dict or list
        The measurements. A dict may be a parsed JSON reply of JPL or the MPC, and the items of a
        list are joined into one table. A plain table needs the field names of ADES or of JPL, or
        the columns that this function returns.
    encoding : str, optional
        The encoding of a text file that is neither UTF-8 nor UTF-16. The default is Windows-1252.
    on_error : {"raise", "skip"}, optional
        By default a bad line raises an error that gives its number and the cause. With ``"skip"``,
        bad lines are left out, named in a warning and listed in ``meta["skipped"]``.

    Returns
    -------
    `~astropy.table.QTable`
        One row for each delay and one for each Doppler shift, in the order of the source. The
        quantity that a row does not measure is masked. The columns are:

        - ``object``: the unpacked designation.
        - ``time``: the time at which the echo was received, in UTC.
        - ``delay``, ``sigma_delay`` (us): the round-trip delay and its one-sigma uncertainty.
        - ``doppler``, ``sigma_doppler`` (Hz): the Doppler shift and its one-sigma uncertainty.
        - ``frequency`` (MHz): the transmitted frequency.
        - ``transmitter``, ``receiver``: the MPC codes of the two antennas.
        - ``bounce``: the point that the measurement refers to. It is ``"C"`` for the centre of
          mass and ``"P"`` for the peak power of the echo.

        ``meta["left_out"]`` counts the withdrawn and optical records, which get no row.
        ``meta["notes"]`` lists whatever else was ignored or assumed.

    Raises
    ------
    Gauss2PosError
        If the format is not recognised, a line is bad, or there is no radar measurement.
    OSError
        If a file cannot be opened.

    See Also
    --------
    read_observations : Read the optical records of the same files.
    fit_orbit : Fit an orbit to optical and radar astrometry together.

    Examples
    --------
    Read a made-up delay in JPL's format. JPL's station numbers become MPC codes.

    >>> import io
    >>> import astropy_gauss2pos as g2p
    >>> line = "2020 AB,2020-01-02 03:04:00,25000000.5,0.5,us,8560,-9,-14,C"
    >>> [row] = g2p.read_radar(io.StringIO(line))
    >>> print(row["object"], row["delay"], row["transmitter"], row["receiver"])
    2020 AB 25000000.5 us 253 256
    """
    return load_radar(source, Reading(encoding, on_error))
