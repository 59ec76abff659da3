"""Orbits as text for people."""

from collections.abc import Iterable, Sequence
from typing import Any, Protocol

import astropy.units as u
import numpy as np

from ..adapters import TimeLike, split_mask, time_text

_SHOWN = ("a", "ecc", "inc", "raan", "argp", "nu", "r_p", "period")
_EDGE_ROWS = 3


class Orbits(Protocol):
    """What a summary needs of a `KeplerOrbit`, besides the elements that it looks up by name."""

    @property
    def center(self) -> str: ...
    @property
    def plane(self) -> str: ...
    @property
    def epoch(self) -> TimeLike: ...
    @property
    def nongrav(self) -> object: ...
    @property
    def shape(self) -> tuple[int, ...]: ...
    @property
    def size(self) -> int: ...
    def __getitem__(self, index: Any) -> "Orbits": ...
    def ravel(self) -> "Orbits": ...


def _number(value: u.Quantity) -> str:
    if hasattr(value, "pdf_mean"):
        samples = value.distribution.value
        if value.unit == "deg" and np.ptp(samples) < 360:  # unwrap them about the first
            samples = samples - 360 * np.rint((samples - samples[0]) / 360)
        with np.errstate(invalid="ignore"):  # an open orbit's period is infinite
            return f"{samples.mean():.7g} +/- {samples.std():.2g}"
    value, mask = split_mask(value)
    return "--" if mask else f"{value.value:.7g}"


def align(columns: Iterable[Sequence[str]]) -> list[str]:
    """Return the lines of a table, given its columns."""
    columns = list(columns)
    template = "  ".join(f"%{max(map(len, column))}s" for column in columns)
    return [(template % row).rstrip() for row in zip(*columns, strict=True)]


def summarise(orbits: Orbits) -> str:
    """List one orbit's elements, or tabulate the first and last rows of an array."""
    frame = f"center={orbits.center} plane={orbits.plane}"
    if orbits.nongrav is not None:
        frame += " with non-gravitational parameters"
    if not orbits.shape:
        values = {name: getattr(orbits, name) for name in _SHOWN}
        lines = [f"  {'epoch':<7}{time_text(orbits.epoch)}"]
        lines += [f"  {name:<7}{_number(x)} {x.unit}".rstrip() for name, x in values.items()]
        return "\n".join([f"<KeplerOrbit {frame}", *lines]) + ">"
    size, shortened = orbits.size, orbits.size > 2 * _EDGE_ROWS + 1
    picks = np.r_[:_EDGE_ROWS, size - _EDGE_ROWS : size] if shortened else np.arange(size)
    shown = orbits[np.unravel_index(picks, orbits.shape)] if size else orbits.ravel()
    columns = [getattr(shown, name) for name in _SHOWN[:6]]
    rows = [["epoch", *_SHOWN[:6]], ["", *(str(column.unit) for column in columns)]]
    for i in range(len(picks)):
        rows.append([time_text(shown.epoch[i]), *(_number(column[i]) for column in columns)])
    if shortened:
        rows.insert(2 + _EDGE_ROWS, ["..."] * len(rows[0]))
    lines = [f"  {line}" for line in align(zip(*rows, strict=True))]
    return "\n".join([f"<KeplerOrbit shape={orbits.shape} {frame}", *lines]) + ">"
