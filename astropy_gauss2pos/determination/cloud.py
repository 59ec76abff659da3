"""`OrbitCloud`: equally likely orbits, and what they say of the sky and of an impact."""

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time

from ..adapters import J2000, Fields, Pickled, quantity, split_mask, with_mask
from ..checks import Gauss2PosError, Status, describe_failures
from ..orbit import KeplerOrbit, state_of
from ..planets import TERRA, Forces, propagate_perturbed
from ..sky import GEOCENTER, ObserverLike, ephemeris, observer_dimensions
from .fitting import covers
from .outline import add_ellipses, ellipses, moves_from, sky_places
from .prior import class_shares

J2000_MJD = J2000 - 2400000.5
_MONTH = 30 * u.day
_SHARES = (50, 90, 99)


def _densest(moves: np.ndarray) -> np.ndarray:
    """Return for each time the sample amid the shortest half of a cloud (times, n, 2)."""
    chosen = np.zeros(len(moves), int)
    for row, places in enumerate(moves):
        alive = np.flatnonzero(np.isfinite(places[:, 0]))
        if len(alive):
            places = places[alive]
            scaled = np.linalg.svd(np.clip(places, *np.percentile(places, [5, 95], axis=0)), False)[
                2
            ]
            along = places @ scaled[0]
            order, half = np.argsort(along), len(alive) // 2
            start = np.argmin(along[order[half:]] - along[order[: len(alive) - half]])
            dense = order[start : start + half + 1]
            gaps = np.linalg.norm(places[dense] - np.median(places[dense], axis=0), axis=1)
            chosen[row] = alive[dense[gaps.argmin()]]
    return chosen


