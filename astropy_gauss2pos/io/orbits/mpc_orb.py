"""The Minor Planet Center's orbits with covariance, in its JSON format mpc_orb."""

from collections.abc import Mapping
from typing import Any

import erfa
import numpy as np

from ...checks import warn
from ...dynamics import STATE
from ..designations import is_comet
from ..plain import BadRows, Meta, Reading, excerpt
from .covariance import Covariance, Elements, from_triangle, state_covariance, with_force_priors
from .forces import OF_ASTEROIDS, OF_COMETS, Usable, may_be_forces, orbfit_forces
from .frames import OrbitPart, StatedFrame
from .records import TIME_SCALES, Record, elements_cells, record_parts
from .solutions import solution_of

# In the order of preference. The block KEP has been published with a copy of COM's covariance.
_BLOCKS = {"CAR": STATE, "COM": ("q", "e", "i", "node", "argperi", "peri_time")}
_PLANES = {"ecliptic": "ecliptic", "equatorial": "equator"}
_PARAMETERS = (*OF_ASTEROIDS, *OF_COMETS)  # in the order of the covariance


def mpc_orbits(source: object) -> list[Meta]:
    """Return the orbits of a document, of a list of them, or of a reply of the MPC's service."""
    found: list[Meta] = []
    items = source if isinstance(source, list) else [source]
    if not (items and isinstance(items[0], Mapping) and {"mpc_orb", *_BLOCKS} & set(items[0])):
        return found
    for item in items:
        if isinstance(item, Mapping):  # a reply ends with its status
            inner = item.get("mpc_orb", item)
            found += inner if isinstance(inner, list) else [inner]
    return found if any(isinstance(x, Mapping) and "epoch_data" in x for x in found) else []


def _spelled(name: str) -> str:
    return name.removesuffix("_coeff").replace("yarkovski", "yarkovsky")


def _name(orbit: Meta) -> str:
    names = orbit.get("designation_data") or {}
    number, name = str(names.get("permid") or ""), names.get("name") or names.get("iau_name")
    provisional = names.get("unpacked_primary_provisional_designation") or names.get("orbfit_name")
    if number.isdigit():
        return f"({number}) {name or provisional or ''}".strip()
    return number or str(provisional or name or "")


def _coefficients(block: Meta) -> dict[str, float]:
    if "coefficient_names" in block:
        pairs = list(zip(block["coefficient_names"], block["coefficient_values"], strict=True))
    else:  # the first versions
        forces = {_spelled(k): x for k, x in block.get("non_grav_coefficients", {}).items()}
        order = dict.fromkeys([*_PARAMETERS, *forces])
        pairs = [*block["elements"].items(), *((key, forces.get(key)) for key in order)]
    return {_spelled(key): float(value) for key, value in pairs if value is not None}


def _flags(block: Any) -> set[str]:
    """Return the names that are true in a block, which each version nests in its own way."""
    flags: set[str] = set()
    for key, value in (block or {}).items():
        if isinstance(value, Mapping):
            flags |= _flags(value)
        elif value is True:
            flags.add(_spelled(key))
    return flags


def _usable(name: str, given: Mapping[str, float], flags: set[str]) -> Usable:
    missing = [key for key in _PARAMETERS if key in flags and key not in given]
    if missing or ("non_gravs" in flags and not given):
        what = ", ".join(missing) or "its non-gravitational force"
        warn(f"the solution for {excerpt(name)} gives no value for {what}, which is left out")
    if "yabushita" in flags:
        warn(f"the solution for {excerpt(name)} is on Yabushita's law, which is not of JPL's form")
        return {}
    return OF_COMETS if set(given) & set(OF_COMETS) else OF_ASTEROIDS


def _record(orbit: Meta, place: int) -> tuple[tuple[str, StatedFrame], Record]:
    name, date = _name(orbit) or str(place), orbit["epoch_data"]
    kind = next((kind for kind in _BLOCKS if orbit.get(kind)), "CAR")
    block, given = orbit[kind], _coefficients(orbit[kind])
    mjd = float(date["epoch"]) - {"MJD": 0, "JD": erfa.DJM0}[date["timeform"].strip().upper()]
    plane = _PLANES[orbit["system_data"]["refsys"].lower()]
    values = [given.pop(key) for key in _BLOCKS[kind]]
    elements = Elements(kind, values, mjd, TIME_SCALES[date["timesystem"].strip().upper()], plane)
    flags = _flags(orbit.get("non_grav_booleans") or orbit.get("non_grav_data"))
    usable = _usable(name, given, flags)
    cells = {"object": name} | elements_cells(elements) | orbfit_forces(name, given, usable)
    magnitudes = orbit.get("magnitude_data") or {}
    cells |= {key: float(magnitudes[key]) for key in "HG" if magnitudes.get(key) is not None}

    def covariance() -> Covariance:
        pairs = zip(*np.triu_indices(6 + len(given)), strict=True)
        matrix = from_triangle([block["covariance"][f"cov{i}{j}"] for i, j in pairs])
        found = state_covariance(elements, matrix, list(given), usable)
        if may_be_forces(key for key, x in given.items() if key not in usable and x != 0):
            return with_force_priors(found, is_comet(name), float(cells.get("H", np.nan)))
        return found

    counts = orbit.get("orbit_fit_statistics") or {}
    if isinstance(counts.get("U_param"), int | float):
        cells["U"] = counts["U_param"]
    arc = {"observations": counts.get("nobs_total"), "used": counts.get("nobs_total_sel")}
    solution = solution_of(name, covariance, arc) if block.get("covariance") else {}
    return (kind, StatedFrame("sun", plane, elements.scale, "au")), Record(place, cells, solution)


def _bad_orbit(place: int, error: Exception) -> BadRows:
    fault = "a missing or unknown entry" if isinstance(error, KeyError) else "a bad value"
    cause = f"the mpc_orb document has {fault}: {excerpt(error.args[0])}"
    return BadRows(np.zeros(1, int), lambda _: f"orbit {place}: {cause}", cause)


def read_mpc_orbits(orbits: list[Meta], reading: Reading) -> list[OrbitPart]:
    found = []
    for place, orbit in enumerate(orbits, 1):
        try:
            found.append(_record(orbit, place))
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
            reading.refuse(_bad_orbit(place, error))
    reading.require_rows(len(found), "there is no orbit")
    return record_parts(found, "orbit")
