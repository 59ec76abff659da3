"""An orbit with its uncertainty, and the orbits around it that predictions are made from."""

import dataclasses
from functools import cached_property

import astropy.units as u
import numpy as np
from astropy.time import Time

from ...adapters import AU_AND_DAYS, date_of, rotate_states
from ...dynamics import LAW_CONSTANTS, SOLVABLE, SUN_GM, ForceModel, Perturbed, Trajectory, TwoBody
from ...orbit import NONGRAV_COLUMNS, KeplerOrbit, nongrav_from_values, nongrav_values, state_of
from ..model import Samples, unpack
from ..ranging import Sampler, displaced, find_proposal
from .conversion import ecliptic_orbits, ecliptic_states, kepler_orbits, with_forces

_ELEMENTS = "a ecc inc raan argp nu mean_anomaly r_p period periapsis_time".split()
_FORCE_UNITS = dict.fromkeys(SOLVABLE, u.au / u.day**2) | {"DT": u.day}
# Partials are central differences over this relative change of the state, or over a force that is
# this fraction of the Sun's. The delay DT changes by that fraction of so many days.
_RELATIVE_STEP, _DELAY_SCALE = 1e-7, 1e5
# A comet's activity departs from its law. Outside the arc, its radial, transverse and normal forces
# are uncertain by these further fractions of the whole force.
_ACTIVITY_CHANGE = 0.6, 0.3, 0.3


