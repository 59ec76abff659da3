"""The columns of any format of observations, checked and turned into numbers."""

import re
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.time import Time

from ...adapters import Site
from ...checks import Gauss2PosError
from ..designations import unpack
from ..plain import (
    SEXAGESIMAL,
    Column,
    Columns,
    Reading,
    RowFields,
    angle_unit,
    convert_good_rows,
    count_of,
    distinct,
    read_times,
)
from .observer_columns import read_observers

IN_HOURS = "every ra is under 24, and was taken as degrees; for hours name the column 'ra [h]'"
_ERROR_MODEL_UNITS = {"sigma_time": u.s, "unctime": u.s, "bias_ra": u.arcsec, "bias_dec": u.arcsec}
_USUAL_MODES = ["C", "CCD", "B", "CMO", ""]  # a CCD or CMOS camera, which goes without saying
RADAR_ADVICE = "; read_radar reads radar astrometry"


class NoOpticalRows(Gauss2PosError):
    """A source has no optical position, though it may have radar records."""


class Records(NamedTuple):
    """One entry for each usable observation. NaN and '' stand for what is not given."""

    designations: list[tuple[str, ...]]  # the different ones, the most lasting first
    designation: np.ndarray  # each row's index in those
    time: Time
    columns: dict[str, np.ndarray]  # angles in degrees, errors in arcsec, offsets in km


def _directions(fields: RowFields, reading: Reading) -> dict[str, np.ndarray]:
    """Return ra and dec; for an occultation they are given from the star."""
    ra, dec = fields.angle("ra"), fields.angle("dec")
    if "rastar" in fields:
        distance, turn = fields.numbers("dist"), np.radians(fields.numbers("pa"))
        east, north = fields.numbers("deltara"), fields.numbers("deltadec")
        east = np.where(np.isnan(east), distance * np.sin(turn), east) / 3600
        north = np.where(np.isnan(north), distance * np.cos(turn), north) / 3600
        star_ra, star_dec = fields.numbers("rastar"), fields.numbers("decstar")
        ra = np.where(np.isnan(ra), (star_ra + east / np.cos(np.radians(star_dec))) % 360, ra)
        dec = np.where(np.isnan(dec), star_dec + north, dec)
    elif "ra" in fields and angle_unit(fields.columns["ra"]) in (u.deg, u.rad):
        ra = np.where((ra < 0) & (ra >= -180), ra + 360, ra)
    fields.time.check(
        (ra >= 0) & (ra <= 360),
        "ra is missing or outside 0 to 360 degrees; a value like 10:30:00 is read as hours, "
        "unless the heading is 'ra [deg]'",
    )
    fields.time.check(np.abs(dec) <= 90, "dec is missing or beyond 90 degrees")
    column = fields.columns.get("ra")
    if (
        column
        and ra.max() < 24
        and fields.time.name != "obstime"
        and not angle_unit(column)
        and not SEXAGESIMAL.fullmatch(column.strings()[0])
    ):
        reading.notes.append(IN_HOURS)
    return {"ra": ra, "dec": dec}


def _errors(fields: RowFields) -> dict[str, np.ndarray]:
    east, north = (fields.numbers(key, u.arcsec) for key in ("sigma_ra", "sigma_dec"))
    rho = fields.numbers("correlation")
    fields.time.check(~(np.abs(rho) > 1), "the correlation is not between -1 and 1")
    if "rmsdist" in fields:  # along and across the line from the star
        along, turn = fields.numbers("rmsdist"), np.radians(fields.numbers("pa"))
        across = fields.numbers("dist") * np.radians(fields.numbers("rmspa"))
        across = np.where(across > 0, across, along)
        sin, cos, mixed = np.sin(turn), np.cos(turn), np.nan_to_num(rho) * along * across
        polar = np.isnan(east) & ~np.isnan(along + turn)
        east = np.where(
            polar, np.sqrt((along * sin) ** 2 + (across * cos) ** 2 + 2 * mixed * sin * cos), east
        )
        north = np.where(
            polar, np.sqrt((along * cos) ** 2 + (across * sin) ** 2 - 2 * mixed * sin * cos), north
        )
        shared = (along**2 - across**2) * sin * cos + mixed * (cos**2 - sin**2)
        rho = np.where(polar, np.clip(shared / (east * north), -1, 1), rho)
    for errors in (east, north):
        fields.time.check(~((errors <= 0) | np.isinf(errors)), "an uncertainty is not positive")
    return {"sigma_ra": east, "sigma_dec": north, "correlation": rho}


def _for_error_model(fields: RowFields, reading: Reading) -> dict[str, np.ndarray]:
    """Return what else bears on the errors. An unreadable cell costs the position nothing."""
    values, numbers = {key: fields.texts(key) for key in ("catalog", "mode") if key in fields}, {}
    if "mode" in values and np.isin(values["mode"], _USUAL_MODES).all():
        del values["mode"]
    for key, unit in _ERROR_MODEL_UNITS.items():
        if (column := fields.columns.get(key)) is not None:
            given = column.numbers(optional=True, lenient=True) * (column.unit(unit) or unit).to(
                unit
            )
            bad = np.isinf(given) | ((given < 0) & (unit == u.s))
            if isinstance(column.cells, list):
                bad |= np.isnan(given) & ~np.isin(np.char.lower(column.strings()), ["", "nan"])
            if bad.any():
                reading.notes.append(
                    f"could not read {count_of(bad.sum(), 'value')} of {column.name}"
                )
            numbers[key] = np.where(bad, np.nan, given)
    if (systematic := numbers.pop("unctime", None)) is not None:  # ADES gives the two parts
        random = numbers.get("sigma_time", systematic * np.nan)
        both = np.hypot(np.nan_to_num(random), np.nan_to_num(systematic))
        numbers["sigma_time"] = np.where(np.isnan(random) & np.isnan(systematic), np.nan, both)
    return values | numbers


