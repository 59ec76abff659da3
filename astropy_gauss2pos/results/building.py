"""From a solution to the objects that users get."""

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table

from ..adapters import J2000_MJD, Instants, date_of, rotate_states, with_mask
from ..determination.model import ARCSEC, Arc, Samples, Solution, pack_arc
from ..dynamics import SOLVABLE
from ..estimate import absolute_magnitudes, estimate_of, stored_cloud
from ..io import StoredCloud, StoredOrbit
from ..orbit import osculating_orbits
from ..sky import sky_offsets
from .cloud import OrbitCloud, cloud_from
from .orbit_fit import OrbitFit, assemble

_SAME_DATE = 1e-9  # days; before 1960 astropy's UTC differs by more, having no Delta T


def _residual_table(solution: Solution, table: Table, order: np.ndarray) -> QTable:
    back = np.argsort(order)
    optical, rows = solution.arc.optical.take(back), QTable(table)
    lines = solution.orbit.lines_of_sight(optical.geometry)[0]
    if "mag" in table.colnames:
        absent = np.isnan(absolute := optical.absolute_magnitudes(lines))
        rows["H"] = with_mask(absolute << u.mag, absent if absent.any() else None)
    east, north = -sky_offsets(lines, optical.axes).T / ARCSEC * u.arcsec
    # An observation after the orbit's impact has no residual.
    missing = np.isnan(east) if np.isnan(east).any() else None
    rows["dra"], rows["ddec"] = with_mask(east, missing), with_mask(north, missing)
    rows["used"] = solution.used[back]
    return rows


def fit_of(
    solution: Solution, table: Table, order: np.ndarray, radar_residuals: QTable | None
) -> OrbitFit:
    """`order` gives the table's row for each observation of the solution's arc."""
    orbit, forces = solution.orbit, solution.orbit.forces
    date = table["time"][order[np.searchsorted(solution.arc.time, orbit.epoch)]]
    if abs(Instants.read(date, "time").days - orbit.epoch) > _SAME_DATE:
        date = date_of(orbit.epoch)
    nongrav, law, representatives, observations = forces.force_values(orbit.values), (), None, None
    if solution.forces_considered:
        nongrav, law = None, tuple(np.asarray(nongrav)[len(SOLVABLE) :].tolist())
    if solution.representatives is not None:
        representatives = rotate_states(solution.representatives, "equator", "ecliptic")
        observations = pack_arc(solution.fitted)
    modes = None
    if solution.modes is not None:
        weights, states, roots = solution.modes
        modes = np.column_stack([weights, states, roots.reshape(len(roots), -1)])
    root = rotate_states(solution.covariance_root, "equator", "ecliptic")
    fit = StoredOrbit(
        rotate_states(orbit.values[:6], "equator", "ecliptic"),
        orbit.epoch,
        nongrav,
        root,
        forces.planets,
        forces.parameters[6:],
        law,
        representatives,
        observations,
        modes,
    )
    return assemble(
        OrbitFit,
        fit,
        date,
        residuals=_residual_table(solution, table, order),
        radar_residuals=radar_residuals,
        verdict=solution.verdict,
        error_model="correlated" if solution.arc.errors.correlated else "independent",
    )


def cloud_of(samples: Samples, arc: Arc) -> OrbitCloud:
    """Return the cloud of samples that were drawn with no fit to scatter about."""
    orbits, optical = samples.orbits, arc.optical
    last_mjd, magnitudes = float(arc.time[-1] + J2000_MJD), None
    if np.isfinite(optical.visual).any():  # any sample fits the arc, and so can stand for the rest
        first = orbits.take(0)
        implied = optical.absolute_magnitudes(first.lines_of_sight(optical.geometry)[0])
        if np.isfinite(implied).any():
            magnitudes = absolute_magnitudes(orbits, first, float(np.nanmedian(implied)))
    return cloud_from(
        StoredCloud(
            osculating_orbits(orbits),
            samples.effective_size,
            last_mjd,
            arc.forces.planets,
            H=magnitudes,
        )
    )


def cloud_of_fit(samples: Samples, fit: OrbitFit) -> OrbitCloud:
    """Return what ``fit.sample()`` does, from the samples that its ranging has already drawn."""
    return cloud_from(stored_cloud(estimate_of(fit).uncertainties[0].with_samples(samples)))
