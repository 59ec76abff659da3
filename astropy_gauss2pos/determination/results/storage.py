"""Fits as rows of an orbit table, and back. Every released column keeps its name and meaning."""

from collections.abc import Sequence
from typing import NamedTuple, cast, get_args

import astropy.units as u
import numpy as np
from astropy.table import QTable, Row, Table

from ...adapters import Fields, date_of, make_time, split_mask
from ...checks import Gauss2PosError, holds_units, require_choice
from ...dynamics import LAWS, SOLVABLE
from ...orbit import NONGRAV_COLUMNS, KeplerOrbit, nongrav_values, state_of
from ..model import MOST_MODES, PACKED_COLUMNS, Verdict
from .conversion import ecliptic_orbits, ecliptic_states
from .text import Summary
from .uncertainty import UncertainOrbit

_REQUIRED = "verdict rms observations used covariance".split()
_ALL_PARAMETERS = 6 + len(SOLVABLE)  # every stored full matrix has room for these
# A table has room for this many observations of an undetermined arc. Few such arcs have more, and
# with some left out their samples are only a little more widely scattered.
_STORED_OBSERVATIONS = 16
_NO_FORCE = (0.0,) * len(SOLVABLE) + tuple(LAWS["comet"])


class StoredFit(NamedTuple):
    shown: UncertainOrbit  # at the epoch that the user asked for
    # At an epoch in the arc. Rounding spoils a covariance's smallest eigenvalues on a short arc or
    # far from the arc, so predictions start from this square root. The first release had none.
    in_arc: UncertainOrbit | None
    verdict: Verdict
    summary: Summary
    error_model: str


def _places(solved: Sequence[str]) -> list[int]:
    return [*range(6), *(6 + SOLVABLE.index(name) for name in solved)]


def _padded_root(fit: UncertainOrbit) -> np.ndarray:
    whole = np.zeros((_ALL_PARAMETERS, _ALL_PARAMETERS))
    whole[: len(fit.covariance_root), _places(fit.solved)] = fit.covariance_root
    return whole


def _padded_observations(rows: np.ndarray) -> np.ndarray:
    kept = np.unique(np.linspace(0, len(rows) - 1, _STORED_OBSERVATIONS).round().astype(int))
    return np.pad(rows[kept], ((0, _STORED_OBSERVATIONS - len(kept)), (0, 0)))


def fit_row(fit: StoredFit, uncertainties: dict[str, u.Quantity]) -> Fields:
    """Return a fit's row as plain values, which a process can send."""
    shown, in_arc, summary = fit.shown, fit.in_arc or fit.shown, fit.summary
    row: Fields = {"state": ecliptic_states(shown.orbit)}
    row["epoch"] = [float(part) for part in state_of(shown.orbit).epoch.pair()]
    if shown.orbit.nongrav is not None:
        row["forces"] = nongrav_values(shown.orbit.nongrav)
    row |= {f"sigma_{name}": error for name, error in uncertainties.items()}
    row |= {"rms": summary.rms * u.arcsec, "verdict": fit.verdict}
    row |= {"observations": summary.observations, "used": summary.used, "planets": shown.planets}
    row |= {"first_mjd": summary.first, "last_mjd": summary.last, "H": summary.H * u.mag}
    row["error_model"] = fit.error_model
    of_state = in_arc.covariance_root[:, :6]
    row["covariance"] = shown.covariance_root[:, :6].T @ shown.covariance_root[:, :6]
    row["arc_spread"] = np.linalg.qr(of_state, "r") if in_arc.solved else of_state
    row["arc_state"] = np.append(in_arc.epoch, ecliptic_states(in_arc.orbit))
    if shown.solved:
        row["parameters"] = " ".join(shown.solved)
        row["full_covariance"] = _padded_root(shown).T @ _padded_root(shown)
        row["arc_full_spread"] = _padded_root(in_arc)
    if shown.law:
        row["considered_law"] = np.array(shown.law)
    if in_arc.representatives is not None:
        row["arc_outline"] = in_arc.representatives
    if in_arc.observations is not None:
        row["arc_observations"] = _padded_observations(in_arc.observations)
    if in_arc.modes is not None:
        row["arc_modes"] = np.pad(in_arc.modes, ((0, MOST_MODES - len(in_arc.modes)), (0, 0)))
    return row


def fit_table(rows: Sequence[Fields]) -> QTable:
    """A row that lacks a column gets zeros there, or no text."""

    def column(name: str) -> np.ndarray:
        model = next(row[name] for row in rows if name in row)
        values = [row[name] if name in row else np.zeros_like(model) for row in rows]
        return u.Quantity(values) if holds_units(model) else np.array(values)

    states, (day, fraction) = column("state"), column("epoch").T
    if any("forces" in row for row in rows):
        states = np.hstack([states, [row.get("forces", _NO_FORCE) for row in rows]])
    table = ecliptic_orbits(states, make_time(day, fraction, "tdb")).to_table()
    for name in dict.fromkeys(name for row in rows for name in row):
        if name not in ("state", "epoch", "forces"):
            table[name] = column(name)
    return table


def root_of(covariance: np.ndarray) -> np.ndarray:
    """Return a square root, from the correlations, whose sizes do not span many powers of ten."""
    scale = np.sqrt(np.diag(covariance))
    scale[scale == 0] = 1.0
    variances, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
    return (axes * np.sqrt(np.maximum(variances, 0))).T * scale


