"""Between the kinds of uncertainty and the forms in which tables and pickles hold them."""

import dataclasses
import functools
from collections.abc import Callable

import numpy as np
from astropy.time import Time

from ..adapters import J2000_MJD, Fields, rotate_states
from ..determination.model import Modes
from ..dynamics import (
    ACCELERATIONS,
    ACTIVITY_CHANGES,
    LAW_CONSTANTS,
    LAWS,
    SOLVABLE,
    ForceModel,
    Perturbed,
    Trajectory,
    TwoBody,
    in_table,
)
from ..io import StoredCloud, StoredFit, StoredOrbit
from ..orbit import NO_FORCE, NONGRAV_COLUMNS, flat_trajectory, osculating_orbits
from .uncertainty import Gaussian, Mixture, Outlined, Ranged, Sampled, Uncertainty, typical_orbit


def _forces(stored: StoredOrbit) -> tuple[ForceModel, list[float]]:
    """Return the force model, and the values of its free parameters."""
    if not stored.planets:
        return TwoBody(), []
    fixed = dict(zip(LAW_CONSTANTS, stored.law, strict=False)) if stored.solved else {}
    if stored.nongrav is not None:
        fixed = dict(zip(NONGRAV_COLUMNS, stored.nongrav.tolist(), strict=True))
    return Perturbed(free=stored.solved, fixed=fixed), [fixed.get(x, 0.0) for x in stored.solved]


def gaussian_of(stored: StoredOrbit) -> Gaussian:
    """Return an orbit with the covariance of its fitted parameters, and no more."""
    forces, free = _forces(stored)
    values = np.append(rotate_states(stored.state, "ecliptic", "equator"), free)
    root = rotate_states(stored.covariance_root, "ecliptic", "equator")
    return Gaussian(best=Trajectory(forces, values, stored.epoch), root=root)


def root_at(stored: StoredOrbit, epoch: float) -> np.ndarray:
    """Return the root of an orbit's covariance at another epoch.

    Outside the table of the planets it moves as a two-body orbit's does.
    """
    gaussian = gaussian_of(stored)
    if not in_table(np.array([epoch, stored.epoch])).all():
        conic = Trajectory(TwoBody(), gaussian.best.values[:6], stored.epoch)
        moved = Gaussian(best=conic, root=gaussian.root[:, :6]).at(epoch).root
        return rotate_states(np.hstack([moved, gaussian.root[:, 6:]]), "equator", "ecliptic")
    return rotate_states(gaussian.at(epoch).root, "equator", "ecliptic")


def _is_comet(stored: StoredOrbit) -> bool:
    """Only a comet is given a force out of its plane, or one that follows the comet law."""
    law = stored.law if stored.nongrav is None else stored.nongrav[len(SOLVABLE) :]
    return "A3" in stored.solved or (bool(stored.solved) and tuple(law) == LAWS["comet"])


def uncertainty_of(
    fit: StoredFit, counterpart: Callable[[], Trajectory | None] | None = None
) -> Uncertainty:
    """Return the uncertainty of a fit. A two-body one with observations has a `counterpart`."""
    stored, statistics = fit.in_arc or fit.shown, fit.statistics
    gaussian, determined = gaussian_of(stored), fit.verdict != "undetermined"
    ends = np.array([statistics.first, statistics.last]) - J2000_MJD
    arc = np.sort(np.where(np.isnan(ends), stored.epoch, ends))  # the epoch stands in for an end
    shared: Fields = {"best": gaussian.best, "arc": arc, "determined": determined}
    shared["absolute_magnitude"] = statistics.H
    if stored.observations is not None:
        return Ranged(**shared, observations=stored.observations)
    if (modes := stored.modes) is not None:
        return Mixture(
            **shared, modes=Modes(modes[:, 0], modes[:, 1:7], modes[:, 7:].reshape(-1, 6, 6))
        )
    if stored.representatives is not None:
        return Outlined(
            **shared, representatives=rotate_states(stored.representatives, "ecliptic", "equator")
        )
    if determined and not stored.planets:
        shared["counterpart"] = counterpart or functools.partial(
            gaussian.best._replace, forces=Perturbed()
        )
    gaussian = Gaussian(**shared, root=gaussian.root)
    return gaussian.with_changing_activity() if _is_comet(stored) else gaussian


def moved(fit: StoredFit, epoch: float) -> StoredOrbit:
    """Return a fit's orbit and covariance at another epoch. They are NaN after an impact.

    Outside a comet's arc, the covariance includes what a change of its activity does to the state.
    """
    stored, own = fit.in_arc or fit.shown, uncertainty_of(fit)
    there = (own if isinstance(own, Gaussian) else gaussian_of(stored)).at(epoch)
    root = there.root[:, : 6 + len(stored.solved)]
    if len(root) > root.shape[1]:
        root = np.linalg.qr(root, "r")
    state, root = (rotate_states(x, "equator", "ecliptic") for x in (there.best.values[:6], root))
    return StoredOrbit(
        state, epoch, stored.nongrav, root, stored.planets, stored.solved, stored.law
    )


def sampled_of(cloud: StoredCloud) -> Sampled:
    samples = flat_trajectory(cloud.orbits, cloud.planets)
    forces, last = samples.forces, cloud.last_mjd - J2000_MJD
    arc = np.array([last if cloud.first_mjd is None else cloud.first_mjd - J2000_MJD, last])
    if (change := cloud.activity_change) is not None and isinstance(forces, Perturbed):
        forces = dataclasses.replace(
            forces, free=NONGRAV_COLUMNS + ACTIVITY_CHANGES, arc=(arc[0], arc[1])
        )
        samples = Trajectory(forces, np.hstack([samples.values, change]), samples.epoch)
        samples.values[:, 6 : 6 + len(ACCELERATIONS)] -= change
    best = samples.take(typical_orbit(samples))
    if cloud.best_orbit is not None:  # it has the law of any sample, and no change of activity
        values, epoch = best.values.copy(), float(cloud.best_orbit[0])
        given = rotate_states(cloud.best_orbit[1:], "ecliptic", "equator")[: len(values)]
        values[: len(given)], values[6 + len(NONGRAV_COLUMNS) :] = given, 0.0
        best = Trajectory(forces, values, epoch)
    return Sampled(
        best=best,
        arc=arc,
        samples=samples,
        effective_size=cloud.effective_size,
        centered=cloud.best_orbit is not None,
        magnitudes=cloud.H,
    )


def stored_cloud(cloud: Sampled, epoch: Time | None = None) -> StoredCloud:
    """`epoch` is that of the samples, in the user's scale."""
    (forces, values, _), (first, last) = cloud.samples, (cloud.arc + J2000_MJD).tolist()
    orbits = osculating_orbits(cloud.samples, epoch)
    stored = StoredCloud(orbits, cloud.effective_size, last, forces.planets, H=cloud.magnitudes)
    if isinstance(forces, Perturbed) and forces.arc is not None:
        stored = stored._replace(
            activity_change=values[:, -len(ACTIVITY_CHANGES) :].copy(), first_mjd=first
        )
    if not cloud.centered:
        return stored
    best = cloud.best
    own = best.forces.force_values(best.values)
    parts = (
        [best.epoch],
        rotate_states(best.values[:6], "equator", "ecliptic"),
        (NO_FORCE if own is None else own)[: len(SOLVABLE)],
    )
    return stored._replace(best_orbit=np.concatenate(parts))
