"""What an orbit table holds beside its orbits. No other module knows the names of these columns.

A row may be a catalogue's orbit, a fit, a published solution or one sample of a cloud, and a table
may mix them. Every released column keeps its name and its meaning. States and covariances are
heliocentric, on the ecliptic, and in au and days.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property

import astropy.units as u
import erfa
import numpy as np
from astropy.table import QTable, Row, Table

from ..adapters import J2000_MJD, Fields, Instants, make_time, split_mask, with_mask
from ..checks import Gauss2PosError, holds_units, require_choice
from ..dynamics import ACTIVITY_CHANGES, FORCE_PARAMETERS, LAW_CONSTANTS, SOLVABLE
from ..orbit import NO_FORCE, KeplerOrbit, ecliptic_orbits, state_of
from ..sky import MAGNITUDES
from .stored_forms import FitStatistics, ObservedArc, StoredCloud, StoredFit, StoredOrbit

MOST_MODES = 6  # the separate solutions that a row has room for
# A packed observation is the time, ra and dec, two errors and their correlation, and three vectors:
# the observer, its velocity and the Sun's.
PACKED_COLUMNS = 15
# A row has room for this many observations of an undetermined arc. Few such arcs have more, and
# with some left out their samples are only a little more widely scattered.
_STORED_OBSERVATIONS = 16
_SIZE = 6 + len(SOLVABLE)  # of the full matrices
_OF_FIT = "verdict rms observations used covariance".split()

# What a row holds in a column that it has no use for. NaN is masked in the first group.
_MASKED = {"H": u.mag, "G": u.one, "M1": u.mag, "K1": u.one, "U": u.one}
_BLANKS: Fields = {
    **dict.fromkeys(("observations", "used", "oppositions"), 0),
    **dict.fromkeys(("first_mjd", "last_mjd", "effective_size"), 0.0),
    **dict.fromkeys(("arc", "verdict", "error_model", "parameters"), ""),
    **dict.fromkeys(("arc_state", "arc_spread", "arc_full_spread", "considered_law"), 0.0),
    **dict.fromkeys(("arc_outline", "arc_observations", "arc_modes"), 0.0),
    **dict.fromkeys(("covariance", "full_covariance", "best_orbit", "activity_change"), 0.0),
    "planets": True,
}
_SHAPES = {"arc_state": (7,), "arc_spread": (6, 6), "covariance": (6, 6)}
_SHAPES |= dict.fromkeys(("arc_full_spread", "full_covariance"), (_SIZE, _SIZE))
_SHAPES |= {"arc_observations": (_STORED_OBSERVATIONS, PACKED_COLUMNS)}
_SHAPES |= {"arc_modes": (MOST_MODES, 1 + 6 + 36), "considered_law": (len(LAW_CONSTANTS),)}
_SHAPES |= {"best_orbit": (1 + _SIZE,), "activity_change": (len(ACTIVITY_CHANGES),)}


def _places(solved: Sequence[str]) -> list[int]:
    return [*range(6), *(6 + SOLVABLE.index(name) for name in solved)]


def _full_root(orbit: StoredOrbit) -> np.ndarray:
    whole = np.zeros((_SIZE, _SIZE))
    whole[: len(orbit.covariance_root), _places(orbit.solved)] = orbit.covariance_root
    return whole


def epoch_cells(shown: StoredOrbit, uncertainties: dict[str, u.Quantity]) -> Fields:
    """Return the cells of a fit that belong to its epoch, apart from the orbit itself."""
    cells: Fields = {f"sigma_{name}": error for name, error in uncertainties.items()}
    cells["covariance"] = shown.covariance_root[:, :6].T @ shown.covariance_root[:, :6]
    if shown.solved:
        cells["full_covariance"] = _full_root(shown).T @ _full_root(shown)
    return cells


def fit_row(fit: StoredFit, epoch: Instants, uncertainties: dict[str, u.Quantity]) -> Fields:
    """Return a fit's row as plain values, which a process can send."""
    shown, in_arc, counts = fit.shown, fit.in_arc or fit.shown, fit.statistics
    row: Fields = {"state": shown.state, "epoch": [float(part) for part in epoch.pair()]}
    row["forces"] = NO_FORCE if shown.nongrav is None else shown.nongrav
    cells = epoch_cells(shown, uncertainties)
    row |= {name: cells[name] for name in cells if name.startswith("sigma_")}
    row |= {"rms": counts.rms * u.arcsec, "verdict": fit.verdict}
    row |= {"observations": counts.observations, "used": counts.used, "planets": shown.planets}
    row |= {"first_mjd": counts.first, "last_mjd": counts.last, "H": counts.H * u.mag}
    row |= {"error_model": fit.error_model, "covariance": cells["covariance"]}
    of_state = in_arc.covariance_root[:, :6]
    row["arc_spread"] = np.linalg.qr(of_state, "r") if in_arc.solved else of_state
    row["arc_state"] = np.append(in_arc.epoch, in_arc.state)
    if shown.solved:
        row |= {"parameters": " ".join(shown.solved), "full_covariance": cells["full_covariance"]}
        row["arc_full_spread"] = _full_root(in_arc)
    if shown.law:
        row["considered_law"] = np.array(shown.law)
    if in_arc.representatives is not None:
        row["arc_outline"] = in_arc.representatives
    if (seen := in_arc.observations) is not None:
        kept = np.unique(np.linspace(0, len(seen) - 1, _STORED_OBSERVATIONS).round().astype(int))
        row["arc_observations"] = np.pad(
            seen[kept], ((0, _STORED_OBSERVATIONS - len(kept)), (0, 0))
        )
    if in_arc.modes is not None:
        row["arc_modes"] = np.pad(in_arc.modes, ((0, MOST_MODES - len(in_arc.modes)), (0, 0)))
    return row


