"""Transfers between planets and orbits, and what they cost at each end."""

import dataclasses
from collections.abc import Sequence
from functools import cached_property

import astropy.units as u
import numpy as np

from ..adapters import (
    Center,
    CenterLike,
    Instants,
    Numbers,
    Plane,
    TimeLike,
    blank_failed,
    factor,
)
from ..checks import (
    Branches,
    Directions,
    Gauss2PosError,
    OnError,
    Status,
    report,
    require_broadcast,
    require_choice,
)
from ..core import kernels
from ..orbit import KeplerOrbit, Model, State
from .path_options import read_normal, read_path
from .positions import PositionsSolution
from .shooting import correct_velocities, real_jacobian
from .transfer_ends import (
    EndLike,
    Ends,
    common_frame,
    common_layout,
    common_mu,
    end_vectors,
    read_dates,
    read_end,
)
from .transfer_kernels import squared_speed

_SPEED = u.km / u.s
_C3 = _SPEED**2


class TransferSolution(PositionsSolution):
    """The result of `solve_transfer`. Its arrays are read-only, and NaN where `ok` is false."""

    _PRINTED = ("c3", "arrival_speed", "flight_time", "v1", "v2", "eta")

    def __init__(
        self,
        state: State,
        v2: np.ndarray,
        eta: np.ndarray,
        status: np.ndarray,
        arrival: Instants,
        end_velocities: tuple[np.ndarray, np.ndarray],
        jacobian: np.ndarray | None = None,
    ) -> None:
        dt = state.epoch.until(arrival, state.units.time, "departure and arrival")
        super().__init__(state, v2, eta, status, dt, jacobian)
        self._arrival, (self._origin_v, self._target_v) = arrival, end_velocities

    @cached_property
    def orbit(self) -> KeplerOrbit:
        """The transfer orbits, at the departure."""
        # Blanking expands r to the whole grid, so it waits until the orbits are wanted.
        r = blank_failed(self._state.r, self._status, vector=True)
        return KeplerOrbit(dataclasses.replace(self._state, r=r))

    @cached_property
    def _c3(self) -> np.ndarray:
        scale = factor(self._state.units.speed, _SPEED)
        return squared_speed(self._state.v, self._origin_v, scale)

    @cached_property
    def _arrival_speed(self) -> np.ndarray:
        scale = factor(self._state.units.speed, _SPEED)
        squares = squared_speed(self._v2, self._target_v, scale)
        return np.sqrt(squares, out=squares)

    @cached_property
    def _flight_time(self) -> np.ndarray:
        days = self._state.epoch.until(self._arrival, u.day, "departure and arrival")
        return blank_failed(self._state.layout.spread(days.evaluate()), self._status)

    @property
    def c3(self) -> u.Quantity:
        """The square of the speed relative to the origin at departure, in km2/s2."""
        return self._state.dress(self._c3, _C3)

    @property
    def arrival_speed(self) -> u.Quantity:
        """The speed relative to the target at arrival, in km/s."""
        return self._state.dress(self._arrival_speed, _SPEED)

    @property
    def flight_time(self) -> u.Quantity:
        """The interval from departure to arrival, in days of TDB."""
        return self._state.dress(self._flight_time, u.day)


def _refuse_bodies(ends: Ends) -> None:
    for name, end in ends.items():
        if isinstance(end, Center):
            raise Gauss2PosError(
                f"with planets=True a trajectory cannot touch the centre of {end}, the {name}; to "
                "perturb only the other end, pass its orbit.propagate(dates, planets=True)"
            )


def _raise_for_failures(status: np.ndarray) -> None:
    if early := np.count_nonzero(status == Status.TIME_ORDER):
        advice = f" in {early} of {status.size} rows; on_error='nan' keeps the other rows"
        raise Gauss2PosError(
            f"the arrival is not later than the departure{advice if status.size > 1 else ''}"
        )
    report(status, "raise", "departure (r1, t1) and arrival (r2, t2)")


