"""`OrbitFit`: a fitted orbit with its uncertainty, which predicts and can be stored."""

from functools import cached_property

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time

from ..adapters import J2000, Fields, Instants, Pickled, make_time
from ..checks import Gauss2PosError, OnError, warn
from ..orbit import KeplerOrbit, state_of
from ..planets import in_table
from ..sky import GEOCENTER, ObserverLike, ephemeris, observer_dimensions
from .arc import UNITS
from .estimate import Verdict
from .fit_table import fit_row, fit_table, read_fit_row
from .observations import read_arc
from .outline import add_ellipses, ellipses, moves_from, sky_places
from .pull import outside_ellipse, pull_shift
from .report import Counts, count_residuals, describe_fit
from .starts import thinned

_UNCERTAIN = "a ecc inc raan argp nu mean_anomaly r_p period periapsis_time".split()
# Derivatives are central differences over this relative change of the state.
_PROBE = 1e-7

Stored = tuple[float, int, int, float, float, float]  # the `Counts` of a fit from a table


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
    _outline: np.ndarray | None = None  # states that span the cloud of an undetermined arc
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
        self._orbit, self._spread, self._residuals = orbit, spread, residuals
        self._verdict, self._planets, self._stored = verdict, planets, stored
        self._anchor, self._outline = anchor, outline

    @property
    def planets(self) -> bool:
        """Whether the planets' pull was modelled. If so, `orbit` osculates at its epoch."""
        return self._planets

    @property
    def _counts(self) -> Counts:
        return Counts(*self._stored) if self._stored else count_residuals(self._residuals)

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
        return self._counts.rms * u.arcsec

    @property
    def covariance(self) -> np.ndarray:
        """The 6 by 6 covariance of the orbit's ``r`` (au) and ``v`` (au/day), on ecliptic axes."""
        return self._spread.T @ self._spread

    @cached_property
    def _probes(self) -> tuple[KeplerOrbit, np.ndarray]:
        """Return orbits of shape (2, 6) on each side of the best, and the sigmas between a pair."""
        orbit = self._orbit
        sizes = np.repeat([orbit.distance.value, orbit.speed.value], 3)
        steps = _PROBE / np.maximum(np.linalg.norm(self._spread / sizes, axis=1), 1e-30)
        if self._planets:  # a flyby can bend even so small a step
            steps = np.minimum(steps, 1.0)
        shifts = np.array([1, -1])[:, None, None] * self._spread * steps[:, None]
        r, v = orbit.r + shifts[..., :3] * UNITS.length, orbit.v + shifts[..., 3:] * UNITS.speed
        return KeplerOrbit.from_vectors(r, v, orbit.epoch, plane="ecliptic"), 2 * steps

    @cached_property
    def uncertainties(self) -> dict[str, u.Quantity]:
        """One-sigma errors of the elements, by attribute name, to first order."""
        probes, widths = self._probes
        errors = {}
        for name in _UNCERTAIN:
            if name == "periapsis_time":
                ahead, behind = state_of(probes).conic.time_since_periapsis << UNITS.time
            else:
                ahead, behind = getattr(probes, name)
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
        The forces are those of the fit. A two-body fit gives a `Gauss2PosWarning` where the
        planets' pull would move the position out of its ellipse.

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
        if self._anchor is not None:  # a covariance does not survive the way back through flybys
            return self._anchor.predict(times, observer)
        table = ephemeris(self._orbit, times, observer, planets=self._planets)
        add_ellipses(table, self._ellipses(table, times, observer))
        if not self._planets and self._verdict != "undetermined":
            self._warn_of_pull(table, times, observer)
        return table

    def _ellipses(
        self, table: QTable, times: Time, observer: ObserverLike
    ) -> tuple[np.ndarray, ...]:
        if self._outline is None:
            others, widths = self._probes
        else:
            r, v = self._outline[:, :3] << UNITS.length, self._outline[:, 3:] << UNITS.speed
            others = KeplerOrbit.from_vectors(r, v, self._orbit.epoch, plane="ecliptic")
        # The axis of the orbits goes in front of those of the times and the observer.
        others = others.reshape(-1, *[1] * max(np.ndim(times), observer_dimensions(observer)))
        lenient: OnError = "raise" if self._outline is None else "nan"
        seen = ephemeris(others, times, observer, planets=self._planets, on_error=lenient)
        moves = moves_from(sky_places(table), sky_places(seen).reshape(2, len(others), -1))
        if self._outline is not None:
            return ellipses(moves, covering=True)
        return ellipses((moves[:, :6] - moves[:, 6:]) / widths[:, None])

    @cached_property
    def _among_planets(self) -> KeplerOrbit | None:
        """The orbit that a fit with the planets would give, if the table reaches that far."""
        orbit, rows = self._orbit.to_plane("equator"), self._residuals
        if not len(rows):
            return orbit
        arc = read_arc(rows[rows["used"]], None, planets=False)[0]
        arc = arc.take(thinned(np.arange(len(arc.time)), arc.time))
        if not in_table(arc.time).all():
            return None
        date = make_time(np.array(J2000), arc.time[len(arc.time) // 2], "tdb")
        state = state_of(orbit.propagate(date))
        shift = np.nan_to_num(pull_shift(state.r, state.v, float(state.epoch.days), arc))
        r, v = (state.r + shift[:3]) << UNITS.length, (state.v + shift[3:]) << UNITS.speed
        return KeplerOrbit.from_vectors(r, v, date)

    def _warn_of_pull(self, table: QTable, times: Time, observer: ObserverLike) -> None:
        advice = "fit with planets=True"
        days, orbit = Instants.read(table["time"], "times").days, self._among_planets
        if orbit is None or not in_table(np.append(days, state_of(orbit).epoch.days)).all():
            return warn(
                "the planets' pull is not modelled, and outside their table its size is unknown"
            )
        try:  # in TDB, so that both take the same Delta T
            pulled = ephemeris(
                orbit, Instants.read(times, "times").uniform(), observer, planets=True
            )
        except Gauss2PosError as error:
            return warn(f"with the planets' pull, {error}; {advice}")
        ratio, shift = outside_ellipse(table, pulled)
        if np.any(outside := ratio > 1):
            warn(
                f"the planets' pull would move {outside.sum()} of {len(table)} positions out of "
                f"their error ellipse, by up to {shift[outside].max():.2g} arcsec; {advice}"
            )

    def to_table(self) -> QTable:
        """Return a table of one row that `from_table` opens again, also from ECSV or FITS.

        It is the :ref:`orbit table <orbit-table>` with the uncertainties, the verdict and the
        forces. The `residuals` are a table of their own, and are not in it.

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
        shown, anchored = read_fit_row(table)
        anchor = None if anchored is None else cls(residuals=residuals, **shown | anchored)
        return cls(residuals=residuals, **shown, anchor=anchor)

    def __getstate__(self) -> Fields:
        names = "_orbit", "_spread", "_residuals", "_verdict", "_planets", "_stored", "_anchor"
        return {name: getattr(self, name) for name in (*names, "_outline")}

    def __repr__(self) -> str:
        return f"<OrbitFit {fit_text(self)}>"


def moved(fit: OrbitFit, epoch: Time) -> OrbitFit:
    """Return a fit with its orbit and covariance at another epoch."""
    orbit, (probes, widths) = fit.orbit.propagate(epoch, planets=fit.planets), fit._probes
    probes = probes.propagate(epoch, planets=fit.planets)
    ahead, behind = np.concatenate([probes.r.value, probes.v.value], axis=-1)
    spread = (ahead - behind) / widths[:, None]
    return OrbitFit(orbit, spread, fit.residuals, fit.verdict, fit.planets, anchor=fit)


def row_of(fit: OrbitFit) -> Fields:
    anchor = fit._anchor or fit
    row = fit_row(fit, anchor.orbit, anchor._spread, fit._counts)
    return row if anchor._outline is None else row | {"arc_outline": anchor._outline}


def fit_text(fit: OrbitFit, elements: bool = True) -> str:
    return describe_fit(fit, fit._counts, elements)
