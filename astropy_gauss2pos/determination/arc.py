"""One object's observations as plain arrays, in au and days."""

from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.time import Time

from ..adapters import J2000, SUN, Instants, Layout, quantity, read_mu, split_mask, units_for
from ..checks import Gauss2PosError
from ..core import dot
from ..sky import View, from_geocenter, near_earth, places_of, sky_axes, slowness

UNITS = units_for(u.au)
ARCSEC = u.arcsec.to(u.rad)
# The error assumed where none is given, in arcsec, from each year on: the eye, plates, CCDs.
_ERA_STARTS, _ERA_ERRORS = [1890, 1990], np.array([10.0, 3.0, 1.0])
# A stated error is only the random part, and an assumed one is the whole. In a table with both,
# the stated ones count as at least this, or a few would outweigh all the rest.
_LEAST_BESIDE_ASSUMED = 0.3
_ERROR_COLUMNS = ("sigma_ra", "rmsRA"), ("sigma_dec", "rmsDec")


class Arc(NamedTuple):
    """Observations in order of time. The view's times count from J2000."""

    axes: np.ndarray
    view: View
    velocity: np.ndarray  # the observer's, roughly
    sigma: np.ndarray  # east and north, in radians
    stated: bool  # whether any sigma was given, and not assumed

    def take(self, rows: np.ndarray) -> "Arc":
        return Arc(
            self.axes[:, rows],
            self.view.take(rows),
            self.velocity[rows],
            self.sigma[rows],
            self.stated,
        )

    @property
    def time(self) -> np.ndarray:
        return self.view.time

    def nights(self) -> int:
        """Count the runs of observations, and each further day of a run that has no break."""
        runs = np.split(self.time, np.flatnonzero(np.diff(self.time) > 0.5) + 1)
        return sum(1 + int(run[-1] - run[0]) for run in runs)

    def copies(self) -> np.ndarray:
        """Return how often each observation stands in the arc."""
        keys = self.time + 1j * dot(self.axes[2], np.array([1.0, np.e, np.pi]))
        _, which, counts = np.unique(keys, return_inverse=True, return_counts=True)
        return counts[which]

    def freedom(self) -> int:
        return 2 * round(np.sum(1 / self.copies())) - 6


def require_table(table: Table) -> None:
    if not hasattr(table, "colnames"):
        raise Gauss2PosError(
            f"observations must be a table, not {type(table).__name__}; read a file with "
            "read_observations"
        )
    if missing := [name for name in ("time", "ra", "dec", "site") if name not in table.colnames]:
        raise Gauss2PosError(f"the observations have no column {', '.join(missing)}")


def _values(column: u.Quantity, name: str, kind: str, unit: u.UnitBase) -> np.ndarray:
    """Return a column in the unit, with NaN where it is masked."""
    values, mask = split_mask(quantity(column, name, kind))
    return np.where(False if mask is None else mask, np.nan, values.astype(float).to_value(unit))


def _require_rows(valid: np.ndarray | bool, cause: str) -> None:
    if not np.all(valid):
        raise Gauss2PosError(f"row {np.argmin(valid)} of the observations: {cause}")


def read_sigma(sigma: u.Quantity | None) -> float | None:
    if sigma is None:
        return None
    angle = isinstance(sigma, u.Quantity) and sigma.unit.is_equivalent(u.rad)
    if not (angle and sigma.isscalar and 0 < sigma.value < np.inf):
        raise Gauss2PosError(
            "sigma must be one positive angle, such as 0.5 * u.arcsec; for each row, add the "
            "columns sigma_ra and sigma_dec"
        )
    return float(sigma.to_value(u.rad))


def _errors(table: Table, sigma: u.Quantity | None, years: np.ndarray) -> tuple[np.ndarray, bool]:
    errors = np.full((len(table), 2), np.nan)
    for axis, names in enumerate(_ERROR_COLUMNS):
        if name := next((name for name in names if name in table.colnames), None):
            errors[:, axis] = _values(table[name], name, "angle", u.rad)
    if (sigma := read_sigma(sigma)) is not None:
        errors[np.isnan(errors)] = sigma
    given = ~np.isnan(errors)
    if not given.all():
        errors = np.where(errors > 0, np.maximum(errors, ARCSEC * _LEAST_BESIDE_ASSUMED), errors)
    errors = np.where(given, errors, ARCSEC * _ERA_ERRORS[np.digitize(years, _ERA_STARTS), None])
    _require_rows(((errors > 0) & (errors < np.inf)).all(axis=1), "an uncertainty is not positive")
    return errors, bool(given.any())


def read_arc(table: Table, sigma: u.Quantity | None) -> tuple[Arc, np.ndarray]:
    """Return the arc of a table of one object, and the table's row for each observation."""
    if not isinstance(table["time"], Time):
        raise Gauss2PosError("the column time must be an astropy Time")
    when = Instants.read(table["time"], "time")
    _require_rows(when.mask is None or ~when.mask, "the time is masked")
    ra, dec = (_values(table[name], name, "angle", u.rad) for name in ("ra", "dec"))
    _require_rows(np.isfinite(ra + dec), "ra or dec is masked or not finite")
    _require_rows(np.abs(dec) <= np.pi / 2, "dec is beyond 90 degrees; check its unit")
    time = (when.parts[0] - J2000) + when.parts[1]
    if (count := len(np.unique(time))) < 3:
        raise Gauss2PosError(
            f"an orbit needs observations at three different times or more, not {count}"
        )
    if np.asarray(table["site"]).dtype.kind not in "USOi":
        raise Gauss2PosError("site must hold MPC codes; for other places add the column offset")
    moved = np.full((len(table), 3), np.nan)
    if "offset" in table.colnames:
        if table["offset"].shape != moved.shape:
            raise Gauss2PosError("the column offset must hold x, y and z in each row")
        moved = _values(table["offset"], "offset", "length", u.km)
    fixed = ~np.isfinite(moved).all(axis=1)
    offset = from_geocenter(
        places_of(np.where(fixed, np.asarray(table["site"]).astype(str), "500")), when
    )
    offset[0, ~fixed] = moved[~fixed]
    site = near_earth(offset * [[[1]], [[0]]], when, SUN, UNITS)
    view = View(time, site.r, site.drift, read_mu(None, SUN, UNITS, Layout()), slowness(UNITS))
    errors, stated = _errors(table, sigma, 2000 + time / 365.25)
    order = np.argsort(time, kind="stable")
    arc = Arc(sky_axes(ra, dec), view, np.asarray(site.v), errors, stated).take(order)
    # The copies of one observation share its weight.
    return arc._replace(sigma=arc.sigma * np.sqrt(arc.copies())[:, None]), order
