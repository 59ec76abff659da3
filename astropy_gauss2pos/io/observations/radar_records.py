"""The columns of any format of radar astrometry, checked and turned into one table."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import astropy.constants
import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ...adapters import join_times, julian_parts, make_time, offline, with_mask
from ...checks import Gauss2PosError
from ...sky import plain_code
from ..designations import unpack
from ..plain import Columns, Reading, RowFields, convert_good_rows, read_times

# JPL's numbers of the stations, and their MPC codes.
_STATIONS = {
    "-1": "251",  # Arecibo
    "-2": "254",  # Haystack
    "-9": "256",  # Green Bank
    "-13": "252",  # Goldstone
    "-14": "253",
    "-25": "257",
    "-26": "316",
    "-34": "272",  # Canberra
    "-35": "263",
    "-36": "264",
    "-43": "265",
    "-38": "255",  # Yevpatoriya
    "-47": "271",  # the Australia Telescope Compact Array
    "-63": "R47",  # Madrid
    "-70": "R46",  # Jodrell Bank
    "-73": "259",  # EISCAT
    "-74": "287",  # Ceduna
    "-86": "308",  # Usuda
}
# The MPC writes S for the surface, and ADES has a flag for the centre of mass.
_BOUNCES = dict.fromkeys(["C", "COM", "1", "TRUE", ""], "C")
_BOUNCES |= dict.fromkeys(["P", "PP", "S", "0", "FALSE"], "P")
# A range rate comes with no frequency. Any gives the same fit, so the usual one in MHz is taken.
_ARECIBO, _S_BAND, _X_BAND = "251", 2380.0, 8560.0
# A round trip of this many seconds is to 100 au, and of as many microseconds to 15,000 km.
_LONGEST_DELAY = 1e5
_LIGHT = astropy.constants.c.to_value(u.km / u.s)
_UNITS = {"delay": u.us, "sigma_delay": u.us, "doppler": u.Hz, "sigma_doppler": u.Hz}
_UNITS |= {"frequency": u.MHz}

_PROVISIONAL = r"(?:[A\d]\d{3} (?:[A-Z]{2}\d*|[PT]-[L123])|[CPDXAI]/\d{4} [A-Z]+\d*(?:-[A-Z])?)"
_UNNUMBERED = re.compile(rf"\(?({_PROVISIONAL})\)?(?: \(.*\))?")
_NUMBERED = re.compile(rf"\(?(\d+)\)?(?: ([^\d(][^(]*?))?(?: \(?({_PROVISIONAL})\)?)?")
_PERIODIC = re.compile(r"(\d+[PDI])/.*?(-[A-Z]{1,2})?")

Numbers = dict[str, np.ndarray]


class RadarRecords(NamedTuple):
    """One entry for each delay and each Doppler shift. NaN stands for what is not given."""

    designations: list[tuple[str, ...]]  # of each entry, the most lasting first
    time: Time
    columns: Numbers  # in us, Hz and MHz


def designations_in(name: str) -> tuple[str, str, str]:
    """Return the number, provisional designation and name in ``99942 Apophis (2004 MN4)``."""
    if parts := _UNNUMBERED.fullmatch(name):
        return "", parts[1], ""
    if parts := _NUMBERED.fullmatch(name):
        return parts[1], parts[3] or "", parts[2] or ""
    if parts := _PERIODIC.fullmatch(name):
        return parts[1] + (parts[2] or ""), "", ""
    return "", "", name


def _labels(fields: RowFields, key: str) -> list[str]:
    """Return texts, of which a spreadsheet may have written the whole numbers with a point."""
    return [re.sub(r"^(-?\d+)\.0+$", r"\1", text) for text in fields.texts(key).tolist()]


def _designations(fields: RowFields) -> list[tuple[str, ...]]:
    if "packed" in fields:
        return list(map(unpack, fields.columns["packed"].cells))
    keys = ("permid", "provid", "object", "trksub")
    rows: list[tuple[str, ...]] = []
    for permid, provid, own, temporary in zip(*(_labels(fields, x) for x in keys), strict=True):
        number, provisional, name = designations_in(own)
        rows.append((permid or number, provid or provisional, name or temporary))
    return rows


def _stations(fields: RowFields, key: str) -> np.ndarray:
    """Return MPC codes. A number of JPL's that has none stays as it is."""
    texts = np.array(_labels(fields, key))
    fields.time.check(texts != "", f"the {key} is missing")
    return np.array([_STATIONS.get(text) or plain_code(text) for text in texts.tolist()])


