"""Files of observations of the sky."""

import re
from collections import Counter

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..checks import Gauss2PosError
from . import ades, horizons, obs80
from .designations import unpack_provisional
from .plain import (
    OBJECT_HEADINGS,
    TIME_HEADINGS,
    Column,
    Progress,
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
    split_lines,
    stated_scale,
)
from .records import SYSTEMS, Records, make_table

_ADES_FIELDS = """permid provid trksub sys ctr pos1 pos2 pos3 deprecated delay doppler obscenter
rastar decstar deltara deltadec dist pa mode""".split()
_HEADINGS = TIME_HEADINGS | OBJECT_HEADINGS | {"artsat": "object"}
_HEADINGS |= {name: name for name in _ADES_FIELDS}
for _key, _names in {
    "ra": "ra rightascension",
    "dec": "dec declination decl",
    "site": "site stn obscode observatorycode observatory station",
    "sigma_ra": "sigmara rmsra",
    "sigma_dec": "sigmadec rmsdec",
    "correlation": "correlation rmscorr",
}.items():
    _HEADINGS |= dict.fromkeys(_names.split(), _key)
_REQUIRED = ("time", "ra", "dec", "site")
_SEXAGESIMAL = re.compile(
    r"([-+]?)(\d{1,3})([ :hd°] ?)(\d\d?)[ :m'\u2032] ?(\d\d?(?:[.,]\d*)?)[s\"\u2033]?", re.ASCII
)


def _angle_unit(column: Column) -> u.UnitBase | None:
    """Return the unit in a heading such as ``RA (J2000)`` or ``ra [h]``, if it has one."""
    word = re.sub(r"(?i)j2000(\.0)?|icr[sf]|[ ,:]", "", column.qualifier)
    if word.lower() in ("h", "hr", "hour", "hours", "hms", "hhmmss"):
        return u.hourangle
    if word.lower() in ("dms", "ddmmss"):
        return u.deg
    return read_unit(word, u.deg, f"the unit of column {column.name}") if word else None


class _Fields:
    """Columns by key, of which any may be absent."""

    def __init__(self, columns: dict[str, Column]) -> None:
        self.columns, self.count = columns, len(columns["time"].places)

    def texts(self, key: str) -> np.ndarray:
        return self.columns[key].names() if key in self.columns else np.full(self.count, "")

    def numbers(self, key: str, unit: u.UnitBase | None = None) -> np.ndarray:
        """Return the numbers in `unit`, which is also that of a column with none."""
        if key not in self.columns:
            return np.full(self.count, np.nan)
        column = self.columns[key]
        own = unit and column.unit(unit)
        return column.numbers(optional=True) * (own.to(unit) if own else 1.0)

    def angle(self, key: str) -> np.ndarray:
        """Return degrees. Sexagesimal right ascension is in hours unless it is marked."""
        if (column := self.columns.get(key)) is None:
            return self.numbers(key)
        unit, first = _angle_unit(column), column.select(np.arange(self.count) == 0).strings()[0]
        if not _SEXAGESIMAL.fullmatch(first):
            return self.numbers(key) * (unit or u.deg).to(u.deg)
        degrees = np.full(self.count, np.nan)
        for row, text in enumerate(column.strings()):
            if parts := _SEXAGESIMAL.fullmatch(text):
                minutes, seconds = int(parts[4]), float(parts[5].replace(",", "."))
                in_hours = key == "ra" and parts[3][0] not in "d°" and unit != u.deg
                size = (int(parts[2]) + minutes / 60 + seconds / 3600) * (15 if in_hours else 1)
                if minutes < 60 and seconds <= 60:
                    degrees[row] = -size if parts[1] == "-" else size
        column.require(~np.isnan(degrees), "is not a sexagesimal angle like the first")
        return degrees


def _directions(fields: _Fields) -> tuple[np.ndarray, np.ndarray]:
    """Return ra and dec; for an occultation they are given from the star."""
    ra, dec = fields.angle("ra"), fields.angle("dec")
    if "rastar" not in fields.columns:
        return ra, dec
    distance, turn = fields.numbers("dist"), np.radians(fields.numbers("pa"))
    east, north = fields.numbers("deltara"), fields.numbers("deltadec")
    east = np.where(np.isnan(east), distance * np.sin(turn), east) / 3600
    north = np.where(np.isnan(north), distance * np.cos(turn), north) / 3600
    star_ra, star_dec = fields.numbers("rastar"), fields.numbers("decstar")
    beside = (star_ra + east / np.cos(np.radians(star_dec))) % 360
    return np.where(np.isnan(ra), beside, ra), np.where(np.isnan(dec), star_dec + north, dec)


def _observers(fields: _Fields) -> tuple[np.ndarray, np.ndarray]:
    if "offset" in fields.columns:  # our own table, saved as ECSV or FITS
        offset = fields.numbers("offset", u.km)
        return np.where(np.isnan(offset[:, 0]), "", "ICRF_KM"), offset
    system = np.char.upper(fields.texts("sys"))
    if "sys" in fields.columns:
        fields.columns["sys"].require(
            np.isin(system, ["", *SYSTEMS]), f"is none of {', '.join(SYSTEMS)}"
        )
    if "ctr" in fields.columns:
        center = fields.numbers("ctr")
        fields.columns["ctr"].require(np.isnan(center) | (center == 399), "is not the Earth, 399")
    return system, np.stack([fields.numbers(f"pos{axis}") for axis in "123"], axis=-1)


