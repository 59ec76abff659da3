"""The kinds of uncertainty of one object. All draw their samples by the same method, `sample`."""

import dataclasses
from collections.abc import Callable
from functools import cached_property

import astropy.units as u
import numpy as np

from ..checks import Gauss2PosError
from ..core import norm
from ..determination.model import Modes, Samples, trial_forces, unpack_arc
from ..determination.ranging import Sampler, displaced, find_proposal, standard_normals
from ..dynamics import (
    ACCELERATIONS,
    ACTIVITY_CHANGES,
    ACTIVITY_FRACTIONS,
    FORCE_PARAMETERS,
    NOBODY,
    PLUTO,
    SOL,
    TERRA,
    UNRECOGNIZED,
    Perturbed,
    Trajectory,
    TwoBody,
    body_state,
    scale_of,
)
from ..orbit import osculating_orbits, state_of
from ..sky import USUAL_SLOPE, angle_between, dimming

SAMPLES = 2000  # unless another number is asked for
# Partials are central differences over this relative change of the parameters.
_RELATIVE_STEP = 1e-7
# A rough orbit of a heavy asteroid is compared with the perturbers at these many sigmas.
_SIGMAS_COMPARED = np.linspace(-3, 3, 13)
# Samples whose velocities scatter by more than this fraction differ too much for one to stand in.
_WIDE = 0.01
_ELEMENTS = "a ecc inc raan argp nu mean_anomaly r_p period periapsis_time".split()


def _recognized(trajectory: Trajectory, candidates: Trajectory) -> Trajectory:
    """Decide once for an object whether it is one of the perturbers, and so does not feel it.

    It is an asteroid or Pluto if any of the candidates is. It is a planet only if most are, since
    a sample may well move with the Earth, and must still be attracted by it.
    """
    forces = trajectory.forces
    if not isinstance(forces, Perturbed) or forces.itself != UNRECOGNIZED:
        return trajectory
    bodies, counts = np.unique(
        forces.recognize(candidates.values, candidates.epoch), return_counts=True
    )
    counts = np.where(
        (bodies >= PLUTO) | ((bodies != NOBODY) & (2 * counts > counts.sum())), counts, 0
    )
    itself = int(bodies[counts.argmax()]) if counts.any() else NOBODY
    return trajectory._replace(forces=dataclasses.replace(forces, itself=itself))


