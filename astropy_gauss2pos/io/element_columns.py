"""The columns of any catalogue, checked and turned into orbits."""

import dataclasses
from typing import NamedTuple, cast

import astropy.units as u
import numpy as np
from astropy.time import Time

from ..adapters import (
    DAY,
    Center,
    CenterName,
    Instants,
    Layout,
    factor,
    julian_parts,
    make_time,
    read_mu,
    read_plane,
    units_for,
)
from ..checks import Gauss2PosError, Status, warn
from ..core import anomalies, conic, kernels
from ..orbit import KeplerOrbit
from ..sky import MAGNITUDES
from .mpc_orbits import julian_dates
from .plain import (
    OBJECT_HEADINGS,
    SCALES,
    Column,
    Columns,
    Reading,
    RowFields,
    count_of,
    read_times,
    read_unit,
    reconcile,
)

HEADINGS = OBJECT_HEADINGS | dict.fromkeys(("fullname", "designationandname"), "object")
for _key, _words in {
    "number": "number",
    "provisional": "principaldesig provid desig pdes designation",
    "a": "a semimajoraxis sma",
    "r_p": "q rp qr periheliondistance periheliondist",
    "aphelion": "Q",
    "ecc": "e ecc ec eccentricity",
    "inc": "i inc incl in inclination",
    "raan": "raan node Omega om ascendingnode longitudeofascendingnode lan longnode",
    "argp": "argp w peri omega argumentofperihelion argperi aop",
    "mean_anomaly": "m ma meananomaly meananom",
    "nu": "nu ta trueanomaly",
    "periapsis_time": "tpjd tpmjd periheliondatejd tp periapsistime periheliondate tperi",
    "epoch": "epochjd epochmjd datetimejd mjdtdb jdtdb epoch jd mjd time date",
    "n": "n meanmotion meandailymotion",
    "H": "h absolutemagnitude absmag",
    "G": "g phaseslope",
    "M1": "m1",
    "K1": "k1",
    "year": "yearofperihelion",
    "month": "monthofperihelion",
    "day": "dayofperihelion",
    "epoch_year": "epochyear",
    "epoch_month": "epochmonth",
    "epoch_day": "epochday",
}.items():
    HEADINGS |= dict.fromkeys(_words.split(), _key)
STATE = ("x", "y", "z", "vx", "vy", "vz")
HEADINGS |= {name: name for name in (*STATE, "plane", "center")}
ANGLES = ("inc", "raan", "argp")


class Frame(NamedTuple):
    """What a format or the caller says; None where neither does."""

    center: str | None = None
    plane: str | None = None
    scale: str | None = None
    unit: str | None = None


class Catalogue(NamedTuple):
    orbits: KeplerOrbit
    names: np.ndarray
    magnitudes: dict[str, np.ndarray]  # NaN where none is given


class _Dates(NamedTuple):
    day: np.ndarray  # NaN where there is none
    fraction: np.ndarray
    scale: str | None


def _dates(fields: RowFields, key: str, scale: str | None, reading: Reading) -> _Dates:
    """Return Julian dates from numbers, from text, or from columns of year, month and day."""
    prefix, nothing = "epoch_" * (key == "epoch"), np.zeros(fields.count)
    if f"{prefix}year" in fields:
        day = julian_dates(*(fields.numbers(prefix + part) for part in ("year", "month", "day")))
        fields.time.check(~np.isinf(day), "there is no such date")
        return _Dates(day, nothing, scale)
    if (column := fields.columns.get(key)) is None:
        return _Dates(nothing + np.nan, nothing, scale)
    if isinstance(column.cells, Time):
        day, fraction = julian_parts(column.cells)
        return _Dates(np.where(column.cells.mask, np.nan, day), fraction, column.cells.scale)
    words, day = f"{column.name} {column.qualifier}".lower(), column.numbers(True, lenient=True)
    numeric = column.cells.dtype.kind in "fiu" if hasattr(column.cells, "dtype") else False
    given = ~np.isnan(day) if numeric else np.array(column.strings()) != ""
    stated = next((name for name in SCALES if name in words), None)
    if not np.any(given & (np.isnan(day) | (np.abs(day) > 1e7) & np.isfinite(day))):
        modified = "mjd" in words or ("jd" not in words) & (day > 15_000) & (day < 100_000)
        day = np.where(modified, day + 2400000.5, day)
        column.require(
            ~given | (day > 1e6) & (day < 1e7),
            "is no Julian date; for an MJD say so in the heading",
        )
        return _Dates(day, nothing, reconcile("time scale", stated, scale))
    # A row with no date borrows another's, so that errors name the right rows.
    filled = np.where(given, column.strings(), column.strings()[int(given.argmax())]).tolist()
    column = dataclasses.replace(column, cells=filled)
    time, assumed = read_times(column, scale, reading.notes, dated=True)
    if assumed:
        time = read_times(column, "tdb", reading.notes, dated=True)[0]
    if not isinstance(time, Time):
        raise Gauss2PosError(f"the column {column.name} must hold dates")
    return _Dates(np.where(given, time.jd1, np.nan), time.jd2, None if assumed else time.scale)