class _Cells:
    """The one row of a table. A cell that is masked, or that a release did not write, is empty."""

    def __init__(self, table: Table) -> None:
        self.table = table

    def _cell(self, name: str) -> np.ndarray | None:
        if name not in self.table.colnames:
            return None
        values, mask = split_mask(self.table[name])
        return None if np.any(mask) else np.asarray(values)[0]

    def number(self, name: str) -> float:
        return np.nan if (cell := self._cell(name)) is None else float(cell)

    def text(self, name: str) -> str:
        return "" if (cell := self._cell(name)) is None else str(np.array(cell).astype(str)).strip()

    def array(self, name: str, *shape: int) -> np.ndarray | None:
        """Return None also for zeros, which fill the rows that have no use for a column."""
        if (cell := self._cell(name)) is None or not np.any(cell := np.array(cell, float)):
            return None
        if (shape and cell.shape != shape) or not np.isfinite(cell).all():
            size = " by ".join(map(str, shape or cell.shape))
            raise Gauss2PosError(f"the {name} must hold {size} finite numbers")
        return cell

    def rows(self, name: str, *shape: int) -> np.ndarray | None:
        """Return a matrix without the rows of zeros that pad it."""
        return None if (matrix := self.array(name, *shape)) is None else matrix[matrix.any(axis=1)]


def _require_one_fit(table: Table) -> None:
    if "effective_size" in table.colnames:
        raise Gauss2PosError("the table holds a cloud; open it with OrbitCloud.from_table")
    if len(table) != 1:
        raise Gauss2PosError(
            f"the table holds {len(table)} fits; pass one row, as in OrbitFit.from_table(table[0])"
        )
    if "covariance" not in table.colnames and _Cells(table).array("arc_full_spread") is not None:
        return  # a published solution
    for name in _REQUIRED:
        if name not in table.colnames:
            advice = (
                "write it as ECSV or FITS, since CSV has none"
                if name == "covariance"
                else "for an orbit alone use KeplerOrbit.from_table"
            )
            raise Gauss2PosError(f"the table has no {name}, so it holds no whole fit; {advice}")


def _in_arc(cells: _Cells, shown: UncertainOrbit) -> UncertainOrbit | None:
    full = cells.array("arc_full_spread", _ALL_PARAMETERS, _ALL_PARAMETERS)
    state, root = cells.array("arc_state", 7), cells.array("arc_spread", 6, 6)
    if full is not None:
        root = np.linalg.qr(full[:, _places(shown.solved)], "r")
    if state is None or root is None:
        return None
    orbit = ecliptic_orbits(state[1:], date_of(state[0])).with_nongrav(shown.orbit.nongrav)
    observations = cells.rows("arc_observations", _STORED_OBSERVATIONS, PACKED_COLUMNS)
    others = (
        cells.array("arc_outline"),
        observations,
        cells.rows("arc_modes", MOST_MODES, 1 + 6 + 36),
    )
    return UncertainOrbit(orbit, root, shown.planets, shown.solved, shown.law, *others)


def read_fit_row(table: Table) -> StoredFit:
    table = table.table[[table.index]] if isinstance(table, Row) else table
    orbits = KeplerOrbit.from_table(table).ravel()
    _require_one_fit(table)
    cells, orbit, published = _Cells(table), orbits[0], "covariance" not in table.colnames
    if (orbit.center, orbit.plane, orbit.r.unit) != ("sun", "ecliptic", u.au):
        raise Gauss2PosError("a stored fit is about the Sun, on the ecliptic and in au")
    solved = tuple(cells.text("parameters").split())
    for name in solved:
        require_choice(name, SOLVABLE, "a force parameter")
    law = cells.array("considered_law", len(NONGRAV_COLUMNS) - len(SOLVABLE))
    if orbit.nongrav is not None and not nongrav_values(orbit.nongrav)[: len(SOLVABLE)].any():
        # A row with no force, in a table of which others have one.
        law = nongrav_values(orbit.nongrav)[len(SOLVABLE) :] if law is None and solved else law
        orbit = orbit.with_nongrav(None)
    if solved and law is None and orbit.nongrav is None:
        raise Gauss2PosError(f"the table has no law for its parameters {', '.join(solved)}")
    covariance = cells.array("full_covariance", _ALL_PARAMETERS, _ALL_PARAMETERS)
    if covariance is not None:
        covariance = covariance[np.ix_(_places(solved), _places(solved))]
    elif (covariance := cells.array("covariance", 6, 6)) is None:
        covariance = np.zeros((6 + len(solved),) * 2)
    planets = published or cells.text("planets") in ("True", "1")
    shown = UncertainOrbit(
        orbit, root_of(covariance), planets, solved, () if law is None else tuple(law)
    )
    in_arc = _in_arc(cells, shown)
    if published and in_arc is not None:  # its covariance has an epoch of its own
        root = in_arc.moved(orbit.epoch).covariance_root
        shown = UncertainOrbit(orbit, root, planets, solved, shown.law)
    verdict = "good" if published else cells.text("verdict")
    require_choice(verdict, get_args(Verdict), "verdict")
    count, used = (int(np.nan_to_num(cells.number(name))) for name in ("observations", "used"))
    first, last = (cells.number(name) or np.nan for name in ("first_mjd", "last_mjd"))
    summary = Summary(cells.number("rms"), count, used or count, first, last, cells.number("H"))
    return StoredFit(shown, in_arc, cast(Verdict, verdict), summary, cells.text("error_model"))