def fit_table(rows: Sequence[Fields]) -> QTable:
    """Return the table of some `fit_row`. A row that lacks a column gets zeros, or no text."""

    def column(name: str) -> np.ndarray:
        model = next(row[name] for row in rows if name in row)
        values = [row[name] if name in row else np.zeros_like(model) for row in rows]
        return u.Quantity(values) if holds_units(model) else np.array(values)

    day, fraction = column("epoch").T
    epoch = make_time(day, fraction, "tdb")
    table = ecliptic_orbits(column("state"), column("forces"), epoch).to_table()
    for name in dict.fromkeys(name for row in rows for name in row):
        if name not in ("state", "epoch", "forces"):
            table[name] = column(name)
    return table


def cloud_table(cloud: StoredCloud) -> QTable:
    table = cloud.orbits.to_table()
    for name, value in cloud._asdict().items():
        if name == "best_orbit" and value is not None:
            table[name] = np.tile(value, (len(table), 1))
        elif name != "orbits" and value is not None:
            table[name] = value << u.mag if name == "H" else value
    return table


def published_cells(
    state: np.ndarray, root: np.ndarray, solved: Sequence[str], law: Sequence[float]
) -> Fields:
    """Return the cells of a published covariance. `state` starts with its epoch."""
    cells: Fields = {"arc_state": state, "arc_full_spread": root, "parameters": " ".join(solved)}
    return cells | ({"considered_law": np.array(law)} if law else {})


def joined_columns(parts: Sequence[Fields], lengths: Sequence[int]) -> Fields:
    """Stack the `OrbitRows.columns` of several tables, with blanks where one lacks a column."""
    joined = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        like, blank = next(part[name] for part in parts if name in part), _BLANKS.get(name, np.nan)
        unit = _MASKED.get(name) or getattr(like, "unit", None)
        pieces = [
            np.asarray(part[name]) if name in part else np.full((length, *like.shape[1:]), blank)
            for part, length in zip(parts, lengths, strict=True)
        ]
        values = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
        absent = np.isnan(values) if name in _MASKED else np.zeros(0, bool)
        values = values if unit is None else values << unit
        joined[name] = with_mask(values, absent if absent.any() else None)
    return joined


def _root_of(covariance: np.ndarray) -> np.ndarray:
    """Return a square root, from the correlations, whose sizes do not span many powers of ten."""
    scale = np.sqrt(np.diag(covariance))
    scale[scale == 0] = 1.0
    variances, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
    return (axes * np.sqrt(np.maximum(variances, 0))).T * scale


