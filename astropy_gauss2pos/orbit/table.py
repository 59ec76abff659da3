"""The orbit table: the stored form of an array of orbits.

Every released format version must stay readable. The state columns define the orbits; the
element columns are there to be read by people.

A table with non-gravitational parameters is of version 2, so that a release which would ignore them
refuses it. It says so in a column, which every release prefers to the header. Unlike the header, a
column stays with its rows when tables are stacked.
"""

import math

import astropy.units as u
import numpy as np
from astropy.table import QTable, Row, Table
from astropy.time import Time

from ..adapters import (
    DAY,
    Center,
    TimeLike,
    any_year,
    factor,
    make_time,
    plain_values,
    quantity,
    read_plane,
    split_mask,
    units_for,
)
from ..checks import Gauss2PosError, warn
from ..dynamics import ACCELERATIONS
from .building import state_from_vectors
from .elements import Elements, state_of
from .joining import in_units
from .nongravitational import (
    NO_FORCE,
    NONGRAV_COLUMNS,
    NONGRAV_UNITS,
    NonGravitational,
    nongrav_from_values,
)
from .state import State

FORMAT_VERSION, NONGRAV_VERSION = 1, 2
ELEMENTS = ("a", "ecc", "inc", "raan", "argp", "nu", "mean_anomaly", "r_p", "period")


def storable(state: State) -> State:
    """Return the state in a unit of length that FITS knows, if it is not in one."""
    if state.units.length in (u.au, u.km, u.m, u.cm, u.pc):
        return state
    return in_units(state, units_for(u.au if state.units.time == u.day else u.km))


def orbit_table(orbits: Elements, shape: tuple[int, ...]) -> QTable:
    """Return the table of one-dimensional orbits that came from the given shape."""
    state = state_of(orbits)
    epoch, rows = orbits.epoch, math.prod(shape)
    if isinstance(epoch, Time) and (epoch.location is not None or epoch.scale == "ut1"):
        epoch = np.broadcast_to(state.epoch.uniform(), rows, subok=True)  # FITS would lose these
    columns = {"epoch": epoch} | {name: getattr(orbits, name) for name in ELEMENTS}
    columns |= {"periapsis_time": orbits.periapsis_time, "r": orbits.r, "v": orbits.v}
    columns |= {"mu": np.broadcast_to(state.mu, rows) << state.units.mu}
    columns |= {"center": np.full(rows, orbits.center), "plane": np.full(rows, orbits.plane)}
    if state.nongrav is not None:
        values = np.broadcast_to(state.nongrav, (rows, len(NONGRAV_COLUMNS))).T
        for name, unit, column in zip(NONGRAV_COLUMNS, NONGRAV_UNITS, values, strict=True):
            columns[name] = column if unit == u.one else column << unit
        columns["version"] = np.full(rows, NONGRAV_VERSION)
    # FITS allows keys of eight letters.
    meta = {"version": FORMAT_VERSION, "center": orbits.center, "plane": orbits.plane}
    table = QTable(columns, meta=meta | {"shape": str(list(shape))})
    if isinstance(epoch, Time):
        table.meta["scale"] = epoch.scale
        for name in ("epoch", "periapsis_time"):
            table[name].info.serialize_method["ecsv"] = "jd1_jd2"  # text would round the time
    return table


