"""`OrbitFit`: a fitted orbit with its uncertainty, which predicts and can be stored."""

from functools import cached_property

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time

from ...adapters import Fields, Pickled
from ...checks import OnError, warn
from ...orbit import KeplerOrbit, state_of
from ...sky import GEOCENTER, ObserverLike, ephemeris, observer_dimensions
from ..model import UNITS, Diagnostic, Verdict
from .cloud import OrbitCloud, check_sampling
from .conversion import ecliptic_orbits, ecliptic_states
from .ellipses import Ellipses, offsets_from, sky_places
from .messages import message
from .storage import StoredFit, Uncertain, fit_row, fit_table, read_fit_row
from .text import Summary, describe_fit, element_lines, summarize
from .two_body import check_prediction, perturbed_counterpart

_ELEMENTS = "a ecc inc raan argp nu mean_anomaly r_p period periapsis_time".split()
# Partials are central differences over this relative change of the state.
_RELATIVE_STEP = 1e-7
# Attributes whose keys in a pickle were released under another name.
_PICKLED_AS = {"_covariance_root": "_spread", "_representatives": "_outline"}
_PICKLED = "_orbit _covariance_root _residuals _verdict _planets _stored _anchor _representatives"

Stored = tuple[float, int, int, float, float, float]  # the `Summary` of a fit from a table


