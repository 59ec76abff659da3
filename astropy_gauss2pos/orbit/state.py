"""The data of an array of orbits, and the ways to build and move it."""

import dataclasses
from functools import cached_property

import astropy.units as u
import numpy as np
from astropy.time import Time, TimeDelta

from ..adapters import (
    Center,
    Fields,
    Instants,
    Layout,
    Numbers,
    Plane,
    Reshaping,
    TimeLike,
    Units,
    blank_failed,
    factor,
    quantity,
    read_mu,
    units_for,
)
from ..batches import Formula
from ..checks import (
    Gauss2PosError,
    OnError,
    Shape,
    Status,
    common_shape,
    first_fault,
    require_broadcast,
)
from ..core import anomalies, conic, kernels
from ..planets import follow
from .perturbed import Model


@dataclasses.dataclass
class State:
    """Plain arrays in `units` that broadcast together. Failed and masked rows hold NaN."""

    r: np.ndarray
    v: np.ndarray
    mu: np.ndarray
    epoch: Instants
    units: Units
    center: Center
    plane: Plane
    layout: Layout

    @cached_property
    def full_shape(self) -> Shape:
        """The shape of the rows, with the sample axis if there is one."""
        samples = (self.layout.samples,) if self.layout.samples else ()
        shapes = [self.r.shape[:-1], self.v.shape[:-1], self.mu.shape, self.epoch.shape + samples]
        return common_shape(shapes)

    @property
    def shape(self) -> Shape:
        return self.layout.rows(self.full_shape)

    @cached_property
    def conic(self) -> conic.Conic:
        return conic.Conic(self.r, self.v, self.mu)

    def __reduce__(self) -> tuple[object, ...]:
        return State, tuple(getattr(self, field.name) for field in dataclasses.fields(self))

    def fields(self) -> Fields:
        """Return the pickled form, which holds only objects of Python, numpy and astropy."""
        epoch = self.epoch
        return {
            "r": self.r,
            "v": self.v,
            "mu": self.mu,
            "length": self.units.length,
            "center": self.center.name,
            "plane": self.plane,
            "mask": self.layout.mask,
            "samples": self.layout.samples,
            "epoch": (epoch.parts, epoch.unit, epoch.dated, epoch.mask, epoch.source),
        }

    @classmethod
    def from_fields(cls, fields: Fields) -> "State":
        epoch, units = Instants(*fields["epoch"]), units_for(fields["length"])
        frame = Center(fields["center"]), fields["plane"]
        layout = Layout(mask=fields["mask"], samples=fields["samples"])
        return cls(fields["r"], fields["v"], fields["mu"], epoch, units, *frame, layout)

    def refuse_samples(self, what: str) -> None:
        if self.layout.samples:
            raise Gauss2PosError(
                f"{what} cannot hold a Distribution; use the elements' pdf_mean and pdf_std"
            )

    def dress(self, values: np.ndarray, unit: u.UnitBase, vector: bool = False) -> u.Quantity:
        """Return a read-only Quantity with a value for each orbit."""
        shape = (*self.full_shape, values.shape[-1]) if vector else self.full_shape
        return self.layout.dress(np.broadcast_to(values, shape), unit, vector)

    def apply(self, function: Reshaping) -> "State":
        """Index or reshape the rows with a function of one array."""

        def change(array: np.ndarray, trailing: Shape) -> np.ndarray:
            # The trailing axes are packed into one item, so `function` sees only the rows.
            trailing = self.full_shape[len(self.shape) :] + trailing
            array = np.broadcast_to(array, self.shape + trailing)
            if not trailing:
                return np.asarray(function(array))
            packed = array.reshape(*self.shape, int(np.prod(trailing)))
            packed = packed if packed.strides[-1] == 8 else packed.copy()
            item = np.dtype([("item", np.float64, trailing)])
            return np.asarray(function(packed.view(item)[..., 0]))["item"]

        mask = self.layout.mask
        mask = None if mask is None else np.asarray(function(np.broadcast_to(mask, self.shape)))
        return dataclasses.replace(
            self,
            r=change(self.r, (3,)),
            v=change(self.v, (3,)),
            mu=self.mu if self.mu.ndim == 0 else change(self.mu, ()),
            epoch=self.epoch.apply(function, self.shape),
            layout=Layout(mask=mask, samples=self.layout.samples),
        )

    def model(self) -> Model:
        return Model.of(self.center, self.mu, self.units, self.plane, self.epoch.dated)

    def going_to(self, time: TimeLike | TimeDelta, name: str) -> tuple[Formula, Instants]:
        """Return the interval to a date, or an interval itself, and the instants at its end."""
        target = Instants.read(time, name, keep=isinstance(time, Time))
        require_broadcast(orbit=self.shape, **{name: target.shape})
        if target.dated:
            self.epoch.require_dates("propagating to a Time")
            return self.epoch.until(target, self.units.time, f"epoch and {name}"), target
        scale = factor(target.unit, self.units.time)
        dt = Formula(lambda interval: interval * scale, target.parts)
        return dt, self.epoch.shifted(target.parts[0], target.unit, target.mask)

    def propagate(self, time: TimeLike | TimeDelta, on_error: OnError, planets: bool) -> "State":
        """Move to a date, or by an interval."""
        dt, epoch = self.going_to(time, "time")
        layout = Layout(mask=self.layout.mask, samples=self.layout.samples)
        layout.add_mask(epoch.mask)
        if planets:
            model, start = self.model(), layout.spread(self.epoch.days)
            after = layout.spread(dt.evaluate()) * model.time
            path = follow(model.pack(self.r, self.v), start, after, model.forces)
            (r, v), status, failures = model.unpack(path.state), path.status, int(path.status.any())
        else:
            (r, v), status, failures = kernels.propagate(self.r, self.v, layout.spread(dt), self.mu)
        if failures or epoch.mask is not None or on_error != "raise":
            # A row that was already NaN was reported when it failed.
            known = np.isfinite(self.v[..., 0])
            status = layout.settle(np.where(known, status, np.int8(Status.MASKED)), on_error)
            r[status != 0] = v[status != 0] = np.nan
        return dataclasses.replace(self, r=r, v=v, epoch=epoch, layout=layout)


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
        ((inc >= 0) & (inc <= np.pi + conic.NOISE), Status.BAD_INCLINATION),
        (np.isfinite(phase), bad_phase),
        (anomalies.reachable(phase, ecc) | (phase_name != "nu"), Status.BEYOND_ASYMPTOTE),
        timely,
        usable_mu(mu),
        (np.isfinite(conic.dot(r, r) + conic.dot(v, v)), Status.OUT_OF_RANGE),
    )
    status = layout.settle(status, on_error)
    r, v = blank_failed(r, status, vector=True), blank_failed(v, status, vector=True)
    return State(r, v, mu, epoch, units, center, plane, layout)
