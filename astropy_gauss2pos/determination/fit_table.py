"""Fits as rows of an orbit table, and back."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, get_args

import astropy.units as u
import numpy as np
from astropy.table import QTable, Row, Table

from ..adapters import J2000, Fields, make_time
from ..checks import Gauss2PosError, holds_units, require_choice
from ..orbit import KeplerOrbit, state_of
from .arc import UNITS
from .estimate import Verdict
from .outline import OUTLINE
from .report import Counts

if TYPE_CHECKING:
    from .orbit_fit import OrbitFit

_COLUMNS = """verdict rms observations used covariance planets arc_state arc_spread first_mjd
last_mjd H""".split()


def fit_row(fit: "OrbitFit", anchor: KeplerOrbit, spread: np.ndarray, counts: Counts) -> Fields:
    """Return a fit's row as plain values. `anchor` and `spread` are the fit within its arc."""
    state, within = state_of(fit.orbit), state_of(anchor)
    row: Fields = {
        "r": state.r,
        "v": state.v,
        "epoch": [float(part) for part in state.epoch.pair()],
    }
    row |= {f"sigma_{name}": error for name, error in fit.uncertainties.items()}
    row |= {"rms": counts.rms * u.arcsec, "verdict": fit.verdict}
    row |= {"observations": counts.observations, "used": counts.used, "planets": fit.planets}
    row |= {"first_mjd": counts.first, "last_mjd": counts.last, "H": counts.H * u.mag}
    # A covariance loses its thin directions to rounding, on a short arc or far from the arc.
    row |= {"covariance": fit.covariance, "arc_spread": spread}
    return row | {"arc_state": [float(within.epoch.days), *within.r, *within.v]}


def fit_table(rows: Sequence[Fields]) -> QTable:
    def column(name: str) -> np.ndarray:
        values = [row[name] for row in rows]
        return u.Quantity(values) if holds_units(values[0]) else np.array(values)

    day, fraction = column("epoch").T
    r, v = column("r") << UNITS.length, column("v") << UNITS.speed
    table = KeplerOrbit.from_vectors(
        r, v, make_time(day, fraction, "tdb"), plane="ecliptic"
    ).to_table()
    for name in list(rows[0])[3:]:
        if name != "arc_outline":
            table[name] = column(name)
    if any("arc_outline" in row for row in rows):
        table["arc_outline"] = [row.get("arc_outline", np.zeros((OUTLINE, 6))) for row in rows]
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
        "stored": (
            float(cells["rms"]),
            int(cells["observations"]),
            int(cells["used"]),
            *(float(cells.get(name, np.nan)) for name in _COLUMNS[-3:]),
        ),
    }
    if "arc_state" not in cells or "arc_spread" not in cells:
        return shown, None
    days, r, v = np.split(np.array(cells["arc_state"], float), [1, 4])
    date = make_time(np.array(J2000), days[0], "tdb")
    anchor = KeplerOrbit.from_vectors(r * UNITS.length, v * UNITS.speed, date, plane="ecliptic")
    within = {"orbit": anchor, "spread": np.array(cells["arc_spread"], float)}
    if "arc_outline" in table.colnames and np.any(
        outline := np.array(table["arc_outline"][0], float)
    ):
        within["outline"] = outline
    return shown, within
