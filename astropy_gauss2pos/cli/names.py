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
    """Return the rows that go by these names, in the order asked for."""
    texts, rows = names.tolist(), []
    squeezed = _plain("\0".join(texts)).split("\0")
    for name in wanted:
        packed = name.ljust(12) if len(name) == 5 else name.rjust(12)
        known = any(_plain(name) in text for text in squeezed if not name.startswith("0"))
        key = _plain(name if known or len(name) not in (5, 7) else "".join(unpack(packed)))
        found = [i for i, text in enumerate(squeezed) if key in text and key in _aliases(texts[i])]
        if not (key and found):
            raise Gauss2PosError(f"there is no object {name!r}; the first is {texts[0]!r}")
        rows += found
    return np.array(list(dict.fromkeys(rows)))