class OrbitFit(Pickled):
    """An orbit about the Sun with its uncertainty. Get one from `fit_orbit` or `from_table`.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> from astropy_gauss2pos import KeplerOrbit, ephemeris, fit_orbit
    >>> date = Time("2026-01-01")
    >>> truth = KeplerOrbit.from_vectors([0, 2, 1] * u.au, [-20, 0, 3] * u.km / u.s, date)
    >>> fit = fit_orbit(ephemeris(truth, date + [0, 9, 20, 31, 40] * u.day), sigma=0.1 * u.arcsec)
    >>> fit.verdict, fit.covariance.shape, fit.residuals.colnames[-3:]
    ('good', (6, 6), ['dra', 'ddec', 'used'])
    """

    # The first release pickled none of these.
    _anchor: "OrbitFit | None" = None  # the same fit at an epoch in its arc, if this one is not
    _planets = False
    _representatives: np.ndarray | None = None  # states that span the cloud of an undetermined arc
    _stored: Stored | None = None

    def __init__(
        self,
        orbit: KeplerOrbit,
        spread: np.ndarray,
        residuals: QTable,
        verdict: Verdict,
        planets: bool = False,
        stored: Stored | None = None,
        anchor: "OrbitFit | None" = None,
        outline: np.ndarray | None = None,
    ) -> None:
        if np.any(spread) and np.allclose(spread, np.transpose(spread), rtol=1e-6, atol=0):
            warn("OrbitFit takes no covariance; get a fit from fit_orbit or OrbitFit.from_table")
        self._orbit, self._covariance_root, self._residuals = orbit, spread, residuals
        self._verdict, self._planets, self._stored = verdict, planets, stored
        self._anchor, self._representatives = anchor, outline

    @property
    def planets(self) -> bool:
        """Whether planetary perturbations were modelled. If so, `orbit` osculates at its epoch."""
        return self._planets

    @property
    def _summary(self) -> Summary:
        return Summary(*self._stored) if self._stored else summarize(self._residuals)

    @property
    def orbit(self) -> KeplerOrbit:
        """The best orbit, in the ecliptic plane and in au."""
        return self._orbit

    @property
    def verdict(self) -> Verdict:
        """``"good"``, ``"undetermined"`` or ``"poor_fit"``."""
        return self._verdict

    @property
    def residuals(self) -> QTable:
        """The observations in their given order, with ``dra``, ``ddec`` and ``used`` added.

        The first two are observed minus computed, in arcsec; ``dra`` is times cos dec. Where
        there are magnitudes, ``H`` is each one's absolute magnitude. A fit that was opened with
        `from_table` has no rows here.
        """
        return self._residuals

    @property
    def rms(self) -> u.Quantity:
        """Root mean square of ``dra`` and ``ddec`` together, over the observations used."""
        return self._summary.rms * u.arcsec

    @property
    def covariance(self) -> np.ndarray:
        """The 6 by 6 covariance of the orbit's ``r`` (au) and ``v`` (au/day), on ecliptic axes."""
        return self._covariance_root.T @ self._covariance_root

    @cached_property
    def _neighbours(self) -> tuple[KeplerOrbit, np.ndarray]:
        """Return orbits on each side of the best, shape (2, p), and the sigmas between a pair."""
        orbit, root = self._orbit, self._covariance_root
        sizes = np.repeat([orbit.distance.value, orbit.speed.value], 3)
        # With the planets no step is longer than a sigma, since a flyby can bend even a small one.
        least = _RELATIVE_STEP if self._planets else np.finfo(float).eps ** 2
        steps = _RELATIVE_STEP / np.maximum(np.linalg.norm(root / sizes, axis=1), least)
        shifts = np.array([1, -1])[:, None, None] * root * steps[:, None]
        return ecliptic_orbits(ecliptic_states(orbit) + shifts, orbit.epoch), 2 * steps

    @cached_property
    def uncertainties(self) -> dict[str, u.Quantity]:
        """One-sigma errors of the elements, by attribute name, to first order."""
        neighbours, widths = self._neighbours
        errors = {}
        for name in _ELEMENTS:
            if name == "periapsis_time":
                ahead, behind = state_of(neighbours).conic.time_since_periapsis << UNITS.time
            else:
                ahead, behind = getattr(neighbours, name)
            if not np.isfinite([ahead.value, behind.value]).all():  # an open orbit's period
                errors[name] = np.inf * ahead.unit
                continue
            change = (ahead - behind).value
            if ahead.unit == u.deg:
                change -= 360 * np.rint(change / 360)
            errors[name] = np.linalg.norm(change / widths) * ahead.unit
        return errors

    def predict(self, times: Time, observer: ObserverLike = GEOCENTER) -> QTable:
        """Return the `ephemeris` of the orbit, with a one-sigma error ellipse on each position.

        The added columns are ``sigma_major`` and ``sigma_minor`` in arcsec, and ``sigma_angle``,
        the direction of the major axis from north through east. The ellipse is of first order;
        that of an undetermined fit holds its whole cloud of orbits within three sigmas.
        The forces are those of the fit. A two-body fit gives a `Gauss2PosWarning` where
        planetary perturbations would move the position out of its ellipse.

        Parameters
        ----------
        times, observer
            As in `ephemeris`.

        Returns
        -------
        QTable
            One row for each time and observer.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> from astropy_gauss2pos import KeplerOrbit, ephemeris, fit_orbit
        >>> date = Time("2026-01-01")
        >>> truth = KeplerOrbit.from_vectors([0, 2, 1] * u.au, [-20, 0, 3] * u.km / u.s, date)
        >>> table = ephemeris(truth, date + [0, 9, 20, 31, 40] * u.day, planets=True)
        >>> fit = fit_orbit(table, sigma=0.1 * u.arcsec, planets=True)
        >>> print(fit.predict(date + [50, 100] * u.day, "X05")["sigma_major"].round(1))
        [0.4 5.5] arcsec
        """
        table, diagnostics = self._predict(times, observer)
        for diagnostic in diagnostics:
            warn(message(diagnostic))
        return table

    def _predict(self, times: Time, observer: ObserverLike) -> tuple[QTable, list[Diagnostic]]:
        if self._anchor is not None:  # a covariance does not survive the way back through flybys
            return self._anchor._predict(times, observer)
        table = ephemeris(self._orbit, times, observer, planets=self._planets)
        ellipses = self._ellipses(table, times, observer)
        ellipses.add_to(table)
        if self._planets or self._verdict == "undetermined":
            return table, []
        return table, check_prediction(self._counterpart, table, ellipses, times, observer)

    def _ellipses(self, table: QTable, times: Time, observer: ObserverLike) -> Ellipses:
        def offsets_of(orbits: KeplerOrbit, on_error: OnError) -> np.ndarray:
            # The axis of the orbits goes in front of those of the times and the observer.
            orbits = orbits.reshape(-1, *[1] * max(np.ndim(times), observer_dimensions(observer)))
            seen = ephemeris(orbits, times, observer, planets=self._planets, on_error=on_error)
            return offsets_from(sky_places(table), sky_places(seen).reshape(2, len(orbits), -1))

        if self._representatives is not None:
            orbits = ecliptic_orbits(self._representatives, self._orbit.epoch)
            return Ellipses.of(offsets_of(orbits, "nan"), covering=True)
        neighbours, widths = self._neighbours
        ahead, behind = np.split(offsets_of(neighbours, "raise"), 2, axis=1)
        return Ellipses.of((ahead - behind) / widths[:, None])

    @cached_property
    def _counterpart(self) -> KeplerOrbit | None:
        return perturbed_counterpart(self._orbit, self._residuals)

    def sample(self, n: int = 2000, *, seed: int | None = 0) -> OrbitCloud:
        """Draw equally likely orbits from the fit's uncertainty."""
        check_sampling(n, seed)
        fit = self._anchor or self
        normals = np.random.default_rng(seed).standard_normal((n, len(fit._covariance_root)))
        states = ecliptic_states(fit.orbit) + normals @ fit._covariance_root
        last = self._summary.last if np.isfinite(self._summary.last) else fit.orbit.epoch.mjd
        return OrbitCloud(ecliptic_orbits(states, fit.orbit.epoch), n, float(last), self._planets)

    def to_table(self) -> QTable:
        """Return a table of one row that `from_table` opens again, also from ECSV or FITS.

        It is the :ref:`orbit table <orbit-table>` with the uncertainties, the verdict and the
        forces. The `residuals` are a table of their own, and are not in it.

        Returns
        -------
        QTable

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> from astropy_gauss2pos import KeplerOrbit, ephemeris, fit_orbit
        >>> date = Time("2026-01-01")
        >>> truth = KeplerOrbit.from_vectors([0, 2, 1] * u.au, [-20, 0, 3] * u.km / u.s, date)
        >>> fit = fit_orbit(ephemeris(truth, date + [0, 9, 20, 31, 40] * u.day), planets=True)
        >>> OrbitFit.from_table(fit.to_table()).planets
        True
        """
        return fit_table([row_of(self)])

    @classmethod
    def from_table(cls, table: Table) -> "OrbitFit":
        """Open one row of a table that `to_table` or ``gauss2pos fit`` wrote, to predict from it.

        Parameters
        ----------
        table : Table or Row

        Returns
        -------
        OrbitFit
            It has no `residuals`.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> from astropy_gauss2pos import KeplerOrbit, ephemeris, fit_orbit
        >>> date = Time("2026-01-01")
        >>> truth = KeplerOrbit.from_vectors([0, 2, 1] * u.au, [-20, 0, 3] * u.km / u.s, date)
        >>> table = fit_orbit(ephemeris(truth, date + [0, 9, 20, 31, 40] * u.day)).to_table()
        >>> [OrbitFit.from_table(row).verdict for row in table]
        ['good']
        """
        residuals = QTable({"dra": [] * u.arcsec, "ddec": [] * u.arcsec, "used": np.zeros(0, bool)})
        fit = read_fit_row(table)
        common = residuals, fit.verdict, fit.planets, fit.summary[:6]
        anchor = None
        if fit.in_arc is not None:
            orbit, root, representatives = fit.in_arc
            anchor = cls(orbit, root, *common, outline=representatives)
        return cls(fit.shown.orbit, fit.shown.covariance_root, *common, anchor=anchor)

    def __getstate__(self) -> Fields:
        return {_PICKLED_AS.get(name, name): getattr(self, name) for name in _PICKLED.split()}

    def __setstate__(self, fields: Fields) -> None:
        names = {key: name for name, key in _PICKLED_AS.items()}
        vars(self).update({names.get(key, key): value for key, value in fields.items()})

    def __repr__(self) -> str:
        return f"<OrbitFit {fit_text(self)}>"