def _bounces(fields: RowFields, notes: list[str]) -> np.ndarray:
    texts = np.char.upper(_labels(fields, "bounce"))
    fields.time.check(
        np.isin(texts, list(_BOUNCES)),
        "the bounce point is neither C (centre of mass) nor P (peak power)",
    )
    if (texts == "").any():
        notes.append("radar rows with no bounce point were taken to be of the centre of mass")
    return np.array([_BOUNCES[text] for text in texts.tolist()])


def _by_units(fields: RowFields, transmitter: np.ndarray, notes: list[str]) -> Numbers:
    """Read values that have their unit beside them. Those in km are one way."""
    units = np.char.lower(fields.texts("units"))
    known = np.isin(units, ["us", "hz", "km", "km/d"])
    fields.time.check(known, "the unit of the value is neither us nor Hz")
    frequency = fields.numbers("frequency", u.MHz)
    if (assumed := (units == "km/d") & np.isnan(frequency)).any():
        frequency = np.where(
            assumed, np.where(transmitter == _ARECIBO, _S_BAND, _X_BAND), frequency
        )
        notes.append(
            f"range rates come with no frequency, and were turned into Doppler shifts at "
            f"{_S_BAND:.0f} MHz for Arecibo and {_X_BAND:.0f} MHz elsewhere"
        )
    scale = np.select(
        [units == "km", units == "km/d"], [2e6 / _LIGHT, -2e6 * frequency / (86400 * _LIGHT)], 1.0
    )
    value, sigma = fields.numbers("value") * scale, fields.numbers("sigma") * np.abs(scale)
    is_delay = np.isin(units, ["us", "km"])
    return {
        "delay": np.where(is_delay, value, np.nan),
        "sigma_delay": sigma,
        "doppler": np.where(is_delay, np.nan, value),
        "sigma_doppler": sigma,
        "frequency": frequency,
    }


def _by_columns(fields: RowFields, time: Time, notes: list[str]) -> tuple[Numbers, Time]:
    """Read delays and Doppler shifts in columns of their own, and return the times with them."""
    numbers = {key: fields.numbers(key, unit) for key, unit in _UNITS.items()}
    is_ades = any(column.name in ("obstime", "rmsdelay") for column in fields.columns.values())
    if not is_ades or "delay" not in fields or fields.columns["delay"].qualifier:
        return numbers, time
    given = numbers["delay"][~np.isnan(numbers["delay"])]
    if not (given.size and given.min() > _LONGEST_DELAY):
        numbers["delay"] = numbers["delay"] * 1e6
        return numbers, time
    notes.append(
        "the delays are too long for the seconds of ADES, so the file was read as an early "
        "conversion of 80 columns: in microseconds, with its times rounded to a second"
    )
    with offline():
        rounded = Time(Time(time, precision=0).isot, scale="utc")
    return numbers, make_time(*julian_parts(rounded), "utc")


