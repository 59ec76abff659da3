"""Angles and tables as the command prints them."""

from collections.abc import Sequence

import numpy as np

from ..orbit import align

# Labels that take more of the width than this leave too little room for blocks of columns.
_MOST_FOR_LABELS = 2 / 3


def sexagesimal(degrees: np.ndarray, hours: bool) -> list[str]:
    """Return right ascensions as 12 34 56.78, or declinations as +12 34 56.7."""
    decimals = 2 if hours else 1
    ticks = np.rint(np.abs(degrees) * (240 if hours else 3600) * 10**decimals).astype(np.int64)
    minutes, seconds = np.divmod(ticks % (86400 * 100) if hours else ticks, 60 * 10**decimals)
    signs = np.where(degrees < 0, "-", "" if hours else "+")
    return [
        f"{sign}{minute // 60:02d} {minute % 60:02d} "
        f"{second / 10**decimals:0{3 + decimals}.{decimals}f}"
        for sign, minute, second in zip(
            signs.tolist(), minutes.tolist(), seconds.tolist(), strict=True
        )
    ]


def indented(columns: list[list[str]]) -> list[str]:
    return [f"  {line}" for line in align(columns)]


def fitted_to(width: int | None, columns: list[list[str]], labels: int) -> list[str]:
    """Return the lines of a table, laid out for a terminal if a width is given.

    A table that is too wide has its columns moved closer together. If that is not enough, it is
    split into blocks of columns, each of which repeats the first `labels` columns.
    """
    if width is None:
        return align(columns)
    sizes = [max(map(len, column)) for column in columns]

    def needed(which: Sequence[int], gap: int = 2) -> int:
        return sum(sizes[i] + gap for i in which) - gap

    every, repeated = range(len(columns)), range(labels)
    if needed(every, gap=1) <= width < needed(every):
        return [" ".join(map(str.rjust, row, sizes)).rstrip() for row in zip(*columns, strict=True)]
    if needed(repeated) > _MOST_FOR_LABELS * width:
        return align(columns)
    blocks = [[*repeated, labels]]
    for index in every[labels + 1 :]:
        if needed([*blocks[-1], index]) > width:
            blocks.append([*repeated])
        blocks[-1].append(index)
    return [line for block in blocks for line in ("", *align(columns[i] for i in block))][1:]
