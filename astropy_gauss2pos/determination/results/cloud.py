"""`OrbitCloud`: equally likely orbits, and what they say of the sky and of an impact."""

import numbers

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time

from ...adapters import Fields, Pickled, quantity, split_mask, with_mask
from ...checks import Gauss2PosError, Status, require_memory
from ...core import Conic
from ...orbit import KeplerOrbit, state_of
from ...planets import TERRA
from ...sky import GEOCENTER, ObserverLike, ephemeris
from ...solvers import find_events, initial_values
from .conversion import J2000_MJD, covers
from .ellipses import Ellipses, offsets_from, sky_places
from .sample_places import prediction_shape, summarize_places

_MONTH = 30 * u.day
_PERCENTAGES = (50, 90, 99)
# The long axis of a cloud is found without this percentage of it at each end.
_TAIL = 5
# The classes, in au: the usual limit of q for near-Earth objects, the gap in a between the Hildas
# and the Trojans, and the Trojans' largest a and e.
NEAR_EARTH, _BELT_LIMIT, _TROJAN_LIMIT, _TROJAN_ECC = 1.3, 4.8, 5.6, 0.3
# The bytes that a sample takes at the peak while it is drawn, as measured.
_SAMPLE_BYTES = 200


def check_sampling(n: int, seed: int | None) -> None:
    if not (isinstance(n, numbers.Integral) and n >= 1):
        raise Gauss2PosError(f"n must be a whole number of orbits, 1 or more, not {n!r}")
    if not (seed is None or (isinstance(seed, numbers.Integral) and seed >= 0)):
        raise Gauss2PosError(f"seed must be None or a whole number, 0 or more, not {seed!r}")
    require_memory(int(n) * _SAMPLE_BYTES, f"a sample of {int(n):,} orbits")


def _class_fractions(conic: Conic) -> dict[str, float]:
    """Return each class's fraction of orbits about the Sun. The first class that fits counts."""
    tests = {
        "unbound": conic.ecc >= 1,
        "near_earth": conic.r_p < NEAR_EARTH,
        "main_belt": conic.a < _BELT_LIMIT,
        "trojan": (conic.a < _TROJAN_LIMIT) & (conic.ecc < _TROJAN_ECC),
        "distant": np.ones(conic.a.shape, bool),
    }
    counts = np.bincount(np.argmax(list(tests.values()), axis=0), minlength=len(tests))
    fractions = dict(zip(tests, (counts / counts.sum()).tolist(), strict=True))
    return {name: fractions[name] for name in (*list(tests)[1:], "unbound")}


def _densest(offsets: np.ndarray) -> np.ndarray:
    """Return for each time the sample amid the shortest half of a cloud (times, n, 2)."""
    chosen = np.zeros(len(offsets), int)
    for row, places in enumerate(offsets):
        if not len(alive := np.flatnonzero(np.isfinite(places[:, 0]))):
            continue
        places = places[alive]
        clipped = np.clip(places, *np.percentile(places, [_TAIL, 100 - _TAIL], axis=0))
        along = places @ np.linalg.svd(clipped, full_matrices=False)[2][0]
        order, half = np.argsort(along), len(alive) // 2
        start = np.argmin(along[order[half:]] - along[order[: len(alive) - half]])
        dense = order[start : start + half + 1]
        gaps = np.linalg.norm(places[dense] - np.median(places[dense], axis=0), axis=1)
        chosen[row] = alive[dense[gaps.argmin()]]
    return chosen


def _regions(_rows: slice, places: np.ndarray) -> np.ndarray:
    """Return for each time the central sample, the count left, the radii and the ellipse."""
    alive, columns = np.isfinite(places[0]), np.arange(places.shape[-1])
    chosen, left = alive.argmax(axis=0), alive.sum(axis=0)
    for _ in range(2):  # the first projection may be centred far from the bulk
        chosen = _densest(offsets_from(places[:, chosen, columns], places))
    offsets = offsets_from(places[:, chosen, columns], places)
    distances = np.sort(np.hypot(*offsets.T).T)
    held = (np.maximum(np.ceil(left * x / 100).astype(int), 1) for x in _PERCENTAGES)
    radii = [distances[columns, count - 1] for count in held]
    ellipses = Ellipses.of(offsets / np.sqrt(np.maximum(left, 1))[:, None, None])
    return np.array([chosen, left, *radii, *ellipses])


