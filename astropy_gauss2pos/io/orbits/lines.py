"""One line for one orbit, in each format."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import erfa
import numpy as np

from ...adapters import calendar_parts
from ..designations import pack_asteroid, pack_comet, pack_date
from ..stored_forms import ObservedArc

_GAUSS = math.degrees(0.01720209895)  # the mean motion at 1 au, in degrees a day
_REFERENCE = "gauss2pos"
_FIRST_MJD = -313_698  # the year 1000; an earlier date does not fill its columns
_USUAL_G, _USUAL_K1 = 0.15, 10.0  # the MPC's, where none is known
_INERT_K1 = 5.0  # the slope of a body that only reflects
# Closer to 1 than this, an eccentricity is a parabola's, changed by rounding alone.
_PARABOLIC = 1e-10
AT_PERIHELION = 1e-5  # days; less than CometEls can show

Date = tuple[int, int, float]


class Orbit(NamedTuple):
    """Heliocentric elements on the J2000 ecliptic, in au, degrees and TT. NaN is no magnitude."""

    row: int
    name: str
    epoch: Date
    perihelion: Date
    since_perihelion: float
    q: float
    ecc: float
    inc: float
    raan: float
    argp: float
    H: float
    G: float
    M1: float
    K1: float
    U: float
    arc: ObservedArc

    @property
    def a(self) -> float:
        return self.q / (1 - self.ecc)

    @property
    def motion(self) -> float:
        return _GAUSS / self.a**1.5

    @property
    def elliptic(self) -> bool:
        return self.ecc < 1 - _PARABOLIC


class CannotHold(Exception):
    """Says which kind of orbit a format has no room for."""


def _fixed(value: float, width: int, decimals: int) -> str:
    """Return a number in its columns, with fewer decimals if need be, and blanks for NaN."""
    if math.isnan(value):
        return " " * width
    for places in range(decimals, -1, -1):
        if len(text := f"{value:{width}.{places}f}") == width:
            return text
    raise CannotHold(f"a number of more than {width} digits")


def _angles(values: tuple[float, ...], decimals: int) -> str:
    return "  ".join(f"{round(x, decimals) % 360:{decimals + 4}.{decimals}f}" for x in values)


def _slope(total: float, slope: float, usual: float) -> float:
    return math.nan if math.isnan(total) else usual if math.isnan(slope) else slope


def _comet_law(orbit: Orbit) -> tuple[float, float]:
    """Return the total magnitude and the slope as the MPC and XEphem have it, K1 / 2.5."""
    if math.isnan(orbit.M1):
        return orbit.H, _slope(orbit.H, math.nan, _INERT_K1) / 2.5
    return orbit.M1, _slope(orbit.M1, orbit.K1, _USUAL_K1) / 2.5


def _own_designation(orbit: Orbit) -> str:
    """Return seven characters for an object that has no designation of the MPC's."""
    return orbit.name if re.fullmatch(r"\w{1,7}", orbit.name) else f"_{orbit.row % 10**6:06d}"


def _arc_fields(arc: ObservedArc) -> str:
    """Return columns 118 to 141 of MPCORB. Find_Orb needs an arc, so an unknown one has 0 days."""
    observations = min(arc.observations, 99_999) or ""
    rms = _fixed(arc.rms if arc.rms < 10_000 - 1 else math.nan, 4, 2)
    return (
        f"{observations:5} {min(arc.oppositions, 999) or '':3} {arc.text[:9] or '0 days':>9} {rms}"
    )


def mpcorb_line(orbit: Orbit) -> str:
    if round(orbit.ecc, 7) >= 1:
        raise CannotHold("a parabola or a hyperbola; the formats cometels and xephem can")
    year, month, day = orbit.epoch
    if not 1800 <= year < 2200:
        raise CannotHold("an epoch outside the years 1800 to 2199")
    name = orbit.name
    if number := re.match(r"\(\d+\)", name):  # the MPC aligns the closing brackets
        name = (" " * (8 - number.end()) + name)[-28:]
    angles = orbit.motion * orbit.since_perihelion, orbit.argp, orbit.raan, orbit.inc
    line = (
        f"{pack_asteroid(orbit.name) or _own_designation(orbit):7} {_fixed(orbit.H, 5, 2)} "
        f"{_fixed(_slope(orbit.H, orbit.G, _USUAL_G), 5, 2)} {pack_date(year, month, int(day))} "
        f"{_angles(angles, 5)}  {orbit.ecc:9.7f} {_fixed(orbit.motion, 11, 8)} "
        f"{_fixed(orbit.a, 11, 7)} "
        f"{_fixed(orbit.U, 2, 0)} {_REFERENCE} {_arc_fields(orbit.arc)}"
    )
    last = " " * 8
    if orbit.arc.last_mjd > _FIRST_MJD:
        [(year, month, day)] = calendar_parts(np.floor([orbit.arc.last_mjd]) + erfa.DJM0, 0)
        last = f"{year:04d}{month:02d}{int(day):02d}"
    return f"{line:166}{name:28}{last}"


