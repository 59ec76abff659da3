"""The attributes of an `OrbitFit`: its orbit, verdict, residuals and covariance."""

from functools import cached_property

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..adapters import Pickled
from ..determination.model import Verdict
from ..dynamics import STATE
from ..estimate import HasEstimate, gaussian_of
from ..io import FitStatistics, StoredOrbit
from ..orbit import KeplerOrbit, nongrav_values, state_of
from .text import statistics_of

Stored = tuple[float, int, int, float, float, float]  # the `FitStatistics` of a fit from a table


class FitAttributes(Pickled, HasEstimate):
    """What a fit reports about itself. `OrbitFit` adds predictions, samples and storage."""

    _orbit: KeplerOrbit
    _covariance_root: np.ndarray
    _residuals: QTable
    _verdict: Verdict
    # Earlier releases pickled none or only some of these. `StoredOrbit` says what they mean.
    _planets = False
    _representatives: np.ndarray | None = None
    _observations: np.ndarray | None = None
    _modes: np.ndarray | None = None
    _solved: tuple[str, ...] = ()
    _law: tuple[float, ...] = ()
    _error_model = ""
    _radar_residuals: QTable | None = None
    _stored: Stored | None = None

    @property
    def planets(self) -> bool:
        """Whether the fit included the planetary perturbations.

        If it did, `orbit` is the osculating orbit at its epoch, and `predict` includes the
        perturbations too.
        """
        return self._planets

    @cached_property
    def _statistics(self) -> FitStatistics:
        return FitStatistics(*self._stored) if self._stored else statistics_of(self._residuals)

    @property
    def orbit(self) -> KeplerOrbit:
        """The fitted heliocentric `KeplerOrbit`, on the J2000 ecliptic and in au.

        Its attribute ``nongrav`` is the non-gravitational force that was fitted or held fixed, or
        None if there is no such force.
        """
        return self._orbit

    @property
    def verdict(self) -> Verdict:
        """Whether the orbit can be trusted: ``"good"``, ``"undetermined"`` or ``"poor_fit"``.

        ``"good"``
            The orbit explains the observations, and they determine it well enough for the
            uncertainties to be meaningful.
        ``"undetermined"``
            Very different orbits fit the observations, and `orbit` is only one example. Do not
            quote its elements. Use `predict` or `sample` to plan more observations.
        ``"poor_fit"``
            The orbit does not explain the observations, so do not rely on it. Fit with
            ``planets=True`` if you have not done so. Then look in the `residuals` for a wrong time,
            a wrong site or a second object. For an object that may be active, try
            ``nongrav="comet"``.

        :doc:`/fitting` gives the thresholds.
        """
        return self._verdict

    @property
    def residuals(self) -> QTable:
        """The optical observations with their residuals, as a QTable in the order given.

        The table has the columns of the observations, and these in addition:

        - ``dra`` (arcsec): the observed minus the computed right ascension in the ICRS, multiplied
          by cos(dec).
        - ``ddec`` (arcsec): the observed minus the computed declination.
        - ``used``: False if the observation was rejected as an outlier.
        - ``H`` (mag): the absolute magnitude in V that the observation implies, for a slope
          parameter of 0.15. This column is present only if the observations have magnitudes.

        The residuals are masked for any time after the fitted orbit has hit a planet. A fit from
        `from_table` has a table with no rows.
        """
        return self._residuals

    @property
    def radar_residuals(self) -> QTable | None:
        """The radar measurements with their residuals, as a QTable in the order given.

        The table has the columns that `read_radar` returns, and these in addition:

        - ``residual``: the observed minus the computed value, in the unit of its row.
        - ``unit``: ``"us"`` (microseconds) for a delay, and ``"Hz"`` for a Doppler shift.
        - ``normalized``: the residual divided by the uncertainty of the measurement.
        - ``used``: False if the measurement was rejected as an outlier, or could not be modelled.
          In the second case ``residual`` and ``normalized`` are masked.

        The value is None if the fit had no radar measurements, or came from `from_table`.
        """
        return self._radar_residuals

    @property
    def rms(self) -> u.Quantity:
        """The root mean square of the optical residuals, in arcsec.

        It is taken over both ``dra`` and ``ddec`` of the observations that were used, without
        weights. It is NaN for a published solution.
        """
        return self._statistics.rms * u.arcsec

    @property
    def covariance(self) -> np.ndarray:
        """The covariance of the position and the velocity, as an array of shape (6, 6).

        The order is x, y, z in au and then vx, vy, vz in au/day. These are heliocentric, on the
        axes of the J2000 ecliptic, and at the epoch of `orbit`.
        """
        return self.full_covariance[:6, :6]

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the fit's parameters, in the order of the rows of `full_covariance`.

        The first six are ``"x"``, ``"y"``, ``"z"``, ``"vx"``, ``"vy"`` and ``"vz"``. Any
        non-gravitational parameters follow. A parameter is listed even if the force was tested for
        and not detected. It is then zero in the `orbit`, and its variance says how large it could
        still be.
        """
        return STATE + self._solved

    @property
    def full_covariance(self) -> np.ndarray:
        """The covariance of all the `parameters`, as a square array.

        Its first six rows and columns are the `covariance`. A1, A2 and A3 are in au/day², and DT is
        in days.
        """
        return self._covariance_root.T @ self._covariance_root

    @cached_property
    def _stored_orbit(self) -> StoredOrbit:
        state, nongrav = state_of(self._orbit), self._orbit.nongrav
        return StoredOrbit(
            np.append(state.r, state.v),
            float(state.epoch.days),
            None if nongrav is None else nongrav_values(nongrav),
            self._covariance_root,
            self._planets,
            self._solved,
            self._law,
            self._representatives,
            self._observations,
            self._modes,
        )

    @cached_property
    def uncertainties(self) -> dict[str, u.Quantity]:
        """The one-sigma uncertainties of the elements, as a dictionary of Quantity objects.

        The keys are ``a`` and ``r_p`` (au), ``ecc``, ``inc``, ``raan``, ``argp``, ``nu`` and
        ``mean_anomaly`` (degrees), and ``period`` and ``periapsis_time`` (days). Each
        non-gravitational parameter in `parameters` has a key too. The values are propagated from
        the covariance to first order. That of the period is infinite for an open orbit.
        """
        return gaussian_of(self._stored_orbit).element_sigmas()