def _mask_rows(seen: QTable, lost: np.ndarray) -> None:
    for name in set(seen.colnames) - {"orbit", "time", "site"}:
        seen[name] = with_mask(split_mask(seen[name])[0], lost)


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
        """The number of independent samples that would say as much, at most n."""
        return self._effective_size

    @property
    def classes(self) -> dict[str, float]:
        """The chances of ``near_earth``, ``main_belt``, ``trojan``, ``distant`` and ``unbound``."""
        return _class_fractions(state_of(self._orbits).conic)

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
            shape. ``remaining`` is the fraction that has hit nothing; at 0 the row is masked.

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
        count, shape = len(self._orbits), prediction_shape(times, observer)[0]
        if self._planets and not covers(times):
            raise Gauss2PosError(Status.OUTSIDE_TABLE.message)
        if samples:
            orbits = self._orbits.reshape(-1, *[1] * len(shape))
            seen = ephemeris(orbits, times, observer, planets=self._planets, on_error="nan")
            if (lost := ~np.isfinite(sky_places(seen)[0])).any():
                _mask_rows(seen, lost)
            return seen
        regions = summarize_places(self._orbits, times, observer, self._planets, _regions)
        (chosen, left), radii, ellipses = np.split(regions, [2, 2 + len(_PERCENTAGES)])
        central = self._orbits[chosen.astype(int)].reshape(1, *shape)
        table = ephemeris(central, times, observer, planets=self._planets, on_error="nan")
        del table["orbit"]
        if np.any(left < count):
            _mask_rows(table, left == 0)
        for percentage, radius in zip(_PERCENTAGES, radii << u.arcsec, strict=True):
            table[f"radius_{percentage}"] = with_mask(radius, split_mask(table["dec"])[1])
        Ellipses(*ellipses).add_to(table)
        table["remaining"] = left / count
        return table

    def impact_probability(self, within: u.Quantity = _MONTH) -> float:
        """Return the fraction of samples that hit the Earth within a time of the last observation.

        They are integrated with the planets. A fraction k / n is uncertain by sqrt(k) / n, and
        0 says only that the chance is below some 3 / `effective_size`. It also rests on the prior
        and on the errors, so it is no formal assessment of a hazard.

        Parameters
        ----------
        within : Quantity
            A time.

        Returns
        -------
        float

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
        span = last_day_of(self) + np.array([0, days]) - initial_values(self._orbits)[1]
        span[:, 0] = np.minimum(span[:, 1], 0)  # so a sample that hit within the arc counts too
        impacts = find_events(self._orbits, span, TERRA, within=0.0).listed
        return len(np.unique(impacts.row)) / len(self._orbits)

    def to_table(self) -> QTable:
        """Return the :ref:`orbit table <orbit-table>` of the samples, which `from_table` opens.

        Returns
        -------
        QTable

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

        Parameters
        ----------
        table : Table

        Returns
        -------
        OrbitCloud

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


def has_planets(cloud: OrbitCloud) -> bool:
    """Tell whether the samples were fitted with planetary perturbations."""
    return cloud._planets


def last_day_of(cloud: OrbitCloud) -> float:
    """Return the date of the last observation, in days from J2000."""
    return cloud._last_mjd - J2000_MJD


def part_of(cloud: OrbitCloud, chosen: np.ndarray) -> OrbitCloud:
    """Return the samples that a boolean array selects."""
    size = cloud.effective_size * float(chosen.mean())
    return OrbitCloud(cloud.orbits[chosen], size, cloud._last_mjd, cloud._planets)


def cloud_text(cloud: OrbitCloud) -> str:
    orbits = cloud.orbits
    lines = [f"of {len(orbits)} samples (effective size {cloud.effective_size:.0f})"]
    lines.append(f"{'':<15}{'5%':>10}{'median':>10}{'95%':>10}")
    for name in ("a", "ecc", "inc", "r_p"):
        values = getattr(orbits, name)
        # An open orbit is larger than any ellipse.
        sizes = np.where((name == "a") & (orbits.ecc >= 1), np.inf, values.value)
        ranges = np.percentile(sizes, [5, 50, 95], method="nearest")
        lines.append(f"{name:<15}{''.join(f'{x:10.4g}' for x in ranges)} {values.unit}".rstrip())
    classes = (f"{name} {100 * x:.4g}%" for name, x in cloud.classes.items() if x)
    return "\n  ".join([*lines, f"{'classes':<15}{', '.join(classes)}"])