def cometels_line(orbit: Orbit) -> str:
    if not -999 <= orbit.perihelion[0] <= 9999:
        raise CannotHold("a perihelion outside the years -999 to 9999")
    if not 0 < round(orbit.q, 6) < 100 or round(orbit.ecc, 6) >= 100:
        raise CannotHold("a perihelion distance of 0 or over 100 au, or an eccentricity over 100")
    if not -999 <= orbit.epoch[0] <= 9999:
        raise CannotHold("an epoch outside the years -999 to 9999")
    year, month, day = orbit.perihelion
    epoch = "{:4d}{:02d}{:02.0f}".format(*orbit.epoch)
    if abs(orbit.since_perihelion) < AT_PERIHELION:
        epoch = ""
    total, slope = _comet_law(orbit)
    return (
        f"{pack_comet(orbit.name):12}  {year:4d} {month:02d} {day:7.4f} {orbit.q:9.6f} "
        f"{orbit.ecc:9.6f}  {_angles((orbit.argp, orbit.raan, orbit.inc), 4)}  {epoch:8}  "
        f"{_fixed(total, 4, 1)} {_fixed(slope, 4, 1)}  {orbit.name:56} {_REFERENCE}"
    )


def _xephem_date(date: Date) -> str:
    if not -1900 <= date[0] <= 6200:  # as far as `read_orbits` goes
        raise CannotHold("a date outside the years -1900 to 6200")
    year, month, day = date
    return f"{month:02d}/{day:011.8f}/{year - (year < 1)}"  # XEphem has no year 0


def _brief(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.2f}"


def xephem_line(orbit: Orbit) -> str:
    # XEphem takes a line for a comment unless it starts with a letter or a digit.
    name = re.sub(r"^\(([^()]+)\)", r"\1", orbit.name)
    name = name if name[0].isalnum() else f"object {name}"
    inc, raan, argp = (f"{x % 360:.8f}" for x in (orbit.inc, orbit.raan, orbit.argp))
    total, slope = map(_brief, _comet_law(orbit))
    if orbit.elliptic:
        if math.isnan(orbit.M1):
            total, slope = f"H{_brief(orbit.H)}", _brief(_slope(orbit.H, orbit.G, _USUAL_G))
            if slope.startswith("-"):  # PyEphem would take the sign for the letter, and drop it
                slope = f"G{slope}"
        else:
            total = f"g{total}"
        # XEphem keeps single precision, in which 359.9999 would lose a comet's time of perihelion.
        mean = f"{orbit.motion * orbit.since_perihelion:.12g}"
        size = f"{orbit.a:.15g},{orbit.motion:.10g},{orbit.ecc:.16f}"
        elements = f"e,{inc},{raan},{argp},{size},{mean},{_xephem_date(orbit.epoch)}"
    elif orbit.ecc > 1 + _PARABOLIC:
        date = _xephem_date(orbit.perihelion)
        elements = f"h,{date},{inc},{raan},{argp},{orbit.ecc:.12f},{orbit.q:.12g}"
    else:
        elements = f"p,{_xephem_date(orbit.perihelion)},{inc},{argp},{orbit.q:.12g},{raan}"
    return f"{name},{elements},2000,{total},{slope}"


class LineFormat(NamedTuple):
    line: Callable[[Orbit], str]
    epochs_per_day: int  # the instants that can be an epoch, counted from 0h TT
    decimals: int  # of the day of perihelion
    name_length: int
    reserved: str  # the characters that a name cannot have
    keeps_law: Callable[[Orbit], bool]  # whether there is a place for the orbit's magnitudes
    perihelion_epoch: bool = False  # whether a blank epoch stands for the time of perihelion


def _has_no_asteroid_law(orbit: Orbit) -> bool:
    return math.isnan(orbit.H) or not math.isnan(orbit.M1)


MPCORB_LINES = LineFormat(
    mpcorb_line, 1, 0, 28, "", lambda x: math.isnan(x.M1) or not math.isnan(x.H)
)
# Skyfield needs two blanks after the name, which leaves it 55 of its 56 columns.
COMETELS_LINES = LineFormat(cometels_line, 1, 4, 55, "", _has_no_asteroid_law, True)
# A whole line of XEphem's may have 255 characters.
XEPHEM_LINES = LineFormat(
    xephem_line, 10**5, 8, 80, ",|", lambda x: x.elliptic or _has_no_asteroid_law(x)
)
