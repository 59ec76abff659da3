"""The two ends of a transfer: what they are, the frame that they share, and their states."""

import math
from typing import NamedTuple, TypeAlias

import astropy.units as u
import numpy as np
from astropy.table import Row, Table
from astropy.time import Time

from ..adapters import (
    SUN,
    Center,
    CenterLike,
    Instants,
    Layout,
    Plane,
    TimeLike,
    Units,
    blank_failed,
    factor,
    julian_parts,
    read_center,
    read_mu,
    read_plane,
    rotate,
)
from ..checks import Gauss2PosError, OnError, Status, require_memory, warn
from ..estimate import AnyOrbit, as_estimate, body_named
from ..orbit import State, body_vectors, primary_of, state_of, usual_units
from .best_orbits import orbits_at_times, warn_of_wide
from .transfer_kernels import distinct_pairs

End: TypeAlias = Center | State
Ends: TypeAlias = dict[str, End]  # by the names of the arguments

# Repeated dates are looked for among more than this many, and used if each occurs so many times
# on average. Both change only the speed: a smaller gain would not pay for the search.
_MANY_DATES, _LEAST_REPEATS = 4096, 4
# Published values of one body's GM agree to this. Beyond it another body is meant.
_SAME_MU = 1e-3
_STATE_BYTES = 6 * 8 * 2  # r and v, and their copies on other axes


class TransferFrame(NamedTuple):
    """What both ends and the transfer are referred to."""

    center: Center
    plane: Plane
    units: Units


class Dates(NamedTuple):
    """The times at one end. With an `inverse`, they are ``distinct[inverse]``."""

    every: Instants
    distinct: Instants
    inverse: np.ndarray | None = None


def read_end(
    end: AnyOrbit, dates: Dates, name: str, planets: bool, samples: bool, on_error: OnError
) -> End:
    """Return a named body as a `Center`, and any other orbit as a `State`.

    An orbit that has forces of its own, or whose samples are wanted, is moved to the dates here.
    """
    if (body := body_named(end, name)) is not None:
        return body
    estimate = as_estimate(end, name, planets)
    if not estimate.uncertainties and np.all(estimate.planets == planets):
        return state_of(estimate.orbit)
    if others := [
        i for i, x in estimate.uncertainties.items() if x.best.forces.planets > estimate.planets[i]
    ]:
        warn(
            f"{estimate.label(others)}the orbit was fitted with the planets, but a table moves "
            "without "
            "them and may be far off; pass OrbitFit.from_table(row), or the path of the file"
        )
    if not samples:
        warn_of_wide(estimate, f"the {name} is only one of its possible orbits", "solve_transfer")
    if not samples and isinstance(end, Table | Row):
        return state_of(estimate.orbit)
    return state_of(orbits_at_times(estimate, dates.every, name, on_error, samples))


