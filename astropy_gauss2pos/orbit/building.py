"""A `State` from vectors or from elements, with every row checked."""

import math

import astropy.units as u
import numpy as np

from ..adapters import (
    Center,
    Instants,
    Layout,
    Numbers,
    Plane,
    TimeLike,
    blank_failed,
    quantity,
    read_mu,
    units_for,
)
from ..checks import Gauss2PosError, OnError, Status, first_fault, require_broadcast
from ..core import anomalies, conic, kernels
from .state import State

# Mean elements of a body in the reference plane can have an inclination a little below zero.
_TILT = math.radians(0.1)


def usable_mu(mu: np.ndarray) -> tuple[np.ndarray, Status]:
    return (mu > 0) & (mu < np.inf), Status.BAD_MU


def finite_time(epoch: Instants, layout: Layout) -> tuple[np.ndarray, Status]:
    return layout.spread(np.isfinite(epoch.parts[0])), Status.TIME_NOT_FINITE


def state_from_vectors(
    r: u.Quantity,
    v: u.Quantity,
    epoch: TimeLike,
    center: Center,
    plane: Plane,
    mu: u.Quantity | None,
    on_error: OnError,
) -> State:
    r, v = quantity(r, "r", "length"), quantity(v, "v", "speed")
    layout, units = Layout(r, v, mu), units_for(r.unit)
    epoch = Instants.read(epoch, "epoch", keep=True)
    r = np.array(layout.take(r, units.length, "r", vector=True), np.float64, order="C")
    v = np.array(layout.take(v, units.speed, "v", vector=True), np.float64, order="C")
    mu = read_mu(mu, center, units, layout)
    layout.add_mask(epoch.mask)
    timely = finite_time(epoch, layout)
    require_broadcast(r=r.shape[:-1], v=v.shape[:-1], epoch=timely[0].shape, mu=mu.shape)
    with np.errstate(all="ignore"):
        r_squared, v_squared = conic.dot(r, r), conic.dot(v, v)
    status = first_fault(timely, usable_mu(mu))
    if not np.all((r_squared > 0) & (r_squared + v_squared < np.inf)):
        status = first_fault(
            (np.isfinite(r).all(axis=-1), Status.POSITION_NOT_FINITE),
            (np.isfinite(v).all(axis=-1), Status.VELOCITY_NOT_FINITE),
            (r.any(axis=-1), Status.AT_CENTER),
            timely,
            usable_mu(mu),
            ((r_squared > 0) & (r_squared + v_squared < np.inf), Status.OUT_OF_RANGE),
        )
    status = layout.settle(status, on_error, "r, v, epoch or mu")
    r, v = blank_failed(r, status, vector=True), blank_failed(v, status, vector=True)
    return State(r, v, mu, epoch, units, center, plane, layout)


def _one_of(given: dict[str, TimeLike | None], what: str) -> tuple[str, TimeLike]:
    chosen = [(name, value) for name, value in given.items() if value is not None]
    if len(chosen) != 1:
        raise Gauss2PosError(f"give the {what} by exactly one of {', '.join(given)}")
    return chosen[0]


@np.errstate(all="ignore")
def state_from_elements(
    sizes: dict[str, u.Quantity | None],
    ecc: Numbers,
    angles: dict[str, u.Quantity],
    phases: dict[str, TimeLike | None],
    epoch: TimeLike | None,
    center: Center,
    plane: Plane,
    mu: u.Quantity | None,
    on_error: OnError,
) -> State:
    (size_name, size), (phase_name, phase) = _one_of(sizes, "size"), _one_of(phases, "phase")
    if epoch is None and phase_name != "periapsis_time":
        raise Gauss2PosError(f"{phase_name} needs the epoch at which it holds; pass epoch=")
    size = quantity(size, size_name, "length")
    layout, units = Layout(size, ecc, *angles.values(), phase, mu), units_for(size.unit)
    size = layout.read(size, size_name, "length", units.length)
    ecc = layout.read(ecc, "ecc", "pure number", u.one)
    inc, raan, argp = (layout.read(value, name, "angle", u.rad) for name, value in angles.items())
    mu = read_mu(mu, center, units, layout)
    if phase_name == "periapsis_time":
        passage = Instants.read(phase, phase_name, keep=True)
        epoch = passage if epoch is None else Instants.read(epoch, "epoch", keep=True)
        require_broadcast(periapsis_time=passage.shape, epoch=epoch.shape)
        since = passage.until(epoch, units.time, "periapsis_time and epoch")
        phase = layout.spread(since.evaluate())
        layout.add_mask(passage.mask)
    else:
        epoch = Instants.read(epoch, "epoch", keep=True)
        phase = layout.read(phase, phase_name, "angle", u.rad)
    layout.add_mask(epoch.mask)
    timely = finite_time(epoch, layout)
    named = {size_name: size, "ecc": ecc, "inc": inc, "raan": raan, "argp": argp, "mu": mu}
    named |= {phase_name: phase, "epoch": timely[0]}
    require_broadcast(**{name: value.shape for name, value in named.items()})

    r_p = size * {"a": 1 - ecc, "r_p": 1.0, "p": 1 / (1 + ecc)}[size_name]
    if phase_name == "nu":
        perifocal = conic.perifocal_from_true(r_p, ecc, phase, mu)
    else:
        rate = 1.0 if phase_name == "mean_anomaly" else conic.mean_motion(r_p / (1 - ecc), r_p, mu)
        (anomaly,), _, _ = kernels.solve_kepler(np.asarray(phase * rate), ecc)
        perifocal = conic.perifocal_from_eccentric(r_p, ecc, anomaly, mu)
    r, v = conic.orient(perifocal, inc, raan, argp)
    bad_phase = (
        Status.TIME_NOT_FINITE if phase_name == "periapsis_time" else Status.ANGLE_NOT_FINITE
    )
    status = first_fault(
        ((ecc >= 0) & (ecc < np.inf), Status.BAD_ECCENTRICITY),
        ((r_p > 0) & (r_p < np.inf), Status.BAD_SIZE),
        (np.isfinite(inc + raan + argp), Status.ANGLE_NOT_FINITE),
        ((inc >= -_TILT) & (inc <= np.pi + _TILT), Status.BAD_INCLINATION),
        (np.isfinite(phase), bad_phase),
        (anomalies.reachable(phase, ecc) | (phase_name != "nu"), Status.BEYOND_ASYMPTOTE),
        timely,
        usable_mu(mu),
        (np.isfinite(conic.dot(r, r) + conic.dot(v, v)), Status.OUT_OF_RANGE),
    )
    status = layout.settle(status, on_error)
    r, v = blank_failed(r, status, vector=True), blank_failed(v, status, vector=True)
    return State(r, v, mu, epoch, units, center, plane, layout)
