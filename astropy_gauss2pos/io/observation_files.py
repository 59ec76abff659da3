"""Files and tables of observations of the sky."""

import itertools
from collections.abc import Sequence
from typing import Any

from astropy.table import QTable, Table
from astropy.time import Time

from ..adapters import Site
from ..checks import Gauss2PosError, warn
from .ades import is_psv, read_psv, read_xml
from .horizons import is_horizons
from .obs80 import is_obs80, read_obs80, without_markup
from .observation_table import COLUMNS, observation_table
from .plain import (
    OBJECT_HEADINGS,
    TIME_HEADINGS,
    Columns,
    OnBadRow,
    Reading,
    Source,
    Typed,
    as_table,
    content_of,
    count_of,
    each_source,
    is_json,
    is_xml,
    match_heading,
    parse_json,
    read_delimited,
    split_lines,
    stated_scale,
    table_columns,
)
from .records import make_records
from .rwo import is_rwo, read_rwo

_ADES_FIELDS = """permid provid trksub artsat sys ctr pos1 pos2 pos3 deprecated delay doppler
obscenter rastar decstar deltara deltadec dist pa rmsdist rmspa mode""".split()
_HEADINGS = TIME_HEADINGS | OBJECT_HEADINGS | {"objid": "object", "desig": "provid"}
_HEADINGS |= {name: name for name in _ADES_FIELDS}
for _key, _names in {
    "ra": "ra rightascension raj2000 raicrs objctra",
    "dec": "dec declination decl dej2000 decj2000 deicrs objctdec",
    "site": "site stn obscode observatorycode observatory station mpccode",
    "sigma_ra": "sigmara rmsra",
    "sigma_dec": "sigmadec rmsdec",
    "correlation": "correlation rmscorr",
    "mag": "mag magnitude vmag",
    "band": "band filter",
    "lon": "lon longitude long",
    "lat": "lat latitude",
    "height": "height altitude elevation",
}.items():
    _HEADINGS |= dict.fromkeys(_names.split(), _key)
_IN_TABLES = _HEADINGS | {"offset": "offset", "center": "center"}
# As astroquery names those of the MPC. Elsewhere a number may as well count the rows.
_OF_ASTROQUERY = {"number": "permid", "note2": "deprecated"}
_REQUIRED = ("time", "ra", "dec")
_FORMS = ("XML", "ADES_DF", "OBS80", "OBS_DF")  # of a reply of the MPC, the richest first

Part = tuple[Columns, str | None]  # with the time scale that the metadata gives


def _of_table(table: Typed, reading: Reading) -> Part:
    headings = _IN_TABLES | (_OF_ASTROQUERY if "desig" in table.columns else {})
    required = _REQUIRED[:1] if "rastar" in map(str.lower, map(str, table.columns)) else _REQUIRED
    return table_columns(table.columns, headings, required, reading), stated_scale(table.meta)


def _of_reply(reply: Any, reading: Reading) -> list[Part]:
    """Read JSON: replies of the MPC, its older list of records, or any table."""
    items = reply if isinstance(reply, list) else [reply]
    if not items or not all(isinstance(item, dict) for item in items):
        raise Gauss2PosError("the JSON holds no observations")
    for key in ("original_record", "obs80"):
        if key in items[0] and "obstime" not in items[0]:
            return _of_text("\n".join(str(item.get(key)) for item in items), reading)
    forms = [next((item[key] for key in _FORMS if item.get(key)), None) for item in items]
    if any(key in items[0] for key in _FORMS):
        if not all(isinstance(form, str | list) for form in forms):
            raise Gauss2PosError("the reply of the MPC holds no observations")
        read = (
            _of_text(x, reading) if isinstance(x, str) else _of_reply(x, reading) for x in forms
        )
        return list(itertools.chain(*read))
    if not isinstance(table := content_of(reply, reading), Typed):
        raise Gauss2PosError("the JSON holds no observations")
    return [_of_table(table, reading)]


def _of_text(text: str, reading: Reading) -> list[Part]:
    if is_horizons(text):
        raise Gauss2PosError("this is a table of JPL Horizons, and not a file of observations")
    if is_json(text):
        return _of_reply(parse_json(text), reading)
    if is_xml(text):
        if "<ades" in text[:5000] or not is_obs80(page := without_markup(text)):
            return [(read_xml(text, _HEADINGS, reading), None)]
        reading.notes.append("the file is a web page, and was read without its markup")
        text = page
    if _is_records(text):
        return [(read_obs80(text, reading), None)]
    lines = split_lines(text)
    if is_rwo(text):
        return [(read_rwo(lines, reading), None)]
    if is_psv(lines):
        return [(read_psv(lines, _HEADINGS, reading), None)]
    return [(read_delimited(lines, _HEADINGS, _REQUIRED, reading), None)]


