"""`OrbitFit`: a fitted orbit with its uncertainty, which predicts and can be stored."""

import dataclasses
import functools
from functools import cached_property
from typing import Any, get_args

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time

from ..adapters import Fields, TimeLike, date_of
from ..checks import Gauss2PosError, report, require_choice, warn
from ..determination.model import Verdict
from ..estimate import Estimate, gaussian_of, moved, root_at, stored_cloud, uncertainty_of
from ..io import OrbitRows, StoredFit, StoredOrbit, fit_row, fit_table
from ..orbit import KeplerOrbit, ecliptic_orbits, state_of
from ..predict import predict, warn_of_diagnostics
from ..sky import GEOCENTER, ObserverLike
from .cloud import OrbitCloud, check_sampling, cloud_from
from .fit_attributes import FitAttributes, Stored
from .text import describe_fit, element_lines, force_lines, radar_summary
from .two_body import perturbed_counterpart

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

    @cached_property
    def _stored_fit(self) -> StoredFit:
        in_arc = (self._anchor or self)._stored_orbit
        return StoredFit(
            self._stored_orbit, in_arc, self._verdict, self._statistics, self._error_model
        )

    @property
    def _name(self) -> str:
        named = "object" in self._residuals.colnames and len(self._residuals)
        return str(self._residuals["object"][0]) if named else ""

    def _make_estimate(self) -> Estimate:
        if self._anchor is not None:  # a covariance does not survive the way back through flybys
            return dataclasses.replace(self._anchor._estimate, orbit=self._orbit)
        counterpart = None
        if not self._planets and len(self._residuals):
            best = gaussian_of(self._stored_orbit).best
            counterpart = functools.cache(
                functools.partial(perturbed_counterpart, best, self._residuals)
            )
        return Estimate.of_one(
            uncertainty_of(self._stored_fit, counterpart), self._name, self._orbit
        )

    def predict(
        self, times: Time, observer: ObserverLike = GEOCENTER, *, horizon: bool = False
    ) -> QTable:
        """Predict positions on the sky, each with its error ellipse.

        This is `ephemeris` for the fit, with the forces that it was fitted with. The ellipse is
        normally the covariance, mapped linearly to the sky. If the true region of uncertainty is
        curved, the ellipse is widened until it contains that region within three sigmas. An
        undetermined fit predicts from its samples, as `OrbitCloud.predict` does.

        Parameters
        ----------
        times : Time
            When the light arrives at the observer, in any time scale.
        observer : str, EarthLocation, SkyCoord, KeplerOrbit or Quantity, optional
            The observer, in any form that `ephemeris` accepts. It broadcasts with ``times``. The
            default is the MPC code ``"500"``, which is the geocentre.
        horizon : bool, optional
            Whether to add the altitude, the airmass and the other columns for planning
            observations. The default is False.

        Returns
        -------
        QTable
            One row for each element of the broadcast of ``times`` and ``observer``, with the
            columns of `ephemeris`. These are the main ones:

            - ``time``: the time, in the scale given.
            - ``ra``, ``dec`` (deg): the astrometric position in the ICRS.
            - ``mag`` (mag): the V magnitude, if the observations had magnitudes.
            - ``sigma_major``, ``sigma_minor`` (arcsec): the semi-axes of the one-sigma ellipse.
            - ``sigma_angle`` (deg): the position angle of the major axis, from north through east.
            - ``radius_50``, ``radius_90``, ``radius_99`` (arcsec): the radii of the circles that
              contain the object with a probability of 50%, 90% and 99%.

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
        seen = predict(self._estimate, times, observer, horizon=horizon)
        warn_of_diagnostics(self._estimate, seen.diagnostics)
        return seen.table

    def propagate(self, time: TimeLike) -> "OrbitFit":
        """Return the same fit at another epoch.

        The orbit and its covariance move under the forces of the fit. Predictions and samples do
        not change, because they always start from an epoch within the observed arc.

        Parameters
        ----------
        time : Time or Quantity
            The new epoch, as one date in any scale or as an interval from the present epoch.

        Returns
        -------
        OrbitFit
            A fit whose `orbit`, `covariance` and `uncertainties` refer to that epoch. It has the
            same verdict and residuals.

        Raises
        ------
        Gauss2PosError
            If the orbit hits a planet on the way, or if the fit has the planets and the date lies
            outside their table.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> import astropy_gauss2pos as g2p
        >>> dates = Time("2026-01-01") + [0, 9, 20, 31, 40] * u.day
        >>> r, v = [0, 2, 1] * u.au, [-20, 0, 3] * u.km / u.s
        >>> truth = g2p.KeplerOrbit.from_vectors(r, v, dates[0])
        >>> fit = g2p.fit_orbit(g2p.ephemeris(truth, dates), sigma=0.1 * u.arcsec)
        >>> print(fit.propagate(Time("2027-01-01")).orbit.epoch.iso[:10])
        2027-01-01
        """
        interval, when = state_of(self._orbit).going_to(time, "time")
        if when.shape or np.any(when.mask) or not np.isfinite(interval.evaluate()):
            raise Gauss2PosError("time must be one date or one interval, since a fit has one epoch")
        anchor, shown = self._anchor or self, moved(self._stored_fit, float(when.days))
        if not np.isfinite(shown.covariance_root).all():
            best = self._uncertainty().trajectory
            report(best.motion(np.asarray(shown.epoch - best.epoch)).status, "raise")
            raise Gauss2PosError(
                "the covariance cannot be moved past an encounter that may be an impact"
            )
        kept = {
            name: getattr(anchor, f"_{name}")
            for name in ("radar_residuals", "error_model", "stored")
        }
        return assemble(
            type(self),
            shown,
            when.value,
            residuals=anchor.residuals,
            verdict=anchor.verdict,
            anchor=anchor,
            **kept,
        )

    def sample(self, n: int = 2000, *, seed: int | None = 0) -> OrbitCloud:
        """Draw equally likely orbits from the uncertainty of the fit.

        The orbits are drawn from the covariance, including that of any non-gravitational
        parameters, and of a comet's changing activity. Each is corrected so that it still fits the
        observations, even if it is far from the best orbit. An undetermined short arc is sampled by
        statistical ranging instead, as in `sample_orbits`.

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
        cloud, epoch = self._uncertainty().sample(n, seed), (self._anchor or self)._orbit.epoch
        at_epoch = cloud.samples.epoch == (self._anchor or self)._stored_orbit.epoch
        return cloud_from(stored_cloud(cloud, epoch if at_epoch else None))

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
        rows = OrbitRows(table)
        rows.require_one_fit()
        orbit = rows.orbits[0]
        if (orbit.center, orbit.plane, orbit.r.unit) != ("sun", "ecliptic", u.au):
            raise Gauss2PosError("a stored fit is about the Sun, on the ecliptic and in au")
        shown, in_arc, verdict, statistics, error_model = rows.fit(0)
        if rows.is_published(0) and in_arc is not None:  # its covariance has an epoch of its own
            shown, verdict = shown._replace(covariance_root=root_at(in_arc, shown.epoch)), "good"
        require_choice(verdict, get_args(Verdict), "verdict")
        common = {
            "residuals": residuals,
            "verdict": verdict,
            "error_model": error_model,
            "stored": tuple(statistics),
        }
        anchor = in_arc and assemble(cls, in_arc, date_of(in_arc.epoch), **common)
        return assemble(cls, shown, orbit.epoch, anchor=anchor, **common)

    def __getstate__(self) -> Fields:
        return {_PICKLED_AS.get(name, name): getattr(self, name) for name in _PICKLED}

    def __setstate__(self, fields: Fields) -> None:
        names = {key: name for name, key in _PICKLED_AS.items()}
        vars(self).update({names.get(key, key): value for key, value in fields.items()})

    def _text(self, elements: bool) -> str:
        model = f"center={self.orbit.center} plane={self.orbit.plane} planets={self.planets}"
        if self._error_model:
            model += f" error_model={self._error_model}"
        details = radar_summary(self.radar_residuals)
        if elements:
            details += element_lines(self.orbit, self.uncertainties) + force_lines(
                self._stored_orbit
            )
        return describe_fit(self.verdict, model, self._statistics, self._residuals, details)

    def __repr__(self) -> str:
        return f"<OrbitFit {self._text(elements=True)}>"


def assemble(kind: type[OrbitFit], fit: StoredOrbit, epoch: Time, **attributes: Any) -> OrbitFit:
    """Build a fit. `epoch` is in the user's scale, and the attributes lack their underscore."""
    built, fields = object.__new__(kind), fit._asdict()
    fields["orbit"] = ecliptic_orbits(fields.pop("state"), fields.pop("nongrav"), epoch)
    del fields["epoch"]
    vars(built).update({f"_{name}": value for name, value in (fields | attributes).items()})
    return built


def row_of(fit: OrbitFit) -> Fields:
    return fit_row(fit._stored_fit, state_of(fit.orbit).epoch, fit.uncertainties)


def fit_text(fit: OrbitFit, elements: bool = True) -> str:
    return fit._text(elements)
