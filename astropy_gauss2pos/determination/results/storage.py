"""Fits as rows of an orbit table, and back. Every released column keeps its name and meaning."""

from collections.abc import Sequence
from typing import NamedTuple, cast, get_args

import astropy.units as u
import numpy as np
from astropy.table import QTable, Row, Table

from ...adapters import Fields, make_time
from ...checks import Gauss2PosError, holds_units, require_choice
from ...orbit import KeplerOrbit, state_of
from ..model import Verdict
from ..ranging import REPRESENTATIVES
from .conversion import date_of, ecliptic_orbits, ecliptic_states
from .text import Summary

_REQUIRED = "verdict rms observations used covariance".split()


class Uncertain(NamedTuple):
    """An orbit with its uncertainty, on the ecliptic."""

    orbit: KeplerOrbit
    covariance_root: np.ndarray
    representatives: np.ndarray | None = None


class StoredFit(NamedTuple):
    shown: Uncertain  # at the epoch that the user asked for
    # At an epoch in the arc. A covariance loses its thin directions to rounding, on a short arc or
    # far from the arc, so predictions start from this square root. The first release had none.
    in_arc: Uncertain | None
    verdict: Verdict
    planets: bool
    summary: Summary


def fit_row(fit: StoredFit, uncertainties: dict[str, u.Quantity]) -> Fields:
    """Return a fit's row as plain values, which a process can send."""
    (orbit, root, _), in_arc, summary = fit.shown, fit.in_arc or fit.shown, fit.summary
    row: Fields = {"state": ecliptic_states(orbit)}
    row["epoch"] = [float(part) for part in state_of(orbit).epoch.pair()]
    row |= {f"sigma_{name}": error for name, error in uncertainties.items()}
    row |= {"rms": summary.rms * u.arcsec, "verdict": fit.verdict}
    row |= {"observations": summary.observations, "used": summary.used, "planets": fit.planets}
    row |= {"first_mjd": summary.first, "last_mjd": summary.last, "H": summary.H * u.mag}
    row |= {"covariance": root.T @ root, "arc_spread": in_arc.covariance_root}
    row["arc_state"] = np.append(state_of(in_arc.orbit).epoch.days, ecliptic_states(in_arc.orbit))
    if in_arc.representatives is not None:
        row["arc_outline"] = in_arc.representatives
    return row


def fit_table(rows: Sequence[Fields]) -> QTable:
    def column(name: str) -> np.ndarray:
        values = [row[name] for row in rows]
        return u.Quantity(values) if holds_units(values[0]) else np.array(values)

    day, fraction = column("epoch").T
    table = ecliptic_orbits(column("state"), make_time(day, fraction, "tdb")).to_table()
    for name in rows[0]:
        if name not in ("state", "epoch", "arc_outline"):
            table[name] = column(name)
    if any("arc_outline" in row for row in rows):
        none = np.zeros((REPRESENTATIVES, 6))
        table["arc_outline"] = [row.get("arc_outline", none) for row in rows]
    return table


def root_of(covariance: np.ndarray) -> np.ndarray:
    """Return a square root, from the correlations, whose sizes do not span many powers of ten."""
    scale = np.sqrt(np.diag(covariance))
    scale[scale == 0] = 1.0
    variances, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
    return (axes * np.sqrt(np.maximum(variances, 0))).T * scale


def _require_one_fit(table: Table) -> None:
    if len(table) != 1:
        raise Gauss2PosError(
            f"the table holds {len(table)} fits; pass one row, as in OrbitFit.from_table(table[0])"
        )
    for name in _REQUIRED:
        if name not in table.colnames:
            advice = (
                "write it as ECSV or FITS, since CSV has none"
                if name == "covariance"
                else "for an orbit alone use KeplerOrbit.from_table"
            )
            raise Gauss2PosError(f"the table has no {name}, so it holds no whole fit; {advice}")


def read_fit_row(table: Table) -> StoredFit:
    table = table.table[[table.index]] if isinstance(table, Row) else table
    orbits = KeplerOrbit.from_table(table).ravel()
    _require_one_fit(table)

    def numbers(name: str) -> np.ndarray:
        """NaN stands for a column that an earlier release did not write."""
        return np.array(np.asarray(table[name])[0] if name in table.colnames else np.nan, float)

    orbit, covariance = orbits[0], numbers("covariance")
    if covariance.shape != (6, 6) or not np.isfinite(covariance).all():
        raise Gauss2PosError("the covariance must hold 6 by 6 finite numbers")
    if (orbit.center, orbit.plane, orbit.r.unit) != ("sun", "ecliptic", u.au):
        raise Gauss2PosError("a stored fit is about the Sun, on the ecliptic and in au")
    verdict = str(np.asarray(table["verdict"]).astype(str)[0]).strip()
    require_choice(verdict, get_args(Verdict), "verdict")
    first, last, absolute = (float(numbers(name)) for name in ("first_mjd", "last_mjd", "H"))
    counts = int(numbers("observations")), int(numbers("used"))
    summary = Summary(float(numbers("rms")), *counts, first, last, absolute)
    in_arc = None
    if {"arc_state", "arc_spread"} <= set(table.colnames):
        state, representatives = numbers("arc_state"), numbers("arc_outline")
        in_arc = Uncertain(
            ecliptic_orbits(state[1:], date_of(state[0])),
            numbers("arc_spread"),
            representatives if np.any(np.nan_to_num(representatives)) else None,
        )
    planets = "planets" in table.colnames and bool(table["planets"][0])
    shown = Uncertain(orbit, root_of(covariance))
    return StoredFit(shown, in_arc, cast(Verdict, verdict), planets, summary)
