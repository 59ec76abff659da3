"""Fits as rows of an orbit table, and back."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, get_args

import astropy.units as u
import numpy as np
from astropy.table import QTable, Row, Table

from ..adapters import J2000, Fields, make_time, tdb_parts
from ..checks import Gauss2PosError, require_choice
from ..orbit import KeplerOrbit, state_of
from .arc import UNITS
from .estimate import Verdict
from .report import Counts

if TYPE_CHECKING:
    from .orbit_fit import OrbitFit

_COLUMNS = "verdict rms observations used covariance planets arc_state arc_spread".split()


def fit_table(
    fits: Sequence["OrbitFit"], anchors: list[tuple[KeplerOrbit, np.ndarray]], counts: list[Counts]
) -> QTable:
    r, v = (u.Quantity([getattr(fit.orbit, name) for fit in fits]) for name in "rv")
    day, fraction = np.transpose([tdb_parts(fit.orbit.epoch, "epoch") for fit in fits])
    orbits = KeplerOrbit.from_vectors(r, v, make_time(day, fraction, "tdb"), plane="ecliptic")
    table = orbits.to_table()
    for name in fits[0].uncertainties:
        table[f"sigma_{name}"] = u.Quantity([fit.uncertainties[name] for fit in fits])
    rms, observations, used, _ = zip(*counts, strict=True)
    table["rms"], table["verdict"] = u.Quantity(rms), [fit.verdict for fit in fits]
    table["observations"], table["used"] = observations, used
    table["planets"] = [fit.planets for fit in fits]
    table["covariance"] = [fit.covariance for fit in fits]
    # A covariance loses its thin directions to rounding, on a short arc or far from the arc.
    states = (state_of(orbit) for orbit, _ in anchors)
    table["arc_state"] = [[float(x.epoch.days), *x.r, *x.v] for x in states]
    table["arc_spread"] = [spread for _, spread in anchors]
    return table


def _root(covariance: np.ndarray) -> np.ndarray:
    scale = np.sqrt(np.diag(covariance))
    scale[scale == 0] = 1.0
    variances, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
    return (axes * np.sqrt(np.maximum(variances, 0))).T * scale


def read_fit_row(table: Table) -> tuple[Fields, Fields | None]:
    """Return the arguments of `OrbitFit` that one row holds, and those that differ in its arc."""
    table = table.table[[table.index]] if isinstance(table, Row) else table
    orbits = KeplerOrbit.from_table(table).ravel()
    if len(table) != 1:
        raise Gauss2PosError(
            f"the table holds {len(table)} fits; pass one row, as in OrbitFit.from_table(table[0])"
        )
    for name in _COLUMNS[:5]:
        if name not in table.colnames:
            advice = (
                "write it as ECSV or FITS, since CSV has none"
                if name == "covariance"
                else "for an orbit alone use KeplerOrbit.from_table"
            )
            raise Gauss2PosError(f"the table has no {name}, so it holds no whole fit; {advice}")
    cells = {name: np.asarray(table[name])[0] for name in _COLUMNS if name in table.colnames}
    matrix = np.array(cells["covariance"], float)
    if matrix.shape != (6, 6) or not np.isfinite(matrix).all():
        raise Gauss2PosError("the covariance must hold 6 by 6 finite numbers")
    orbit, verdict = orbits[0], str(cells["verdict"].astype(str)).strip()
    if (orbit.center, orbit.plane, orbit.r.unit) != ("sun", "ecliptic", u.au):
        raise Gauss2PosError("a stored fit is about the Sun, on the ecliptic and in au")
    require_choice(verdict, get_args(Verdict), "verdict")
    shown = {
        "orbit": orbit,
        "spread": _root(matrix),
        "verdict": verdict,
        "planets": bool(cells.get("planets", False)),  # the first release was two-body
        "stored": (cells["rms"] * u.arcsec, int(cells["observations"]), int(cells["used"]), ""),
    }
    if "arc_state" not in cells or "arc_spread" not in cells:
        return shown, None
    days, r, v = np.split(np.array(cells["arc_state"], float), [1, 4])
    date = make_time(np.array(J2000), days[0], "tdb")
    anchor = KeplerOrbit.from_vectors(r * UNITS.length, v * UNITS.speed, date, plane="ecliptic")
    return shown, {"orbit": anchor, "spread": np.array(cells["arc_spread"], float)}