def read_dates(time: TimeLike, name: str, keep_source: bool) -> Dates:
    """Read times, and find the repeats in a grid such as ``departure[:, None] + flight_times``."""
    found = None
    if isinstance(time, Time) and time.size > _MANY_DATES:
        plain = not time.masked and time.location is None
        found = distinct_pairs(*julian_parts(time), time.size // _LEAST_REPEATS) if plain else None
    if found is None:
        every = Instants.read(time, name, keep=True)
        return Dates(every, every)
    first, inverse = found
    distinct = Instants.read(time[np.unravel_index(first, time.shape)], name)
    parts = tuple(part.take(inverse) for part in distinct.parts)
    every = Instants(parts, u.day, True, None, time.copy() if keep_source else None)
    return Dates(every, distinct, inverse)


def _default_center(ends: Ends) -> Center:
    for end in ends.values():
        if isinstance(end, State):
            return Center(end.center.name)
    bodies = [end for end in ends.values() if isinstance(end, Center)]
    first, second = map(primary_of, bodies)
    return first if first == second else SUN


def common_frame(ends: Ends, center: CenterLike | None, plane: Plane | None) -> TransferFrame:
    """Choose the centre, the plane and the units. What is not given follows the first orbit."""
    if {end.name for end in ends.values() if isinstance(end, Center)} == {"earth", "moon"}:
        raise Gauss2PosError(
            "a transfer between the Earth and the Moon is an orbit about the Earth, and cannot "
            "start or end at its centre; in place of 'earth' pass a parking orbit with "
            "center='earth'"
        )
    about = _default_center(ends) if center is None else read_center(center)
    for name, end in ends.items():
        own = end.center if isinstance(end, State) else primary_of(end)
        with_the_earth = isinstance(end, Center) and about.name == SUN.name  # as the Moon goes
        if own.name != about.name and not with_the_earth:
            raise Gauss2PosError(
                f"{name} moves about {own}, but the transfer is about {about}; both ends need the "
                "same centre. For a transfer between planets, pass a planet's name and not an "
                "orbit about that planet"
            )
    orbits = [end for end in ends.values() if isinstance(end, State)]
    if plane is None:
        plane = orbits[0].plane if orbits else "ecliptic"
    return TransferFrame(
        about, read_plane(plane), orbits[0].units if orbits else usual_units(about)
    )


def common_layout(ends: Ends, dates: list[Dates], *options: u.Quantity | None) -> Layout:
    """Gather the masks and the number of samples of the ends, the dates and the options."""
    layouts = [end.layout for end in ends.values() if isinstance(end, State)]
    counts = sorted({each.samples for each in (*layouts, Layout(*options))} - {0})
    if len(counts) > 1:
        raise Gauss2PosError(
            f"Distributions must have equally many samples, not {counts[0]} and {counts[1]}"
        )
    layout = Layout(samples=max(counts, default=0))
    for mask in [each.mask for each in layouts] + [each.every.mask for each in dates]:
        layout.add_mask(mask)
    return layout


def common_mu(
    ends: Ends, mu: u.Quantity | None, frame: TransferFrame, layout: Layout
) -> np.ndarray:
    """Return the GM that is given, or else the one under which both ends move."""
    if mu is not None or frame.center.body is not None:
        return read_mu(mu, frame.center, frame.units, layout)

    def of(end: End) -> np.ndarray:
        if isinstance(end, Center):
            return read_mu(None, frame.center, frame.units, layout)
        own = np.asarray(end.mu * factor(end.units.mu, frame.units.mu))
        return own if end.layout.samples else layout.spread(own)

    first, second = map(of, ends.values())
    if np.any(np.abs(first - second) > _SAME_MU * first):
        raise Gauss2PosError(
            f"origin and target move under different values of GM for {frame.center}; check their "
            "center and mu, or pass the transfer's own mu="
        )
    return first


def _orbit_vectors(
    state: State, when: Instants, names: str, frame: TransferFrame, planets: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    dt = state.epoch.until(when, state.units.time, names)
    count = math.prod(np.broadcast_shapes(state.shape, when.shape)) * (state.layout.samples or 1)
    require_memory(count * _STATE_BYTES, f"a propagation to {count:,} states")
    (r, v), status, failures = state.after(dt, planets)
    if failures:  # a row that was already NaN was reported when it failed
        status = np.where(np.isfinite(state.v[..., 0]), status, np.int8(Status.MASKED))
        r, v = blank_failed(r, status, vector=True), blank_failed(v, status, vector=True)
    r, v = rotate(r, state.plane, frame.plane), rotate(v, state.plane, frame.plane)
    if state.units != frame.units:
        r = r * factor(state.units.length, frame.units.length)
        v = v * factor(state.units.speed, frame.units.speed)
    return r, v, status


def end_vectors(
    end: End, dates: Dates, names: str, frame: TransferFrame, samples: int, planets: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return an end's r, v and status, broadcast with its own dates only."""
    single = isinstance(end, Center) or not end.shape
    when = dates.distinct if single else dates.every
    if isinstance(end, Center):
        r, v, status = body_vectors(end, frame.center, when, frame.plane, frame.units)
    else:
        r, v, status = _orbit_vectors(end, when, names, frame, planets)
    if single and dates.inverse is not None:
        r, v, status = (x.take(dates.inverse, axis=0) for x in (r, v, status))
    if samples and not (isinstance(end, State) and end.layout.samples):
        return r[..., None, :], v[..., None, :], status[..., None]
    return r, v, status
