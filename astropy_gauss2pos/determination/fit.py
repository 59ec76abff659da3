"""The best orbit for a table of observations."""

import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from functools import cached_property
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time

from ..adapters import Fields, Instants, ObserverLike, Pickled, rotate, split_mask, with_mask
from ..checks import Gauss2PosError, Gauss2PosWarning
from ..orbit import KeplerOrbit, state_of
from ..sky import ephemeris, observer_dimensions
from .arc import ARCSEC, UNITS, Arc, read_arc, read_sigma, require_table
from .estimate import Estimate, estimate
from .report import describe_fit

VERDICTS = {
    "undetermined": "the arc allows very different orbits, so the elements are only an example",
    "poor_fit": "a two-body orbit does not explain the data; the planets' pull is not modelled",
}
_UNCERTAIN = "a ecc inc raan argp nu mean_anomaly r_p period periapsis_time".split()
# Derivatives are central differences over this relative change of the state.
_PROBE = 1e-7


class OrbitFit(Pickled):
    """The result of `fit_orbit`: a two-body orbit about the Sun, with no pull of the planets.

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

    def __init__(
        self, orbit: KeplerOrbit, spread: np.ndarray, residuals: QTable, verdict: str
    ) -> None:
        self._orbit, self._spread, self._residuals, self._verdict = (
            orbit,
            spread,
            residuals,
            verdict,
        )

    @property
    def orbit(self) -> KeplerOrbit:
        """The best orbit, in the ecliptic plane and in au."""
        return self._orbit

    @property
    def verdict(self) -> str:
        """``"good"``, ``"undetermined"`` or ``"poor_fit"``."""
        return self._verdict

    @property
    def residuals(self) -> QTable:
        """The observations in their given order, with ``dra``, ``ddec`` and ``used`` added.

        The first two are observed minus computed, in arcsec; ``dra`` is times cos dec.
        """
        return self._residuals

    @property
    def rms(self) -> u.Quantity:
        """Root mean square of ``dra`` and ``ddec`` together, over the observations used."""
        used = self._residuals[self._residuals["used"]]
        return np.sqrt(np.mean(used["dra"] ** 2 + used["ddec"] ** 2) / 2)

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

    def predict(self, times: Time, observer: ObserverLike = "500") -> QTable:
        """Return the `ephemeris` of the orbit, with a one-sigma error ellipse on each position.

        The added columns are ``sigma_major`` and ``sigma_minor`` in arcsec, and ``sigma_angle``,
        the direction of the major axis from north through east. The ellipse is of first order,
        and leaves out the planets' pull.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> from astropy_gauss2pos import KeplerOrbit, ephemeris, fit_orbit
        >>> date = Time("2026-01-01")
        >>> truth = KeplerOrbit.from_vectors([0, 2, 1] * u.au, [-20, 0, 3] * u.km / u.s, date)
        >>> table = ephemeris(truth, date + [0, 9, 20, 31, 40] * u.day)
        >>> fit = fit_orbit(table, sigma=0.1 * u.arcsec)
        >>> print(fit.predict(date + [50, 100] * u.day, "X05")["sigma_major"].round(1))
        [0.4 5.5] arcsec
        """
        table, (probes, widths) = ephemeris(self._orbit, times, observer), self._probes
        # The probes' two axes go in front of those of the times and the observer.
        dimensions = max(np.ndim(times), observer_dimensions(observer))
        seen = ephemeris(probes.reshape(2, 6, *[1] * dimensions), times, observer)
        ra, dec = (
            np.diff(seen[name].to_value(u.deg).reshape(2, 6, -1), axis=0)[0]
            for name in ("ra", "dec")
        )
        east = (ra - 360 * np.rint(ra / 360)) * np.cos(table["dec"]).value
        moves = np.stack([dec, east], axis=-1).swapaxes(0, 1) / widths[:, None] * 3600
        _, sizes, axes = np.linalg.svd(np.nan_to_num(np.asarray(moves)), full_matrices=False)
        angle = np.degrees(np.arctan2(axes[:, 0, 1], axes[:, 0, 0])) % 180 * u.deg
        for name, values in zip(
            ("major", "minor", "angle"), (*sizes.T * u.arcsec, angle), strict=True
        ):
            table[f"sigma_{name}"] = with_mask(values, split_mask(table["dec"])[1])
        return table

    def __getstate__(self) -> Fields:
        # These keys are also the attributes that the first release pickled.
        return {name: vars(self)[name] for name in ("_orbit", "_spread", "_residuals", "_verdict")}

    def __repr__(self) -> str:
        return f"<OrbitFit {describe_fit(self)}>"


def _names(observations: Table) -> np.ndarray:
    if "object" not in observations.colnames:
        return np.full(len(observations), "")
    return np.asarray(observations["object"]).astype(str)


def _finish(
    result: Estimate, table: Table, arc: Arc, order: np.ndarray, epoch: Time | None
) -> OrbitFit:
    middle = table["time"][order[np.searchsorted(arc.time, result.time)]]
    # Each of the six displacements is a velocity and a position.
    states = np.vstack([np.concatenate([result.r, result.v]), result.spread]).reshape(7, 2, 3)
    states = rotate(states, "equator", "ecliptic")
    r, v = states[0, 0] << UNITS.length, states[0, 1] << UNITS.speed
    residuals, back = QTable(table), np.argsort(order)
    residuals["dra"], residuals["ddec"] = -result.misses[back].T / ARCSEC * u.arcsec
    residuals["used"] = result.used[back]
    orbit = KeplerOrbit.from_vectors(r, v, middle, plane="ecliptic")
    fit = OrbitFit(orbit, states[1:].reshape(6, 6), residuals, result.verdict)
    if epoch is None:
        return fit
    probes, widths = fit._probes
    moved = probes.propagate(epoch)
    ahead, behind = np.concatenate([moved.r.value, moved.v.value], axis=-1)
    return OrbitFit(
        orbit.propagate(epoch), (ahead - behind) / widths[:, None], residuals, result.verdict
    )


def _check(observations: Table, sigma: u.Quantity | None, epoch: Time | None) -> None:
    require_table(observations)
    read_sigma(sigma)
    if epoch is not None and not (Instants.read(epoch, "epoch").dated and epoch.shape == ()):
        raise Gauss2PosError("epoch must be one Time")


def fit_orbit(
    observations: QTable,
    *,
    sigma: u.Quantity | None = None,
    epoch: Time | None = None,
    reject_outliers: bool = True,
) -> OrbitFit:
    """Fit an orbit about the Sun to the observations of one object, with no starting orbit.

    The fit is weighted least squares on a two-body orbit with light time. **The planets' pull is
    not modelled**, so arcs of years and close approaches fit poorly. Any verdict but ``"good"``
    comes with a `Gauss2PosWarning`.

    Parameters
    ----------
    observations : QTable
        As from `read_observations`: ``time`` (a Time), astrometric ICRS ``ra`` and ``dec``, and the
        MPC code ``site``, at three times or more. ``sigma_ra`` (times cos dec), ``sigma_dec`` and
        the observer's geocentric ``offset`` count where they are present and not masked.
    sigma : Quantity, optional
        The error of each coordinate where the table gives none. By default the weights go by the
        date (1 arcsec from 1990, 3 from 1890, 10 before) and the scale by the residuals.
    epoch : Time, optional
        Of the orbit and its covariance; by default that of an observation in the arc.
    reject_outliers : bool
        Leave out what lies beyond four times the scatter, marked in ``residuals["used"]``.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> date = Time("2026-01-01")
    >>> truth = KeplerOrbit.from_vectors([0, 2, 1] * u.au, [-20, 0, 3] * u.km / u.s, date)
    >>> observations = ephemeris(truth, date + [0, 9, 20, 31, 40] * u.day, "X05")
    >>> fit = fit_orbit(observations, sigma=0.1 * u.arcsec)
    >>> print(fit.verdict, fit.orbit.a.round(4), fit.uncertainties["a"].round(4))
    good 2.3074 AU 0.0001 AU
    """
    _check(observations, sigma, epoch)
    if len(names := np.unique(_names(observations))) > 1:
        raise Gauss2PosError(
            f"the observations are of {len(names)} objects, such as {str(names[0])!r} and "
            f"{str(names[1])!r}; select one, or use fit_orbits"
        )
    arc, order = read_arc(observations, sigma)
    fit = _finish(estimate(arc, reject_outliers), observations, arc, order, epoch)
    if fit.verdict in VERDICTS:
        warnings.warn(f"{fit.verdict}: {VERDICTS[fit.verdict]}", Gauss2PosWarning, stacklevel=2)
    return fit


def fit_each(
    observations: QTable,
    executor: Executor | None,
    sigma: u.Quantity | None,
    epoch: Time | None,
    reject: bool,
) -> Iterator[tuple[str, OrbitFit | Gauss2PosError]]:
    """Yield each object's name with its fit or its error, in order of first appearance."""
    _check(observations, sigma, epoch)
    names, first, which = np.unique(_names(observations), return_index=True, return_inverse=True)
    groups = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])

    def begin(rows: np.ndarray) -> Any:
        # Observers are placed here, so that the ephemeris selected in this process holds.
        table = observations[rows]
        try:
            arc, order = read_arc(table, sigma)
        except Gauss2PosError as error:
            return error
        return table, arc, order, executor.submit(estimate, arc, reject) if executor else None

    def end(begun: Any) -> OrbitFit | Gauss2PosError:
        if isinstance(begun, Gauss2PosError):
            return begun
        table, arc, order, future = begun
        try:
            return _finish(
                future.result() if executor else estimate(arc, reject), table, arc, order, epoch
            )
        except Gauss2PosError as error:
            return error

    jobs = ((str(names[i]), begin(groups[i])) for i in np.argsort(first))
    for name, begun in list(jobs) if executor else jobs:
        yield name, end(begun)


