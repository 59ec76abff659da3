"""The text on a fit and the Earth: the MOID, and the coming month's encounters."""

import contextlib

import astropy.units as u
import erfa
import numpy as np

from ..adapters import DAY, J2000, iso_dates, make_time, utc_from_tdb
from ..checks import Gauss2PosError
from ..dynamics import AU_IN_KM, RADIUS, TERRA, Trajectory
from ..estimate import Sampled, Uncertainty, estimate_of
from ..orbit import KeplerOrbit, osculating_orbits, state_of
from ..predict import (
    CLOSE,
    ENTRY_HEIGHT,
    Encounter,
    Events,
    entry_points,
    find_encounters,
    moid,
    upper_limit,
)
from .cloud import NEAR_EARTH, OrbitCloud
from .orbit_fit import OrbitFit

_WINDOW = 30.0  # days after the last observation
_SOON = f"within {_WINDOW:.0f} days"
_CLOSE = float(CLOSE.to_value(u.au))
# A distance below this many au, or four times the Moon's, is printed in km.
_IN_KM = 0.01
# An encounter is described by its distance if at least this fraction of the samples is close.
_LIKELY = 0.5
# Up to this scatter, in km, the places of an impact are stated as one point with its sigmas.
_ONE_PLACE = 1000.0

Line = tuple[str, str]  # a label and its text


def percent(probability: float) -> str:
    """Return a percentage with the decimals that keep a small one from being printed as zero."""
    extreme = 0 < min(probability, 1 - probability) < 0.01
    return f"{probability:.2%}" if extreme else f"{probability:.1%}"


def _figures(value: float, count: int) -> str:
    return np.format_float_positional(value, count, fractional=False, trim="-")


def _length(au: float, sigma: float | None = None) -> str:
    scale, unit, decimals = (AU_IN_KM, "km", 0) if au < _IN_KM else (1.0, "au", 4)
    error = "" if sigma is None else f" +/- {_figures(sigma * scale, 2)}"
    return f"{au * scale:.{decimals}f}{error} {unit}"


def _duration(days: float) -> str:
    """Return an interval in the largest unit of which it has two."""
    units = {"d": 1.0, "h": 1 / 24, "min": 1 / 1440}
    name = next((name for name, size in units.items() if days >= 2 * size), "s")
    return f"{_figures(days / units.get(name, 1 / DAY), 2)} {name}"


def _utc(day: float) -> str:
    """Return the date to the nearest second."""
    utc = make_time(*utc_from_tdb(np.array([J2000]), np.array([day])), "utc")
    return iso_dates(utc, 0)[0].partition(".")[0].replace("T", " ")


def _when(day: float, days: np.ndarray) -> str:
    return f"{_utc(day)} UTC" + (f" +/- {_duration(days.std(ddof=1))}" if len(days) > 1 else "")


def _place(longitude: np.ndarray, latitude: np.ndarray) -> str:
    """Return the mean place with its sigmas, or the ranges of places that lie far apart."""
    directions = erfa.s2c(longitude, latitude)
    middle = erfa.c2s(directions.mean(axis=0))[0]
    east, north = np.degrees([middle + erfa.anpm(longitude - middle), latitude])
    if len(north) == 1:
        return f"latitude {north[0]:+.0f}, east longitude {east[0]:+.0f} deg (one sample)"
    scatter = np.linalg.norm(directions.std(axis=0, ddof=1)) * RADIUS[TERRA] * AU_IN_KM
    if scatter < _ONE_PLACE:
        parts = (f"{x.mean():+.2f} +/- {_figures(x.std(ddof=1), 2)}" for x in (north, east))
        return "latitude {}, east longitude {} deg".format(*parts)
    (south, top), sides = np.percentile(north, [5, 95]), np.percentile(east, [5, 95])
    around = "east longitude {:+.0f} to {:+.0f} deg".format(*(sides + 180) % 360 - 180)
    around = around if np.ptp(sides) < 180 else "most longitudes"
    return f"latitude {south:+.0f} to {top:+.0f} deg, {around} (90%)"


def _impact(impacts: Events, orbits: Trajectory, cloud: Sampled, brief: bool) -> list[Line]:
    """The rows of the impacts are those of `orbits`, which may be only a part of the cloud."""
    count, entries = len(cloud), entry_points(orbits, impacts)
    probability = percent(len(impacts.row) / count)
    days = entries.day if len(entries.day) else impacts.day
    day = float(np.median(days))
    place = _place(entries.longitude, entries.latitude) if len(entries.day) else "unknown"
    if brief:
        return [("impact", f"{probability} ** IMPACT {_utc(day)} UTC, {place} **")]
    counted = f"{len(impacts.row)} of {count} samples, effective size {cloud.effective_size:.0f}"
    return [
        ("impact", f"{probability} {_SOON} ({counted})"),
        ("** IMPACT **", _when(day, days)),
        ("", f"{place}, at a height of {ENTRY_HEIGHT:.0f} km"),
    ]


def _is_likely(encounter: Encounter, count: int) -> bool:
    samples, nominal = encounter
    close = int(np.sum(samples.distance <= _CLOSE))
    return close >= _LIKELY * count or any(nominal.distance <= _CLOSE)


