"""The data of an array of orbits, and the ways to index and move it."""

import dataclasses
import math
from functools import cached_property

import astropy.units as u
import numpy as np
from astropy.time import Time, TimeDelta

from ..adapters import (
    AU_AND_DAYS,
    Center,
    Fields,
    Instants,
    Layout,
    Plane,
    Reshaping,
    TimeLike,
    Units,
    blank_failed,
    factor,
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
    require_memory,
)
from ..core import anomalies, conic, kernels
from ..dynamics import ForceModel, Trajectory, TwoBody
from .nongravitational import (
    NONGRAV_COLUMNS,
    NonGravitational,
    nongrav_from_values,
    nongrav_values,
    unless_absent,
)
from .scaling import Scaling, perturbed_about

# The bytes that a propagated state takes at the peak, as measured: two-body, and with the planets.
_STATE_BYTES, _PERTURBED_STATE_BYTES = 50, 110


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
    # The `NONGRAV_COLUMNS`, always in au and days. Their rows broadcast to those of the others.
    nongrav: np.ndarray | None = None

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
        """Return the pickled form, which holds only public objects."""
        epoch = self.epoch
        fields = {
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
        if self.nongrav is not None:
            # As an object, so that a release which would ignore the force cannot load it.
            fields["nongrav"] = nongrav_from_values(self.nongrav)
        return fields

    @classmethod
    def from_fields(cls, fields: Fields) -> "State":
        epoch, units = Instants(*fields["epoch"]), units_for(fields["length"])
        frame = Center(fields["center"]), fields["plane"]
        layout = Layout(mask=fields["mask"], samples=fields["samples"])
        nongrav = nongrav_values(fields["nongrav"]) if "nongrav" in fields else None
        return cls(fields["r"], fields["v"], fields["mu"], epoch, units, *frame, layout, nongrav)

    def with_nongrav(self, nongrav: NonGravitational | None) -> "State":
        if nongrav is None:
            return dataclasses.replace(self, nongrav=None)
        if not isinstance(nongrav, NonGravitational):
            raise Gauss2PosError(
                f"nongrav must be a NonGravitational or None, not {type(nongrav).__name__}"
            )
        shape = require_broadcast(orbit=self.shape, nongrav=nongrav.shape)
        state = self if shape == self.shape else self.apply(lambda x: np.broadcast_to(x, shape))
        values = nongrav_values(nongrav)
        values = values[..., None, :] if self.layout.samples else values
        return dataclasses.replace(state, nongrav=unless_absent(values))

    def row_nongrav(self) -> NonGravitational | None:
        """Return the parameters with one value for each orbit. All its samples share that."""
        if self.nongrav is None:
            return None
        values = np.broadcast_to(self.nongrav, (*self.full_shape, self.nongrav.shape[-1]))
        return nongrav_from_values(values[..., 0, :] if self.layout.samples else values)

    def refuse_samples(self, what: str) -> None:
        if self.layout.samples:
            raise Gauss2PosError(
                f"{what} cannot be computed from a Distribution; use the pdf_mean and pdf_std "
                "of the orbit's elements"
            )

    def to_quantity(self, values: np.ndarray, unit: u.UnitBase, vector: bool = False) -> u.Quantity:
        """Return a read-only Quantity with a value for each orbit."""
        shape = (*self.full_shape, values.shape[-1]) if vector else self.full_shape
        return self.layout.to_quantity(np.broadcast_to(values, shape), unit, vector)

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

        mask, nongrav = self.layout.mask, self.nongrav
        if nongrav is not None:
            nongrav = unless_absent(change(nongrav, nongrav.shape[-1:]))
        mask = None if mask is None else np.asarray(function(np.broadcast_to(mask, self.shape)))
        return dataclasses.replace(
            self,
            r=change(self.r, (3,)),
            v=change(self.v, (3,)),
            mu=self.mu if self.mu.ndim == 0 else change(self.mu, ()),
            epoch=self.epoch.apply(function, self.shape),
            layout=Layout(mask=mask, samples=self.layout.samples),
            nongrav=nongrav,
        )

    @property
    def scaling(self) -> Scaling:
        return Scaling.of(self.units, self.plane)

    def trajectory(self, planets: bool = True) -> Trajectory:
        """Return the orbits' motion. This is where ``planets=True`` becomes a force model."""
        forces: ForceModel
        values = self.scaling.to_states(self.r, self.v)
        if not planets:
            center = self.center.index_in_table("its orbits have no place among the planets")
            forces = TwoBody(center, np.asarray(self.mu * factor(self.units.mu, AU_AND_DAYS.mu)))
        else:
            forces = perturbed_about(self.center, self.mu, self.units, self.epoch.dated)
            if self.nongrav is not None:
                forces, parts = (
                    dataclasses.replace(forces, free=NONGRAV_COLUMNS),
                    (values, self.nongrav),
                )
                rows = np.broadcast_shapes(*(x.shape[:-1] for x in parts))
                values = np.concatenate(
                    [np.broadcast_to(x, (*rows, x.shape[-1])) for x in parts], -1
                )
        return Trajectory(forces, values, self.layout.spread(self.epoch.days))

    def going_to(
        self, time: TimeLike | TimeDelta, name: str, state_bytes: int = _STATE_BYTES
    ) -> tuple[Formula, Instants]:
        """Return the interval to a date, or an interval itself, and the instants at its end.

        The request is refused unless there is room for so many bytes for each state there.
        """
        target = Instants.read(time, name, keep=isinstance(time, Time))
        shape = require_broadcast(orbit=self.shape, **{name: target.shape})
        count = math.prod(shape) * (self.layout.samples or 1)
        require_memory(count * state_bytes, f"a propagation to {count:,} states")
        if target.dated:
            self.epoch.require_dates("propagating to a Time")
            return self.epoch.until(target, self.units.time, f"epoch and {name}"), target
        target.warn_of_julian_dates(name)
        scale = factor(target.unit, self.units.time)
        dt = Formula(lambda interval: interval * scale, target.parts)
        return dt, self.epoch.shifted(target.parts[0], target.unit, target.mask)

    def after(self, dt: Formula, planets: bool) -> tuple[list[np.ndarray], np.ndarray, int]:
        """Return r and v after an interval, with each row's status."""
        if not planets:
            return kernels.propagate(self.r, self.v, self.layout.spread(dt), self.mu)
        path = self.trajectory().motion(self.layout.spread(dt.evaluate()) * self.scaling.time)
        return list(self.scaling.to_vectors(path.state)), path.status, int(path.status.any())

    def propagate(self, time: TimeLike | TimeDelta, on_error: OnError, planets: bool) -> "State":
        """Move to a date, or by an interval."""
        dt, epoch = self.going_to(time, "time", _PERTURBED_STATE_BYTES if planets else _STATE_BYTES)
        layout = Layout(mask=self.layout.mask, samples=self.layout.samples)
        layout.add_mask(epoch.mask)
        (r, v), status, failures = self.after(dt, planets)
        if failures or epoch.mask is not None or on_error != "raise":
            # A row that was already NaN was reported when it failed.
            known = np.isfinite(self.v[..., 0])
            status = layout.settle(np.where(known, status, np.int8(Status.MASKED)), on_error)
            r[status != 0] = v[status != 0] = np.nan
        return dataclasses.replace(self, r=r, v=v, epoch=epoch, layout=layout)


@np.errstate(all="ignore")
def time_to_anomaly(state: State, nu: u.Quantity, on_error: OnError) -> u.Quantity:
    """Return the interval until the next passage of a true anomaly; NaN where there is none."""
    state.refuse_samples("a propagation to an anomaly")
    layout, now = Layout(), state.conic
    nu = layout.read(nu, "nu", "angle", u.rad)
    require_broadcast(orbit=state.shape, nu=nu.shape)
    r, v = kernels.planar_state(now.r_p, now.ecc, nu, state.mu)
    then = conic.Conic(r, v, state.mu)
    # Near e = 1 only a state holds the time; near e = 0 only nu keeps the same periapsis.
    mean = anomalies.mean_from_eccentric(anomalies.eccentric_from_true(nu, now.ecc), now.ecc)
    dt = np.where(now.ecc < 0.5, mean / now.n, then.time_since_periapsis) - now.time_since_periapsis
    there = np.abs(np.sin((nu - now.nu) / 2)) < 1e-12
    dt = np.where(there, 0.0, np.where(now.beta > 0, dt % now.period, dt))
    status = first_fault(
        (np.isfinite(state.v[..., 0]), Status.MASKED),
        (np.isfinite(nu), Status.ANGLE_NOT_FINITE),
        (anomalies.reachable(nu, now.ecc) & np.isfinite(dt), Status.BEYOND_ASYMPTOTE),
    )
    return layout.to_quantity(blank_failed(dt, layout.settle(status, on_error)), state.units.time)
