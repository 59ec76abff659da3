"""The columns of any catalogue, checked and turned into orbits."""

import dataclasses
from typing import NamedTuple, cast

import astropy.units as u
import numpy as np
from astropy.time import Time

from ...adapters import (
    CENTERS,
    DAY,
    PLANES,
    Center,
    CenterName,
    Fields,
    Instants,
    Layout,
    factor,
    julian_parts,
    make_time,
    read_mu,
    read_plane,
    units_for,
)
from ...checks import Gauss2PosError, Status, require_choice, warn
from ...core import anomalies, conic, kernels, norm
from ...orbit import KeplerOrbit
from ...sky import MAGNITUDES
from ..plain import (
    OBJECT_HEADINGS,
    SCALES,
    Column,
    Columns,
    Reading,
    RowFields,
    as_julian_dates,
    count_of,
    julian_dates,
    read_times,
    read_unit,
    reconcile,
)
from .forces import with_forces
from .solutions import solution_arrays

HEADINGS = OBJECT_HEADINGS | dict.fromkeys(("fullname", "designationandname"), "object")
for _key, _words in {
    "number": "number",
    "provisional": "principaldesig provid desig pdes designation",
    "a": "a semimajoraxis sma",
    "r_p": "q rp qr periheliondistance periheliondist",
    "aphelion": "Q",
    "ecc": "e ecc ec eccentricity",
    "inc": "i inc incl in inclination",
    "raan": "raan node Omega Ω om ascendingnode longitudeofascendingnode lan longnode",
    "argp": "argp w peri omega ω argumentofperihelion argperi aop",
    "mean_anomaly": "meananomaly meananom ma m0 m",
    "nu": "nu ta trueanomaly",
    "periapsis_time": "tpjd tpmjd periheliondatejd tp periapsistime periheliondate tperi T",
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
HEADINGS |= {name: name for name in (*STATE, "plane", "center", "scale")}
HEADINGS |= {"frame": "plane", "centre": "center", "origin": "center", "timescale": "scale"}
_SETTINGS = {"center": CENTERS, "plane": PLANES, "scale": SCALES}
_SYNONYMS = dict.fromkeys(("equatorial", "icrs", "icrf"), "equator")
ANGLES = ("inc", "raan", "argp")
# The Julian dates accepted for an epoch or a periapsis, from about 2000 BC to AD 6200. A comet's
# passage can lie far from the present.
_PLAUSIBLE_EPOCHS = 1e6, 4e6


class Frame(NamedTuple):
    """What a format or the caller says; None where neither does."""

    center: str | None = None
    plane: str | None = None
    scale: str | None = None
    unit: str | None = None


# What the catalogues of the MPC and of JPL always use.
MPC_FRAME = Frame("sun", "ecliptic", "tt", "au")
JPL_FRAME = Frame("sun", "ecliptic", "tdb", "au")

Part = tuple[Columns, Frame]  # what the reader of any format returns


class Catalogue(NamedTuple):
    orbits: KeplerOrbit
    names: np.ndarray
    magnitudes: dict[str, np.ndarray]  # NaN where none is given
    solutions: Fields  # the columns of published covariances


class _Dates(NamedTuple):
    day: np.ndarray  # NaN where there is none
    fraction: np.ndarray
    scale: str | None


def _dates(fields: RowFields, key: str, scale: str | None, reading: Reading) -> _Dates:
    """Return Julian dates from numbers, from text, or from columns of year, month and day."""
    prefix = "epoch_" if key == "epoch" else ""
    nothing = np.zeros(fields.count)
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
        kind = next((name for name in ("mjd", "jd") if name in words), None)
        day, _ = as_julian_dates(day, kind)
        column.require(
            ~given | (day > _PLAUSIBLE_EPOCHS[0]) & (day < _PLAUSIBLE_EPOCHS[1]),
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


def _magnitudes(fields: RowFields, reading: Reading) -> dict[str, np.ndarray]:
    values = {}
    for key in (key for key in (*MAGNITUDES, "slope") if key in fields):
        column = fields.columns[key]
        numbers = column.numbers(optional=True, lenient=True)
        bad = np.abs(numbers) >= 99  # as software writes for none
        if isinstance(column.cells, list):
            bad |= np.isnan(numbers) & (np.array(column.strings()) != "")
        if bad.any():
            reading.notes.append(f"could not read {count_of(int(bad.sum()), 'value')} of {key}")
        values[key] = np.where(bad, np.nan, numbers)
    if "year" in fields:  # the MPC's H and G of a comet are its total magnitude and a slope
        total, slope = values.get("M1", values.get("H")), values.get("slope", values.get("G"))
        values = {} if total is None or slope is None else {"M1": total, "K1": 2.5 * slope}
    elif "H" in values and np.any(comets := values.get("G", np.zeros(())) >= 2):
        reading.notes.append("where G is 2 or more, H and G were taken as the MPC's for a comet")
        for own, other, scale in (("H", "M1", 1.0), ("G", "K1", 2.5)):
            values[other] = np.where(comets, scale * values[own], values.get(other, np.nan))
            values[own] = np.where(comets, np.nan, values[own])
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
    if (
        chosen := reconcile(key, next((_SYNONYMS.get(x, x) for x in values), None), known)
    ) is not None:
        require_choice(chosen, _SETTINGS[key], key)
    return chosen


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
    check(~np.isinf(ecc + sum(angles)), "e, i, the node or the argument of periapsis is no number")
    check(~(np.abs(r_p - a * (1 - ecc)) > 0.02 * r_p + 1e-3 * np.abs(a)), "a, e and q disagree")
    check(~((np.abs(mean) > 1e4) & (ecc < 1)), "the mean anomaly is no angle")
    # The digits of a and M serve an ordinary ellipse best, and those of q and the time any other.
    by_mean = np.isfinite(mean) & ((ecc < 0.9) | np.isnan(since))
    r_p = np.where(np.isnan(r_p) | (np.isfinite(a) & by_mean & (ecc < 0.9)), a * (1 - ecc), r_p)
    check(~np.isnan(r_p), "neither a nor q is given")
    mu = read_mu(None, center, units, Layout())
    if "n" in fields or not (by_mean & np.isnan(since)).all():
        motion = conic.mean_motion(r_p / (1 - ecc), r_p, mu) / factor(units.time, u.day)
        _require_own_motion(fields, motion, center)
        apart = by_mean & (
            np.cos(mean - motion * since) < np.cos(0.05 + 1e-3 * motion * np.abs(since))
        )
        check(~apart, "the mean anomaly and the time of periapsis disagree")
        by_nu = anomalies.mean_from_eccentric(anomalies.eccentric_from_true(nu, ecc), ecc)
        mean = np.where(by_mean, mean, np.where(np.isnan(since), by_nu, motion * since))
    check(~np.isnan(mean), "neither M, nu nor tp is given")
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
    slow = norm(v) * factor(speed, u.km / u.s) < 5000
    fields.time.check(slow, f"in {speed} the speed is over 5,000 km/s; name its unit, as vx [km/s]")
    return r, v


def _speed_unit(column: Column, usual: u.UnitBase) -> float:
    try:
        return float(u.Unit(column.qualifier).to(usual)) if column.qualifier else 1.0
    except ValueError:
        raise Gauss2PosError(f"the unit of column {column.name} is not a unit of speed") from None


def make_catalogue(columns: Columns, frame: Frame, reading: Reading) -> Catalogue:
    published = frame.unit is not None  # only the formats of JPL, the MPC and OrbFit fix the unit
    fields = RowFields(columns)
    frame = frame._replace(
        center=_setting(fields, "center", frame.center),
        plane=_setting(fields, "plane", frame.plane),
    )
    size = next((columns[key] for key in ("a", "r_p", "x") if key in columns), None)
    length = (size and size.unit(u.au)) or (frame.unit and read_unit(frame.unit, u.au, "the unit"))
    frame = frame._replace(scale=_setting(fields, "scale", frame.scale))
    solar = frame.center in (None, "sun")
    if not (solar or length):
        raise Gauss2PosError("for an orbit about a planet name the unit of length, as in a [km]")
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
    fields.time.check(
        ~undated | anchored, "the epoch is missing; or give tp in place of an anomaly"
    )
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
    names, magnitudes = _names(fields), _magnitudes(fields, reading)
    assumed = {
        "about the Sun": frame.center,
        "on the J2000 ecliptic" if solar else "on the equator": frame.plane,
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
        plane=read_plane(frame.plane or ("ecliptic" if solar else "equator")),
    )
    orbits = with_forces(orbits, columns, names, published, reading)
    return Catalogue(orbits, names, magnitudes, solution_arrays(columns))
