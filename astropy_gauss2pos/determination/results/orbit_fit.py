"""`OrbitFit`: a fitted orbit with its uncertainty, which predicts and can be stored."""

import dataclasses
from functools import cached_property
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time

from ...adapters import J2000_MJD, Fields
from ...checks import Gauss2PosError, warn
from ...orbit import KeplerOrbit
from ...sky import GEOCENTER, ObserverLike, ephemeris
from ..model import Diagnostic, Verdict
from ..ranging import standard_normals
from .cloud import OrbitCloud, check_sampling
from .conversion import kepler_orbits
from .fit_attributes import FitAttributes, Stored
from .messages import message
from .prediction import error_ellipses
from .storage import StoredFit, fit_row, fit_table, read_fit_row
from .text import describe_fit, element_lines, force_lines, radar_lines
from .two_body import check_prediction, perturbed_counterpart
from .uncertainty import UncertainOrbit

# The attributes that are pickled, and for two of them the key under which they were released.
_PICKLED = """_orbit _covariance_root _residuals _verdict _planets _stored _anchor _representatives
_solved _law _observations _modes _error_model _radar_residuals""".split()
_PICKLED_AS = {"_covariance_root": "_spread", "_representatives": "_outline"}


class OrbitFit(FitAttributes):
    """An orbit about the Sun that was fitted to observations, with its uncertainty.

    `fit_orbit` and `fit_orbits` return objects of this class, and `from_table` restores one that
    was stored or published. Check the `verdict` first. Then read the elements from `orbit` and
    their errors from `uncertainties`, or call `predict` for positions on the sky. Printing a fit
    shows a summary.

    See Also
    --------
    OrbitCloud : A set of sample orbits, for an uncertainty that a covariance cannot describe.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> import astropy_gauss2pos as g2p
    >>> dates = Time("2026-01-01") + [0, 9, 20, 31, 40] * u.day
    >>> r, v = [0, 2, 1] * u.au, [-20, 0, 3] * u.km / u.s
    >>> truth = g2p.KeplerOrbit.from_vectors(r, v, dates[0])
    >>> fit = g2p.fit_orbit(g2p.ephemeris(truth, dates), sigma=0.1 * u.arcsec)
    >>> print(fit.verdict, fit.orbit.a.round(4), fit.uncertainties["a"].round(4))
    good 2.3074 AU 0.0001 AU
    """

    _anchor: "OrbitFit | None" = None  # the same fit at an epoch in its arc, if this one is not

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
    def _ends(self) -> np.ndarray:
        """The arc's ends in days from J2000. Where they are not known, the epoch stands in."""
        ends = np.array([self._summary.first, self._summary.last]) - J2000_MJD
        return np.where(np.isnan(ends), (self._anchor or self)._uncertain.epoch, ends)

    def predict(self, times: Time, observer: ObserverLike = GEOCENTER) -> QTable:
        """Predict positions on the sky, each with its error ellipse.

        The prediction uses the same forces as the fit. The ellipse is normally the covariance,
        mapped linearly to the sky. If the true region of uncertainty is curved, the ellipse is
        widened until it contains that region within three sigmas. For an undetermined fit, the
        ellipse covers the whole cloud of possible orbits in the same way.

        Parameters
        ----------
        times : Time
            When the light arrives at the observer, in any time scale.
        observer : str, EarthLocation, SkyCoord, KeplerOrbit or Quantity, optional
            The observer, in any form that `ephemeris` accepts. It broadcasts with ``times``. The
            default is the MPC code ``"500"``, which is the geocentre.

        Returns
        -------
        QTable
            One row for each element of the broadcast of ``times`` and ``observer``. The columns are
            those of `ephemeris`, followed by the ellipse:

            - ``time``: the time, in the scale given.
            - ``ra``, ``dec`` (deg): the astrometric position in the ICRS.
            - ``distance`` (au), ``light_time`` (min): the distance from the observer, and the time
              that light takes to cover it.
            - ``sun_distance`` (au): the distance from the Sun.
            - ``elongation`` (deg): the angle between the body and the Sun, seen from the observer.
            - ``phase_angle`` (deg): the angle between the observer and the Sun, seen from the body.
            - ``ra_rate``, ``dec_rate``, ``rate`` (arcsec/h): the motion to the east, to the north
              and in total, if the observer's velocity is known.
            - ``site``: the observer, if that is an MPC code or an EarthLocation.
            - ``sigma_major``, ``sigma_minor`` (arcsec): the semi-axes of the one-sigma ellipse.
            - ``sigma_angle`` (deg): the position angle of the major axis, from north through east.

        Warns
        -----
        Gauss2PosWarning
            If an ellipse was widened to cover a curved region or several separate orbits. A
            two-body fit also warns if the planetary perturbations would move a position out of its
            ellipse.

        See Also
        --------
        sample : Draw orbits that show the true shape of the region of uncertainty.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> import astropy_gauss2pos as g2p
        >>> dates = Time("2026-01-01") + [0, 9, 20, 31, 40] * u.day
        >>> r, v = [0, 2, 1] * u.au, [-20, 0, 3] * u.km / u.s
        >>> truth = g2p.KeplerOrbit.from_vectors(r, v, dates[0])
        >>> observations = g2p.ephemeris(truth, dates, planets=True)
        >>> fit = g2p.fit_orbit(observations, sigma=0.1 * u.arcsec, planets=True)
        >>> table = fit.predict(Time(["2026-02-20", "2026-04-11"]), "X05")
        >>> print(table["sigma_major"].round(1))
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
        """Draw equally likely orbits from the uncertainty of the fit.

        The orbits are drawn from the covariance, including that of any non-gravitational
        parameters. Each is corrected so that it still fits the observations, even if it is far from
        the best orbit. An undetermined short arc is sampled by statistical ranging instead, as in
        `sample_orbits`.

        Parameters
        ----------
        n : int, optional
            The number of orbits. The default is 2000.
        seed : int or None, optional
            The seed of the random numbers. The same seed always gives the same orbits, and the
            default is 0. None gives different orbits on each call.

        Returns
        -------
        OrbitCloud
            The sample orbits, on the J2000 ecliptic. Their epoch lies within the observed arc, even
            if you asked `fit_orbit` for another epoch.

        Raises
        ------
        Gauss2PosError
            If the fit is undetermined and was stored without its observations.

        Examples
        --------
        The standard deviation of the samples agrees with the uncertainty of the fit:

        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> import astropy_gauss2pos as g2p
        >>> dates = Time("2026-01-01") + [0, 9, 20, 31, 40] * u.day
        >>> r, v = [0, 2, 1] * u.au, [-20, 0, 3] * u.km / u.s
        >>> truth = g2p.KeplerOrbit.from_vectors(r, v, dates[0])
        >>> fit = g2p.fit_orbit(g2p.ephemeris(truth, dates), sigma=0.1 * u.arcsec)
        >>> cloud = fit.sample()
        >>> print(cloud.orbits.a.std().round(4), fit.uncertainties["a"].round(4))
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
        """Return the fit as a table of one row, which `from_table` can restore.

        Write the table as ECSV or FITS, because CSV cannot store the covariance. The table does not
        include the `residuals`, so write those separately if you need them.

        Returns
        -------
        QTable
            One row of an :ref:`orbit table <orbit-table>`, with these columns:

            - ``object``: the name of the object, if the observations had one.
            - ``epoch`` (TDB), ``r`` (au), ``v`` (au/day), ``mu``, ``center``, ``plane``, the
              elements and any non-gravitational force: the heliocentric orbit on the J2000
              ecliptic, as in `KeplerOrbit.to_table`.
            - ``sigma_a``, ``sigma_ecc`` and so on: one column for each of the `uncertainties`.
            - ``verdict``, ``rms`` (arcsec), ``planets``, ``covariance``: the attributes of the same
              names.
            - ``error_model``: ``"independent"`` or ``"correlated"``.
            - ``observations``, ``used``: the numbers of optical observations given and used.
            - ``first_mjd``, ``last_mjd``: the ends of the arc, as modified Julian dates in the time
              scale of the observations.
            - ``H`` (mag): the median absolute magnitude, or NaN if there were no magnitudes.
            - ``arc_state``, ``arc_spread``: an epoch within the arc followed by the state at that
              epoch, and a square root of its covariance. Predictions start from these.
            - ``parameters``, ``full_covariance``, ``arc_full_spread``, ``considered_law``: the
              names, the covariance and the law of any non-gravitational parameters.
            - ``arc_outline``, ``arc_observations``, ``arc_modes``: for an undetermined fit,
              either representative orbits together with the observations, or the separate
              solutions.

            The columns of the last two groups are present only if the fit needs them. Their stored
            form differs from that of the attributes, and :ref:`orbit-table` gives it exactly.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> import astropy_gauss2pos as g2p
        >>> dates = Time("2026-01-01") + [0, 9, 20, 31, 40] * u.day
        >>> r, v = [0, 2, 1] * u.au, [-20, 0, 3] * u.km / u.s
        >>> truth = g2p.KeplerOrbit.from_vectors(r, v, dates[0])
        >>> fit = g2p.fit_orbit(g2p.ephemeris(truth, dates), sigma=0.1 * u.arcsec)
        >>> [row] = fit.to_table()
        >>> print(row["verdict"], row["used"], row["a"].round(4))
        good 5 2.3074 AU
        """
        table = fit_table([row_of(self)])
        if "object" in self._residuals.colnames and len(self._residuals):
            table.add_column(np.asarray(self._residuals["object"][:1]), name="object", index=0)
        return table

    @classmethod
    def from_table(cls, table: Table) -> "OrbitFit":
        """Restore a fit from one row of a table.

        Parameters
        ----------
        table : Table or Row
            One row that `to_table` or ``gauss2pos fit`` wrote. It can also be a published solution
            with a covariance, as `read_orbits` returns it.

        Returns
        -------
        OrbitFit
            A fit that predicts with the stored forces and uncertainty. Its table of residuals is
            empty. A published solution includes the planetary perturbations, and has the verdict
            ``"good"``.

        Raises
        ------
        Gauss2PosError
            If the table does not have exactly one row, if it contains a cloud, or if it has no
            covariance.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> import astropy_gauss2pos as g2p
        >>> dates = Time("2026-01-01") + [0, 9, 20, 31, 40] * u.day
        >>> r, v = [0, 2, 1] * u.au, [-20, 0, 3] * u.km / u.s
        >>> truth = g2p.KeplerOrbit.from_vectors(r, v, dates[0])
        >>> fit = g2p.fit_orbit(g2p.ephemeris(truth, dates), sigma=0.1 * u.arcsec)
        >>> restored = g2p.OrbitFit.from_table(fit.to_table())
        >>> print(restored.verdict, restored.uncertainties["a"].round(4))
        good 0.0001 AU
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


def assemble(kind: type[OrbitFit], fit: UncertainOrbit, **attributes: Any) -> OrbitFit:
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
