"""From a solution to the objects that users get."""

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table

from ...adapters import J2000_MJD, Instants, date_of, rotate_states, with_mask
from ...dynamics import SOLVABLE
from ...sky import sky_offsets
from ..model import ARCSEC, Arc, Samples, Solution, pack
from .cloud import OrbitCloud
from .conversion import kepler_orbits, with_forces
from .orbit_fit import OrbitFit, assemble
from .uncertainty import UncertainOrbit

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
    orbit, dynamics = solution.orbit, solution.orbit.forces
    date = table["time"][order[np.searchsorted(solution.arc.time, orbit.epoch)]]
    if abs(Instants.read(date, "time").days - orbit.epoch) > _SAME_DATE:
        date = date_of(orbit.epoch)
    law, representatives, observations = (), None, None
    if solution.forces_considered:
        law = tuple(with_forces(dynamics, orbit.values)[6 + len(SOLVABLE) :].tolist())
    if solution.representatives is not None:
        representatives = rotate_states(solution.representatives, "equator", "ecliptic")
        observations = pack(solution.fitted)
    modes = None
    if solution.modes is not None:
        weights, states, roots = solution.modes
        modes = np.column_stack([weights, states, roots.reshape(len(roots), -1)])
    root = rotate_states(solution.covariance_root, "equator", "ecliptic")
    fit = UncertainOrbit(
        kepler_orbits(orbit, date),
        root,
        dynamics.planets,
        dynamics.parameters[6:],
        law,
        representatives,
        observations,
        modes,
    )
    return assemble(
        OrbitFit,
        fit,
        residuals=_residual_table(solution, table, order),
        radar_residuals=radar_residuals,
        verdict=solution.verdict,
        error_model="correlated" if solution.arc.errors.correlated else "independent",
    )


def cloud_of(samples: Samples, arc: Arc) -> OrbitCloud:
    orbits, last_mjd = kepler_orbits(samples.orbits), float(arc.time[-1] + J2000_MJD)
    return OrbitCloud(orbits, samples.effective_size, last_mjd, arc.forces.planets)
