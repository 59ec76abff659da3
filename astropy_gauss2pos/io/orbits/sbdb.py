"""The replies of JPL's Small-Body Database (SBDB), to a look-up or to a query."""

import contextlib
import datetime
from collections.abc import Mapping
from typing import Any

import erfa
import numpy as np

from ...adapters import Fields, rotate
from ...checks import Gauss2PosError, warn
from ...dynamics import YARKOVSKY_ERROR, diurnal_yarkovsky, law_constants, radiation_pressure
from ...orbit import NONGRAV_COLUMNS
from ..designations import is_comet
from ..plain import Meta, Reading, Typed, as_table, excerpt
from .covariance import (
    Covariance,
    Elements,
    state_covariance,
    with_force_priors,
    with_unknown_forces,
)
from .forces import OF_COMETS, Usable, may_be_forces, warn_unused
from .frames import JPL_FRAME, OrbitPart, StatedFrame
from .solutions import solution_column, solution_of
from .tables import read_orbit_table

_OF_SBDB = "full_name epoch_jd e a q i om w ma tp H G M1 K1".split()
# The names of the cometary elements, with their labels in the covariance.
_COMETARY = {"q": "q", "e": "e", "i": "i", "om": "node", "w": "peri", "tp": "tp"}
_OF_ASTROQUERY = ("_sig", "_kind", "_ref", "_note")  # which it sets beside each value
_THERMAL = {"AMRAT", "RHO"}  # the area-to-mass ratio and the density, of JPL's thermal model
_ROUNDED_DIGITS = 6  # unless full precision is asked for, elements have fewer
_MJD_ZERO_ORDINAL = datetime.date(1858, 11, 17).toordinal()


def _bare(value: Any) -> Any:
    return getattr(value, "value", value)


def _by_name(group: Any) -> Fields:
    """Return the values of a group of a look-up, as JSON or as astroquery has it."""
    if isinstance(group, Mapping):
        return {key: _bare(x) for key, x in group.items() if not key.endswith(_OF_ASTROQUERY)}
    return {x["name"]: x["value"] for x in group or []}


def _covariance(orbit: Meta, usable: Usable) -> Covariance:
    block = orbit["covariance"]
    epoch, labels = float(_bare(block["epoch"])), list(block["labels"])
    if not block.get("elements") and epoch != float(_bare(orbit["epoch"])):
        raise Gauss2PosError("the elements at its epoch are missing")
    given = _by_name(block.get("elements") or orbit["elements"])
    values = [float(given[name]) for name in _COMETARY]
    if all(float(f"{x:.{_ROUNDED_DIGITS}g}") == x for x in values[:5]):
        raise Gauss2PosError("the elements are rounded; ask SBDB for full precision")
    matrix = np.array(block["data"], float)
    if matrix.shape != (len(labels),) * 2:
        raise Gauss2PosError("it is not a whole matrix; ask SBDB for cov=mat")
    solved = [label for label in labels if label not in _COMETARY.values()]
    order = [labels.index(label) for label in (*_COMETARY.values(), *solved)]
    elements = Elements("COM", [*values[:5], values[5] - erfa.DJM0], epoch - erfa.DJM0, "tdb")
    return state_covariance(elements, matrix[np.ix_(order, order)], solved, usable)


def _arc(orbit: Meta) -> Fields:
    arc: Fields = {}
    with contextlib.suppress(KeyError, TypeError, ValueError):
        arc["observations"] = arc["used"] = int(orbit["n_obs_used"])
    for end in ("first", "last"):
        with contextlib.suppress(KeyError, TypeError, ValueError):  # as for 1801-??-??
            date = datetime.date.fromisoformat(orbit[f"{end}_obs"])
            arc[f"{end}_mjd"] = date.toordinal() - _MJD_ZERO_ORDINAL
    return arc