class OrbitCloud(Pickled):
    """Equally likely orbits that fit an arc. Get one from `sample_orbits` or `from_table`.

    Examples
    --------
    >>> from astropy_gauss2pos import sample_orbits
    >>> night = {"mjd": [60000.30, 60000.32, 60000.34], "site": "G96"}
    >>> night |= {"ra": [158.0, 157.9957, 157.9914], "dec": [9.0, 9.0018, 9.0036]}
    >>> cloud = sample_orbits(night)
    >>> cloud.orbits.shape, cloud.classes["main_belt"] > 0.9
    ((2000,), True)
    """

    def __init__(
        self, orbits: KeplerOrbit, effective_size: float, last_mjd: float, planets: bool
    ) -> None:
        self._orbits, self._effective_size = orbits, effective_size
        self._last_mjd, self._planets = last_mjd, planets

    @property
    def orbits(self) -> KeplerOrbit:
        """The osculating samples, of shape (n,), in the ecliptic plane and in au."""
        return self._orbits

    @property
    def effective_size(self) -> float:
        """How many independent samples they are worth, at most n."""
        return self._effective_size

    @property
    def classes(self) -> dict[str, float]:
        """The chances of ``near_earth``, ``main_belt``, ``trojan``, ``distant`` and ``unbound``."""
        return class_shares(state_of(self._orbits).conic)

    def predict(
        self, times: Time, observer: ObserverLike = GEOCENTER, *, samples: bool = False
    ) -> QTable:
        """Return the likeliest place on the sky at each time, and the size of the region.

        Parameters
        ----------
        times, observer
            As in `ephemeris`.
        samples : bool
            Return the `ephemeris` of every sample instead, masked after it has hit a planet.

        Returns
        -------
        QTable
            The `ephemeris` of a sample where they lie densest. ``radius_50``, ``radius_90`` and
            ``radius_99`` are of the circles about it that hold those percentages. ``sigma_major``,
            ``sigma_minor`` and ``sigma_angle`` are its root mean square ellipse, and show its
            shape. ``remaining`` is the share that has hit nothing; at 0 the row is masked.

        Examples
        --------
        >>> from astropy.time import Time
        >>> from astropy_gauss2pos import sample_orbits
        >>> night = {"mjd": [60000.30, 60000.32, 60000.34], "site": "G96"}
        >>> night |= {"ra": [158.0, 157.9957, 157.9914], "dec": [9.0, 9.0018, 9.0036]}
        >>> cloud = sample_orbits(night)
        >>> [row] = cloud.predict(Time(60001.3, format="mjd"), "G96")
        >>> print(row["ra"].round(2), row["radius_90"].to(u.arcmin).round())
        157.79 deg 1.0 arcmin
        """
        count = len(self._orbits)
        orbits = self._orbits.reshape(-1, *[1] * max(np.ndim(times), observer_dimensions(observer)))
        if self._planets and not covers(times):
            raise Gauss2PosError(Status.OUTSIDE_TABLE.message)
        seen = ephemeris(orbits, times, observer, planets=self._planets, on_error="nan")
        places = sky_places(seen).reshape(2, count, -1)
        alive, columns = np.isfinite(places[0]), np.arange(places.shape[-1])
        if not alive.all():
            for name in set(seen.colnames) - {"orbit", "time", "site"}:
                seen[name] = with_mask(split_mask(seen[name])[0], ~alive.ravel())
        if samples:
            return seen
        chosen = alive.argmax(axis=0)
        for _ in range(2):  # the first chart may be centred far from the bulk
            chosen = _densest(moves_from(places[:, chosen, columns], places))
        moves, left = moves_from(places[:, chosen, columns], places), alive.sum(axis=0)
        table, distances = seen[chosen * len(columns) + columns], np.sort(np.hypot(*moves.T).T)
        del table["orbit"]
        for share in _SHARES:
            radius = distances[columns, np.maximum(-(-left * share // 100) - 1, 0)] << u.arcsec
            table[f"radius_{share}"] = with_mask(radius, split_mask(table["dec"])[1])
        add_ellipses(table, ellipses(moves / np.sqrt(np.maximum(left, 1))[:, None, None]))
        table["remaining"] = left / count
        return table

    def impact_probability(self, within: u.Quantity = _MONTH) -> float:
        """Return the share of the samples that hit the Earth within a time of the last observation.

        They are integrated with the planets. The share k / n is uncertain by about sqrt(k) / n, and
        0 says only that the chance is below some 3 / `effective_size`. It also rests on the prior
        and on the errors, so it is no formal assessment of a hazard.

        Examples
        --------
        >>> from astropy_gauss2pos import sample_orbits
        >>> night = {"mjd": [60000.30, 60000.32, 60000.34], "site": "G96"}
        >>> night |= {"ra": [158.0, 157.9957, 157.9914], "dec": [9.0, 9.0018, 9.0036]}
        >>> cloud = sample_orbits(night)
        >>> cloud.impact_probability() < 0.01
        True
        """
        days = quantity(within, "within", "time").to_value(u.day)
        if np.ndim(days) or not 0 < days < np.inf:
            raise Gauss2PosError("within must be one positive time, such as 30 * u.day")
        state = state_of(self._orbits)
        epoch, model = state.epoch.days, state.model()
        after = self._last_mjd - J2000_MJD + days - epoch
        path = propagate_perturbed(
            model.pack(state.r, state.v), epoch, after, Forces(watched=TERRA)
        )
        if text := describe_failures(np.where(path.status == Status.IMPACT, 0, path.status)):
            raise Gauss2PosError(text)
        rows, _, met, _, _, hit = path.events.T
        return len(np.unique(rows[(met == TERRA) & (hit > 0)])) / len(self._orbits)

    def to_table(self) -> QTable:
        """Return the :ref:`orbit table <orbit-table>` of the samples, which `from_table` opens.

        Examples
        --------
        >>> from astropy_gauss2pos import sample_orbits
        >>> night = {"mjd": [60000.30, 60000.32, 60000.34], "site": "G96"}
        >>> night |= {"ra": [158.0, 157.9957, 157.9914], "dec": [9.0, 9.0018, 9.0036]}
        >>> cloud = sample_orbits(night)
        >>> len(cloud.to_table())
        2000
        """
        table = self._orbits.to_table()
        for name, value in list(self.__getstate__().items())[1:]:
            table[name[1:]] = value
        return table

    @classmethod
    def from_table(cls, table: Table) -> "OrbitCloud":
        """Open a table that `to_table` gave, also from ECSV or FITS.

        Examples
        --------
        >>> from astropy_gauss2pos import sample_orbits
        >>> night = {"mjd": [60000.30, 60000.32, 60000.34], "site": "G96"}
        >>> night |= {"ra": [158.0, 157.9957, 157.9914], "dec": [9.0, 9.0018, 9.0036]}
        >>> cloud = sample_orbits(night)
        >>> OrbitCloud.from_table(cloud.to_table()).classes == cloud.classes
        True
        """
        orbits = KeplerOrbit.from_table(table).ravel()
        if not (len(table) and {"effective_size", "last_mjd", "planets"} <= set(table.colnames)):
            raise Gauss2PosError("the table holds no cloud; for orbits use KeplerOrbit.from_table")
        if np.ptp(table["last_mjd"]):
            raise Gauss2PosError("the table holds several clouds; select the rows of one")
        size, last, planets = (table[name][0] for name in ("effective_size", "last_mjd", "planets"))
        return cls(orbits, min(float(size), len(table)), float(last), str(planets) == "True")

    def __getstate__(self) -> Fields:
        names = "_orbits", "_effective_size", "_last_mjd", "_planets"
        return {name: getattr(self, name) for name in names}

    def __repr__(self) -> str:
        return f"<OrbitCloud {cloud_text(self)}>"


def cloud_text(cloud: OrbitCloud) -> str:
    orbits = cloud.orbits
    lines = [f"of {len(orbits)} orbits, worth {cloud.effective_size:.0f}"]
    lines.append(f"{'':<15}{'5%':>10}{'median':>10}{'95%':>10}")
    for name in ("a", "ecc", "inc", "r_p"):
        values = getattr(orbits, name)
        # An open orbit is larger than any ellipse.
        sizes = np.where((name == "a") & (orbits.ecc >= 1), np.inf, values.value)
        ranges = np.percentile(sizes, [5, 50, 95], method="nearest")
        lines.append(f"{name:<15}{''.join(f'{x:10.4g}' for x in ranges)} {values.unit}".rstrip())
    shares = (f"{name} {100 * share:.4g}%" for name, share in cloud.classes.items() if share)
    return "\n  ".join([*lines, f"{'classes':<15}{', '.join(shares)}"])
