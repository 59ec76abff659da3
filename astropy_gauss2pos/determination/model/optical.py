"""Optical astrometry: right ascension and declination."""

import dataclasses
from functools import cached_property

import numpy as np

from ...core import norm
from ...dynamics import ObserverGeometry, Trajectory
from ...sky import (
    NEARBY,
    USUAL_SLOPE,
    angle_between,
    dimming,
    site_shift,
    sky_offset_partials,
    sky_offsets,
)
from .measurements import Measurements, Residuals

# A pause of more than this many days ends a night.
NIGHT_GAP = 0.5


def night_numbers(time: np.ndarray) -> np.ndarray:
    """Number the nights of sorted times, from 0."""
    return np.cumsum(np.diff(time, prepend=time[:1]) > NIGHT_GAP)


@dataclasses.dataclass(frozen=True, eq=False)
class Optical(Measurements):
    """Astrometric directions. The residuals are east and north, in radians."""

    dimension = 2

    axes: np.ndarray  # the unit vectors east, north and outward of each direction; shape (3, n, 3)
    geometry: ObserverGeometry
    observer_velocity: np.ndarray  # that of the geocentre, which is enough for initial orbits
    earth_fixed: np.ndarray  # the site in km; zero for a moving observer
    utc: np.ndarray  # Julian dates in two parts, shape (n, 2)
    visual: np.ndarray  # the magnitude in V; NaN where there is none

    @property
    def time(self) -> np.ndarray:
        return self.geometry.time

    @property
    def directions(self) -> np.ndarray:
        return self.axes[2]

    @property
    def span(self) -> float:
        return float(self.time[-1] - self.time[0])

    @cached_property
    def night(self) -> np.ndarray:
        """The number of each observation's night."""
        return night_numbers(self.time)

    @cached_property
    def night_count(self) -> int:
        """How many nights there are. Observations with no pause count as one for each day."""
        first = np.flatnonzero(np.diff(self.night, prepend=-1))
        lengths = np.maximum.reduceat(self.time, first) - self.time[first]
        return len(first) + int(np.floor(lengths).sum())

    def take(self, rows: np.ndarray) -> "Optical":
        return Optical(
            # In one layout, as after a pickle, sums round alike in every process.
            np.ascontiguousarray(self.axes[:, rows]),
            self.geometry.take(rows),
            self.observer_velocity[rows],
            self.earth_fixed[rows],
            self.utc[rows],
            self.visual[rows],
        )

    def residuals(self, trajectory: Trajectory, with_partials: bool = False) -> Residuals:
        lines, partials = trajectory.lines_of_sight(self.geometry, with_partials)
        if partials is not None:
            partials = -sky_offset_partials(lines, partials, self.axes).transpose(2, 0, 1)
        return Residuals(-sky_offsets(lines, self.axes), partials)

    def absolute_magnitudes(self, lines: np.ndarray) -> np.ndarray:
        """Return each observation's H for the usual slope, given the lines of sight."""
        from_sun = lines + self.geometry.observer
        phase = angle_between(lines, from_sun)
        return self.visual - dimming(norm(from_sun), norm(lines), phase, USUAL_SLOPE)

    def given_orbit(self, trajectory: Trajectory) -> "Optical":
        """Note a rough orbit's light times, and place the sites precisely where it is near.

        UT1 and polar motion move a site by under 0.5 km, and their table is slow to load.
        """
        geometry, ranges = self.geometry, norm(trajectory.lines_of_sight(self.geometry)[0])
        if (near := ranges < NEARBY).any():
            shift = near[:, None] * site_shift(self.earth_fixed, tuple(self.utc.T))
            geometry = geometry._replace(observer=geometry.observer + shift)
        geometry = geometry._replace(light_time=ranges * geometry.inverse_c)
        return dataclasses.replace(self, geometry=geometry)
