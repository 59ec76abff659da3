"""From a solution to the objects that users get."""

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time

from ...adapters import Instants, split_mask, with_mask
from ...core import norm
from ...sky import USUAL_SLOPE, angle_between, dimming, sky_offsets, to_visual
from ..model import ARCSEC, Arc, Samples, Solution
from .cloud import OrbitCloud
from .conversion import J2000_MJD, date_of, kepler_orbits, rotated
from .orbit_fit import OrbitFit, moved

_SAME_DATE = 1e-9  # days; before 1960 astropy's UTC differs by more, having no Delta T


def _absolute_magnitudes(table: Table, lines: np.ndarray, observers: np.ndarray) -> u.Quantity:
    """Return each observation's H, for the usual slope; masked where it has no magnitude."""
    values, mask = split_mask(getattr(table["mag"], "value", table["mag"]))
    if np.asarray(values).dtype.kind not in "fiu":
        values = np.nan
    bands = np.asarray(table["band"]).astype(str) if "band" in table.colnames else np.array([""])
    from_sun = lines + observers
    fading = dimming(norm(from_sun), norm(lines), angle_between(lines, from_sun), USUAL_SLOPE)
    absolute = values + to_visual(bands) - fading
    absent = np.isnan(absolute) | (False if mask is None else mask)
    return with_mask(np.where(absent, np.nan, absolute) << u.mag, absent if absent.any() else None)


def _residual_table(solution: Solution, table: Table, order: np.ndarray) -> QTable:
    back = np.argsort(order)
    optical, rows = solution.arc.optical.take(back), QTable(table)
    lines = solution.orbit.lines_of_sight(optical.geometry)[0]
    if "mag" in table.colnames:
        rows["H"] = _absolute_magnitudes(table, lines, optical.geometry.observer)
    east, north = -sky_offsets(lines, optical.axes).T / ARCSEC * u.arcsec
    # An observation after the orbit's impact has no residual.
    lost = np.isnan(east) if np.isnan(east).any() else None
    rows["dra"], rows["ddec"] = with_mask(east, lost), with_mask(north, lost)
    rows["used"] = solution.used[back]
    return rows


def fit_of(solution: Solution, table: Table, order: np.ndarray, epoch: Time | None) -> OrbitFit:
    """`order` gives the table's row for each observation of the solution's arc."""
    orbit, representatives = solution.orbit, solution.representatives
    date = table["time"][order[np.searchsorted(solution.arc.time, orbit.epoch)]]
    if abs(Instants.read(date, "time").days - orbit.epoch) > _SAME_DATE:
        date = date_of(orbit.epoch)
    fit = OrbitFit(
        kepler_orbits(orbit, date),
        rotated(solution.covariance_root, "equator", "ecliptic"),
        _residual_table(solution, table, order),
        solution.verdict,
        orbit.dynamics.planets,
        outline=None
        if representatives is None
        else rotated(representatives, "equator", "ecliptic"),
    )
    return fit if epoch is None else moved(fit, epoch)


def cloud_of(samples: Samples, arc: Arc) -> OrbitCloud:
    orbits, last_mjd = kepler_orbits(samples.orbits), float(arc.time[-1] + J2000_MJD)
    return OrbitCloud(orbits, samples.effective_size, last_mjd, arc.dynamics.planets)
