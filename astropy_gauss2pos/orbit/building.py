"""A `State` from vectors or from elements, with every row checked."""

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
from ..core import conic, kernels
from .state import State


def usable_mu(mu: np.ndarray) -> tuple[np.ndarray, Status]:
    return (mu > 0) & (mu < np.inf), Status.BAD_MU


def finite_time(epoch: Instants, layout: Layout) -> tuple[np.ndarray, Status]:
    return layout.spread(np.isfinite(epoch.parts[0])), Status.TIME_NOT_FINITE


def _clearly_valid(r: np.ndarray, v: np.ndarray) -> bool:
    """Tell quickly that no row is at the centre, and that no square is NaN or overflows."""
    total = sum(np.einsum("i,i", x.ravel(), x.ravel()) for x in (r, v))
    return bool(total < np.inf and np.all(np.einsum("...i,...i", r, r) > 0))


@np.errstate(all="ignore")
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
    time_check = finite_time(epoch, layout)
    require_broadcast(r=r.shape[:-1], v=v.shape[:-1], epoch=time_check[0].shape, mu=mu.shape)
    status = first_fault(time_check, usable_mu(mu))
    if not _clearly_valid(r, v):
        r_squared, v_squared = conic.dot(r, r), conic.dot(v, v)
        status = first_fault(
            (np.isfinite(r).all(axis=-1), Status.POSITION_NOT_FINITE),
            (np.isfinite(v).all(axis=-1), Status.VELOCITY_NOT_FINITE),
            (r.any(axis=-1), Status.AT_CENTER),
            time_check,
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
    time_check = finite_time(epoch, layout)
    named = {size_name: size, "ecc": ecc, "inc": inc, "raan": raan, "argp": argp, "mu": mu}
    named |= {phase_name: phase, "epoch": time_check[0]}
    require_broadcast(**{name: value.shape for name, value in named.items()})

    r_p = size if size_name == "r_p" else size * (1 - ecc) if size_name == "a" else size / (1 + ecc)
    anomaly = phase
    if phase_name == "periapsis_time":
        anomaly = np.asarray(phase * conic.mean_motion(r_p / (1 - ecc), r_p, mu))
    if phase_name != "nu":
        (anomaly,), _, _ = kernels.solve_kepler(anomaly, ecc)
    orientation = inc, raan, argp
    (r, v), status, _ = kernels.to_states(
        np.asarray(r_p), ecc, orientation, anomaly, mu, phase_name == "nu"
    )
    if phase_name == "periapsis_time":
        status[(status == Status.ANGLE_NOT_FINITE) & ~np.isfinite(phase)] = Status.TIME_NOT_FINITE
    status = layout.settle(np.where(status, status, first_fault(time_check)), on_error)
    r, v = blank_failed(r, status, vector=True), blank_failed(v, status, vector=True)
    return State(r, v, mu, epoch, units, center, plane, layout)