def _names(fields: RowFields) -> np.ndarray:
    if (column := fields.columns.get("object")) and getattr(column.cells, "dtype", "") == "U28":
        return column.cells  # of MPCORB
    names = np.where(
        fields.texts("object") == "", fields.texts("provisional"), fields.texts("object")
    )
    if "number" in fields:
        numbers = (text.strip("()") for text in fields.texts("number").tolist())
        names = np.array(
            [f"({x}) {y}".strip() if x else y for x, y in zip(numbers, names.tolist(), strict=True)]
        )
    return (
        np.where(names == "", np.asarray(fields.time.places).astype(str), names)
        if np.any(names == "")
        else names
    )


def _magnitudes(fields: RowFields) -> dict[str, np.ndarray]:
    values = {key: fields.numbers(key) for key in (*MAGNITUDES, "slope") if key in fields}
    if "year" in fields:  # the MPC's H and G of a comet are its total magnitude and a slope
        total, slope = values.get("M1", values.get("H")), values.get("slope", values.get("G"))
        values = {} if total is None or slope is None else {"M1": total, "K1": 2.5 * slope}
    for key, numbers in values.items():
        fields.time.check(~np.isinf(numbers), f"{key} is not a number")
    return {key: x for key, x in values.items() if not np.isnan(x).all()}


def _setting(fields: RowFields, key: str, known: str | None) -> str | None:
    if (
        len(
            values := set(np.char.lower(fields.texts(key)).tolist()) - {""}
            if key in fields
            else set()
        )
        > 1
    ):
        raise Gauss2PosError(f"the rows differ in {key}; read each group by itself")
    return reconcile(key, next(iter(values), None), known)


def _require_own_motion(fields: RowFields, expected: np.ndarray, center: Center) -> None:
    """Check the centre by the mean motion, where a table has one in degrees a day."""
    column = fields.columns.get("n")  # a bare n in a plain table may as well be a count
    if column is None or not (
        column.name != "n" or column.qualifier or "G" in fields or "nu" in fields
    ):
        return
    ratio = np.radians(column.numbers(True, lenient=True)) / expected
    if len(ratio := ratio[np.isfinite(ratio)]) and (off := abs(np.median(ratio) - 1)) > 0.02:
        raise Gauss2PosError(
            f"the mean motion is not that of an orbit about {center}; pass center="
        )
    if len(ratio) and 4e-4 < off < 9e-4 and center.name == "sun":
        warn("the mean motion suggests elements about the barycentre; they are taken about the Sun")