@dataclasses.dataclass(frozen=True, eq=False)
class UncertainOrbit:
    """An orbit and its covariance, on the ecliptic and in au, for the state and then `solved`."""

    orbit: KeplerOrbit
    covariance_root: np.ndarray
    planets: bool
    solved: tuple[str, ...] = ()
    law: tuple[float, ...] = ()  # of those, if the orbit has no force and they are only considered
    # For an undetermined arc: states that span its cloud, and its observations as `pack` has them.
    representatives: np.ndarray | None = None
    observations: np.ndarray | None = None
    # Or its separate solutions, on ICRS axes. A row is a weight, a state and the root's 36 numbers.
    modes: np.ndarray | None = None

    @cached_property
    def forces(self) -> ForceModel:
        if not self.planets:
            return TwoBody()
        if self.orbit.nongrav is not None:
            return Perturbed(
                fixed=dict(
                    zip(NONGRAV_COLUMNS, nongrav_values(self.orbit.nongrav).tolist(), strict=True)
                ),
                free=self.solved,
            )
        return (
            Perturbed(fixed=dict(zip(LAW_CONSTANTS, self.law, strict=True)), free=self.solved)
            if self.solved
            else Perturbed()
        )

    @cached_property
    def values(self) -> np.ndarray:
        forces = np.zeros(len(self.solved))
        if self.orbit.nongrav is not None:
            forces = nongrav_values(self.orbit.nongrav)[[SOLVABLE.index(x) for x in self.solved]]
        return np.append(ecliptic_states(self.orbit), forces)

    @property
    def epoch(self) -> float:
        return float(state_of(self.orbit).epoch.days)

    def orbits_of(self, values: np.ndarray) -> KeplerOrbit:
        return ecliptic_orbits(with_forces(self.forces, values), self.orbit.epoch)

    @cached_property
    def neighbours(self) -> tuple[KeplerOrbit, np.ndarray]:
        """Orbits on each side of the best, of shape (2, p), and the sigmas between each pair."""
        distance, root = self.orbit.distance.value, self.covariance_root
        forces = [_DELAY_SCALE if x == "DT" else SUN_GM / distance**2 for x in self.solved]
        sizes = np.append(np.repeat([distance, self.orbit.speed.value], 3), forces)
        # With the planets no step is longer than a sigma, since a flyby can bend even a small one.
        least = _RELATIVE_STEP if self.planets else np.finfo(float).eps ** 2
        steps = _RELATIVE_STEP / np.maximum(np.linalg.norm(root / sizes, axis=1), least)
        shifts = np.array([1, -1])[:, None, None] * root * steps[:, None]
        return self.orbits_of(self.values + shifts), 2 * steps

    def uncertainties(self) -> dict[str, u.Quantity]:
        neighbours, widths = self.neighbours
        errors = {}
        for name in _ELEMENTS:
            if name == "periapsis_time":
                ahead, behind = state_of(neighbours).conic.time_since_periapsis << AU_AND_DAYS.time
            else:
                ahead, behind = getattr(neighbours, name)
            if not np.isfinite([ahead.value, behind.value]).all():  # an open orbit's period
                errors[name] = np.inf * ahead.unit
                continue
            change = (ahead - behind).value
            if ahead.unit == u.deg:
                change -= 360 * np.rint(change / 360)
            errors[name] = np.linalg.norm(change / widths) * ahead.unit
        sigmas = zip(self.solved, np.linalg.norm(self.covariance_root[:, 6:], axis=0), strict=True)
        return errors | {name: sigma * _FORCE_UNITS[name] for name, sigma in sigmas}

    def moved(self, epoch: Time) -> "UncertainOrbit":
        """Return the orbit and its covariance at another epoch."""
        neighbours, widths = self.neighbours
        ahead, behind = ecliptic_states(neighbours.propagate(epoch, planets=self.planets))
        root = np.hstack([(ahead - behind) / widths[:, None], self.covariance_root[:, 6:]])
        orbit = self.orbit.propagate(epoch, planets=self.planets)
        return UncertainOrbit(orbit, root, self.planets, self.solved, self.law)

    @property
    def is_comet(self) -> bool:
        """Only a comet is given a force out of its plane, or one that follows the comet law."""
        nongrav = self.orbit.nongrav
        return "A3" in self.solved or (
            bool(self.solved) and nongrav is not None and nongrav.law == "comet"
        )

    def with_changed_activity(self, epoch: float) -> KeplerOrbit:
        """Return orbits whose A1, A2 or A3 is one sigma larger or smaller from an epoch on."""
        start = self.orbit.propagate(date_of(epoch), planets=True)
        forces = with_forces(self.forces, self.values)[6:]
        solved = [6 + i for i, name in enumerate(self.solved) if name != "DT"]
        size = np.hypot(np.linalg.norm(forces[:3]), np.linalg.norm(self.covariance_root[:, solved]))
        changes = np.diag(size * np.array(_ACTIVITY_CHANGE)) @ np.eye(3, len(forces))
        return start.with_nongrav(nongrav_from_values(forces + np.array([changes, -changes])))

    def at_sigmas(self, sigmas: np.ndarray, ends: np.ndarray) -> KeplerOrbit:
        """Return the orbits that lie these sigmas (n, p) off, for an arc with these ends."""
        values, root = (
            rotate_states(x, "ecliptic", "equator") for x in (self.values, self.covariance_root)
        )
        orbits = displaced(Trajectory(self.forces, values, self.epoch), root, sigmas, ends)
        return kepler_orbits(orbits, self.orbit.epoch)

    def of_modes(
        self, counts: np.ndarray, rng: np.random.Generator, ends: np.ndarray
    ) -> KeplerOrbit:
        """Return so many samples of each separate solution, in random order."""
        parts = []
        for row, count in zip(np.asarray(self.modes), counts, strict=True):
            orbit = Trajectory(self.forces, row[1:7], self.epoch)
            if count:
                parts.append(
                    displaced(
                        orbit, row[7:].reshape(6, 6), rng.standard_normal((count, 6)), ends
                    ).values
                )
        return kepler_orbits(
            orbit._replace(values=rng.permutation(np.vstack(parts))), self.orbit.epoch
        )

    def ranged(self, observations: np.ndarray, count: int, rng: np.random.Generator) -> Samples:
        return Sampler(find_proposal(unpack(observations, self.forces)), rng).sample(count)
