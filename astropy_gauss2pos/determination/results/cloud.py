"""`OrbitCloud`: equally probable orbits, with their predictions and impact probability."""

import numbers

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time

from ...adapters import J2000_MJD, Fields, Pickled, planets_cover, quantity, split_mask, with_mask
from ...checks import Gauss2PosError, Status, require_memory
from ...core import Conic
from ...dynamics import TERRA
from ...orbit import KeplerOrbit, state_of
from ...sky import GEOCENTER, ObserverLike, ephemeris
from ...solvers import find_events, initial_values
from .ellipses import Ellipses, sky_places
from .sample_places import PERCENTAGES, prediction_shape, sky_regions, summarize_places

_MONTH = 30 * u.day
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
    """Return the fraction of the orbits in each class. An orbit is in the first that it fits."""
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


def _mask_rows(seen: QTable, lost: np.ndarray) -> None:
    for name in set(seen.colnames) - {"orbit", "time", "site"}:
        seen[name] = with_mask(split_mask(seen[name])[0], lost)


class OrbitCloud(Pickled):
    """A set of equally probable sample orbits that all fit the observations of one object.

    The fraction of the samples that has some property is the probability of that property. You get
    a cloud from `sample_orbits`, `OrbitFit.sample` or `from_table`. Printing it shows the 5th, 50th
    and 95th percentiles of the elements, and the probability of each class of orbit.

    See Also
    --------
    close_approaches : List the encounters of a cloud with a planet.

    Examples
    --------
    >>> import astropy_gauss2pos as g2p
    >>> night = {"mjd": [60000.30, 60000.32, 60000.34], "site": "G96",
    ...          "ra": [158.0, 157.9957, 157.9914],
    ...          "dec": [9.0, 9.0018, 9.0036]}
    >>> cloud = g2p.sample_orbits(night, n=500)
    >>> cloud.orbits.shape
    (500,)
    """

    def __init__(
        self, orbits: KeplerOrbit, effective_size: float, last_mjd: float, planets: bool
    ) -> None:
        self._orbits, self._effective_size = orbits, effective_size
        self._last_mjd, self._planets = last_mjd, planets

    @property
    def orbits(self) -> KeplerOrbit:
        """The samples, as a `KeplerOrbit` of shape (n,).

        They are heliocentric osculating orbits, referred to the ecliptic, in au and days.
        """
        return self._orbits

    @property
    def effective_size(self) -> float:
        """The number of independent samples that would describe the distribution equally well.

        It is at most the number of samples. A much smaller value means that many samples are
        copies of each other, so that regions and probabilities are only rough.
        """
        return self._effective_size

    @property
    def classes(self) -> dict[str, float]:
        """The probability of each class of orbit, as a dictionary of fractions that add up to 1.

        Each sample belongs to the first of these classes whose condition it meets:

        - ``"unbound"``: the eccentricity is 1 or more.
        - ``"near_earth"``: the perihelion distance is below 1.3 au.
        - ``"main_belt"``: the semi-major axis is below 4.8 au.
        - ``"trojan"``: the semi-major axis is below 5.6 au and the eccentricity is below 0.3.
        - ``"distant"``: any other orbit.
        """
        return _class_fractions(state_of(self._orbits).conic)

    def predict(
        self, times: Time, observer: ObserverLike = GEOCENTER, *, samples: bool = False
    ) -> QTable:
        """Predict the most probable position on the sky, and the size of the region to search.

        Parameters
        ----------
        times : Time
            The times of observation, in any scale and of any shape.
        observer : str, EarthLocation, SkyCoord, KeplerOrbit or Quantity, optional
            An MPC code, or any other observer that `ephemeris` takes. It broadcasts with ``times``.
            The default is the geocentre.
        samples : bool, optional
            If True, return the position of every sample instead of a summary.

        Returns
        -------
        QTable
            One row for each time and observer. The first columns are the `ephemeris` of the central
            sample, which is the one that lies where the samples are densest at that time.

            ``time``, ``site``
                The time as it was given, and the observer if that is a site on the Earth.
            ``ra``, ``dec``
                The astrometric position in the ICRS, in degrees.
            ``distance``, ``sun_distance``, ``light_time``
                The distances from the observer and the Sun in au, and the light time in minutes.
            ``elongation``, ``phase_angle``
                The angle from the Sun as the observer sees it, and the phase angle, in degrees.
            ``ra_rate``, ``dec_rate``, ``rate``
                The motion in right ascension (times cos dec), in declination and in total, in
                arcsec per hour. They are present if the observer's velocity is known.
            ``radius_50``, ``radius_90``, ``radius_99``
                The radii, in arcsec, of the circles around the position that contain 50%, 90% and
                99% of the samples that have not hit a body.
            ``sigma_major``, ``sigma_minor``, ``sigma_angle``
                The ellipse of the root-mean-square offsets from the position, which shows the shape
                of the region. The semi-axes are in arcsec. The position angle of the major axis is
                in degrees from north through east.
            ``remaining``
                The fraction of the samples that have not hit a body by that time. If it is 0, the
                predicted values in the row are masked.

            With ``samples=True``, the table is the `ephemeris` of all samples, one after another.
            Its column ``orbit`` is the index of the sample. Rows after an impact are masked.

        Examples
        --------
        >>> from astropy.time import Time
        >>> import astropy_gauss2pos as g2p
        >>> night = {"mjd": [60000.30, 60000.32, 60000.34], "site": "G96",
        ...          "ra": [158.0, 157.9957, 157.9914],
        ...          "dec": [9.0, 9.0018, 9.0036]}
        >>> cloud = g2p.sample_orbits(night, n=500)
        >>> [row] = cloud.predict(Time(60001.3, format="mjd"), "G96")
        >>> print(row["ra"].round(1), row["radius_90"].to("arcmin").round())
        157.8 deg 1.0 arcmin
        """
        count, shape = len(self._orbits), prediction_shape(times, observer)[0]
        if self._planets and not planets_cover(times):
            raise Gauss2PosError(Status.OUTSIDE_TABLE.message)
        if samples:
            orbits = self._orbits.reshape(-1, *[1] * len(shape))
            seen = ephemeris(orbits, times, observer, planets=self._planets, on_error="nan")
            if (lost := ~np.isfinite(sky_places(seen)[0])).any():
                _mask_rows(seen, lost)
            return seen
        regions = summarize_places(self._orbits, times, observer, self._planets, sky_regions)
        (chosen, remaining), radii, ellipses = np.split(regions, [2, 2 + len(PERCENTAGES)])
        central = self._orbits[chosen.astype(int)].reshape(1, *shape)
        table = ephemeris(central, times, observer, planets=self._planets, on_error="nan")
        del table["orbit"]
        if np.any(remaining < count):
            _mask_rows(table, remaining == 0)
        for percentage, radius in zip(PERCENTAGES, radii << u.arcsec, strict=True):
            table[f"radius_{percentage}"] = with_mask(radius, split_mask(table["dec"])[1])
        Ellipses(*ellipses).add_to(table)
        table["remaining"] = remaining / count
        return table

    def impact_probability(self, within: u.Quantity = _MONTH) -> float:
        """Return the probability that the object hits the Earth soon after the last observation.

        The samples are integrated with the planetary perturbations. If k of n samples hit, the
        result k / n is uncertain by about sqrt(k) / n. A result of 0 means only that the
        probability is below about 3 / `effective_size`. See :doc:`/approaches` for its other
        limitations.

        Parameters
        ----------
        within : Quantity, optional
            The length of time to search after the last observation. The default is 30 days.

        Returns
        -------
        float
            The fraction of the samples that hit the Earth, from 0 to 1.

        See Also
        --------
        close_approaches : Find the time of an impact, or the approaches to another planet.

        Examples
        --------
        >>> import astropy_gauss2pos as g2p
        >>> night = {"mjd": [60000.30, 60000.32, 60000.34], "site": "G96",
        ...          "ra": [158.0, 157.9957, 157.9914],
        ...          "dec": [9.0, 9.0018, 9.0036]}
        >>> cloud = g2p.sample_orbits(night, n=500)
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
        """Convert the cloud to a table, which can be written to a file and read by `from_table`.

        Returns
        -------
        QTable
            An :ref:`orbit table <orbit-table>` with one row for each sample. The orbits are
            heliocentric and referred to the ecliptic.

            ``epoch``, ``r``, ``v``
                The epoch, the position in au and the velocity in au per day.
            ``mu``, ``center``, ``plane``
                The Sun's GM in au³/day², and the names of the centre and the reference plane.
            ``a``, ``r_p``, ``ecc``
                The semi-major axis and the perihelion distance in au, and the eccentricity.
            ``inc``, ``raan``, ``argp``, ``nu``, ``mean_anomaly``
                The angular elements, in degrees.
            ``period``, ``periapsis_time``
                The period in days, and the time of perihelion in TDB.
            ``effective_size``, ``last_mjd``, ``planets``
                The `effective_size`, the MJD of the last observation, and whether the samples were
                fitted with the planets. They are the same in every row.

            Samples with a non-gravitational force also have the columns of its parameters.

        Examples
        --------
        >>> import astropy_gauss2pos as g2p
        >>> night = {"mjd": [60000.30, 60000.32, 60000.34], "site": "G96",
        ...          "ra": [158.0, 157.9957, 157.9914],
        ...          "dec": [9.0, 9.0018, 9.0036]}
        >>> cloud = g2p.sample_orbits(night, n=500)
        >>> len(cloud.to_table())
        500
        """
        table = self._orbits.to_table()
        for name, value in list(self.__getstate__().items())[1:]:
            table[name[1:]] = value
        return table

    @classmethod
    def from_table(cls, table: Table) -> "OrbitCloud":
        """Restore a cloud from a table that `to_table` made.

        Parameters
        ----------
        table : Table
            The table of one cloud, or some of its rows. It may have been read from ECSV or FITS.

        Returns
        -------
        OrbitCloud
            A cloud with one sample for each row.

        Raises
        ------
        Gauss2PosError
            If the table contains no cloud, or the rows of several clouds.

        Examples
        --------
        >>> import astropy_gauss2pos as g2p
        >>> night = {"mjd": [60000.30, 60000.32, 60000.34], "site": "G96",
        ...          "ra": [158.0, 157.9957, 157.9914],
        ...          "dec": [9.0, 9.0018, 9.0036]}
        >>> cloud = g2p.sample_orbits(night, n=500)
        >>> restored = g2p.OrbitCloud.from_table(cloud.to_table())
        >>> restored.classes == cloud.classes
        True
        """
        orbits = KeplerOrbit.from_table(table).ravel()
        if not (len(table) and {"effective_size", "last_mjd", "planets"} <= set(table.colnames)):
            raise Gauss2PosError(
                "the table contains no cloud; to read plain orbits, use KeplerOrbit.from_table"
            )
        if np.ptp(table["last_mjd"]):
            raise Gauss2PosError("the table contains several clouds; select the rows of one")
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
