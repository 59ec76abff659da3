"""Angles as the command prints them."""

import numpy as np

from ..orbit import align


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