def solve_transfer(
    origin: EndLike,
    target: EndLike,
    departure: TimeLike,
    arrival: TimeLike,
    *,
    direction: Directions = "prograde",
    normal: Numbers | None = None,
    revolutions: int | Sequence[int] | np.ndarray = 0,
    branch: Branches | None = None,
    center: CenterLike | None = None,
    plane: Plane | None = None,
    mu: u.Quantity | None = None,
    on_error: OnError = "raise",
    planets: bool = False,
    derivatives: bool = False,
) -> TransferSolution:
    """Find the orbit that leaves one body at a date and meets another at a later date.

    The ends have no gravity of their own, so the speeds relative to them are the hyperbolic excess
    speeds of a patched conic. The ends, the dates, ``mu`` and the options from ``direction`` to
    ``branch`` broadcast. :doc:`The guide </transfers>` has grids of dates and a catalogue search.

    Parameters
    ----------
    origin, target : str, KeplerOrbit, table from `read_orbits`, OrbitFit or poliastro Orbit
        A name is that of `KeplerOrbit.from_body`, and has DE440's state at each date. An orbit is
        propagated from its epoch. Both ends move about one centre, in any plane and unit.
    departure, arrival : Time or Quantity
        Dates in any scale. Orbits whose epochs are relative times take relative times.
    direction : "prograde", "retrograde", "short" or "long"
        The way round. Prograde is the sense in which the origin itself moves at departure.
    normal : array or Quantity of shape (..., 3), optional
        Another pole for "prograde" and "retrograde", on the axes of ``plane``. The default is the
        origin's angular momentum, which also fixes the plane of a transfer of 180 degrees.
    revolutions, branch
        As in `solve_positions`.
    center : str or a poliastro body, optional
        By default that of the orbits. Between names it is the Sun, but from the Moon to the Moon
        it is the Earth.
    plane : "ecliptic" or "equator", optional
        The axes of the result. By default they are those of the first end that is an orbit, and
        between names the ecliptic.
    mu : Quantity, optional
        The gravitational parameter for the transfer alone. By default it is the origin's, and the
        target's must agree with it to 0.1%.
    on_error : "raise" or "nan"
        With ``"nan"``, a row that has no solution, such as an arrival before its departure, gets
        NaN and a `Status`. Orbits that are already masked or NaN stay so, and raise nothing.
    planets : bool
        Move both ends and the transfer with :doc:`planetary perturbations </planets>`. Only then
        does an end's `~KeplerOrbit.nongrav` act. Neither end may be a name.
    derivatives : bool
        Also find ``jacobian``, the partials of (v1, v2) by (r1, r2, flight time).

    Returns
    -------
    PositionsSolution
        With three more attributes. ``c3`` is the square of the speed relative to the origin, in
        km2/s2; ``arrival_speed`` is relative to the target, in km/s; and ``flight_time`` is in
        days. ``orbit``, ``v1`` and ``v2`` have the unit of length of the first end that is an
        orbit, and between names au about the Sun and km about the Earth.

    Examples
    --------
    >>> from astropy.time import Time
    >>> from astropy_gauss2pos import solve_transfer
    >>> transfer = solve_transfer("earth", "mars", Time("2020-07-30"), Time("2021-02-18"))
    >>> print(transfer.c3.round(2), transfer.arrival_speed.round(2), transfer.flight_time.round())
    14.46 km2 / s2 2.56 km / s 203.0 d
    """
    require_choice(on_error, ("raise", "nan"), "on_error")
    ends = {"origin": read_end(origin, "origin"), "target": read_end(target, "target")}
    frame = common_frame(ends, center, plane)
    if planets:
        _refuse_bodies(ends)
    dates = {
        "departure": read_dates(departure, "departure", keep_source=True),
        "arrival": read_dates(arrival, "arrival", keep_source=False),
    }
    start, finish = (each.every for each in dates.values())
    dt = start.until(finish, frame.units.time, "departure and arrival")
    shapes = {name: end.shape for name, end in ends.items() if isinstance(end, State)}
    shapes |= {"departure": start.shape, "arrival": finish.shape}
    require_broadcast(**shapes)

    layout = common_layout(ends, list(dates.values()), mu, normal)
    gm = common_mu(ends, mu, frame, layout)
    pole = None if normal is None else read_normal(normal, layout)
    path = read_path(direction, revolutions, branch, layout)
    shapes |= dict(zip(("direction", "revolutions", "branch"), map(np.shape, path), strict=True))
    shapes["normal"] = () if pole is None else layout.rows(pole.shape[:-1])
    require_broadcast(**shapes, mu=layout.rows(gm.shape))

    (r1, origin_v, origin_status), (r2, target_v, target_status) = (
        end_vectors(end, when, f"the epoch of {name} and {event}", frame, layout.samples, planets)
        for (name, end), (event, when) in zip(ends.items(), dates.items(), strict=True)
    )
    pole = np.cross(r1, origin_v) if pole is None else pole
    dt, path = layout.spread(dt), [layout.spread(option) for option in path]
    (v1, v2, eta, *partials), status, _ = kernels.solve_positions(
        r1, r2, dt, gm, path, pole, derivatives=derivatives
    )
    if planets:
        model = Model.of(frame.center, gm, frame.units, frame.plane, start.dated)
        times = layout.spread(start.days), dt.evaluate()
        correct_velocities(model, (r1, r2, v1, v2), times, status)
        partials = [real_jacobian(model, r1, v1, times) for _ in partials]

    # The kernel saw only NaN where an end failed, and that end knows the cause.
    for name, faults in (("target", target_status), ("origin", origin_status)):
        if faults.any():
            layout.settle(faults, on_error, name)
            np.copyto(status, faults, where=faults != 0)
    status = layout.settle(status, "nan")
    if on_error == "raise":
        _raise_for_failures(status)
    if planets or layout.mask is not None:  # the kernel has blanked the rows that it failed
        for result in (v1, v2, eta, *partials):
            result[status != 0] = np.nan
    state = State(r1, v1, gm, start, frame.units, frame.center, frame.plane, layout)
    return TransferSolution(state, v2, eta, status, finish, (origin_v, target_v), *partials)