def moved(fit: OrbitFit, epoch: Time) -> OrbitFit:
    """Return a fit with its orbit and covariance at another epoch."""
    orbit, (neighbours, widths) = fit.orbit.propagate(epoch, planets=fit.planets), fit._neighbours
    ahead, behind = ecliptic_states(neighbours.propagate(epoch, planets=fit.planets))
    root = (ahead - behind) / widths[:, None]
    return OrbitFit(orbit, root, fit.residuals, fit.verdict, fit.planets, anchor=fit)


def predict_with_diagnostics(
    fit: OrbitFit, times: Time, observer: ObserverLike
) -> tuple[QTable, list[Diagnostic]]:
    return fit._predict(times, observer)


def _uncertain(fit: OrbitFit) -> Uncertain:
    return Uncertain(fit.orbit, fit._covariance_root, fit._representatives)


def row_of(fit: OrbitFit) -> Fields:
    in_arc = _uncertain(fit._anchor or fit)
    stored = StoredFit(_uncertain(fit), in_arc, fit.verdict, fit.planets, fit._summary)
    return fit_row(stored, fit.uncertainties)


def fit_text(fit: OrbitFit, elements: bool = True) -> str:
    frame = f"center={fit.orbit.center} plane={fit.orbit.plane} planets={fit.planets}"
    details = element_lines(fit.orbit, fit.uncertainties) if elements else []
    return describe_fit(fit.verdict, frame, fit._summary, details)