def _require_usable(count: int, left_out: Counter[str]) -> None:
    if not count:
        kinds = " and ".join(f"{number} {kind}" for kind, number in left_out.items() if number)
        raise Gauss2PosError(f"there is no optical position to use, only {kinds or 0} records")


def _from_columns(
    columns: dict[str, Column], left_out: Counter[str], notes: list[str], scale: str | None = None
) -> Records:
    fields = _Fields(columns)
    usable = np.ones(fields.count, bool)
    for kind, rows in {
        "withdrawn": np.char.upper(fields.texts("deprecated")) == "X",
        "radar": (fields.texts("delay") != "") | (fields.texts("doppler") != ""),
        "offset": (fields.texts("obscenter") != "") | (fields.texts("mode") == "OFF"),
    }.items():
        left_out[kind] += int(np.count_nonzero(rows & usable))
        usable &= ~rows
    _require_usable(usable.sum(), left_out)
    fields = _Fields({key: column.select(usable) for key, column in columns.items()})
    dates = fields.columns["time"]
    time, _ = read_times(dates, None if isinstance(dates.cells, Time) else scale, notes)
    if not isinstance(time, Time):
        raise Gauss2PosError("the times are relative, but observations need dates")
    if "site" not in fields.columns:
        raise dates.error(0, "the observation has no site (stn)")
    tracklets = fields.texts("trksub").tolist()
    unpacked = {name: unpack_provisional(name) for name in set(tracklets)}
    names = zip(fields.texts("object").tolist(), tracklets, strict=True)
    own = [name or unpacked[tracklet] for name, tracklet in names]
    designations = zip(
        *(fields.texts(key).tolist() for key in ("permid", "provid")), own, strict=True
    )
    sigma = np.stack([fields.numbers(key, u.arcsec) for key in ("sigma_ra", "sigma_dec")], axis=-1)
    return Records(
        list(designations),
        time,
        *_directions(fields),
        fields.columns["site"],
        np.column_stack([sigma, fields.numbers("correlation")]),
        *_observers(fields),
    )


def _read(
    data: bytes, encoding: str | None, left_out: Counter[str], notes: list[str], progress: Progress
) -> Records:
    content: bytes | list[str] = data
    if not is_fits(data):
        text = decode(data, encoding, notes)
        if ades.is_xml(text):
            return _from_columns(ades.read_xml(text, _HEADINGS, progress), left_out, notes)
        if horizons.is_horizons(text):
            raise Gauss2PosError("this is a table of JPL Horizons, and not a file of observations")
        content = lines = split_lines(text)
        if ades.is_psv(lines):
            return _from_columns(ades.read_psv(lines, _HEADINGS, progress), left_out, notes)
        if obs80.is_obs80(lines):
            records = obs80.read_obs80(lines, left_out, notes, progress)
            _require_usable(len(records.ra), left_out)
            return records
        if not is_ecsv(lines):
            return _from_columns(
                read_delimited(lines, _HEADINGS, _REQUIRED, notes, progress), left_out, notes
            )
    columns, meta = read_typed(content, _HEADINGS | {"offset": "offset"}, _REQUIRED)
    return _from_columns(columns, left_out, notes, stated_scale(meta))


def load_observations(source: Source, encoding: str | None, progress: Progress = quiet) -> QTable:
    notes: list[str] = []
    left_out: Counter[str] = Counter()
    with naming(source), np.errstate(all="ignore"):
        return make_table(
            _read(read_bytes(source), encoding, left_out, notes, progress), left_out, notes
        )


def read_observations(path: Source, *, encoding: str | None = None) -> QTable:
    """Read optical astrometry: MPC 80-column, ADES as PSV or XML, or a table in CSV, ECSV or FITS.

    The format is recognised by content. ``Table.read(path, format="gauss2pos.observations")``
    does the same. A bad line or an unknown site is an error that names the line.

    Parameters
    ----------
    path : str, path or open file
        A table has ADES field names, or the columns ``time, ra, dec, site`` and perhaps
        ``object``, in UTC and degrees unless its header says otherwise.
    encoding : str, optional
        The code page of a file that is not Unicode; Windows-1252 by default.

    Returns
    -------
    QTable
        In the file's order: ``object`` (unpacked, one name for all linked designations), ``time``,
        ``ra``, ``dec`` (ICRS) and ``site``. Where the file gives any, also ``sigma_ra`` (times
        cos dec), ``sigma_dec``, their ``correlation``, and a moving observer's ``offset`` from the
        geocentre on ICRS axes, masked in the other rows. ``meta["left_out"]`` counts
        withdrawn, radar and offset records.

    Examples
    --------
    >>> import io
    >>> line = "00001         A1801 01 01.82630 03 38 23.07 +16 17 25.5                 MC004535"
    >>> row = read_observations(io.StringIO(line))[0]
    >>> print(row["object"], row["ra"].round(4), row["site"])
    1 54.5961 deg 535
    """
    return load_observations(path, encoding)
