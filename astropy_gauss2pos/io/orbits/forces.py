"""Non-gravitational parameters in any catalogue, under JPL's names and in its units."""

import re
from collections.abc import Iterable, Mapping, Sequence

import astropy.units as u
import numpy as np

from ...adapters import Fields
from ...checks import Gauss2PosError, warn
from ...dynamics import ACCELERATIONS, LAWS, SOLVABLE, law_constants
from ...orbit import NONGRAV_COLUMNS, NONGRAV_UNITS, KeplerOrbit, nongrav_from_values
from ..designations import is_comet
from ..plain import Column, Columns, Reading, count_of, excerpt

FORCE_HEADINGS = {name.lower(): name for name in NONGRAV_COLUMNS}
_UNITS = dict(zip(NONGRAV_COLUMNS, NONGRAV_UNITS, strict=True))
# Beyond these a column of a plain table is something else, or is in other units. The first is a
# third of the Sun's attraction at 1 au, and published delays are some tens of days.
_PLAUSIBLE = dict.fromkeys(ACCELERATIONS, 1e-4) | {"DT": 3000.0}

# Our name for a published parameter, and the factor to our unit.
Usable = Mapping[str, tuple[str, float]]
OF_COMETS: Usable = {name: (name, 1.0) for name in SOLVABLE}
# OrbFit has an area-to-mass ratio in m2/t, on which 1361 W/m2 press at 1 au, and A2 in 1e-10 au/d2.
_PRESSURE = float((1361 / 299_792_458 / 1000 * u.m / u.s**2).to_value(u.au / u.day**2))
OF_ASTEROIDS: Usable = {"srp": ("A1", _PRESSURE), "yarkovsky": ("A2", 1e-10)}


def may_be_forces(parameters: Iterable[str]) -> bool:
    """Tell whether any parameter of a solution moves the body. S0 only offsets its image."""
    return bool(set(parameters) - {"S0"})


def warn_unused(name: str, parameters: Sequence[str]) -> None:
    if listed := ", ".join(map(excerpt, parameters)):
        text = (
            f"the solution for {excerpt(name)} has {listed}, which cannot be used and is left out"
        )
        widened = "; its covariance, if it has one, is widened to allow for such a force"
        warn(text + widened * may_be_forces(parameters))


def orbfit_forces(name: str, given: Mapping[str, float], usable: Usable) -> Fields:
    """Return the cells for the parameters of a solution by OrbFit, and warn of the others."""
    warn_unused(name, [key for key, value in given.items() if key not in usable and value != 0])
    cells = {usable[key][0]: usable[key][1] * x for key, x in given.items() if key in usable}
    if not np.isfinite(list(cells.values())).all():
        raise ValueError("a non-gravitational parameter is not finite")
    return cells and cells | law_constants("comet" if usable is OF_COMETS else "inverse_square")


def _numbers(key: str, column: Column, published: bool) -> np.ndarray:
    values = column.numbers(optional=True)
    if column.qualifier:
        text = re.sub(r"days?", "d", column.qualifier.lower()).replace("²", "2")
        try:
            values = values * u.Unit(text).to(_UNITS[key])
        except (ValueError, TypeError):
            raise Gauss2PosError(f"{key} cannot be in {excerpt(column.qualifier)}") from None
    limit = np.inf if published else _PLAUSIBLE.get(key, np.inf)
    column.require(
        ~(np.abs(values) >= limit),
        f"is too large in {_UNITS[key] if _UNITS[key] != u.one else 'any unit'}",
    )
    if key in ("ALN", "R0"):
        column.require(~(values <= 0), "is not positive")
    return values


def _force_values(
    columns: Columns, names: np.ndarray, published: bool, reading: Reading
) -> np.ndarray | None:
    """Return the `NONGRAV_COLUMNS` of each row, or None if no row has a force."""
    keys = [key for key in NONGRAV_COLUMNS if key in columns]
    if not set(keys) & set(ACCELERATIONS):
        if keys and not published:
            reading.notes.append(f"did not use {', '.join(keys)}, as there is no A1, A2 or A3")
        return None
    values = np.full((len(names), len(NONGRAV_COLUMNS)), np.nan)
    try:
        for key in keys:
            values[:, NONGRAV_COLUMNS.index(key)] = _numbers(key, columns[key], published)
    except Gauss2PosError as error:
        warn(f"did not take {', '.join(keys)} as non-gravitational parameters: {error}")
        return None
    parameters, laws = np.split(values, [len(SOLVABLE)], axis=1)
    parameters[np.isnan(parameters)] = 0.0
    if not (forced := parameters[:, :3].any(axis=1)).any():
        return None
    lawless = np.flatnonzero(forced & np.isnan(laws).all(axis=1))
    asteroids = [row for row in lawless.tolist() if not is_comet(names[row])]
    laws[asteroids] = LAWS["inverse_square"]
    laws[:] = np.where(np.isnan(laws), LAWS["comet"], laws)  # as JPL leaves them out
    laws[~forced], parameters[~forced] = LAWS["comet"], 0.0
    counts = {"the comet law": len(lawless) - len(asteroids), "the inverse square": len(asteroids)}
    if chosen := [f"{law} for {count_of(n, 'orbit')}" for law, n in counts.items() if n]:
        reading.notes.append(
            f"the non-gravitational parameters {', '.join(keys)} come with no law; by the "
            f"designations it was taken to be {' and '.join(chosen)}"
        )
    return values


def with_forces(
    orbits: KeplerOrbit, columns: Columns, names: np.ndarray, published: bool, reading: Reading
) -> KeplerOrbit:
    """Give the orbits the forces in their columns. Only a `published` format vouches for those."""
    values = _force_values(columns, names, published, reading)
    if values is None:
        return orbits
    if orbits.center != "sun":
        warn("did not take A1, A2 and A3 as forces, since the orbits are not about the Sun")
        return orbits
    return orbits.with_nongrav(nongrav_from_values(values))
