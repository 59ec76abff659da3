"""The one function that turns any orbit into an `Estimate`."""

import dataclasses
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias, cast

import numpy as np
from astropy.table import Row, Table

from ..adapters import CENTERS, Body, Center
from ..checks import Gauss2PosError, warn
from ..dynamics import BODY_NAMES, SOL, Tabulated, Trajectory, body_state
from ..io import OrbitRows, read_orbits
from ..io.plain import Source, as_table, count_of, excerpt
from ..orbit import KeplerOrbit, read_orbiting_body
from ..solvers import SolverResult
from .estimate import Estimate, HasEstimate, estimate_of
from .stored import sampled_of, uncertainty_of
from .uncertainty import Uncertainty


class PoliastroOrbit(Protocol):
    """An ``Orbit`` of poliastro, boinor or hapsira."""

    @property
    def attractor(self) -> Body: ...


OneOrbit: TypeAlias = (
    KeplerOrbit | Row | HasEstimate | SolverResult | PoliastroOrbit | Body | Source
)
# The values of `fit_orbits` include the errors of the objects that failed.
AnyOrbit: TypeAlias = OneOrbit | Sequence[OneOrbit] | Mapping[str, OneOrbit | Gauss2PosError]

_KINDS = (
    "a KeplerOrbit, an orbit table or its row, an OrbitFit, an OrbitCloud, a solver's solution, a "
    "poliastro Orbit, a planet's name, a path, or a list or a dict of those"
)


def body_named(orbit: object, name: str) -> Center | None:
    """Return the planet, the Moon or Pluto that an argument names, if it names a body."""
    if isinstance(orbit, str):
        return read_orbiting_body(orbit, name) if orbit.lower() in CENTERS else None
    if is_orbit_object(orbit):  # a poliastro orbit has a k too, which may fail to compute
        return None
    return (
        read_orbiting_body(orbit, name) if hasattr(orbit, "k") and isinstance(orbit, Body) else None
    )


def is_orbit_object(value: object) -> bool:
    """Tell whether a value is an orbit by its type, and needs no reader."""
    if isinstance(value, Table | Row):
        return {"epoch", "mu"} <= set(value.colnames) and bool({"r", "r_x"} & set(value.colnames))
    return isinstance(value, KeplerOrbit | HasEstimate | SolverResult) or hasattr(
        value, "attractor"
    )


def _is_item(value: object) -> bool:
    """Tell whether a value of a list or a dict is an orbit, and not a cell or a reply."""
    if isinstance(value, str):
        return value.lower() in CENTERS or os.path.exists(os.path.expanduser(value))
    if isinstance(value, list | tuple):
        return any(map(is_orbit_object, value))
    return is_orbit_object(value) or isinstance(value, os.PathLike | Gauss2PosError | Body)


def _of_rows(rows: OrbitRows, planets: np.ndarray) -> Estimate:
    own = {row: uncertainty_of(rows.fit(row)) for row in rows.fit_rows.tolist()}
    return Estimate(
        rows.shaped,
        planets,
        rows.names,
        rows.magnitudes,
        rows.uncertainty_parameter,
        own,
        listed=True,
    )


def estimate_of_file(table: Table, planets: bool | None) -> Estimate:
    """Return what a file holds: its fits and clouds as objects with their own forces.

    `planets` is for the other rows, and None stands for True.
    """
    rows = OrbitRows(table)
    every = _of_rows(
        rows, rows.planets if planets in (None, True) else rows.planets & rows.states_its_forces
    )
    if not rows.cloud_rows:
        return every
    parts: list[Estimate] = []
    start = 0
    loose = np.setdiff1d(np.arange(len(table)), np.concatenate(rows.cloud_rows))
    for samples in rows.cloud_rows:
        end = int(np.searchsorted(loose, samples[0]))
        names = [] if rows.names is None else np.unique(rows.names[samples]).tolist()
        cloud = Estimate.of_one(
            sampled_of(rows.cloud(samples)), names[0] if len(names) == 1 else "cloud"
        )
        parts, start = [*parts, every.take(loose[start:end]), cloud], end
    return Estimate.joined([part for part in (*parts, every.take(loose[start:])) if len(part)])


def _of_items(items: Iterable[object], name: str, planets: bool | None) -> Estimate:
    parts = [as_estimate(cast(AnyOrbit, item), name, planets) for item in items]
    if not parts:
        raise Gauss2PosError(f"{name} holds no orbit")
    return Estimate.joined(parts)


def _of_mapping(orbits: Mapping[Any, Any], name: str, planets: bool | None) -> Estimate:
    if failed := [key for key, value in orbits.items() if isinstance(value, Gauss2PosError)]:
        warn(
            f"left out {count_of(len(failed), 'object')} whose fit failed, first "
            f"{excerpt(failed[0])}"
        )
    parts = {key: as_estimate(x, name, planets) for key, x in orbits.items() if key not in failed}
    if not parts:
        raise Gauss2PosError(f"{name} holds no orbit")
    for key, part in parts.items():
        if len(part) == 1 or part.names is None:  # the rows of a catalogue keep their names
            parts[key] = dataclasses.replace(part, names=np.full(len(part), str(key)))
    return Estimate.joined(list(parts.values()))


def as_estimate(orbit: AnyOrbit, name: str = "orbit", planets: bool | None = None) -> Estimate:
    """Return any orbit as an `Estimate`. `name` is that of the argument, for messages.

    A fit, a cloud and a planet move under their own forces, also when they come from a file. A
    table or any other orbit moves as `planets` says. With None it has the planets, unless its rows
    call themselves two-body.
    """
    given: Any = orbit
    if isinstance(given, HasEstimate):
        return estimate_of(given)
    if isinstance(given, SolverResult):
        given = given.orbit
    elif hasattr(given, "attractor"):
        given = KeplerOrbit.from_poliastro(given)
    if isinstance(given, KeplerOrbit):
        return Estimate.of(given, planets is not False)
    if is_orbit_object(given):
        rows = OrbitRows(given)
        return _of_rows(
            rows, rows.planets if planets is None else np.broadcast_to(planets, len(rows.table))
        )
    if (body := body_named(given, name)) is not None:
        index = BODY_NAMES.index(body.name)
        path = Trajectory(Tabulated(SOL, index), body_state(index, SOL, 0.0), 0.0)
        return Estimate.of_one(Uncertainty(best=path), body.name.title())
    if isinstance(given, list | tuple) and (not given or any(map(_is_item, given))):
        return _of_items(given, name, planets)
    if isinstance(given, Mapping) and all(map(_is_item, given.values())):
        return _of_mapping(given, name, planets)
    if isinstance(given, str) and not _is_item(given) and not re.search(r"[./\\]", given):
        raise Gauss2PosError(
            f"{name} must be one of {', '.join(map(repr, CENTERS[1:]))}, an orbit or a file that "
            f"exists, not {excerpt(given)}; the orbit of an asteroid or a comet comes from "
            "read_orbits"
        )
    readable = isinstance(given, str | os.PathLike | list | tuple) or hasattr(given, "read")
    if not (readable or as_table(given) is not None):
        raise Gauss2PosError(f"{name} must be {_KINDS}, not {type(given).__name__}")
    return estimate_of_file(read_orbits(given), planets)
