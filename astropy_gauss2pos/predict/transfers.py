"""Transfers between planets and orbits, and what they cost at each end."""

from __future__ import annotations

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
from ..estimate import AnyOrbit
from ..orbit import KeplerOrbit, Scaling, State, perturbed_about
from ..solvers import (
    PositionsSolution,
    correct_velocities,
    perturbed_jacobian,
    read_normal,
    read_path,
)
from .transfer_ends import (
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
    """A transfer between two bodies, as `solve_transfer` returns it.

    It has every attribute of a `PositionsSolution`, and also `c3`, `arrival_speed` and
    `flight_time`. The attributes are read-only, and are NaN where `ok` is False.
    """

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
        """The transfer orbits, as a `KeplerOrbit` whose epoch is the departure."""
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
        """The square of the speed relative to the origin at departure, in km²/s²."""
        return self._state.to_quantity(self._c3, _C3)

    @property
    def arrival_speed(self) -> u.Quantity:
        """The speed relative to the target at arrival, in km/s."""
        return self._state.to_quantity(self._arrival_speed, _SPEED)

    @property
    def flight_time(self) -> u.Quantity:
        """The interval from departure to arrival, in days of TDB."""
        return self._state.to_quantity(self._flight_time, u.day)


def _refuse_bodies(ends: Ends) -> None:
    for name, end in ends.items():
        if isinstance(end, Center):
            raise Gauss2PosError(
                f"with planets=True a trajectory cannot start or end at the centre of {end}, the "
                f"{name}; to perturb only the other end, pass its orbit.propagate(dates, "
                "planets=True) and leave out planets=True here"
            )


def _raise_for_failures(status: np.ndarray) -> None:
    if early := np.count_nonzero(status == Status.TIME_ORDER):
        advice = f" in {early} of {status.size} rows; on_error='nan' keeps the other rows"
        raise Gauss2PosError(
            f"the arrival is not later than the departure{advice if status.size > 1 else ''}"
        )
    report(status, "raise", "departure (r1, t1) and arrival (r2, t2)")


def solve_transfer(
    origin: AnyOrbit,
    target: AnyOrbit,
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
    samples: bool = False,
) -> TransferSolution:
    """Find the orbit that leaves one body at a given date and meets another at a later date.

    The gravity of the origin and the target is ignored, as in the method of patched conics. The
    speeds relative to them are therefore hyperbolic excess speeds. Arrays of orbits, the dates,
    ``mu``, ``direction``, ``normal``, ``revolutions`` and ``branch`` broadcast against each other.
    See :doc:`/transfers` for a guide.

    Parameters
    ----------
    origin, target : any orbit
        The two ends of the transfer, which must move about the same centre. The name of a planet,
        ``"moon"`` or ``"pluto"`` gives the state from DE440, as in `KeplerOrbit.from_body`.
        :ref:`Any other orbit <any-orbit>`, in any plane and unit, is propagated from its epoch. A
        fit or a cloud moves under the forces that it was fitted with.
    departure, arrival : Time or Quantity
        The dates, in any scale. Use relative times if the epochs of the orbits are relative times.
    direction : {"prograde", "retrograde", "short", "long"} or array_like, optional
        Which way round the centre the transfer goes. The default, ``"prograde"``, is the sense in
        which the origin itself moves at departure. ``"short"`` and ``"long"`` choose an angle below
        or above 180 degrees.
    normal : array_like or Quantity, shape (..., 3), optional
        The pole that defines prograde and retrograde motion, on the axes of ``plane``. It also
        fixes the plane of a transfer of 180 degrees. The default is the angular momentum of the
        origin.
    revolutions : int or array_like, optional
        The number of whole revolutions before the arrival. The default is 0.
    branch : {"short_period", "long_period"} or array_like, optional
        Which of the two possible orbits to return. It is required if ``revolutions > 0``.
    center : str or poliastro Body, optional
        The central body. The default is the centre of the end that is an orbit. If both ends are
        names it is the Sun, except that from the Moon to the Moon it is the Earth.
    plane : {"ecliptic", "equator"}, optional
        The axes of the result. The default is the plane of the first end that is an orbit, or the
        ecliptic if both ends are names.
    mu : Quantity, optional
        The gravitational parameter of the transfer orbit. It does not affect the motion of the
        ends. The default is the origin's value, and the target's must then agree with it to 0.1%.
    on_error : {"raise", "nan"}, optional
        By default a row that has no solution, such as an arrival before its departure, raises an
        error. With ``"nan"`` that row becomes NaN, and its ``status`` gives the cause. An end that
        is already masked or NaN gives a masked or NaN result, and never raises an error.
    planets : bool, optional
        Whether to apply :doc:`planetary perturbations </planets>` to both ends and to the transfer.
        An end's `~KeplerOrbit.nongrav` acts only then. If True, neither end may be a name. The
        default is False.
    derivatives : bool, optional
        Whether to compute the partials of the velocities, ``jacobian``. The default is False.
    samples : bool, optional
        Whether to solve the transfer for 2,000 sample orbits of each end that has a covariance or
        samples. The results are then `astropy.uncertainty.Distribution` objects. By default the
        best orbit is used, with a warning if it is undetermined.

    Returns
    -------
    TransferSolution
        A subclass of `PositionsSolution` with the following read-only attributes. Each has the
        shape to which the arguments broadcast, and vectors have one more axis.

        ``c3`` : Quantity
            The square of the speed relative to the origin at departure, in km²/s².
        ``arrival_speed`` : Quantity
            The speed relative to the target at arrival, in km/s.
        ``flight_time`` : Quantity
            The interval from departure to arrival, in days of TDB.
        ``orbit`` : KeplerOrbit
            The transfer orbit, whose epoch is the departure. It has the units of the first end
            that is an orbit. If both ends are names, lengths are in au about the Sun and in km
            about the Earth.
        ``v1``, ``v2`` : Quantity
            The velocities relative to the centre at departure and at arrival, in the units and on
            the axes of ``orbit``.
        ``eta`` : Quantity
            Gauss's ratio of the sector to the triangle.
        ``ok``, ``status`` : ndarray
            Whether each row was solved, and its `Status` code.
        ``jacobian`` : ndarray or None
            The partials of (v1, v2) with respect to (r1, r2, flight time), with shape (..., 6, 7)
            and in the units of ``orbit``. It is None unless ``derivatives=True``.

    Raises
    ------
    Gauss2PosError
        If the ends move about different centres, or if a row has no solution and
        ``on_error="raise"``.

    See Also
    --------
    solve_positions : Solve the same problem between two given positions.
    astropy_gauss2pos.plotting.plot_porkchop : Plot the cost over a grid of dates.

    Examples
    --------
    >>> from astropy.time import Time
    >>> import astropy_gauss2pos as g2p
    >>> launch, landing = Time("2020-07-30"), Time("2021-02-18")
    >>> transfer = g2p.solve_transfer("earth", "mars", launch, landing)
    >>> print(transfer.c3.round(2), transfer.arrival_speed.round(2))
    14.46 km2 / s2 2.56 km / s
    """
    require_choice(on_error, ("raise", "nan"), "on_error")
    dates = {
        "departure": read_dates(departure, "departure", keep_source=True),
        "arrival": read_dates(arrival, "arrival", keep_source=False),
    }
    ends = {
        "origin": read_end(origin, dates["departure"], "origin", planets, samples, on_error),
        "target": read_end(target, dates["arrival"], "target", planets, samples, on_error),
    }
    frame = common_frame(ends, center, plane)
    if planets:
        _refuse_bodies(ends)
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
        forces = perturbed_about(frame.center, gm, frame.units, start.dated)
        scaling = Scaling.of(frame.units, frame.plane)
        times = layout.spread(start.days), dt.evaluate()
        correct_velocities(forces, scaling, (r1, r2, v1, v2), times, status)
        partials = [perturbed_jacobian(forces, scaling, r1, v1, times) for _ in partials]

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
