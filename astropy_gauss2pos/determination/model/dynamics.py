"""The forces of a fit: from parameters at an epoch to states, lines of sight and their partials."""

import abc
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import astropy.units as u
import numpy as np

from ...adapters import SUN, Layout, read_mu, units_for
from ...core import kernels, norm
from ...orbit import NONGRAV_COLUMNS
from ...planets import Forces, propagate_perturbed
from ...sky import ObserverGeometry, line_of_sight, perturbed_line_of_sight

UNITS = units_for(u.au)
SUN_GM = read_mu(None, SUN, UNITS, Layout())
# The first six parameters of every model: the heliocentric state.
STATE = ("x", "y", "z", "vx", "vy", "vz")

# Two-body partials are central differences over this fraction of the distance from the Sun. It
# balances rounding (1e-10) against truncation on an arc of decades (1e-8).
_RELATIVE_STEP = 1e-6
# The step in velocity moves the body as far within the arc's length, held between these days.
_STEP_DAYS = 0.01, 100.0
# The integrator gives up after this many steps, and so many more for each day. That allows several
# deep flybys, and soon abandons a trial orbit that circles the Earth for years.
_STEPS_ALLOWED, _STEPS_A_DAY = 2000, 3

# Values, and their partials by the parameters on a last axis if those were asked for.
WithPartials = tuple[np.ndarray, np.ndarray | None]


class Dynamics(abc.ABC):
    """A model of the motion about the Sun. It knows nothing of observations or their errors.

    The methods take parameters of shape (..., p) and n times, and return arrays (..., n, k). A
    trajectory that cannot be followed gives NaN.
    """

    planets: ClassVar[bool]  # whether the planets perturb the motion
    variational: ClassVar[bool]  # whether the partials come with the trajectory, at little cost

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the parameters, of which the first six are `STATE`."""
        return STATE

    @property
    def prior_sigmas(self) -> np.ndarray:
        """The widths of Gaussian priors about zero on the parameters; infinite for none."""
        return np.full(len(self.parameters), np.inf)

    def with_forces(self, values: np.ndarray) -> np.ndarray:
        """Return the state, and after it the `NONGRAV_COLUMNS` if the dynamics have any."""
        return values

    @abc.abstractmethod
    def states(self, values: np.ndarray, epoch: float, times: np.ndarray) -> np.ndarray:
        """Return the position and the velocity at each time."""

    @abc.abstractmethod
    def lines_of_sight(
        self, values: np.ndarray, epoch: float, geometry: ObserverGeometry, with_partials: bool
    ) -> WithPartials:
        """Return the astrometric vector from each observer to the body."""


@dataclass(frozen=True)
class TwoBody(Dynamics):
    """The Sun's attraction alone."""

    planets = False
    variational = False

    def states(self, values: np.ndarray, epoch: float, times: np.ndarray) -> np.ndarray:
        r, v = values[..., None, :3], values[..., None, 3:]
        return np.concatenate(kernels.propagate(r, v, times - epoch, SUN_GM)[0], axis=-1)

    def lines_of_sight(
        self, values: np.ndarray, epoch: float, geometry: ObserverGeometry, with_partials: bool
    ) -> WithPartials:
        geometry = geometry._replace(time=geometry.time - epoch)
        if not with_partials:
            return line_of_sight(values[..., None, :3], values[..., None, 3:], geometry)[0], None
        days = np.clip(np.abs(geometry.time).max(), *_STEP_DAYS)
        steps = _RELATIVE_STEP * norm(values[:3]) * np.repeat([1, 1 / days], 3)
        # The orbit and its twelve neighbours go through the kernel in one call.
        orbits = np.vstack([values, values + np.diag(steps), values - np.diag(steps)])
        lines = line_of_sight(orbits[:, None, :3], orbits[:, None, 3:], geometry)[0]
        return lines[0], (lines[1:7] - lines[7:]).transpose(1, 2, 0) / (2 * steps)


@dataclass(frozen=True)
class Perturbed(Dynamics):
    """The Sun, the planets, the Moon, the heavy asteroids and any non-gravitational force."""

    planets = True
    variational = True

    nongrav: tuple[float, ...] | None = None  # the values of `NONGRAV_COLUMNS`
    solved: tuple[str, ...] = ()  # those of them that are parameters, and not held fixed
    prior: tuple[float, ...] = ()  # for each of these, or for none

    @property
    def parameters(self) -> tuple[str, ...]:
        return STATE + self.solved

    @property
    def prior_sigmas(self) -> np.ndarray:
        return np.append(np.full(6, np.inf), self.prior) if self.prior else super().prior_sigmas

    @property
    def _columns(self) -> list[int]:
        """The places of the parameters among the integrator's."""
        return [*range(6), *(6 + NONGRAV_COLUMNS.index(name) for name in self.solved)]

    def with_forces(self, values: np.ndarray) -> np.ndarray:
        if self.nongrav is None:
            return values
        whole = np.empty((*values.shape[:-1], 6 + len(self.nongrav)))
        whole[..., 6:] = self.nongrav
        whole[..., self._columns] = values
        return whole

    def _options(self, intervals: np.ndarray) -> Forces:
        return Forces(most_steps=int(_STEPS_ALLOWED + _STEPS_A_DAY * np.abs(intervals).max()))

    def states(self, values: np.ndarray, epoch: float, times: np.ndarray) -> np.ndarray:
        return self.states_after(values, epoch, times - epoch, False)[0]

    def states_after(
        self, values: np.ndarray, epoch: float, intervals: np.ndarray, with_partials: bool
    ) -> WithPartials:
        """Return the states some days after the epoch, and their partials (..., n, 6, p)."""
        start, options = self.with_forces(values)[..., None, :], self._options(intervals)
        path = propagate_perturbed(start, epoch, intervals, options, with_partials)
        return path.state, path.transition[..., self._columns] if with_partials else None

    def lines_of_sight(
        self, values: np.ndarray, epoch: float, geometry: ObserverGeometry, with_partials: bool
    ) -> WithPartials:
        geometry = geometry._replace(time=geometry.time - epoch)
        start, options = self.with_forces(values)[..., None, :], self._options(geometry.time)
        seen = perturbed_line_of_sight(start, epoch, geometry, options, with_partials)
        return seen.line, seen.partials[..., self._columns] if with_partials else None


class Trajectory(NamedTuple):
    """One orbit, or an array of them: values of the parameters of some dynamics, at an epoch."""

    dynamics: Dynamics
    values: np.ndarray  # shape (..., p)
    epoch: float

    @property
    def r(self) -> np.ndarray:
        return self.values[..., :3]

    @property
    def v(self) -> np.ndarray:
        return self.values[..., 3:6]

    def states(self, times: np.ndarray) -> np.ndarray:
        return self.dynamics.states(self.values, self.epoch, times)

    def at(self, epoch: float) -> "Trajectory":
        """Return the same trajectory with its parameters at another epoch."""
        state = self.states(np.array([epoch]))[..., 0, :]
        values = np.concatenate([state, self.values[..., 6:]], axis=-1)
        return Trajectory(self.dynamics, values, epoch)

    def lines_of_sight(
        self, geometry: ObserverGeometry, with_partials: bool = False
    ) -> WithPartials:
        """Return the astrometric vectors (..., n, 3), and for one orbit partials (n, 3, p)."""
        return self.dynamics.lines_of_sight(self.values, self.epoch, geometry, with_partials)