def _magnitudes(fields: RowFields, reading: Reading) -> dict[str, np.ndarray]:
    """A magnitude that cannot be read costs the position nothing."""
    if "mag" not in fields:
        return {}
    column = fields.columns["mag"]
    mag = column.numbers(optional=True, lenient=True)
    bad = (np.abs(mag) > 40) | (mag == 0)  # software writes 99.99 or 0 for none
    if isinstance(column.cells, list):
        bad |= np.isnan(mag) & np.array(
            [text.lower() not in ("", "nan") for text in column.strings()]
        )
    if bad.any():
        first = f"{column.place_word} {column.places[int(bad.argmax())]}"
        reading.notes.append(f"could not read {count_of(bad.sum(), 'magnitude')}, first on {first}")
    return {"mag": np.where(bad, np.nan, mag), "band": fields.texts("band")}


def _designations(fields: RowFields) -> tuple[list[tuple[str, ...]], np.ndarray]:
    if "packed" in fields:
        packed, which = distinct(fields.columns["packed"].cells)
        return [unpack(name if isinstance(name, str) else name.decode()) for name in packed], which
    own = np.where(fields.texts("object") == "", fields.texts("artsat"), fields.texts("object"))
    rows = list(
        zip(
            fields.texts("permid").tolist(),
            fields.texts("provid").tolist(),
            own.tolist(),
            strict=True,
        )
    )
    numbers = {row: i for i, row in enumerate(dict.fromkeys(rows))}
    return list(numbers), np.array([numbers[row] for row in rows])


def ra_may_be_hours(observations: Table) -> bool:
    """Tell whether a table's source left it open that its right ascensions are hours."""
    return IN_HOURS in observations.meta.get("notes", ())


def require_usable(count: int, reading: Reading) -> None:
    kinds = " and ".join(f"{number} {kind}" for kind, number in reading.left_out.items() if number)
    advice = RADAR_ADVICE if reading.left_out["radar"] else ""
    try:
        reading.require_rows(
            count, f"there is no optical position to use, only {kinds or 0} records{advice}"
        )
    except Gauss2PosError as error:
        raise NoOpticalRows(str(error)) from None


def _optical(columns: Columns, reading: Reading) -> Columns:
    fields = RowFields(columns)
    kinds = {
        "withdrawn": np.isin(fields.texts("deprecated"), ["X", "x"]),
        "radar": (fields.texts("delay") != "") | (fields.texts("doppler") != ""),
        "offset": (fields.texts("obscenter") != "") | (fields.texts("mode") == "OFF"),
    }
    usable = np.ones(fields.count, bool)
    for kind, rows in kinds.items():
        reading.left_out[kind] += int(np.count_nonzero(rows & usable))
        usable &= ~rows
    require_usable(usable.sum(), reading)
    return {key: column.select(usable) for key, column in columns.items()}


def _is_dates_alone(time: Column) -> bool:
    return isinstance(time.cells, list) and all(
        re.fullmatch(r"\d{4}-\d\d-\d\d", text) for text in time.strings()[:20]
    )


def make_records(
    columns: Columns, scale: str | None, site: Site | None, reading: Reading, sites_needed: bool
) -> Records:
    def convert(columns: Columns) -> Records:
        fields = RowFields(columns)
        stated = None if isinstance(fields.time.cells, Time) else scale
        time, _ = read_times(fields.time, stated, reading.notes, dated=True)
        if not isinstance(time, Time):
            raise Gauss2PosError("the times are relative, but observations need dates")
        if fields.time.name != "obstime" and len(time) > 1 and _is_dates_alone(fields.time):
            reading.notes.append("the dates have no time of day, and were taken as midnight")
        values = _directions(fields, reading) | read_observers(
            fields, time, site, reading, sites_needed
        )
        values |= _errors(fields) | _for_error_model(fields, reading) | _magnitudes(fields, reading)
        satellites = (
            (fields.texts("artsat") != "") | (fields.texts("center") == "earth")
            if "artsat" in fields or "center" in fields
            else np.False_
        )
        values["center"] = (
            np.where(satellites, "earth", "") if satellites.any() else fields.texts("none")
        )
        values["trksub"], values["submission"] = (
            fields.texts("trksub"),
            fields.numbers("submission"),
        )
        designations, which = _designations(fields)
        named = np.array(list(map(any, designations)))[which] | (values["trksub"] != "")
        fields.time.check(named | (not named.any()), "the object has no name")
        return Records(
            designations, which, time, {key: x for key, x in values.items() if not _is_blank(x)}
        )

    if "packed" not in columns:
        columns = convert_good_rows(columns, lambda columns: _optical(columns, reading), reading)
    return convert_good_rows(columns, convert, reading)


def _is_blank(values: np.ndarray) -> bool:
    return bool(np.all(values == "" if values.dtype.kind == "U" else np.isnan(values)))
