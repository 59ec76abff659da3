"""`Estimate`, the one form in which the functions that predict take their orbits."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..checks import warn
from ..io.plain import count_of
from ..orbit import KeplerOrbit, flat_trajectory, joined, osculating_orbits, state_of
from .uncertainty import Outlined, Sampled, Uncertainty


@dataclasses.dataclass(frozen=True, eq=False)
class Estimate:
    """An array of objects. The other arrays are flat, and have a value for each object.

    Most objects of a catalogue are exact, and move from `orbit` all at once. An object that is in
    `uncertainties` has a trajectory of its own there, and `orbit` holds its osculating elements.
    """

    orbit: KeplerOrbit
    planets: np.ndarray  # whether each is to move under the planets' perturbations
    names: np.ndarray | None = None
    magnitudes: Mapping[str, np.ndarray] = dataclasses.field(default_factory=dict)  # NaN for none
    uncertainty_parameter: np.ndarray | None = None  # the MPC's U; NaN for none
    uncertainties: Mapping[int, Uncertainty] = dataclasses.field(default_factory=dict)
    # Whether it is a list, whose every object is wanted at every time. If not, it broadcasts.
    listed: bool = False

    @classmethod
    def of(cls, orbit: KeplerOrbit, planets: bool, **others: Any) -> "Estimate":
        return cls(orbit, np.full(orbit.size, planets), **others)

    @classmethod
    def of_one(
        cls, uncertainty: Uncertainty, name: str = "", orbit: KeplerOrbit | None = None
    ) -> "Estimate":
        """Return one object that moves under its own forces."""
        best, absolute = uncertainty.best, uncertainty.absolute_magnitude
        if isinstance(uncertainty, Sampled) and uncertainty.magnitudes is not None:
            absolute = float(np.median(uncertainty.magnitudes))
        return cls.of(
            osculating_orbits(best) if orbit is None else orbit,
            best.forces.planets,
            names=np.array([name]) if name else None,
            magnitudes={"H": np.array([absolute])} if np.isfinite(absolute) else {},
            uncertainties={0: uncertainty},
        )

    @classmethod
    def joined(cls, parts: Sequence["Estimate"]) -> "Estimate":
        """Return a list of all the parts' objects. One with no name is called by its index."""
        starts = np.cumsum([0, *map(len, parts)])

        def gather(arrays: list[np.ndarray | None]) -> np.ndarray:
            return np.concatenate(
                [
                    np.full(len(x), np.nan) if y is None else y
                    for x, y in zip(parts, arrays, strict=True)
                ]
            )

        names = [
            np.arange(start, start + len(part)).astype(str) if part.names is None else part.names
            for start, part in zip(starts, parts, strict=False)
        ]
        keys = dict.fromkeys(key for part in parts for key in part.magnitudes)
        return cls(
            KeplerOrbit(joined([state_of(part.orbit) for part in parts])),
            np.concatenate([part.planets for part in parts]),
            np.concatenate(names) if any(part.names is not None for part in parts) else None,
            {key: gather([part.magnitudes.get(key) for part in parts]) for key in keys},
            gather([part.uncertainty_parameter for part in parts]),
            {
                int(start) + index: uncertainty
                for start, part in zip(starts, parts, strict=False)
                for index, uncertainty in part.uncertainties.items()
            },
            listed=True,
        )

    def __len__(self) -> int:
        return self.orbit.size

    def take(self, rows: np.ndarray | slice) -> "Estimate":
        """Return a list of some objects, by their flat indices."""
        own = {}
        if self.uncertainties:
            indices = np.arange(len(self))[rows]
            places = np.flatnonzero(~self.is_plain[indices]).tolist()
            own = {place: self.uncertainties[int(indices[place])] for place in places}
        return Estimate(
            (self.orbit if len(self.orbit.shape) == 1 else self.orbit.ravel())[rows],
            self.planets[rows],
            None if self.names is None else self.names[rows],
            {key: values[rows] for key, values in self.magnitudes.items()},
            None if self.uncertainty_parameter is None else self.uncertainty_parameter[rows],
            own,
            listed=True,
        )

    def shaped(self, *shape: int) -> "Estimate":
        """Return the same objects as an array that broadcasts."""
        return dataclasses.replace(self, orbit=self.orbit.reshape(shape), listed=False)

    @cached_property
    def is_plain(self) -> np.ndarray:
        """Which objects have nothing but their `orbit`."""
        plain = np.ones(len(self), bool)
        plain[list(self.uncertainties)] = False
        return plain

    def plain_groups(self) -> Iterator[tuple[np.ndarray, KeplerOrbit, bool]]:
        """Yield the indices and the flat orbits of the plain objects that share a `planets`."""
        for planets in (True, False):
            rows = np.flatnonzero(self.is_plain & (self.planets == planets))
            if len(rows) == len(self) and (planets or len(rows)):
                yield rows, self.orbit.ravel(), planets
            elif len(rows):
                yield rows, self.orbit.ravel()[rows], planets

    def name_of(self, index: int) -> str:
        return f"orbit {index}" if self.names is None else str(self.names[index])

    def followed(self, index: int) -> Uncertainty:
        """Return an object's uncertainty under the forces that `planets` asks for."""
        own, planets = self.uncertainties[index], bool(self.planets[index])
        if own.best.forces.planets == planets:
            return own
        orbit = self.orbit.ravel()[index : index + 1].with_nongrav(None)
        return own.under(flat_trajectory(orbit, planets).take(0))

    def with_planets_at(self, day: float) -> "Estimate":
        """Turn each body that was given by its name into its osculating orbit at a date."""
        exact = [index for index, each in self.uncertainties.items() if each.is_exact]
        if not exact:
            return self
        parts = [osculating_orbits(self.uncertainties[index].best.at(day)) for index in exact]
        picks = np.arange(len(self))
        picks[exact] = len(self) + np.arange(len(exact))
        every = KeplerOrbit(joined([state_of(x) for x in (self.orbit, *parts)]))
        rest = {index: each for index, each in self.uncertainties.items() if not each.is_exact}
        return dataclasses.replace(
            self, orbit=every[picks].reshape(self.orbit.shape), uncertainties=rest
        )

    def without_outlines(self) -> "Estimate":
        """Take as exact the fits that have too little stored to be sampled, with a warning."""
        kept = {i: each for i, each in self.uncertainties.items() if not isinstance(each, Outlined)}
        if lacking := [index for index in self.uncertainties if index not in kept]:
            warn(
                f"{self.label(lacking)}the fit is undetermined and was stored without its "
                "observations, so one example of its orbit is taken as exact; fit it again"
            )
        return dataclasses.replace(self, uncertainties=kept) if lacking else self

    def label(self, indices: Sequence[int]) -> str:
        """Return what goes before a message about some objects. A lone object needs nothing."""
        if not (self.listed or self.orbit.shape):
            return ""
        others = f" and {count_of(len(indices) - 1, 'other')}" if len(indices) > 1 else ""
        return f"{self.name_of(indices[0])}{others}: "


class HasEstimate:
    """A result that knows its own forces and uncertainty, as a fit or a cloud does."""

    def _make_estimate(self) -> Estimate:
        raise NotImplementedError

    @cached_property
    def _estimate(self) -> Estimate:
        return self._make_estimate()

    def _uncertainty(self) -> Uncertainty:
        return self._estimate.uncertainties[0]


def estimate_of(result: HasEstimate) -> Estimate:
    return result._estimate
