"""Objects of a catalogue by any of their names."""

import re

import numpy as np

from ..checks import Gauss2PosError
from ..io import unpack


def _plain(name: str) -> str:
    return re.sub(r"[\s()]", "", name).casefold()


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


def rows_named(names: np.ndarray, wanted: list[str]) -> np.ndarray:
    """Return the rows that have these names, in the order asked for."""
    texts, rows = names.tolist(), []
    squeezed = _plain("\0".join(texts)).split("\0")
    for name in wanted:
        # Columns 1-12 of the MPC hold a number and then a designation. A comet's kind ends the
        # first.
        packed = name.ljust(12) if len(name) == 5 else name.rjust(12)
        if re.fullmatch(r"\d{4}[PDI][a-z]{1,2}", name):  # a fragment, as 0073Pb
            packed = name[:5] + name[5:].rjust(7)
        known = any(_plain(name) in text for text in squeezed if not name.startswith("0"))
        key = _plain(name if known or not 5 <= len(name) <= 8 else "".join(unpack(packed)))
        found = [i for i, text in enumerate(squeezed) if key in text and key in _aliases(texts[i])]
        if not (key and found):
            raise Gauss2PosError(
                f"there is no object {name!r}; the names in the file look like {texts[0]!r}"
            )
        rows += found
    return np.array(list(dict.fromkeys(rows)))
