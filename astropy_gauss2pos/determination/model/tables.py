"""A table of observations, checked and turned into an `Arc`."""

import astropy.units as u
import numpy as np
from astropy.table import Table

from ...adapters import SUN, Instants, as_observed, quantity, split_mask
from ...checks import Gauss2PosError, Status, holds_units
from ...core import dot
from ...planets import in_table
from ...sky import (
    Observer,
    ObserverGeometry,
    earth_fixed,
    from_geocenter,
    inverse_c,
    near_earth,
    places_of,
    plain_code,
    sky_axes,
    utc_parts,
)
from .arc import Arc, Block
from .dynamics import SUN_GM, UNITS, Dynamics
from .error_model import ErrorModel, ErrorModelName, group_numbers
from .optical import Optical
from .weights import complete_errors

_MOST_CORRELATION = 0.9999  # a rounded 1 would give one direction an infinite weight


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


def _stated_errors(table: Table, sigma: u.Quantity | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the errors (n, 2), NaN where none is given, and their correlations."""
    errors, correlation = np.full((len(table), 2), np.nan), np.zeros(len(table))
    for axis, name in enumerate(("sigma_ra", "sigma_dec")):
        if name in table.colnames:
            errors[:, axis] = _values(table[name], name, "angle", u.rad)
    _require_rows(~((errors <= 0) | np.isinf(errors)).any(axis=1), "an uncertainty is not positive")
    if (name := "correlation") in table.colnames:
        correlation = np.nan_to_num(_values(table[name], name, "pure number", u.one))
        _require_rows(np.abs(correlation) <= 1, f"{name} is not between -1 and 1")
    if (fallback := read_sigma(sigma)) is not None:
        errors[np.isnan(errors)] = fallback
    return errors, np.clip(correlation, -_MOST_CORRELATION, _MOST_CORRELATION)


def _sites(column: np.ndarray, fixed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a name for each row's site, and the Earth-fixed places of the `fixed` rows."""
    located = holds_units(column) or (len(column) and holds_units(column[0]))
    if located and (places := earth_fixed(column)) is not None:
        numbers = np.unique(places, axis=0, return_inverse=True)[1].ravel()
        return np.char.add("#", numbers.astype(str)), places * fixed[:, None]
    if np.asarray(column).dtype.kind not in "USOi":
        raise Gauss2PosError(
            "site must hold MPC codes or EarthLocations; for other places add the column offset"
        )
    distinct, which = np.unique(np.asarray(column).astype(str), return_inverse=True)
    codes = np.array([plain_code(code) for code in distinct])[which]
    return codes, places_of(np.where(fixed, codes, "500"))


def _observers(table: Table, when: Instants) -> tuple[np.ndarray, np.ndarray, Observer]:
    """Return each row's code, its Earth-fixed place and its observer."""
    moved = np.full((len(table), 3), np.nan)
    if "offset" in table.colnames:
        if table["offset"].shape != moved.shape:
            raise Gauss2PosError("the column offset must hold x, y and z in each row")
        moved = _values(table["offset"], "offset", "length", u.km)
    fixed = ~np.isfinite(moved).all(axis=1)
    codes, places = _sites(table["site"], fixed)
    offset = from_geocenter(places, when)
    offset[0, ~fixed] = moved[~fixed]
    return codes, places, near_earth(offset * [[[1]], [[0]]], when, SUN, UNITS)


def _copies(time: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Return how often each observation stands in the table."""
    # A mixture of the components in irrational proportions tells directions apart.
    keys = time + 1j * dot(directions, np.array([1.0, np.e, np.pi]))
    _, which, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return counts[which]


def _error_model(
    table: Table, optical: Optical, codes: np.ndarray, sigma: u.Quantity | None, correlated: bool
) -> ErrorModel:
    stated, correlation = _stated_errors(table, sigma)
    time, places = optical.time, optical.earth_fixed
    copies, site = _copies(time, optical.directions), np.unique(codes, return_inverse=True)[1]
    longitude = np.arctan2(places[:, 1], places[:, 0]) / (2 * np.pi)
    given = ~np.isnan(stated)
    return ErrorModel(
        # The copies of one observation share its weight.
        sigma=complete_errors(stated, time, codes, correlated) * np.sqrt(copies)[:, None],
        correlation=correlation,
        weight=np.ones(len(time)),
        copies=copies,
        time=time,
        site=site,
        tracklet=group_numbers(site, time + longitude),  # from local noon to local noon
        stated=bool(given.mean() > 0.5 if correlated else given.any()),
        correlated=correlated,
    )


def read_arc(
    table: Table,
    dynamics: Dynamics,
    sigma: u.Quantity | None = None,
    error_model: ErrorModelName = "auto",
) -> tuple[Arc, np.ndarray]:
    """Return the arc of a table of one object, and the table's row for each observation."""
    if "center" in table.colnames and np.any(np.asarray(table["center"]).astype(str) == "earth"):
        raise Gauss2PosError(
            "this is an artificial satellite of the Earth, and fits are about the Sun; use "
            "solve_directions with center='earth'"
        )
    when = Instants.read(table["time"], "time")
    _require_rows(when.mask is None or ~when.mask, "the time is masked")
    ra, dec = (_values(table[name], name, "angle", u.rad) for name in ("ra", "dec"))
    _require_rows(np.isfinite(ra + dec), "ra or dec is masked or not finite")
    _require_rows(np.abs(dec) <= np.pi / 2, "dec is beyond 90 degrees; check its unit")
    if dynamics.planets:  # as in an ephemeris with the planets
        when = as_observed(when)
        _require_rows(in_table(when.days), Status.OUTSIDE_TABLE.message)
    codes, places, observer = _observers(table, when)
    geometry = ObserverGeometry(
        when.days, observer.r, observer.center_velocity, SUN_GM, inverse_c(UNITS)
    )
    utc = np.stack(utc_parts(when), axis=-1)
    optical = Optical(sky_axes(ra, dec), geometry, np.asarray(observer.v), places, utc)
    correlated = dynamics.planets if error_model == "auto" else error_model == "correlated"
    block = Block(optical, _error_model(table, optical, codes, sigma, correlated))
    order = np.argsort(optical.time, kind="stable")
    return Arc((block.take(order),), dynamics), order
