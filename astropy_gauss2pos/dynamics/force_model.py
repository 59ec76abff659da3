"""What moves a body: the centre alone, all the forces, or nothing but a table of its places."""

import abc
import dataclasses
from collections.abc import Mapping
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Status, first_fault
from ..core import kernels, norm
from .bodies import GM, NOBODY, SOL, SUN_GM, TERRA, UNRECOGNIZED
from .encounters import EVENT
from .integration import MOST_STEPS, Integration, IntegrationOptions, propagate_perturbed
from .light_time import LineOfSight, Motion, ObserverGeometry, line_of_sight, line_of_sight_along
from .parameters import ACCELERATIONS, ACTIVITY_CHANGES, FORCE_PARAMETERS, SOLVABLE, STATE
from .table import body_state, in_table

# Two-body partials are central differences over this fraction of the distance from the Sun. It
# balances rounding (1e-10) against truncation on an arc of decades (1e-8).
_RELATIVE_STEP = 1e-6
# The step in velocity moves the body as far within the arc's length, held between these days.
_STEP_DAYS = 0.01, 100.0


class Watch(NamedTuple):
    """The approaches that an integration lists."""

    body: int = NOBODY
    within: float = 0.0  # in au


@dataclasses.dataclass(frozen=True, eq=False)
class ForceModel(abc.ABC):
    """Turns the values of named parameters at an epoch into states at other times.

    Values have shape (..., p). Their rows broadcast against the epochs and the times, which count
    in days from the epoch. A new kind of motion needs only `motion`.
    """

    center: int = SOL  # the body that the states are measured from
    planets: ClassVar[bool] = True  # whether the planets perturb the motion
    variational: ClassVar[bool] = False  # whether the partials come with the motion, at little cost

    @property
    def mu(self) -> np.ndarray:
        """The GM of the centre."""
        return np.asarray(GM[self.center])

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the parameters, of which the first six are `STATE`."""
        return STATE

    @property
    def prior_sigmas(self) -> np.ndarray:
        """The widths of Gaussian priors about zero on the parameters; infinite for none."""
        return np.full(len(self.parameters), np.inf)

    def force_values(self, values: np.ndarray) -> np.ndarray | None:
        """Return all `FORCE_PARAMETERS` for each row of values, or None if none is set."""
        return None

    @abc.abstractmethod
    def motion(
        self, values: np.ndarray, epoch: ArrayLike, after: np.ndarray, with_partials: bool = False
    ) -> Motion:
        """Return the states some days after the epoch."""

    def sight(
        self,
        values: np.ndarray,
        epoch: ArrayLike,
        view: ObserverGeometry,
        with_partials: bool = False,
    ) -> LineOfSight:
        """Return the astrometric vector from each observer to the body."""
        if (guess := view.light_time) is None:
            guess = norm(line_of_sight(values[..., :3], values[..., 3:6], view)[0]) * view.inverse_c
        shape = np.broadcast_shapes(values.shape[:-1], np.shape(epoch), guess.shape)
        return line_of_sight_along(
            lambda after: self.motion(values, epoch, after, with_partials),
            np.broadcast_to(guess, shape),
            view,
        )

    def perturbed(self) -> "Perturbed":
        """Return the model with which a state of this one is integrated."""
        return Perturbed(self.center)


@dataclasses.dataclass(frozen=True, eq=False)
class TwoBody(ForceModel):
    """The attraction of the centre alone."""

    gm: np.ndarray = dataclasses.field(default_factory=lambda: SUN_GM)
    planets = False

    @property
    def mu(self) -> np.ndarray:
        return self.gm

    def motion(
        self, values: np.ndarray, epoch: ArrayLike, after: np.ndarray, with_partials: bool = False
    ) -> Motion:
        vectors, status, _ = kernels.propagate(values[..., :3], values[..., 3:], after, self.mu)
        return Motion(np.concatenate(vectors, axis=-1), None, status)

    def sight(
        self,
        values: np.ndarray,
        epoch: ArrayLike,
        view: ObserverGeometry,
        with_partials: bool = False,
    ) -> LineOfSight:
        """Partials are given for one orbit only. A row that fails is NaN, with no status."""
        if not with_partials:
            line, velocity = line_of_sight(values[..., :3], values[..., 3:], view)
            return LineOfSight(line, velocity, None, np.zeros(line.shape[:-1], np.int8))
        values, days = values.ravel(), np.clip(np.abs(view.time).max(), *_STEP_DAYS)
        steps = _RELATIVE_STEP * norm(values[:3]) * np.repeat([1, 1 / days], 3)
        # The orbit and its twelve neighbours go through the kernel in one call.
        orbits = np.vstack([values, values + np.diag(steps), values - np.diag(steps)])
        lines, velocities = line_of_sight(orbits[:, None, :3], orbits[:, None, 3:], view)
        partials = (lines[1:7] - lines[7:]).transpose(1, 2, 0) / (2 * steps)
        return LineOfSight(lines[0], velocities[0], partials, np.zeros(len(partials), np.int8))


@dataclasses.dataclass(frozen=True, eq=False)
class Perturbed(ForceModel):
    """The Sun, the planets, the Moon, the heavy asteroids and any non-gravitational force."""

    itself: int = UNRECOGNIZED  # the perturber that the body is, or `NOBODY`
    free: tuple[str, ...] = ()  # the force parameters whose values follow the state
    fixed: Mapping[str, float] = dataclasses.field(default_factory=dict)  # the same for all orbits
    prior: tuple[float, ...] = ()  # one sigma of each free parameter, or of none
    # The first and the last day of the observed arc, if the `ACTIVITY_CHANGES` are among the free
    # parameters. All orbits must then have one epoch, and there are no partials.
    arc: tuple[float, float] | None = None
    strength: float = 1.0  # scales all masses but the Sun's
    most_steps: int = MOST_STEPS  # before an integration fails
    steps_a_day: float = 0.0  # that are allowed besides
    variational = True

    @property
    def parameters(self) -> tuple[str, ...]:
        return STATE + self.free

    @property
    def prior_sigmas(self) -> np.ndarray:
        return np.append(np.full(6, np.inf), self.prior) if self.prior else super().prior_sigmas

    def force_values(self, values: np.ndarray, in_arc: bool = False) -> np.ndarray | None:
        """They are those that hold outside the arc, unless `in_arc`."""
        if not (self.free or self.fixed):
            return None
        names, forces = (
            list(FORCE_PARAMETERS),
            np.empty((*values.shape[:-1], len(FORCE_PARAMETERS))),
        )
        forces[:] = [self.fixed.get(name, each.default) for name, each in FORCE_PARAMETERS.items()]
        for column, name in enumerate(self.free, 6):
            if name in FORCE_PARAMETERS:
                forces[..., names.index(name)] = values[..., column]
        if self.arc is not None and not in_arc:
            for name, change in zip(ACCELERATIONS, ACTIVITY_CHANGES, strict=True):
                forces[..., names.index(name)] += values[..., self.parameters.index(change)]
        return forces

    def _integrate(
        self,
        values: np.ndarray,
        epoch: ArrayLike,
        after: np.ndarray,
        watch: Watch,
        with_partials: bool = False,
        in_arc: bool = False,
    ) -> Integration:
        steps = self.most_steps
        if self.steps_a_day:
            longest = np.abs(after).max(where=np.isfinite(after), initial=0)
            steps = int(min(steps + self.steps_a_day * longest, MOST_STEPS))
        if (forces := self.force_values(values, in_arc)) is not None:
            values = np.concatenate([values[..., :6], forces], axis=-1)
        options = IntegrationOptions(self.center, self.itself, steps, self.strength, *watch)
        return propagate_perturbed(values, epoch, after, options, with_partials)

    def _in_pieces(
        self, values: np.ndarray, epoch: float, after: np.ndarray, watch: Watch, ends: np.ndarray
    ) -> Integration:
        """Integrate from one end of the arc to the next, since the force changes there."""
        whole = self._integrate(values, epoch, np.where(np.isfinite(after), np.nan, after), watch)
        events = [whole.events]
        for sign in (1, -1):
            start, reached, fault = 0.0, values, np.zeros(values.shape[:-1], np.int8)
            for stop in (*np.sort(sign * ends[sign * ends > 0]), np.inf):
                due, day = (sign * after >= start) & (sign * after <= stop), epoch + sign * start
                in_arc = bool(ends[0] < sign * (start + stop) / 2 < ends[1])
                if due.any():
                    since = np.where(due, after - sign * start, np.nan)
                    piece = self._integrate(reached, day, since, watch, in_arc=in_arc)
                    np.copyto(whole.state, piece.state, where=due[..., None])
                    np.copyto(whole.status, np.where(fault, fault, piece.status), where=due)
                if going_on := np.any(sign * after > stop):
                    since = np.array(sign * (stop - start))
                    piece = self._integrate(reached, day, since, watch, in_arc=in_arc)
                    reached = np.concatenate([piece.state, values[..., 6:]], axis=-1)
                    fault = np.where(fault, fault, piece.status)
                if going_on or due.any():
                    events.append(piece.events + sign * start * np.eye(EVENT)[1])
                if not going_on:
                    break
                start = stop
        return whole._replace(events=np.concatenate(events))

    def integrate(
        self,
        values: np.ndarray,
        epoch: ArrayLike,
        after: np.ndarray,
        watch: Watch = Watch(),  # noqa: B008
    ) -> Integration:
        """Return the states some days after the epoch, with the impacts and approaches before."""
        if self.arc is None:
            return self._integrate(values, epoch, after, watch)
        day = float(np.asarray(epoch))
        return self._in_pieces(values, day, np.asarray(after), watch, np.array(self.arc) - day)

    def motion(
        self, values: np.ndarray, epoch: ArrayLike, after: np.ndarray, with_partials: bool = False
    ) -> Motion:
        if not with_partials:
            path = self.integrate(values, epoch, after)
            return Motion(path.state, None, path.status)
        path = self._integrate(values, epoch, after, Watch(), with_partials)
        columns = [*range(6), *(6 + SOLVABLE.index(name) for name in self.free)]
        return Motion(path.state, path.transition[..., columns], path.status)

    def perturbed(self) -> "Perturbed":
        return self

    def recognize(self, values: np.ndarray, epoch: ArrayLike) -> np.ndarray:
        """Return for each row the perturber whose state it has, or `NOBODY`."""
        options = IntegrationOptions(self.center, most_steps=0)
        return propagate_perturbed(values[..., :6], epoch, 0.0, options).recognized


@dataclasses.dataclass(frozen=True, eq=False)
class Tabulated(ForceModel):
    """The motion of a planet, the Moon or Pluto as DE440 has it, whatever the values are."""

    body: int = TERRA

    def motion(
        self, values: np.ndarray, epoch: ArrayLike, after: np.ndarray, with_partials: bool = False
    ) -> Motion:
        day = np.add(epoch, np.zeros(values.shape[:-1]))
        status = first_fault(
            (np.isfinite(day + after), Status.TIME_NOT_FINITE),
            (in_table(day + after), Status.OUTSIDE_TABLE),
        )
        return Motion(body_state(self.body, self.center, day, after), None, status)
