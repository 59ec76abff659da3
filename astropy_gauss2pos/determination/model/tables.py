"""A table of observations, checked and turned into an `Arc`."""

import astropy.units as u
import numpy as np
from astropy.table import Table

from ...adapters import AU_AND_DAYS, SUN, Instants, as_observed, quantity, split_mask
from ...checks import Gauss2PosError, Status, holds_units
from ...dynamics import SUN_GM, ForceModel, ObserverGeometry, in_table
from ...sky import (
    Observer,
    earth_fixed,
    from_geocenter,
    inverse_c,
    near_earth,
    places_of,
    plain_code,
    sky_axes,
    to_visual,
    utc_parts,
)
from .arc import Arc, Block
from .error_model import ErrorModelName
from .optical import Optical
from .optical_errors import Stated, optical_errors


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


def _optional(table: Table, name: str, kind: str, unit: u.UnitBase) -> np.ndarray:
    if name not in table.colnames:
        return np.full(len(table), np.nan)
    return _values(table[name], name, kind, unit)


def _words(table: Table, name: str) -> np.ndarray:
    if name not in table.colnames:
        return np.full(len(table), "")
    values, mask = split_mask(table[name])
    return np.where(False if mask is None else mask, "", np.asarray(values).astype(str))


def _visual_magnitudes(table: Table) -> np.ndarray:
    if "mag" not in table.colnames:
        return np.full(len(table), np.nan)
    values, mask = split_mask(getattr(table["mag"], "value", table["mag"]))
    if np.asarray(values).dtype.kind not in "fiu":
        return np.full(len(table), np.nan)
    return np.where(
        False if mask is None else mask, np.nan, values + to_visual(_words(table, "band"))
    )


def _stated(
    table: Table, sigma: u.Quantity | None, sites: np.ndarray, owner: np.ndarray | None
) -> Stated:
    errors = np.stack([_optional(table, x, "angle", u.rad) for x in ("sigma_ra", "sigma_dec")], -1)
    _require_rows(~((errors <= 0) | np.isinf(errors)).any(axis=1), "an uncertainty is not positive")
    if (fallback := read_sigma(sigma)) is not None:
        errors[np.isnan(errors)] = fallback
    correlation = np.nan_to_num(_optional(table, "correlation", "pure number", u.one))
    _require_rows(np.abs(correlation) <= 1, "correlation is not between -1 and 1")
    seconds = _optional(table, "sigma_time", "time", u.s)
    _require_rows(~((seconds < 0) | np.isinf(seconds)), "sigma_time is negative or infinite")
    debiased = np.nan_to_num(_optional(table, "bias_dec", "angle", u.rad)) != 0
    kind, catalogue = _words(table, "mode"), _words(table, "catalog")
    owner = np.zeros(len(table), int) if owner is None else owner
    return Stated(errors, correlation, seconds, sites, kind, catalogue, debiased, owner)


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
    return codes, places, near_earth(offset * [[[1]], [[0]]], when, SUN, AU_AND_DAYS)


def read_arc(
    table: Table,
    forces: ForceModel,
    sigma: u.Quantity | None = None,
    error_model: ErrorModelName = "auto",
    comet: bool = False,
    owner: np.ndarray | None = None,
) -> tuple[Arc, np.ndarray]:
    """Return the arc of a table, and the table's row for each observation.

    `owner` numbers the objects of a table that has several.
    """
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
    if forces.planets:  # as in an ephemeris with the planets
        when = as_observed(when)
        _require_rows(in_table(when.days), Status.OUTSIDE_TABLE.message)
    codes, places, observer = _observers(table, when)
    geometry = ObserverGeometry(
        when.days, observer.r, observer.center_velocity, SUN_GM, inverse_c(AU_AND_DAYS)
    )
    utc = np.stack(utc_parts(when), axis=-1)
    correlated = forces.planets if error_model == "auto" else error_model == "correlated"
    if correlated:
        east, north = (_optional(table, x, "angle", u.rad) for x in ("bias_ra", "bias_dec"))
        ra, dec = ra - np.nan_to_num(east) / np.cos(dec), dec - np.nan_to_num(north)
    velocity, visual = np.asarray(observer.v), _visual_magnitudes(table)
    optical = Optical(sky_axes(ra, dec), geometry, velocity, places, utc, visual)
    block = Block(
        optical, optical_errors(optical, _stated(table, sigma, codes, owner), correlated, comet)
    )
    order = np.argsort(optical.time, kind="stable")
    return Arc((block.take(order),), forces), order
