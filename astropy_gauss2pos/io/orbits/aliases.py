"""Objects of a catalogue by any of their names."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
from astropy.table import QTable

from ...checks import Gauss2PosError
from ..designations import unpack

# Up to this many names are first sought as pieces of text, which is quicker than taking every name
# of a catalogue apart.
_FEW = 16


def _plain(name: str) -> str:
    return "".join(name.split()).replace("(", "").replace(")", "").casefold()


def _aliases(name: str) -> set[str]:
    """Split "(433) Eros", "1 Ceres (A801 AA)", "1P/Halley" or "C/1995 O1 (Hale-Bopp)"."""
    main, _, bracketed = name.partition(" (")
    parts = [name, main, bracketed]
    provisional = re.fullmatch(r"\d{4} ([A-Z]{2}\d*|[PT]-.)", main)
    if not provisional and (
        split := re.fullmatch(r"(\(\d+\)|\d+[PDI](?:-\w+)?|\d+)[ /](.+)", main)
    ):
        parts += split.groups()
    return set(map(_plain, parts))


def _keys(name: str) -> list[str]:
    """Return what a name may stand for: itself, or what it is the MPC's packed form of."""
    # Columns 1-12 of the MPC hold a number and then a designation. A comet's kind ends the first.
    packed = name.ljust(12) if len(name) == 5 else name.rjust(12)
    if re.fullmatch(r"\d{4}[PDI][a-z]{1,2}", name):  # a fragment, as 0073Pb
        packed = name[:5] + name[5:].rjust(7)
    unpacked = ["".join(unpack(packed))] if 5 <= len(name) <= 8 else []
    return [key for key in map(_plain, [name, *unpacked]) if key]


def with_names(table: QTable, wanted: Sequence[str]) -> QTable:
    """Return the rows of an orbit table that have these names, in the order asked for."""
    names = np.asarray(table["object"]).astype(str).tolist()
    keys = {name: _keys(name) for name in wanted}
    found: dict[str, list[int]] = {key: [] for each in keys.values() for key in each}
    candidates: Iterable[int] = range(len(names))
    if len(keys) <= _FEW:
        squeezed = _plain("\0".join(names)).split("\0")
        candidates = sorted(
            {row for key in found for row, text in enumerate(squeezed) if key in text}
        )
    for row in candidates:
        for key in _aliases(names[row]) & found.keys():
            found[key].append(row)
    rows: list[int] = []
    for name, own in keys.items():
        if not (matches := [found[key] for key in own if found[key]]):
            raise Gauss2PosError(
                f"there is no object {name!r}; the names in the file look like {names[0]!r}"
            )
        rows += matches[0]
    return table[list(dict.fromkeys(rows))]
