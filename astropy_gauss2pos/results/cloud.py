"""`OrbitCloud`: equally probable orbits, with their predictions and impact probability."""

import numbers

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time

from ..adapters import Fields, Pickled, quantity
from ..checks import Gauss2PosError, require_memory
from ..core import Conic
from ..dynamics import TERRA
from ..estimate import Estimate, HasEstimate, sampled_of
from ..io import OrbitRows, StoredCloud, cloud_table
from ..orbit import KeplerOrbit, state_of
from ..predict import find_events, predict, sample_ephemeris
from ..sky import GEOCENTER, ObserverLike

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


class OrbitCloud(Pickled, HasEstimate):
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

    # Earlier releases pickled none of these. `StoredCloud` says what they mean.
    _activity_change = _first_mjd = _best_orbit = _H = None

    def __init__(
        self, orbits: KeplerOrbit, effective_size: float, last_mjd: float, planets: bool
    ) -> None:
        self._orbits, self._effective_size = orbits, effective_size
        self._last_mjd, self._planets = last_mjd, planets

    @property
    def _stored(self) -> StoredCloud:
        return StoredCloud._make(getattr(self, f"_{name}") for name in StoredCloud._fields)

    def _make_estimate(self) -> Estimate:
        return Estimate.of_one(sampled_of(self._stored))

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
        self,
        times: Time,
        observer: ObserverLike = GEOCENTER,
        *,
        samples: bool = False,
        horizon: bool = False,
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
        horizon : bool, optional
            Whether to add the altitude, the airmass and the other columns for planning
            observations. The default is False.

        Returns
        -------
        QTable
            One row for each time and observer, as from `ephemeris`. The position is that of the
            central sample, which is the one that lies where the samples are densest at that time.
            The samples of a determined fit give the position of its best orbit.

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
            ``mag``
                The V magnitude, if the observations had magnitudes.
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
        if samples:
            return sample_ephemeris(self._uncertainty().cloud, times, observer, horizon)
        return predict(self._estimate, times, observer, horizon=horizon).table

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
        cloud = self._uncertainty().cloud.perturbed()
        end = cloud.arc[1] + days - np.broadcast_to(cloud.samples.epoch, len(cloud))
        span = np.column_stack([np.minimum(end, 0), end])  # a sample that hit within the arc counts
        search = find_events(cloud.orbits, span, TERRA, within=0.0)
        search.require_success()
        return len(np.unique(search.listed.row)) / len(cloud)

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

            Samples with a non-gravitational force also have the columns of its parameters, and
            samples with magnitudes have ``H``. :ref:`orbit-table` describes the further columns of
            a fit's samples.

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
        return cloud_table(self._stored)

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
        return cloud_from(OrbitRows(table).only_cloud(), cls)

    def __getstate__(self) -> Fields:
        return {f"_{name}": x for name, x in self._stored._asdict().items() if x is not None}

    def __repr__(self) -> str:
        return f"<OrbitCloud {cloud_text(self)}>"


def cloud_from(stored: StoredCloud, kind: type[OrbitCloud] = OrbitCloud) -> OrbitCloud:
    cloud = kind(*stored[:4])
    vars(cloud).update({f"_{name}": value for name, value in stored._asdict().items()})
    return cloud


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
