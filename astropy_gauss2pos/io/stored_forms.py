"""Fits and clouds as tables and pickles hold them, in plain numbers.

States and covariances are heliocentric, on the ecliptic, and in au and days.
"""

from typing import NamedTuple

import numpy as np

from ..orbit import KeplerOrbit


class StoredOrbit(NamedTuple):
    """One orbit with its covariance, for the state and then the parameters in `solved`."""

    state: np.ndarray
    epoch: float  # in days from J2000
    nongrav: np.ndarray | None  # the `NONGRAV_COLUMNS`
    covariance_root: np.ndarray
    planets: bool
    solved: tuple[str, ...] = ()
    law: tuple[float, ...] = ()  # of those, if the orbit has no force and they are only considered
    # For an undetermined arc: states that span its cloud, and its packed observations.
    representatives: np.ndarray | None = None
    observations: np.ndarray | None = None
    # Or its separate solutions, on ICRS axes. A row is a weight, a state and the root's 36 numbers.
    modes: np.ndarray | None = None


class FitStatistics(NamedTuple):
    """NaN stands for what is not known."""

    rms: float  # in arcsec
    observations: int
    used: int
    first: float  # the arc's ends, as MJD in the observations' own scale
    last: float
    H: float


class ObservedArc(NamedTuple):
    """The observations behind a catalogue's orbit. 0, NaN or no text stands for what is unknown."""

    observations: int
    oppositions: int
    text: str  # as the MPC words it
    rms: float  # in arcsec
    last_mjd: float


class StoredFit(NamedTuple):
    shown: StoredOrbit  # at the epoch that the user asked for
    # At an epoch in the arc. Rounding spoils a covariance's smallest eigenvalues on a short arc or
    # far from the arc, so predictions start from this square root. The first release had none.
    in_arc: StoredOrbit | None
    verdict: str  # empty for a published solution, which has a covariance only in the arc
    statistics: FitStatistics
    error_model: str


class StoredCloud(NamedTuple):
    orbits: KeplerOrbit
    effective_size: float
    last_mjd: float
    planets: bool
    # For a comet, each sample's `ACTIVITY_CHANGES`, which its orbit includes, and the arc's start.
    activity_change: np.ndarray | None = None
    first_mjd: float | None = None
    # The epoch, the state and the `SOLVABLE` parameters of the fit that the samples scatter about.
    best_orbit: np.ndarray | None = None
    H: np.ndarray | None = None  # of each sample