def absolute_magnitudes(
    samples: Trajectory, reference: Trajectory, absolute: float
) -> np.ndarray | None:
    """Return the H at which each sample is as bright at its epoch as an orbit of this H."""
    if not np.isfinite(absolute):
        return None
    earth = body_state(TERRA, SOL, samples.epoch)[:3]

    def dimmed(r: np.ndarray) -> np.ndarray:
        return dimming(norm(r), norm(r - earth), angle_between(r, r - earth), USUAL_SLOPE)

    return absolute + dimmed(reference.at(samples.epoch).r) - dimmed(samples.r)


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Uncertainty:
    """How far one object may be from its best orbit. This base class stands for no error at all."""

    best: Trajectory  # or an example, where no orbit is the best
    arc: np.ndarray = dataclasses.field(default_factory=lambda: np.zeros(2))  # its ends in days
    determined: bool = True  # whether the best orbit can stand for the object
    absolute_magnitude: float = np.nan  # for that orbit

    def _candidates(self) -> Trajectory:
        return self.best

    @cached_property
    def trajectory(self) -> Trajectory:
        """The best orbit, under the forces that all of the object's orbits share."""
        return _recognized(self.best, self._candidates())

    def _draw(self, count: int, rng: np.random.Generator) -> Samples:
        raise Gauss2PosError("the orbit has no uncertainty to draw samples from")

    def sample(self, count: int = SAMPLES, seed: int | None = 0) -> "Sampled":
        """Draw equally likely orbits."""
        return self.with_samples(self._draw(count, np.random.default_rng(seed)))

    def with_samples(self, samples: Samples) -> "Sampled":
        """Return the cloud of samples that were drawn from this uncertainty."""
        orbits, effective_size, _ = samples
        forces, best = orbits.forces, self.trajectory
        if isinstance(forces, Perturbed) and forces.arc is not None:
            # From the end of the arc on, a comet's force is one that a `KeplerOrbit` can hold.
            orbits, best = orbits.at(forces.arc[1]), best.at(forces.arc[1])
        return Sampled(
            best=best,
            arc=self.arc,
            samples=orbits,
            effective_size=float(effective_size),
            centered=self.is_centered,
            magnitudes=absolute_magnitudes(orbits, best, self.absolute_magnitude),
        )

    @cached_property
    def cloud(self) -> "Sampled":
        """The samples that stand for the uncertainty wherever it is not linear."""
        return self.sample()

    @property
    def is_exact(self) -> bool:
        return type(self) is Uncertainty

    @property
    def is_centered(self) -> bool:
        """Whether positions are those of the best orbit, and not of the densest samples."""
        return True

    @property
    def has_samples(self) -> bool:
        return not self.is_exact

    @property
    def is_wide(self) -> bool:
        """Whether the best orbit is only one of many that differ much."""
        if self.determined or not self.has_samples:
            return not self.determined
        velocities = self.cloud.samples.v
        return bool(norm(np.nanstd(velocities, axis=0)) > _WIDE * np.nanmedian(norm(velocities)))

    def under(self, trajectory: Trajectory) -> "Uncertainty":
        """Return the like uncertainty for the orbit at another epoch, under other forces."""
        if not self.has_samples:
            return dataclasses.replace(self, best=trajectory)
        cloud = self.cloud
        samples = Trajectory(trajectory.forces, cloud.samples.values[:, :6], cloud.samples.epoch)
        return dataclasses.replace(cloud, best=trajectory, samples=samples)


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Gaussian(Uncertainty):
    """A covariance of the best orbit's parameters."""

    root: np.ndarray  # independent one-sigma displacements of the parameters, in rows
    # For a two-body fit: gives the orbit that a fit with the planets would have, if there is one.
    counterpart: Callable[[], Trajectory | None] | None = None

    def _candidates(self) -> Trajectory:
        longest = np.linalg.svd(self.root[:, :3], full_matrices=False)[0][:, 0] @ self.root
        return self.best._replace(values=self.best.values + np.outer(_SIGMAS_COMPARED, longest))

    def at_sigmas(self, sigmas: np.ndarray) -> Trajectory:
        """Return the orbits that lie these sigmas (n, p) off."""
        return displaced(self.trajectory, self.root, sigmas, self.arc)

    def _draw(self, count: int, rng: np.random.Generator) -> Samples:
        return Samples(self.at_sigmas(standard_normals(rng, count, len(self.root))), count)

    def neighbours(self, best: Trajectory) -> tuple[Trajectory, np.ndarray]:
        """Return orbits on each side of the best, of shape (2, p), and the sigmas between them."""
        sizes = np.repeat([norm(best.r), norm(best.v)], 3)
        sizes = np.append(sizes, [scale_of(name) for name in best.forces.parameters[6:]])
        # With the planets no step is longer than a sigma, since a flyby can bend even a small one.
        least = _RELATIVE_STEP if best.forces.planets else np.finfo(float).eps ** 2
        steps = _RELATIVE_STEP / np.maximum(np.linalg.norm(self.root / sizes, axis=1), least)
        shifts = np.array([1, -1])[:, None, None] * self.root * steps[:, None]
        return best._replace(values=best.values + shifts), 2 * steps

    def at(self, epoch: float) -> "Gaussian":
        """Return the orbit and its covariance at another epoch."""
        neighbours, widths = self.neighbours(self.trajectory)
        ahead, behind = neighbours.at(epoch).values[..., :6]
        root = np.hstack([(ahead - behind) / widths[:, None], self.root[:, 6:]])
        return dataclasses.replace(self, best=self.trajectory.at(epoch), root=root)

    def under(self, trajectory: Trajectory) -> "Gaussian":
        own = trajectory._replace(values=self.best.values[:6], epoch=self.best.epoch)
        moved = dataclasses.replace(self, best=own, root=np.linalg.qr(self.root[:, :6], "r"))
        return dataclasses.replace(moved.at(trajectory.epoch), best=trajectory, counterpart=None)

    def with_changing_activity(self) -> "Gaussian":
        """Add to the covariance that a comet's force outside the arc differs from that within."""
        inside = float(np.clip(self.best.epoch, *self.arc))
        start = self if inside == self.best.epoch else self.at(inside)
        forces, values = start.best.forces.perturbed(), start.best.values
        columns = [i for i, name in enumerate(forces.parameters) if name in ACCELERATIONS]
        force = np.asarray(forces.force_values(values))[: len(ACCELERATIONS)]
        size = np.hypot(np.linalg.norm(force), np.linalg.norm(start.root[:, columns]))
        root = np.pad(start.root, (0, len(ACTIVITY_CHANGES)))
        root[len(start.root) :, len(values) :] = np.diag(size * np.array(ACTIVITY_FRACTIONS))
        forces = dataclasses.replace(
            forces, free=forces.free + ACTIVITY_CHANGES, arc=(self.arc[0], self.arc[1])
        )
        best = Trajectory(forces, np.pad(values, (0, len(ACTIVITY_CHANGES))), inside)
        return dataclasses.replace(start, best=best, root=root)

    def element_sigmas(self) -> dict[str, u.Quantity]:
        """Return one sigma of each element on the ecliptic, and of each force parameter."""
        neighbours, widths = self.neighbours(self.best)
        orbits, errors = osculating_orbits(neighbours._replace(forces=TwoBody())), {}
        for name in _ELEMENTS:
            if name == "periapsis_time":
                ahead, behind = state_of(orbits).conic.time_since_periapsis << u.day
            else:
                ahead, behind = getattr(orbits, name)
            if not np.isfinite([ahead.value, behind.value]).all():  # an open orbit's period
                errors[name] = np.inf * ahead.unit
                continue
            change = (ahead - behind).value
            if ahead.unit == u.deg:
                change -= 360 * np.rint(change / 360)
            errors[name] = np.linalg.norm(change / widths) * ahead.unit
        sigmas = zip(
            self.best.forces.parameters[6:], np.linalg.norm(self.root[:, 6:], axis=0), strict=True
        )
        return errors | {name: x * u.Unit(FORCE_PARAMETERS[name].unit) for name, x in sigmas}


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Mixture(Uncertainty):
    """Separate solutions, each with its own covariance. The best orbit is the first."""

    modes: Modes

    def _candidates(self) -> Trajectory:
        return self.best._replace(values=self.modes.states)

    def _draw(self, count: int, rng: np.random.Generator) -> Samples:
        weights, states, roots = self.modes
        parts = [
            displaced(
                self.trajectory._replace(values=state), root, rng.standard_normal((n, 6)), self.arc
            )
            for n, state, root in zip(rng.multinomial(count, weights), states, roots, strict=True)
            if n
        ]
        values = rng.permutation(np.vstack([part.values for part in parts]))
        return Samples(self.trajectory._replace(values=values), count)


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Ranged(Uncertainty):
    """A short arc, whose samples come from statistical ranging of its observations."""

    observations: np.ndarray  # packed

    def _draw(self, count: int, rng: np.random.Generator) -> Samples:
        arc = unpack_arc(
            self.observations, trial_forces() if self.best.forces.planets else TwoBody()
        )
        samples = Sampler(find_proposal(arc), rng).sample(count)
        return samples._replace(orbits=samples.orbits._replace(forces=self.best.forces))

    @property
    def is_centered(self) -> bool:
        return False


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Outlined(Uncertainty):
    """A short arc that release 7464230 stored, with a few orbits that span it and nothing else."""

    representatives: np.ndarray

    def _draw(self, count: int, rng: np.random.Generator) -> Samples:
        raise Gauss2PosError(
            "this undetermined fit was stored without its observations, and its covariance "
            "does not describe it; pass the observations to sample_orbits"
        )

    @property
    def has_samples(self) -> bool:
        return False


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Sampled(Uncertainty):
    """Equally likely orbits. Unless they are `centered` on `best`, that is a typical one."""

    samples: Trajectory  # of shape (n,)
    effective_size: float
    centered: bool = False
    magnitudes: np.ndarray | None = None  # the H of each sample
    determined: bool = False

    def _candidates(self) -> Trajectory:
        return self.samples

    @cached_property
    def orbits(self) -> Trajectory:
        """The samples, under the forces that they share."""
        return _recognized(self.samples, self.samples)

    def __len__(self) -> int:
        return len(self.samples.values)

    @property
    def cloud(self) -> "Sampled":
        return self

    @property
    def is_centered(self) -> bool:
        return self.centered

    @property
    def is_wide(self) -> bool:
        return not self.centered and super().is_wide

    def perturbed(self) -> "Sampled":
        """Return the same states under the planets' perturbations."""
        if self.samples.forces.planets:
            return self
        best, samples = (x._replace(forces=x.forces.perturbed()) for x in (self.best, self.samples))
        return dataclasses.replace(self, best=best, samples=samples)

    def take(self, chosen: np.ndarray) -> "Sampled":
        """Return the samples that a boolean array selects."""
        size = self.effective_size * float(chosen.mean())
        return Sampled(
            best=self.best, arc=self.arc, samples=self.orbits.take(chosen), effective_size=size
        )


def typical_orbit(samples: Trajectory) -> int:
    """Return the index of the sample whose state is nearest to the median of all."""
    states = samples.values[:, :6]
    if not len(known := np.flatnonzero(np.isfinite(states).all(axis=1))):
        return 0
    offsets = np.abs(states[known] - np.median(states[known], axis=0))
    scales = np.maximum(np.median(offsets, axis=0), np.finfo(float).eps)
    return int(known[(offsets / scales).sum(axis=1).argmin()])
