"""Observers at their times, and the lines of sight from them to any trajectory."""

import dataclasses
import math
from functools import cached_property
from typing import Any

import astropy.units as u
import numpy as np

from ..adapters import (
    AU_AND_DAYS,
    J2000,
    OBLIQUITY,
    Center,
    Instants,
    Plane,
    Units,
    as_observed,
    factor,
    rotate,
)
from ..checks import Shape
from ..core import kernels, norm
from ..dynamics import LineOfSight, ObserverGeometry, Trajectory, line_of_sight
from ..orbit import Scaling, State
from ..sky import (
    NEARBY,
    Observer,
    ObserverLike,
    earth_fixed,
    inverse_c,
    read_observer,
    site_shift,
    utc_parts,
)

_RATE = u.arcsec / u.hour


@dataclasses.dataclass(frozen=True, eq=False)
class Viewpoint:
    """Observers, placed once for all orbits about one centre. They broadcast with `when`."""

    when: Instants
    site: Observer  # in `units`
    places: np.ndarray | None  # on the Earth's axes, for observers that stand on it
    units: Units
    light_time: bool

    @classmethod
    def of(
        cls,
        when: Instants,
        observer: ObserverLike,
        center: Center,
        units: Units,
        planets: bool,
        light_time: bool = True,
    ) -> "Viewpoint":
        when = as_observed(when) if planets else when
        site = read_observer(observer, when, center, units, light_time, planets)
        # About the Earth or the Moon the sites are placed precisely from the start.
        places = None if center.name in ("earth", "moon") else earth_fixed(observer)
        return cls(when, site, places, units, light_time)

    @property
    def shape(self) -> Shape:
        return np.broadcast_shapes(self.when.shape, self.site.r.shape[:-1])

    def take(self, index: np.ndarray | slice) -> "Viewpoint":
        """Return some of the rows, by their flat indices."""
        shape = self.shape or (1,)
        where = np.unravel_index(np.arange(math.prod(shape))[index], shape)

        def pick(vectors: np.ndarray | None) -> Any:
            return None if vectors is None else np.broadcast_to(vectors, (*shape, 3))[where]

        when = self.when.apply(lambda values: values[where], shape)
        return dataclasses.replace(
            self, when=when, site=Observer(*map(pick, self.site)), places=pick(self.places)
        )

    @cached_property
    def scaling(self) -> Scaling:
        return Scaling.of(self.units, "equator")

    @cached_property
    def _site_shift(self) -> np.ndarray:
        return site_shift(np.asarray(self.places), utc_parts(self.when))

    def sight(self, trajectory: Trajectory, since: np.ndarray | None = None) -> LineOfSight:
        """Return the lines of sight in au and days. `since` are the days from its epoch."""
        length, time, _ = self.scaling
        if since is None:
            day, fraction = self.when.pair()
            since = np.asarray(((day - J2000) - trajectory.epoch) + fraction)
            if self.when.mask is not None:
                since = np.where(self.when.mask, np.nan, since)
        view = ObserverGeometry(
            since,
            self.site.r * length,
            self.site.center_velocity * (length / time),
            trajectory.forces.mu,
            inverse_c(AU_AND_DAYS, self.light_time),
        )
        seen = trajectory.sight(view)
        if self.places is None or not trajectory.forces.planets:
            return seen
        near = norm(seen.line) < NEARBY
        return (
            seen._replace(line=seen.line - near[..., None] * self._site_shift)
            if near.any()
            else seen
        )

    def columns(
        self, line: np.ndarray, velocity: np.ndarray, plane: Plane
    ) -> dict[str, u.Quantity]:
        """Return the columns of an ephemeris, from vectors in `units` and on a plane's axes."""
        units, site = self.units, self.site
        vectors = [np.zeros(3) if x is None else x for x in site]
        tilt, minutes = OBLIQUITY * (plane == "ecliptic"), factor(units.time, u.min)
        rates = factor(u.rad, u.arcsec) / factor(units.time, u.hour)
        delay = inverse_c(units, self.light_time)
        values = kernels.describe_sight(
            [line, velocity, *vectors], tilt, delay, inverse_c(units) * minutes, rates
        )
        kinds = {"ra": u.deg, "dec": u.deg, "distance": units.length, "light_time": u.min}
        if site.sun is not None:
            kinds |= {"sun_distance": units.length, "elongation": u.deg, "phase_angle": u.deg}
        if site.v is not None:
            kinds |= dict.fromkeys(("ra_rate", "dec_rate", "rate"), _RATE)
        return {name: values[name] << unit for name, unit in kinds.items()}

    def columns_of(self, line: np.ndarray, velocity: np.ndarray) -> dict[str, u.Quantity]:
        """Return the columns for what `sight` gives."""
        length, time, _ = self.scaling
        if length != 1 or time != 1:
            line, velocity = line / length, velocity * (time / length)
        return self.columns(line, velocity, "equator")

    def of_orbits(self, state: State, planets: bool) -> tuple[dict[str, u.Quantity], np.ndarray]:
        """Return the columns of exact orbits that broadcast against the rows, and their status."""
        since = state.epoch.until(
            self.when, self.units.time, "the orbit's epoch and times"
        ).evaluate()
        if planets:
            seen = self.sight(state.trajectory(), np.asarray(since * self.scaling.time))
            return self.columns_of(seen.line, seen.velocity), seen.status
        # A conic may have any units and centre. The few vectors of the observer are turned to the
        # orbits' plane, and the lines are turned back.
        at, center_velocity = (
            rotate(x, "equator", state.plane) for x in (self.site.r, self.site.center_velocity)
        )
        view = ObserverGeometry(
            since, at, center_velocity, state.mu, inverse_c(self.units, self.light_time)
        )
        line, velocity = line_of_sight(state.r, state.v, view)
        return self.columns(line, velocity, state.plane), np.zeros((), np.int8)