def _thermal_forces(reply: Meta) -> Fields:
    """Return A1 and A2 in place of JPL's thermal model, if the reply has what they need."""
    try:
        body, elements = _by_name(reply["phys_par"]), _by_name(reply["orbit"]["elements"])
        area = float(_by_name(reply["orbit"]["model_pars"])["AMRAT"])
        spin = erfa.s2c(*np.radians(np.array(body["pole"].split("/"), float)))
        node, tilt = np.radians([float(elements["om"]), float(elements["i"])])
        pole = rotate(erfa.s2c(node - np.pi / 2, np.pi / 2 - tilt), "ecliptic", "equator")
        inertia, hours, a = float(body["I"]), float(body["rot_per"]), float(elements["a"])
        drift = diurnal_yarkovsky(area, inertia, hours, float(erfa.sepp(spin, pole)), a)
    except (LookupError, TypeError, ValueError, AttributeError, ZeroDivisionError):
        return {}
    return {"A1": radiation_pressure(area), "A2": drift} | law_constants("inverse_square")


def _looked_up(reply: Meta) -> tuple[Fields, Fields]:
    """Return the row of a reply of SBDB's look-up, and its solution."""
    name, orbit = reply["object"]["fullname"], reply["orbit"]
    row = {"full_name": name, "epoch_jd": _bare(orbit["epoch"])}
    row |= _by_name(reply.get("phys_par")) | _by_name(orbit["elements"])
    row = {key: row[key] for key in _OF_SBDB if key in row}
    if orbit.get("condition_code") is not None:
        row["condition_code"] = str(orbit["condition_code"])
    model = _by_name(orbit.get("model_pars"))
    unused = [key for key in model if key not in NONGRAV_COLUMNS]
    if thermal := _thermal_forces(reply) if set(model) == _THERMAL else {}:
        warn(
            f"the solution for {excerpt(name)} has a thermal model, which cannot be rebuilt; its "
            f"Yarkovsky effect is estimated from the physical properties, to {YARKOVSKY_ERROR:.0%}"
        )
        row |= thermal
    elif model:
        warn_unused(name, unused)
        row |= law_constants("comet")  # a look-up lists only the constants that differ
        row |= {key: model[key] for key in NONGRAV_COLUMNS if key in model}

    def covariance() -> Covariance:
        if thermal:
            found = _covariance(orbit, {"AMRAT": ("A1", radiation_pressure(1.0))})
            return with_unknown_forces(found, {"A2": YARKOVSKY_ERROR * abs(thermal["A2"])})
        found = _covariance(orbit, OF_COMETS)
        if may_be_forces(unused):
            return with_force_priors(found, is_comet(name), float(row.get("H") or np.nan))
        return found

    return row, solution_of(name, covariance, _arc(orbit)) if orbit.get("covariance") else {}


def is_sbdb_reply(source: object) -> bool:
    return isinstance(source, Mapping) and (
        {"fields", "data"} <= set(source) or isinstance(source.get("orbit"), Mapping)
    )


def read_json(reply: Any, reading: Reading) -> OrbitPart:
    """Read one or more replies of SBDB. Other JSON is read as a plain table."""
    frame, solutions = StatedFrame(), []
    try:
        replies = reply if isinstance(reply, list) else [reply]
        if replies and all(map(is_sbdb_reply, replies)):
            frame, reply = JPL_FRAME, []
            for each in replies:
                if "orbit" in each:
                    row, solution = _looked_up(each)
                    reply.append(row)
                    solutions.append(solution)
                else:
                    reply += [dict(zip(each["fields"], row, strict=True)) for row in each["data"]]
                    solutions += [{}] * len(each["data"])
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise Gauss2PosError(f"the reply of SBDB is incomplete: {excerpt(error)}") from None
    if not reply or (table := as_table(reply)) is None:
        raise Gauss2PosError("the JSON holds no orbits")
    columns, frame = read_orbit_table(Typed(*table), frame, reading)
    return columns | solution_column(solutions, next(iter(columns.values()))), frame
