"""Dates, sites and other arguments that several subcommands take."""

import argparse
import contextlib
import re
import time
import warnings
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.time import Time

from ..adapters import CENTERS, DAY, PLANES, Site, make_time
from ..checks import Gauss2PosError
from ..dynamics import FORCE_PARAMETERS
from ..fitting import NongravOption
from ..io.plain import SCALES, BadRows, Column, read_times
from ..orbit import NonGravitational
from ..sky import fault_of, plain_code
from .console import complain

_MOST_DATES = 10**6
_DATE_ADVICE = "write it as 2026-01-31"


def date(text: str) -> Time:
    if text.lower() == "now":
        return make_time(np.array(2440587.5), np.array(time.time() / DAY), "utc")
    try:
        return read_times(Column("time", "", [text], [1]), None, [])[0][0]
    except BadRows as error:
        advice = _DATE_ADVICE
        if error.advice and not error.advice.needs_heading:
            advice = error.advice.text
        raise argparse.ArgumentTypeError(f"{error.cause}; {advice}") from None
    except Gauss2PosError as error:
        raise argparse.ArgumentTypeError(f"{error}; {_DATE_ADVICE}") from None


def interval(text: str) -> float:
    """Return the days in a text such as 6h."""
    parts = re.fullmatch(r"\+?(\d+\.?\d*|\.\d+) ?(s|m|min|h|d|y)", text.strip())
    if not parts or not float(parts[1]) > 0:
        raise argparse.ArgumentTypeError(f"write a time span as 30m, 6h, 2d or 1y, not {text!r}")
    seconds = {"s": 1, "m": 60, "h": 3600, "d": DAY, "y": 365.25 * DAY}
    return float(parts[1]) * seconds[parts[2][0]] / DAY


class Span(NamedTuple):
    start: Time
    days: float


def date_or_span(text: str) -> Span:
    first, dots, last = text.partition("..")
    start = date(first)
    if not dots or last.startswith("+"):
        return Span(start, interval(last) if dots else 0.0)
    end = date(last)
    if end.scale != start.scale or not (days := (end.jd1 - start.jd1) + (end.jd2 - start.jd2)) > 0:
        raise argparse.ArgumentTypeError(
            f"{text!r} must end after it starts, and both dates must have the same time scale"
        )
    return Span(start, days)


def add_dates(parser: argparse.ArgumentParser, flag: str, purpose: str, default: str) -> None:
    parser.add_argument(
        flag,
        type=date_or_span,
        nargs="+",
        action="extend",
        metavar="TIME",
        help=f"{purpose}; each is a UTC date such as 2026-01-31T04:00, the word now, or a range "
        f"such as 2026-01-01..2026-02-01 or now..+3d (default: {default})",
    )
    parser.add_argument(
        "--step",
        type=interval,
        default=1.0,
        help="the interval between the times of a range, such as 10s, 30m or 6h (default: 1d)",
    )


def add_objects(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--object",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="use only the objects with these names, numbers or designations (default: all)",
    )


def add_frame(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "what to assume if a table of elements does not say"
    ).add_argument
    add(
        "--center",
        type=str.lower,
        choices=CENTERS,
        metavar="BODY",
        help="the central body: sun, a planet, moon or pluto (default: sun)",
    )
    add(
        "--plane",
        type=str.lower,
        choices=PLANES,
        help="the reference plane of the elements (default: ecliptic)",
    )
    add(
        "--scale",
        type=str.lower,
        choices=SCALES,
        help="the time scale of the table's dates (default: tdb)",
    )


def dates_of(spans: list[Span], step: float) -> list[Time]:
    """Return the dates of each span. The steps are those of the clock, also over a leap second."""
    if sum(span.days / step for span in spans) > _MOST_DATES:
        raise Gauss2PosError(f"the request has over {_MOST_DATES:,} dates; give a larger --step")
    if any(0 < span.days / step < 1 - 1e-6 for span in spans):
        complain("note: a range is shorter than --step, so only its start is used")
    offsets = (np.arange(int(span.days / step + 1e-6) + 1) * step for span in spans)
    return [
        make_time(span.start.jd1 + np.floor(days), span.start.jd2 + days % 1, span.start.scale)
        for span, days in zip(spans, offsets, strict=True)
    ]


def field(words: list[str]) -> list[float]:
    """Return ra, dec and the radius in degrees. A sexagesimal ra is in hours."""
    from astropy.coordinates import Angle

    angles = []
    for index, word in enumerate(words):
        try:
            angles.append(float(word))
        except ValueError:
            in_hours = index == 0 and not re.search("[d°]", word)
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("error")  # astropy only warns of 60 minutes
                    angles.append(float(Angle(word, u.hourangle if in_hours else u.deg).deg))
            except (ValueError, Warning):
                raise Gauss2PosError(
                    f"--field: {word!r} is no angle; write the field in degrees, "
                    "or as 10:32:48 +09:06:00 5arcmin"
                ) from None
    _, dec, radius = angles
    if not (np.isfinite(angles).all() and abs(dec) <= 90 and radius > 0):
        raise Gauss2PosError(
            "--field needs finite numbers, a declination within 90 degrees and a positive radius"
        )
    return angles


def site(text: str) -> Site:
    """Return an MPC code, or the place of "longitude,latitude,height"."""
    if "," not in text:
        if fault := fault_of(plain_code(text)):
            raise argparse.ArgumentTypeError(f"{text!r} {fault}")
        return plain_code(text)
    from astropy.coordinates import EarthLocation

    with contextlib.suppress(ValueError):
        numbers = [*map(float, text.split(",")), 0.0]
        longitude, latitude, height = numbers[:3]
        if len(numbers) <= 4 and np.isfinite(numbers).all() and abs(latitude) <= 90:
            return EarthLocation.from_geodetic(longitude * u.deg, latitude * u.deg, height * u.m)
    raise argparse.ArgumentTypeError(
        "write east longitude,latitude,height in degrees and metres, "
        f"with the longitude first, as 13.36,38.11,70, not {text!r}"
    )


def forces(text: str) -> NongravOption:
    """Return the ``nongrav`` option of a fit, from words and values between commas."""
    words = [word.strip() for word in text.split(",")]
    words = [
        x.lower() if x.lower() in ("auto", "none", "comet", "asteroid") else x.upper()
        for x in words
    ]
    if words in (["auto"], ["none"]):
        return False if words == ["none"] else "auto"
    if not any("=" in word for word in words):
        return tuple(words)
    try:
        pairs = (word.split("=") for word in words if word not in ("comet", "asteroid"))
        values = {name: float(x) * u.Unit(FORCE_PARAMETERS[name].unit) for name, x in pairs}
        return NonGravitational(**values, law="comet" if "comet" in words else "inverse_square")
    except Gauss2PosError:
        raise
    except (KeyError, TypeError, ValueError):
        raise Gauss2PosError(
            f"--nongrav needs a value for each name to hold fixed, as A2=-2.9e-14, not {text!r}"
        ) from None


def site_text(place: Site) -> str:
    if isinstance(place, str):
        return place
    return f"at {place.lon.deg:.4f} E, {place.lat.deg:.4f} N"