class _Stored:
    """A table as any of astropy's readers returns it from ECSV, FITS or CSV."""

    def __init__(self, table: Table) -> None:
        if not hasattr(table, "colnames"):
            raise Gauss2PosError(
                f"from_table needs an astropy Table, not {type(table).__name__}; read a file "
                "with QTable.read first"
            )
        self.table = table
        self.meta = {str(key).lower(): value for key, value in table.meta.items()}

    def setting(self, name: str) -> str:
        """Return what holds for all rows. FITS and ECSV have it in the header, CSV in a column."""
        if name in self.table.colnames and len(self.table):
            values = np.asarray(self.table[name])
            if np.any(values != values[0]):
                raise Gauss2PosError(f"the rows differ in {name}; convert each group by itself")
            return str(values[:1].astype(str)[0]).strip()
        if name not in self.meta:
            raise Gauss2PosError(
                f"the table does not give its {name}, so it did not come from to_table; for a "
                "table of your own, use read_orbits or from_elements"
            )
        return str(self.meta[name])

    def versions(self) -> set[str]:
        """Return the rows' format versions. Rows that were stacked without the column have none."""
        if "version" not in self.table.colnames:
            return {self.setting("version")}
        values, mask = split_mask(self.table["version"])
        values = np.asarray(values) if mask is None else np.asarray(values)[~mask]
        return {text.strip() for text in np.unique(values).astype(str)}

    def nongrav(self) -> NonGravitational | None:
        """Return the rows' non-gravitational parameters. A row that is all blank has no force."""
        names = self.table.colnames
        if missing := [name for name in NONGRAV_COLUMNS if name not in names]:
            if set(ACCELERATIONS) & set(names):
                text = f"the non-gravitational parameters lack the columns {', '.join(missing)}"
                if str(NONGRAV_VERSION) in self.versions():
                    raise Gauss2PosError(text)
                warn(f"{text}, and are ignored; give them with KeplerOrbit.with_nongrav")
            return None
        values = np.stack(list(map(self._numbers, NONGRAV_COLUMNS, NONGRAV_UNITS)), axis=-1)
        values[np.isnan(values).all(axis=-1)] = NO_FORCE
        return nongrav_from_values(values)

    def _numbers(self, name: str, unit: u.UnitBase) -> np.ndarray:
        """Return a column in a unit, which it is taken to have if it names none, as in CSV."""
        column = self.table[name]
        try:
            return plain_values(column) * factor(getattr(column, "unit", None) or unit, unit)
        except (TypeError, ValueError):
            kind = "pure numbers" if unit == u.one else f"numbers in a unit like {unit}"
            raise Gauss2PosError(f"the column {name} must hold {kind}") from None

    def column(self, name: str) -> u.Quantity:
        if name not in self.table.colnames:
            raise Gauss2PosError(f"the table has no column {name!r}")
        return self.table[name]

    def flat_state(self) -> tuple[u.Quantity, u.Quantity, u.Quantity]:
        """Return r, v and mu of a CSV file, which has neither vectors nor units."""
        units = units_for(u.Unit(self.setting("length_unit")))
        for name in ("mu", *(f"{name}_{axis}" for name in "rv" for axis in "xyz")):
            if (empty := np.ma.getmaskarray(self.column(name))).any():
                raise Gauss2PosError(f"{name} is empty in row {empty.argmax()} of the table")
        r, v = (np.stack([self.column(f"{name}_{axis}") for axis in "xyz"], -1) for name in "rv")
        return np.array(r) << units.length, np.array(v) << units.speed, self.column("mu") * units.mu

    def epoch(self) -> TimeLike:
        column = self.column("epoch")
        if isinstance(column, Time) or (getattr(column, "unit", None) and column.ndim == 1):
            return column
        if "time_unit" in self.table.colnames:
            return np.array(column) * u.Unit(self.setting("time_unit"))
        values, mask = split_mask(column)
        values, scale = np.asarray(values), self.setting("scale")
        with any_year():
            if values.dtype.kind in "US":
                return Time(values, scale=scale, precision=9)
        if values.shape[1:] != (2,):
            raise Gauss2PosError("the column epoch must be a Time, or a time with a unit")
        # FITS holds a time as two doubles, and NaN where it was masked.
        unknown = (np.isnan(values) | (False if mask is None else mask)).any(axis=-1)
        return make_time(values[:, 0], values[:, 1], scale, unknown)


def _check_scale(state: State, stored: _Stored) -> None:
    """Refuse times from FITS whose scale was changed after `to_table` noted it.

    The periapsis times are always TDB, so such a change shows as a gap of some seconds.
    """
    passage = stored.table.columns.get("periapsis_time")
    if isinstance(passage, Time) or np.shape(passage)[1:] != (2,) or not state.epoch.dated:
        return
    (day, fraction), (then, then_fraction) = state.epoch.parts, np.array(passage, float).T
    since = state.conic.time_since_periapsis * factor(state.units.time, u.s)
    gap = np.abs(((day - then) + (fraction - then_fraction)) * DAY - since)
    if np.any((gap > 0.5) & (gap < 100) & (np.abs(since) < 1e12) & (state.conic.ecc > 1e-6)):
        raise Gauss2PosError(
            "the epochs are not in the scale that the table's header names; read the file with "
            "QTable.read(path, astropy_native=True)"
        )


def table_state(table: Table) -> State:
    if isinstance(table, Row):
        return table_state(table.table[[table.index]]).apply(lambda array: array.reshape(()))
    stored = _Stored(table)
    if unknown := stored.versions() - {str(FORMAT_VERSION), str(NONGRAV_VERSION)}:
        raise Gauss2PosError(
            f"the table has format version {max(unknown)}, and this release reads up to "
            f"{NONGRAV_VERSION}; upgrade astropy_gauss2pos"
        )
    if "r_x" in table.colnames:
        r, v, mu = stored.flat_state()
    else:
        r, v, mu = (stored.column(name) for name in ("r", "v", "mu"))
    r, v = quantity(r, "r", "length"), quantity(v, "v", "speed")
    mu = quantity(mu, "mu", "gravitational parameter")
    epoch, common = stored.epoch(), split_mask(mu)[0][0] if len(mu) and np.all(mu == mu[0]) else mu
    frame = Center(stored.setting("center")), read_plane(stored.setting("plane"))
    # Rows that were stored as NaN had failed before, and come back so. No other row may fail.
    state = state_from_vectors(r, v, epoch, *frame, common, "nan")
    if np.isnan(state.v).any():
        whole = np.isfinite(np.asarray(split_mask(v)[0])).all(axis=-1)
        state_from_vectors(r[whole], v[whole], epoch[whole], *frame, mu[whole], "raise")
    _check_scale(state, stored)
    if (nongrav := stored.nongrav()) is not None:
        state = state.with_nongrav(nongrav)
    shape = [int(n) for n in str(stored.meta.get("shape", "-1")).strip("[]").split(",") if n]
    if math.prod(shape) == len(table):  # else rows were selected or stacked since
        return state.apply(lambda array: array.reshape(shape))
    return state