def fit_orbits(
    observations: QTable,
    *,
    executor: Executor | None = None,
    sigma: u.Quantity | None = None,
    epoch: Time | None = None,
    reject_outliers: bool = True,
) -> dict[str, OrbitFit | Gauss2PosError]:
    """Fit every object in a table, as `fit_orbit` does for one. One failure does not stop the rest.

    Parameters
    ----------
    observations : QTable
        With the column ``object``.
    executor : concurrent.futures.Executor, optional
        Where the fits run, such as a process pool or Dask's ``client.get_executor()``.
    sigma, epoch, reject_outliers
        As in `fit_orbit`.

    Returns
    -------
    dict
        For each object its `OrbitFit`, or the `Gauss2PosError` that stopped it. One warning
        counts the objects that failed or are not ``"good"``.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> date = Time("2026-01-01")
    >>> r, v = [[0, 2, 1], [0, 3, 1]] * u.au, [-17, 0, 3] * u.km / u.s
    >>> truth = KeplerOrbit.from_vectors(r, v, date)
    >>> table = ephemeris(truth[:, None], date + [0, 9, 20, 31, 40] * u.day)
    >>> table["object"] = ["inner"] * 5 + ["outer"] * 5
    >>> {name: fit.verdict for name, fit in fit_orbits(table).items()}
    {'inner': 'good', 'outer': 'good'}
    """
    fits = dict(fit_each(observations, executor, sigma, epoch, reject_outliers))
    outcomes = [getattr(fit, "verdict", "failed") for fit in fits.values()]
    counts = [
        f"{outcomes.count(kind)} {kind}" for kind in ("failed", *VERDICTS) if kind in outcomes
    ]
    if counts:
        warnings.warn(
            f"of {len(fits)} objects, {', '.join(counts)}", Gauss2PosWarning, stacklevel=2
        )
    return fits