def _check(fields: RowFields, numbers: Numbers) -> None:
    check, frequency = fields.time.check, numbers["frequency"]
    has = {kind: ~np.isnan(numbers[kind]) for kind in ("delay", "doppler")}
    check(has["delay"] | has["doppler"], "there is neither a delay nor a Doppler shift")
    plausible = (numbers["delay"] > 0) & (numbers["delay"] < _LONGEST_DELAY * 1e6)
    check(plausible | ~has["delay"], "the delay is not between zero and a day; check its unit")
    for kind, name in (("delay", "delay"), ("doppler", "Doppler shift")):
        sigma = numbers[f"sigma_{kind}"]
        stated = (sigma > 0) & np.isfinite(sigma)
        check(stated | ~has[kind], f"the uncertainty of the {name} is missing or not positive")
    stated = (frequency > 0) & np.isfinite(frequency)
    check(
        stated | (np.isnan(frequency) & ~has["doppler"]), "the frequency is missing or not positive"
    )
    check(
        ~(np.abs(numbers["doppler"]) >= frequency * 1e6), "the Doppler shift exceeds the frequency"
    )


def _convert(columns: Columns, scale: str | None, notes: list[str]) -> RadarRecords:
    fields = RowFields(columns)
    stated = None if isinstance(fields.time.cells, Time) else scale
    time, _ = read_times(fields.time, stated, notes, dated=True)
    if not isinstance(time, Time):
        raise Gauss2PosError("the times are relative, but radar measurements need dates")
    with offline():
        try:
            time = make_time(*julian_parts(time.utc), "utc")
        except (ValueError, AttributeError):
            raise Gauss2PosError("the times cannot be turned into UTC") from None
    texts = {key: _stations(fields, key) for key in ("transmitter", "receiver")}
    texts["bounce"] = _bounces(fields, notes)
    if "value" in fields:
        numbers = _by_units(fields, texts["transmitter"], notes)
    else:
        numbers, time = _by_columns(fields, time, notes)
    _check(fields, numbers)
    designations = _designations(fields)
    named = np.array(list(map(any, designations)))
    fields.time.check(named | (not named.any()), "the object has no name")
    # A record with both becomes two rows, the delay first.
    rows, kinds = np.nonzero(~np.isnan(np.stack([numbers["delay"], numbers["doppler"]], axis=1)))
    split = {key: values[rows] for key, values in (numbers | texts).items()}
    for number, kind in enumerate(("delay", "doppler")):
        split[kind][kinds != number] = split[f"sigma_{kind}"][kinds != number] = np.nan
    return RadarRecords([designations[row] for row in rows], time[rows], split)


def radar_rows(columns: Columns, reading: Reading) -> Columns:
    """Return the rows that are radar and not withdrawn, and count the others. It may be empty."""
    if not columns:
        return {}
    fields = RowFields(columns)
    radar = np.ones(fields.count, bool)
    if any(key in fields for key in ("ra", "rastar", "obscenter")):
        radar = (fields.texts("delay") != "") | (fields.texts("doppler") != "")
        radar |= (fields.texts("value") != "") | (fields.texts("receiver") != "")
    withdrawn = radar & np.isin(fields.texts("deprecated"), ["X", "x"])
    reading.left_out["optical"] += int(np.count_nonzero(~radar))
    reading.left_out["withdrawn"] += int(np.count_nonzero(withdrawn))
    usable = radar & ~withdrawn
    return {key: column.select(usable) for key, column in columns.items()} if usable.any() else {}


def make_radar_records(columns: Columns, scale: str | None, reading: Reading) -> RadarRecords:
    return convert_good_rows(
        columns, lambda columns: _convert(columns, scale, reading.notes), reading
    )


def radar_table(parts: list[RadarRecords], names: Sequence[str], meta: dict[str, object]) -> QTable:
    """Join the records of several sources, given the name of each row's object."""
    columns = {"object": np.array(names, str), "time": join_times([part.time for part in parts])}
    for key in (*_UNITS, "transmitter", "receiver", "bounce"):
        columns[key] = values = np.concatenate([part.columns[key] for part in parts])
        if key in _UNITS:
            absent = np.isnan(values)
            columns[key] = with_mask(values << _UNITS[key], absent if absent.any() else None)
    return QTable(columns, meta=meta, copy=False)