def _from_elements(
    fields: RowFields, frame: Frame, length: u.UnitBase, since: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return r and v. `since` is the days from the periapsis, where that is given."""
    units, center, check = units_for(length), Center(frame.center or "sun"), fields.time.check
    ecc, a, r_p = fields.numbers("ecc"), fields.numbers("a", length), fields.numbers("r_p", length)
    mean, nu, *angles = (
        fields.numbers(key, u.deg) * (np.pi / 180) for key in ("mean_anomaly", "nu", *ANGLES)
    )
    check(~np.isnan(ecc + sum(angles)), "e, i, the node or the argument of periapsis is missing")
    # The digits of a and M serve an ordinary ellipse best, and those of q and the time any other.
    by_mean = np.isfinite(mean) & ((ecc < 0.9) | np.isnan(since))
    r_p = np.where(np.isnan(r_p) | (np.isfinite(a) & by_mean & (ecc < 0.9)), a * (1 - ecc), r_p)
    check(~np.isnan(r_p), "neither a nor q is given")
    mu = read_mu(None, center, units, Layout())
    if "n" in fields or not by_mean.all():
        motion = conic.mean_motion(r_p / (1 - ecc), r_p, mu) / factor(units.time, u.day)
        _require_own_motion(fields, motion, center)
        by_nu = anomalies.mean_from_eccentric(anomalies.eccentric_from_true(nu, ecc), ecc)
        mean = np.where(by_mean, mean, np.where(np.isnan(since), by_nu, motion * since))
    check(~np.isnan(mean), "neither a mean anomaly nor a time of periapsis is given")
    if "n_of_horizons" in fields:  # which counts a planet's or a moon's own mass too
        ratio = np.radians(fields.numbers("n_of_horizons")) / conic.mean_motion(a, r_p, mu)
        ratio = ratio * DAY ** np.rint(-np.log(ratio) / np.log(DAY))  # per day or per second
        mu = mu * np.where(np.abs(ratio - 1) < 0.1, ratio, 1.0) ** 2
    (anomaly,), _, _ = kernels.solve_kepler(mean, ecc)
    (r, v), status, _ = kernels.to_states(r_p, ecc, angles, anomaly, mu, False)
    check(status == 0, lambda row: Status(status[row]).message)
    return r, v


def _from_vectors(fields: RowFields, length: u.UnitBase) -> tuple[np.ndarray, np.ndarray]:
    speed = units_for(length).speed
    r = np.stack([fields.numbers(key, length) for key in STATE[:3]], axis=-1)
    v = np.stack(
        [fields.numbers(key) * _speed_unit(fields.columns[key], speed) for key in STATE[3:]],
        axis=-1,
    )
    fields.time.check(
        np.isfinite(r + v).all(axis=1) & r.any(axis=1),
        "the state is missing, not finite or at the centre",
    )
    return r, v


def _speed_unit(column: Column, usual: u.UnitBase) -> float:
    try:
        return float(u.Unit(column.qualifier).to(usual)) if column.qualifier else 1.0
    except ValueError:
        raise Gauss2PosError(f"the unit of column {column.name} is not a unit of speed") from None


def make_catalogue(columns: Columns, frame: Frame, reading: Reading) -> Catalogue:
    fields = RowFields(columns)
    frame = frame._replace(
        center=_setting(fields, "center", frame.center),
        plane=_setting(fields, "plane", frame.plane),
    )
    size = next((columns[key] for key in ("a", "r_p", "x") if key in columns), None)
    length = (size and size.unit(u.au)) or (frame.unit and read_unit(frame.unit, u.au, "the unit"))
    epoch, passage = (
        _dates(fields, key, frame.scale, reading) for key in ("epoch", "periapsis_time")
    )
    undated = np.isnan(epoch.day)
    scales = [x.scale for x in (epoch, passage) if x.scale and not np.isnan(x.day).all()]
    anchored = (
        ~np.isnan(passage.day)
        & np.isnan(fields.numbers("mean_anomaly"))
        & np.isnan(fields.numbers("nu"))
    )
    fields.time.check(~undated | anchored, "the epoch is missing")
    scale = next(iter(scales), "tdb")
    if len(set(scales)) > 1 and undated.any():
        raise Gauss2PosError(
            "the epochs and the times of periapsis differ in scale, and some are missing"
        )
    when = make_time(
        np.where(undated, passage.day, epoch.day),
        np.where(undated, passage.fraction, epoch.fraction),
        scale,
    )
    instants, since = Instants.read(when, "epoch"), np.broadcast_to(np.nan, fields.count)
    if not (absent := np.isnan(passage.day)).all():
        then = Instants.read(
            make_time(passage.day, passage.fraction, passage.scale or scale, absent), "tp"
        )
        since = np.where(absent, np.nan, then.until(instants, u.day, "").evaluate())
    if "ecc" in fields and all(key in fields for key in ANGLES):
        r, v = _from_elements(fields, frame, length or u.au, since)
    else:
        r, v = _from_vectors(fields, length or u.au)
    names, magnitudes = _names(fields), _magnitudes(fields)
    assumed = {
        "about the Sun": frame.center,
        "on the J2000 ecliptic": frame.plane,
        "in au": length,
        "dated in TDB": scales,
    }
    if missing := [words for words, known in assumed.items() if not known]:
        reading.notes.append(f"the orbits were taken to be {', '.join(missing)}")
    if count := int(undated.sum()):
        reading.notes.append(
            f"for {count_of(count, 'orbit')} with no epoch, it is the time of periapsis"
        )
    units = units_for(length or u.au)
    orbits = KeplerOrbit.from_vectors(
        r << units.length,
        v << units.speed,
        when,
        center=cast(CenterName, frame.center),
        plane=read_plane(frame.plane or "ecliptic"),
    )
    return Catalogue(orbits, names, magnitudes)
