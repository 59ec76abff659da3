"""The orbits of a table at another epoch, each moved with its own forces."""

from typing import Any, cast

import numpy as np
from astropy.time import Time

from ...adapters import DAY, J2000, Instants, make_time, split_mask
from ...checks import Gauss2PosError, warn
from ...dynamics import in_table
from ...orbit import KeplerOrbit
from ..orbit_columns import OrbitRows
from ..plain import count_of, excerpt

# No perturbation shows within this many days. It spares the integration from 0h TDB to 0h TT.
_INSTANT = 1 / DAY


def names_of(rows: OrbitRows) -> list[str]:
    names = [""] * len(rows.table) if rows.names is None else rows.names.tolist()
    return [name.strip() or f"object {row}" for row, name in enumerate(names, 1)]


def some_of(names: list[str], rows: np.ndarray) -> str:
    """Name the first of the marked rows, and count the others."""
    others = int(rows.sum()) - 1
    first = excerpt(names[int(rows.argmax())])
    return f"{first} and {count_of(others, 'other')}" if others else first


def dated_orbits(rows: OrbitRows) -> KeplerOrbit:
    if not isinstance(rows.orbits.epoch, Time):
        raise Gauss2PosError("the orbits need dates, but their epochs are relative times")
    return rows.orbits


def days_of(time: Any) -> np.ndarray:
    """Return TDB days from J2000."""
    return Instants.read(time, "epoch").days


def _propagated(
    orbits: KeplerOrbit, time: Time, perturbed: np.ndarray, names: list[str]
) -> KeplerOrbit:
    """Return the orbits at a time for each. Those that do not get there are NaN."""
    start, end = days_of(orbits.epoch), days_of(time)
    perturbed = perturbed & (np.abs(end - start) > _INSTANT)
    if (outside := perturbed & ~(in_table(start) & in_table(end))).any():
        warn(
            f"moved {some_of(names, outside)} to the new epoch as two-body, since the table of "
            "the planets does not cover the dates"
        )
    result = orbits.with_nongrav(None) if orbits.nongrav is not None else orbits
    result = result.propagate(time, on_error="nan")
    if orbits.nongrav is not None:
        result = result.with_nongrav(orbits.nongrav)
    if (rows := perturbed & ~outside).any():
        integrated = orbits[rows].propagate(time[rows], planets=True, on_error="nan")
        result = with_rows(result, rows, integrated)
    return result


def with_rows(orbits: KeplerOrbit, rows: np.ndarray, others: KeplerOrbit) -> KeplerOrbit:
    index = np.arange(len(rows))
    index[rows] = len(rows) + np.arange(rows.sum())
    return cast(KeplerOrbit, np.concatenate(cast(Any, [orbits, others])))[index]


def failed(orbits: KeplerOrbit) -> np.ndarray:
    return ~np.isfinite(split_mask(orbits.v)[0].value).all(axis=-1)


def on_grid(
    orbits: KeplerOrbit, wanted: np.ndarray, per_day: int, perturbed: np.ndarray, names: list[str]
) -> tuple[KeplerOrbit, np.ndarray]:
    """Move to the nearest of `per_day` instants from 0h TT. Return the Julian dates too.

    An object that has hit a planet by then takes the instant on the other side.
    """

    def instants(ticks: np.ndarray) -> Time:
        day, rest = np.divmod(ticks, per_day)
        return make_time(J2000 - 0.5 + day, rest / per_day, "tt")

    exact = (wanted + 0.5) * per_day
    ticks = np.rint(exact)
    result = _propagated(orbits, instants(ticks), perturbed, names)
    if (rows := failed(result) & ~failed(orbits)).any():
        ticks[rows] += np.where(exact > ticks, 1, -1)[rows]
        again = [names[row] for row in np.flatnonzero(rows)]
        others = _propagated(orbits[rows], instants(ticks[rows]), perturbed[rows], again)
        result = with_rows(result, rows, others)
    return result, J2000 - 0.5 + ticks / per_day


def orbits_at(rows: OrbitRows, epoch: Time) -> KeplerOrbit:
    """Return the orbits of a table at an epoch that all of them must reach."""
    names, time = names_of(rows), np.broadcast_to(epoch, len(rows.table), subok=True)
    orbits = _propagated(dated_orbits(rows), time, rows.planets, names)
    if (lost := failed(orbits)).any():
        raise Gauss2PosError(
            f"{some_of(names, lost)} cannot be followed to the new epoch, as after an impact; "
            "choose an epoch before it"
        )
    return orbits