class OrbitRows:
    """An orbit table, as any of astropy's readers returns it from ECSV, FITS or CSV."""

    def __init__(self, table: Table | Row) -> None:
        self.table = table.table[[table.index]] if isinstance(table, Row) else table
        self.shaped = KeplerOrbit.from_table(table)  # in the shape that the table records
        self._read: dict[str, np.ndarray] = {}

    @cached_property
    def orbits(self) -> KeplerOrbit:
        return self.shaped.ravel()

    def _has(self, name: str) -> bool:
        """A user's own column of text may bear the name of one of our numbers, and is not it."""
        if name not in self.table.colnames:
            return False
        kind = getattr(self.table[name], "dtype", np.dtype(object)).kind
        textual = name in ("object", "planets") or isinstance(_BLANKS.get(name), str)
        return textual or name in _SHAPES or kind in "fiub"

    def values(self, name: str) -> np.ndarray:
        """Return a known column, with its blank where it is masked or absent."""
        blank = _BLANKS.get(name, "" if name == "object" else np.nan)
        if name not in self._read and not self._has(name):
            self._read[name] = np.broadcast_to(blank, (len(self.table), *_SHAPES.get(name, ())))
        elif name not in self._read:
            data, mask = split_mask(self.table[name])
            data = np.asarray(data)
            if name == "planets" and data.dtype.kind != "b":  # CSV has text
                data = ~np.isin(np.char.lower(np.char.strip(data.astype(str))), ("false", "0"))
            elif isinstance(blank, str):
                data = data.astype(str, copy=False)
            elif data.dtype.kind not in "fiub" or data.shape[1:] != _SHAPES.get(
                name, data.shape[1:]
            ):
                size = " by ".join(map(str, _SHAPES.get(name, ())))
                raise Gauss2PosError(
                    f"the {name} must hold {size} finite numbers".replace("  ", " ")
                )
            self._read[name] = data if mask is None else np.where(mask, blank, data)
        return self._read[name]

    @property
    def names(self) -> np.ndarray | None:
        return self.values("object") if self._has("object") else None

    @property
    def magnitudes(self) -> dict[str, np.ndarray]:
        return {name: self.values(name) for name in MAGNITUDES if self._has(name)}

    @property
    def uncertainty_parameter(self) -> np.ndarray:
        return self.values("U")

    @property
    def verdicts(self) -> np.ndarray:
        return self.values("verdict")

    @property
    def planets(self) -> np.ndarray:
        """Which orbits are osculating: all but those that the table calls two-body."""
        if self._has("planets") or not self._has("verdict"):
            return self.values("planets")
        return self.verdicts == ""  # the fits of the first release were two-body

    @property
    def states_its_forces(self) -> np.ndarray:
        """Which rows are fits, samples or two-body orbits, and so leave no choice of forces."""
        stated = ~self.planets | (self.values("effective_size") > 0)
        stated[self.fit_rows] = True
        return stated | (self.verdicts != "") if self._has("verdict") else stated

    def columns(self) -> Fields:
        """Return the known columns beside the orbits and their names, with no masks."""
        names = list(filter(self._has, self.table.colnames))
        found = {x: self.values(x) for x in names if x in _BLANKS or x in _MASKED}
        if self._has("verdict"):
            found["planets"] = self.planets
        for name in names:
            measured = name.removeprefix("sigma_")
            if name == "rms":
                found[name] = self.values(name) << u.arcsec
            elif measured != name and (measured in SOLVABLE or hasattr(KeplerOrbit, measured)):
                found[name] = self.values(name) << _unit_of_sigma(measured)
        return {name: found[name] for name in (*names, *found) if name in found}

    def at_new_epoch(self, orbits: KeplerOrbit, cells: Mapping[int, Fields]) -> QTable:
        """Return the table of the moved orbits, with the `epoch_cells` of its fits."""
        table, columns = orbits.to_table(), self.columns()
        stale = [
            x for x in columns if x.startswith("sigma_") or x in ("covariance", "full_covariance")
        ]
        for name in stale:
            if any(name in each for each in cells.values()):
                columns[name] = np.full_like(columns[name], _BLANKS.get(name, np.nan), subok=True)
            else:
                del columns[name]
        for row, each in cells.items():
            for name in each.keys() & columns.keys():
                columns[name][row] = each[name]
        for name, values in joined_columns([columns], [len(table)]).items():
            table[name] = values
        return table

    def observed_arc(self, row: int) -> ObservedArc:
        counts = (int(self.values(name)[row]) for name in ("observations", "used", "oppositions"))
        observations, used, oppositions = counts
        first, last = (float(self.values(x)[row]) or np.nan for x in ("first_mjd", "last_mjd"))
        arc = str(self.values("arc")[row]) or _arc_text(first, last)
        return ObservedArc(
            used or observations, oppositions, arc, float(self.values("rms")[row]), last
        )

    @cached_property
    def fit_rows(self) -> np.ndarray:
        """The indices of the rows that have a covariance."""
        matrices = [self.values(x) for x in ("covariance", "arc_full_spread") if self._has(x)]
        return np.flatnonzero(np.any([x.any(axis=(1, 2)) for x in matrices], axis=0))

    @property
    def has_fit_or_cloud(self) -> bool:
        return bool(
            self.cloud_rows or (self._has("covariance") and self.values("covariance").any())
        )

    @property
    def last_observed(self) -> np.ndarray:
        """The last observations of the rows that are our fits or samples, in days from J2000."""
        ours = (self.verdicts != "") | (self.values("effective_size") > 0)
        last = self.values("last_mjd")[ours]
        return last[last > 0] - J2000_MJD

    def is_published(self, row: int) -> bool:
        """Tell whether a row is a published solution, and not one of our fits."""
        return row in self.fit_rows and not self.values("covariance")[row].any()

    def require_one_fit(self) -> None:
        if self.values("effective_size").any():
            raise Gauss2PosError("the table holds a cloud; open it with OrbitCloud.from_table")
        if len(self.table) != 1:
            raise Gauss2PosError(
                f"the table holds {len(self.table)} fits; pass one row, as in "
                "OrbitFit.from_table(table[0])"
            )
        if self.is_published(0):
            return
        for name in _OF_FIT:
            if not self._has(name) or (name == "covariance" and not len(self.fit_rows)):
                advice = (
                    "write it as ECSV or FITS, since CSV has none"
                    if name == "covariance"
                    else "for an orbit alone use KeplerOrbit.from_table"
                )
                raise Gauss2PosError(f"the table has no {name}, so it holds no whole fit; {advice}")

    def _cell(self, name: str, row: int) -> np.ndarray | None:
        """Return a cell of several numbers, or None for the zeros of a row that has none."""
        if not (cell := np.array(self.values(name)[row], float)).any():
            return None
        if not np.isfinite(cell).all():
            size = " by ".join(map(str, cell.shape))
            raise Gauss2PosError(f"the {name} must hold {size} finite numbers")
        return cell

    def _unpadded(self, name: str, row: int) -> np.ndarray | None:
        return None if (cell := self._cell(name, row)) is None else cell[cell.any(axis=1)]

    @cached_property
    def _states(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Every row's state, epoch and `NONGRAV_COLUMNS`."""
        if self.orbits.center != "sun" or not state_of(self.orbits).epoch.dated:
            raise Gauss2PosError("a stored fit is about the Sun, and has a date as its epoch")
        state, count = state_of(self.orbits.to_plane("ecliptic")), len(self.table)
        states = state.scaling._replace(plane="equator").to_states(state.r, state.v)
        forces = NO_FORCE if state.nongrav is None else state.nongrav
        return (
            states,
            np.broadcast_to(state.epoch.days, count),
            np.broadcast_to(forces, (count, len(NO_FORCE))),
        )

    def fit(self, row: int) -> StoredFit:
        """Return one of the `fit_rows`."""
        state, epoch, forces = (x[row] for x in self._states)
        solved = tuple(str(self.values("parameters")[row]).split())
        for name in solved:
            require_choice(name, SOLVABLE, "a force parameter")
        law, nongrav = self._cell("considered_law", row), forces[: len(SOLVABLE)].any()
        if solved and law is None and not nongrav:
            if not self._has("A1"):
                raise Gauss2PosError(f"the table has no law for its parameters {', '.join(solved)}")
            law = forces[len(SOLVABLE) :]
        places = _places(solved)
        if (covariance := self._cell("full_covariance", row)) is not None:
            covariance = covariance[np.ix_(places, places)]
        elif (covariance := self._cell("covariance", row)) is None:
            covariance = np.zeros((len(places),) * 2)
        law_of_solved = () if law is None else tuple(law.tolist())
        planets, root = bool(self.planets[row]), _root_of(covariance)
        shown = StoredOrbit(
            state, float(epoch), forces if nongrav else None, root, planets, solved, law_of_solved
        )
        count, used = (int(self.values(name)[row]) for name in ("observations", "used"))
        first, last = (float(self.values(x)[row]) or np.nan for x in ("first_mjd", "last_mjd"))
        rms, absolute = (float(self.values(name)[row]) for name in ("rms", "H"))
        statistics = FitStatistics(rms, count, used or count, first, last, absolute)
        verdict, error_model = (
            str(self.values(x)[row]).strip() for x in ("verdict", "error_model")
        )
        return StoredFit(shown, self._in_arc(row, shown), verdict, statistics, error_model)

    def _in_arc(self, row: int, shown: StoredOrbit) -> StoredOrbit | None:
        state, root = self._cell("arc_state", row), self._cell("arc_spread", row)
        if (full := self._cell("arc_full_spread", row)) is not None:
            root = np.linalg.qr(full[:, _places(shown.solved)], "r")
        if state is None or root is None:
            return None
        return shown._replace(
            # At its own epoch the row is the orbit, even if a user has changed it.
            state=shown.state if state[0] == shown.epoch else state[1:],
            epoch=float(state[0]),
            covariance_root=root,
            representatives=self._cell("arc_outline", row),
            observations=self._unpadded("arc_observations", row),
            modes=self._unpadded("arc_modes", row),
        )

    @cached_property
    def cloud_rows(self) -> list[np.ndarray]:
        """The indices of each cloud's samples, in order of its first row."""
        if not (self._has("effective_size") and self._has("last_mjd")):
            return []
        rows = np.flatnonzero(self.values("effective_size") > 0)
        keys = [self.values(name)[rows] for name in ("last_mjd", "effective_size")]
        # The samples of one cloud may be numbered, but two clouds may differ only in their names.
        if (names := self.names) is not None and len(np.unique(names[rows])) < len(rows):
            keys.append(np.unique(names[rows], return_inverse=True)[1])
        _, first, which = np.unique(keys, axis=1, return_index=True, return_inverse=True)
        return [rows[which.ravel() == cloud] for cloud in np.argsort(first)]

    def cloud(self, rows: np.ndarray) -> StoredCloud:
        """Return the cloud of some samples. A selection of them scatters about no best orbit."""
        size, last, first = (
            float(self.values(x)[rows[0]]) for x in ("effective_size", "last_mjd", "first_mjd")
        )
        change, absolute = self.values("activity_change")[rows], self.values("H")[rows]
        return StoredCloud(
            self.orbits[rows],
            min(size, len(rows)),
            last,
            bool(self.planets[rows[0]]),
            change if change.any() else None,
            first if change.any() else None,
            self._cell("best_orbit", rows[0]) if size == len(rows) else None,
            absolute if np.isfinite(absolute).any() else None,
        )

    def only_cloud(self) -> StoredCloud:
        if not (self._has("planets") and sum(map(len, self.cloud_rows)) == len(self.table) > 0):
            raise Gauss2PosError(
                "the table contains no cloud; to read plain orbits, use KeplerOrbit.from_table"
            )
        if np.ptp(self.values("last_mjd")):
            raise Gauss2PosError("the table contains several clouds; select the rows of one")
        return self.cloud(np.arange(len(self.table)))


def _unit_of_sigma(name: str) -> u.UnitBase:
    if name in FORCE_PARAMETERS:
        return u.Unit(FORCE_PARAMETERS[name].unit)
    return {"a": u.au, "r_p": u.au, "ecc": u.one, "period": u.day, "periapsis_time": u.day}.get(
        name, u.deg
    )


def _arc_text(first_mjd: float, last_mjd: float) -> str:
    """Return an arc as the MPC words it: in days within a year, and otherwise by its years."""
    if not (days := last_mjd - first_mjd) >= 0:
        return ""
    if days < erfa.DJY:
        return f"{round(days)} days"
    first, last = erfa.ufunc.jd2cal(erfa.DJM0, [first_mjd, last_mjd])[0]
    return f"{first}-{last}"