def _is_records(text: str) -> bool:
    head = text[:200_000]
    others = is_xml(head) or is_json(head) or is_rwo(head) or is_psv(head.split("\n"))
    return not others and not head.lstrip().startswith("# %ECSV") and is_obs80(head)


def _parts(source: Source, reading: Reading) -> list[Part]:
    content = content_of(source, reading, _is_records)
    if isinstance(content, Typed):
        return [_of_table(content, reading)]
    return (
        [(read_obs80(content, reading), None)]
        if isinstance(content, bytes)
        else _of_text(content, reading)
    )


def load_observations(
    source: Source | Sequence[Source],
    site: Site | None,
    reading: Reading,
    sites_needed: bool = False,
) -> QTable:
    if not (
        site is None or isinstance(site, str) or (hasattr(site, "geocentric") and site.isscalar)
    ):
        raise Gauss2PosError(f"site must be an MPC code or one EarthLocation, not {site!r:.60}")
    sources, records = each_source(source), []
    for each in sources:
        with reading.naming(each, len(sources) > 1):
            records += [
                make_records(*part, site, reading, sites_needed) for part in _parts(each, reading)
            ]
    return observation_table(records, reading)


def as_observations(source: object) -> Table:
    """Return a table in the form of `read_observations`; as it is, if it has that form."""
    if as_table(source) is None:
        raise Gauss2PosError(
            f"observations must be a table, not {type(source).__name__}; read a file with "
            "read_observations"
        )
    if isinstance(source, Table) and _has_our_form(source):
        return source
    table = load_observations(source, None, Reading())
    if left_out := [
        count_of(n, f"{kind} record") for kind, n in table.meta["left_out"].items() if n
    ]:
        warn(f"left out {' and '.join(left_out)}")
    elif isinstance(source, Table):  # the user's other columns go along
        others = [name for name in source.colnames if name not in table.colnames]
        table.add_columns([source[name] for name in others], names=others)
    return table


def _has_our_form(table: Table) -> bool:
    """Tell whether the columns that a fit reads stand under our names, and under no others."""
    names = set(table.colnames)
    if not {"time", "ra", "dec", "site"} <= names or not isinstance(table["time"], Time):
        return False
    for name in names - set(COLUMNS):
        key = (match_heading(name, _HEADINGS) or [""])[0]
        if key in ("object", "permid", "provid", "trksub"):  # unless it names the rows themselves
            if "object" not in names and len(set(map(str, table[name]))) < len(table):
                return False
        elif key not in names and key in (*COLUMNS, "artsat", "deprecated", "pos1"):
            return False
    angles = (table[name] for name in ("ra", "dec", "sigma_ra", "sigma_dec") if name in names)
    return all(getattr(x, "unit", None) and x.dtype.kind in "fiu" for x in angles)


def read_observations(
    path: Source | Sequence[Source],
    *,
    encoding: str | None = None,
    on_error: OnBadRow = "raise",
    site: Site | None = None,
) -> QTable:
    """Read optical astrometry from a file, from several files as one, or from a table in memory.

    The format is recognised by content; :doc:`/files` lists them.
    ``Table.read(path, format="gauss2pos.observations")`` does the same.

    Parameters
    ----------
    path : path, open file, table, or a list of them
        A table has ADES field names, or the columns ``time, ra, dec, site`` and perhaps
        ``object``, in UTC and degrees unless its header says otherwise.
    encoding : str, optional
        The code page of a file that is not Unicode; Windows-1252 by default.
    on_error : "raise" or "skip"
        A bad line is an error that names it; or is left out, named in a warning and listed in
        ``meta["skipped"]``.
    site : str or EarthLocation, optional
        The observer of the rows that name none.

    Returns
    -------
    QTable
        In the file's order: ``object`` (unpacked, one name for all linked designations), ``time``,
        ``ra``, ``dec`` (ICRS) and ``site``. Where the file gives any, also ``sigma_ra`` (times
        cos dec), ``sigma_dec``, their ``correlation``, ``mag``, ``band``, and the ``offset`` from
        the geocentre of an observer with no fixed code, masked in the other rows.
        ``meta["left_out"]`` counts withdrawn, radar and offset records, and ``meta["notes"]`` says
        what else was passed over or assumed.

    Examples
    --------
    >>> import io
    >>> line = "00001         A1801 01 01.82630 03 38 23.07 +16 17 25.5                 MC004535"
    >>> row = read_observations(io.StringIO(line))[0]
    >>> print(row["object"], row["ra"].round(4), row["site"])
    1 54.5961 deg 535
    """
    return load_observations(path, site, Reading(encoding, on_error))
