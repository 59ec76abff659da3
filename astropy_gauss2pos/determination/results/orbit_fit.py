"""`OrbitFit`: a fitted orbit with its uncertainty, which predicts and can be stored."""

import dataclasses
from functools import cached_property
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time

from ...adapters import Fields, Pickled
from ...checks import Gauss2PosError, warn
from ...orbit import KeplerOrbit
from ...sky import GEOCENTER, ObserverLike, ephemeris
from ..model import STATE, Diagnostic, Verdict
from ..ranging import standard_normals
from .cloud import OrbitCloud, check_sampling
from .conversion import J2000_MJD, kepler_orbits
from .messages import message
from .prediction import error_ellipses
from .storage import StoredFit, fit_row, fit_table, read_fit_row
from .text import Summary, describe_fit, element_lines, force_lines, radar_lines, summarize
from .two_body import check_prediction, perturbed_counterpart
from .uncertainty import Uncertain

# The attributes that are pickled, and for two of them the key under which they were released.
_PICKLED = """_orbit _covariance_root _residuals _verdict _planets _stored _anchor _representatives
_solved _law _observations _modes _error_model _radar_residuals""".split()
_PICKLED_AS = {"_covariance_root": "_spread", "_representatives": "_outline"}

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

    # Earlier releases pickled none or only some of these. `Uncertain` says what they mean.
    _anchor: "OrbitFit | None" = None  # the same fit at an epoch in its arc, if this one is not
    _planets = False
    _representatives: np.ndarray | None = None
    _observations: np.ndarray | None = None
    _modes: np.ndarray | None = None
    _solved: tuple[str, ...] = ()
    _law: tuple[float, ...] = ()
    _error_model = ""
    _radar_residuals: QTable | None = None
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
        if (
            np.shape(spread) == (6, 6)
            and np.any(spread)
            and np.allclose(spread, np.transpose(spread), rtol=1e-6, atol=0)
        ):
            warn("OrbitFit takes no covariance; get a fit from fit_orbit or OrbitFit.from_table")
        self._orbit, self._covariance_root, self._residuals = orbit, spread, residuals
        self._verdict, self._planets, self._stored = verdict, planets, stored
        self._anchor, self._representatives = anchor, outline

    @property
    def planets(self) -> bool:
        """Whether planetary perturbations were modelled. If so, `orbit` osculates at its epoch."""
        return self._planets

    @cached_property
    def _summary(self) -> Summary:
        return Summary(*self._stored) if self._stored else summarize(self._residuals)

    @property
    def orbit(self) -> KeplerOrbit:
        """The best orbit, on the ecliptic and in au. Its ``nongrav`` has any force found."""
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
    def radar_residuals(self) -> QTable | None:
        """The radar rows in their given order; None if the fit had none, or is from a table.

        ``residual`` is observed minus computed, in the ``unit`` of its row: microseconds of delay
        or hertz of Doppler shift. ``normalized`` is that in sigmas. ``used`` is False for an
        outlier and for a row that cannot be modelled, whose residual is masked.
        """
        return self._radar_residuals

    @property
    def rms(self) -> u.Quantity:
        """Root mean square of ``dra`` and ``ddec`` together, over the observations used."""
        return self._summary.rms * u.arcsec

    @property
    def covariance(self) -> np.ndarray:
        """The 6 by 6 covariance of the orbit's ``r`` (au) and ``v`` (au/day), on ecliptic axes."""
        return self.full_covariance[:6, :6]

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the rows of `full_covariance`: the state, and then those of any force.

        A force that was looked for and not found is here too. It is zero in the `orbit`, and its
        variance says how large it could still be.
        """
        return STATE + self._solved

    @property
    def full_covariance(self) -> np.ndarray:
        """The covariance of all `parameters`, with forces in au/day^2 and ``DT`` in days."""
        return self._covariance_root.T @ self._covariance_root

    @cached_property
    def _uncertain(self) -> Uncertain:
        forces, cloud = (
            (self._solved, self._law),
            (self._representatives, self._observations, self._modes),
        )
        return Uncertain(self._orbit, self._covariance_root, self._planets, *forces, *cloud)

    @property
    def _ends(self) -> np.ndarray:
        """The arc's ends in days from J2000. Where they are not known, the epoch stands in."""
        ends = np.array([self._summary.first, self._summary.last]) - J2000_MJD
        return np.where(np.isnan(ends), (self._anchor or self)._uncertain.epoch, ends)

    @cached_property
    def uncertainties(self) -> dict[str, u.Quantity]:
        """One-sigma errors of the elements and of the force parameters, by name, to first order."""
        return self._uncertain.uncertainties()

    def predict(self, times: Time, observer: ObserverLike = GEOCENTER) -> QTable:
        """Return the `ephemeris` of the orbit, with a one-sigma error ellipse on each position.

        The added columns are ``sigma_major`` and ``sigma_minor`` in arcsec, and ``sigma_angle``,
        the direction of the major axis from north through east. The ellipse is of first order
        where that holds. Where the real region is curved, the ellipse holds that region within
        three sigmas instead, and a `Gauss2PosWarning` points to `sample`. That of an undetermined
        fit holds its whole cloud of orbits. The forces are those of the fit. A two-body fit also
        warns where planetary perturbations would move the position out of its ellipse.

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
        [0.4 5.7] arcsec
        """
        table, diagnostics = self._predict(times, observer)
        for diagnostic in diagnostics:
            warn(message(diagnostic))
        return table

    def _predict(self, times: Time, observer: ObserverLike) -> tuple[QTable, list[Diagnostic]]:
        if self._anchor is not None:  # a covariance does not survive the way back through flybys
            return self._anchor._predict(times, observer)
        table = ephemeris(self._orbit, times, observer, planets=self._planets)
        ellipses, diagnostics = error_ellipses(self._uncertain, self._ends, table, times, observer)
        ellipses.add_to(table)
        if self._planets or self._verdict == "undetermined":
            return table, diagnostics
        return table, diagnostics + check_prediction(
            self._counterpart, table, ellipses, times, observer
        )

    @cached_property
    def _counterpart(self) -> KeplerOrbit | None:
        return perturbed_counterpart(self._orbit, self._residuals)

    def sample(self, n: int = 2000, *, seed: int | None = 0) -> OrbitCloud:
        """Draw equally likely orbits from the fit's uncertainty, with their force parameters.

        The covariance is sampled in coordinates in which the orbits keep to the observations, also
        far from the best one. An undetermined short arc is sampled by ranging, as in
        `sample_orbits`.

        Parameters
        ----------
        n : int
            The number of orbits.
        seed : int or None
            One seed always gives one cloud. None gives a new one.

        Returns
        -------
        OrbitCloud
            At an epoch within the arc, also if the fit is shown at another.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> from astropy_gauss2pos import KeplerOrbit, ephemeris, fit_orbit
        >>> date = Time("2026-01-01")
        >>> truth = KeplerOrbit.from_vectors([0, 2, 1] * u.au, [-20, 0, 3] * u.km / u.s, date)
        >>> table = ephemeris(truth, date + [0, 9, 20, 31, 40] * u.day)
        >>> fit = fit_orbit(table, sigma=0.1 * u.arcsec)
        >>> print(fit.sample().orbits.a.std().round(4), fit.uncertainties["a"].round(4))
        0.0001 AU 0.0001 AU
        """
        check_sampling(n, seed)
        fit, rng = (self._anchor or self)._uncertain, np.random.default_rng(seed)
        if fit.observations is not None:
            samples = fit.ranged(fit.observations, n, rng)
            orbits, effective_size = kepler_orbits(samples.orbits), samples.effective_size
        elif fit.modes is not None:
            orbits, effective_size = (
                fit.of_modes(rng.multinomial(n, fit.modes[:, 0]), rng, self._ends),
                n,
            )
        elif fit.representatives is not None:
            raise Gauss2PosError(
                "this undetermined fit was stored without its observations, and its covariance "
                "does not describe it; pass the observations to sample_orbits"
            )
        else:
            sigmas = standard_normals(rng, n, len(fit.covariance_root))
            orbits, effective_size = fit.at_sigmas(sigmas, self._ends), n
        return OrbitCloud(
            orbits, float(effective_size), float(self._ends[1] + J2000_MJD), self._planets
        )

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
        table = fit_table([row_of(self)])
        if "object" in self._residuals.colnames and len(self._residuals):
            table.add_column(np.asarray(self._residuals["object"][:1]), name="object", index=0)
        return table

    @classmethod
    def from_table(cls, table: Table) -> "OrbitFit":
        """Open one row of a table that `to_table` or ``gauss2pos fit`` wrote, to predict from it.

        A published solution with a covariance, as `read_orbits` gives it, opens as a fit too.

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
        common = {"residuals": residuals, "verdict": fit.verdict, "error_model": fit.error_model}
        anchor = fit.in_arc and assemble(cls, fit.in_arc, stored=fit.summary[:6], **common)
        return assemble(cls, fit.shown, stored=fit.summary[:6], anchor=anchor, **common)

    def __getstate__(self) -> Fields:
        return {_PICKLED_AS.get(name, name): getattr(self, name) for name in _PICKLED}

    def __setstate__(self, fields: Fields) -> None:
        names = {key: name for name, key in _PICKLED_AS.items()}
        vars(self).update({names.get(key, key): value for key, value in fields.items()})

    def _text(self, elements: bool) -> str:
        model = f"center={self.orbit.center} plane={self.orbit.plane} planets={self.planets}"
        if self._error_model:
            model += f" error_model={self._error_model}"
        details = radar_lines(self.radar_residuals)
        if elements:
            details += element_lines(self.orbit, self.uncertainties) + force_lines(self._uncertain)
        return describe_fit(self.verdict, model, self._summary, details)

    def __repr__(self) -> str:
        return f"<OrbitFit {self._text(elements=True)}>"


def assemble(kind: type[OrbitFit], fit: Uncertain, **attributes: Any) -> OrbitFit:
    """Build a fit. The further attributes are named without their underscore."""
    built = object.__new__(kind)
    named = {field.name: getattr(fit, field.name) for field in dataclasses.fields(fit)}
    vars(built).update({f"_{name}": value for name, value in (named | attributes).items()})
    return built


def moved(fit: OrbitFit, epoch: Time) -> OrbitFit:
    """Return a fit with its orbit and covariance at another epoch."""
    return assemble(
        OrbitFit,
        fit._uncertain.moved(epoch),
        residuals=fit.residuals,
        radar_residuals=fit.radar_residuals,
        verdict=fit.verdict,
        error_model=fit._error_model,
        anchor=fit,
    )


def anchor_of(fit: OrbitFit) -> OrbitFit:
    """Return the fit at an epoch in its arc, from which every prediction starts."""
    return fit._anchor or fit


def predict_with_diagnostics(
    fit: OrbitFit, times: Time, observer: ObserverLike
) -> tuple[QTable, list[Diagnostic]]:
    return fit._predict(times, observer)


def row_of(fit: OrbitFit) -> Fields:
    in_arc = (fit._anchor or fit)._uncertain
    stored = StoredFit(fit._uncertain, in_arc, fit.verdict, fit._summary, fit._error_model)
    return fit_row(stored, fit.uncertainties)


def fit_text(fit: OrbitFit, elements: bool = True) -> str:
    return fit._text(elements)