def _likely_approach(encounter: Encounter, count: int, brief: bool) -> Line:
    samples, nominal = encounter
    typical = nominal if len(nominal.row) else samples
    day, distance = float(np.median(typical.day)), float(np.median(typical.distance))
    sigma = samples.distance.std(ddof=1) if len(samples.row) > 1 else None
    text = _length(distance, sigma)
    if sigma is not None and sigma > distance / 2:  # far from a normal distribution
        text = "{} to {} (90%)".format(*map(_length, np.percentile(samples.distance, [5, 95])))
    if brief:
        return "approach", f"{text} on {_utc(day)[:10]}"
    text += f" from the geocentre, {_when(day, samples.day)}"
    fraction = np.sum(samples.distance <= _CLOSE) / count
    inside = f"; {percent(fraction)} of the samples come inside {_CLOSE} au"
    return "approach", text + (inside if fraction < 1 else "")


def _possible_approach(events: Events, count: int, brief: bool) -> Line:
    """Describe together the encounters in which only a minority of the samples is close."""
    close = events.take(events.distance <= _CLOSE)
    fraction = percent(len(np.unique(close.row)) / count)
    if brief:
        return "approach", f"{fraction} inside {_CLOSE} au"
    when, nearest = _utc(np.median(close.day))[:10], _length(close.distance.min())
    text = f"{fraction} of the samples come inside {_CLOSE} au around {when}"
    return "approach", f"{text}, the closest at {nearest}"


def _no_impact(cloud: Sampled, brief: bool) -> Line:
    limit = upper_limit(0.0, cloud.effective_size)
    return "impact", percent(0) if brief else f"below {limit:.2%} {_SOON}"


def _coming_month(source: Uncertainty, is_near: np.ndarray, brief: bool) -> list[Line]:
    followed, cloud = source, source.cloud
    if source is cloud and is_near.mean() < _LIKELY:
        followed = cloud.take(is_near)  # no sigma is stated, so the rest are not needed
    found, samples, _ = find_encounters(
        followed, source.arc[1] + np.array([0, _WINDOW]), TERRA, _CLOSE
    )
    count, lines = len(cloud), []
    hits = Events.joined([x.samples.take(x.samples.hit) for x in found]) if found else None
    if hits is not None and len(hits.row):
        lines += _impact(hits, samples.orbits, cloud, brief)
    elif source is cloud or (found and not brief):
        lines.append(_no_impact(cloud, brief))
    # Where most samples hit, the distance is the Earth's radius and says nothing more.
    passing = [x for x in found if x.samples.hit.sum() < _LIKELY * count]
    lines += [_likely_approach(x, count, brief) for x in passing if _is_likely(x, count)]
    if possible := [x.samples for x in passing if not _is_likely(x, count)]:
        lines.append(_possible_approach(Events.joined(possible), count, brief))
    if found and not source.best.forces.planets:
        caveat = "this is a two-body fit, so the errors may be far larger; leave out --two-body"
        lines.append(("", "(two-body fit)" if brief else caveat))
    return lines


def _moid(near: KeplerOrbit, count: int, brief: bool) -> Line:
    """`near` contains those of `count` orbits that come near the Earth's."""
    values, label = moid(near).to_value(u.au), "MOID" if brief else "Earth MOID"
    if count == 1:
        return label, f"{_figures(values[0], 3)} au"
    low, high = (_figures(x, 2) for x in np.percentile(values, [5, 95]))
    which = "the samples" if len(near) == count else f"the {len(near)} near-Earth samples"
    return label, f"{low} to {high} au" + ("" if brief else f" for 90% of {which}")


def _lines(result: OrbitFit | OrbitCloud, brief: bool) -> list[Line]:
    source = estimate_of(result).uncertainties[0]
    orbits = (
        result.orbits if isinstance(result, OrbitCloud) else osculating_orbits(source.best).ravel()
    )
    is_near = state_of(orbits).conic.r_p < NEAR_EARTH
    if not is_near.any():  # nothing can come close, so nothing is integrated
        return [_no_impact(source, brief)] if isinstance(source, Sampled) else []
    lines = []
    try:
        lines.append(_moid(orbits[is_near], len(orbits), brief))
        lines += _coming_month(source, is_near, brief)
    except Gauss2PosError as error:
        lines.append(("impact", "unknown" if brief else f"unknown {_SOON}: {error}"))
    return lines


def encounter_text(fit: OrbitFit | None, cloud: OrbitCloud | None, brief: bool) -> str:
    """Return what follows an object's report: more lines, or the rest of its one line."""
    if cloud is None and fit is not None and fit.verdict == "undetermined":
        with contextlib.suppress(Gauss2PosError):  # the fit's own orbit is then reported on
            cloud = fit.sample()
    if (source := cloud or fit) is None:
        return ""
    lines = _lines(source, brief)
    if not brief:
        return "".join(f"\n  {label:<15}{text}" for label, text in lines)
    if cloud is not None:
        lines.insert(0, ("near-Earth", f"{cloud.classes['near_earth']:.0%}"))
    return "  " + ", ".join(" ".join(line).strip() for line in lines) if lines else ""
