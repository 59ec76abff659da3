"""The Minor Planet Center's catalogue of asteroids in fixed columns, ``MPCORB.DAT``."""

import re

import astropy.units as u
import erfa
import numpy as np

from ...adapters import compact_dates
from ..designations import unpack
from ..plain import (
    BLANK,
    Column,
    Columns,
    Reading,
    blocks,
    codes_of,
    count_of,
    decimals,
    even_lines,
    excerpt,
    texts,
)
from .uncertainty import uncertainty_of_codes

_ASTEROID = re.compile(
    r"^\S.{18} [I-L]\d\d\w\w ( {0,2}\d{1,3}\.\d{5} {1,2}){4}0\.\d{7} ", re.MULTILINE
)
_HEADING = re.compile(r"(Object|Des'n) +H +G +Epoch ")  # as the NEOCP puts above its orbits
_ASTEROID_FIELDS = {
    "H": (8, 13),
    "G": (14, 19),
    "mean_anomaly": (26, 35),
    "argp": (37, 46),
    "raan": (48, 57),
    "inc": (59, 68),
    "ecc": (70, 79),
    "a": (92, 103),
}
_UNCERTAINTY, _NAME, _WIDTH = 105, slice(166, 194), 202
# What a line says of the observations behind its orbit, by the columns of an orbit table.
OBSERVED_ARC = ("observations", "oppositions", "arc", "rms", "last_mjd")
_COUNTS, _ARC, _RMS, _LAST = (
    (slice(117, 122), slice(123, 126)),
    slice(127, 136),
    slice(137, 141),
    slice(194, _WIDTH),
)
_ANGLES = re.compile(r"(\.\d{5} +\d+){3}")
JOINED = "holds two records; a line end is missing"
_BASE_36 = np.full(128, -1)
_BASE_36[[*range(48, 58), *range(65, 91)]] = range(36)


def is_mpcorb(text: str) -> bool:
    return _ASTEROID.search(text[:30_000]) is not None


def _records(first: int, text: str, reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    """Return the character codes of a block's lines that are not blank, and their numbers."""
    rows = even_lines(text)
    if rows is not None and _WIDTH <= rows.shape[1] < _WIDTH + 4:
        return rows, first + np.arange(len(rows))
    lines, width = text.split("\n"), _WIDTH
    joined = {i for i, line in enumerate(lines) if len(line) > _WIDTH and _ANGLES.search(line, 103)}
    for i in sorted(joined):
        reading.reject(first + i, JOINED)
    kept = [i for i, line in enumerate(lines) if line.strip() and i not in joined]
    return codes_of("".join(lines[i][:width].ljust(width) for i in kept), width), first + np.array(
        kept, int
    )


def _names(rows: np.ndarray) -> np.ndarray:
    names = np.char.strip(texts(rows[:, _NAME]))
    for row in np.flatnonzero(names == ""):  # a line may end after its elements
        packed = str(texts(rows[row : row + 1, :7])[0]).strip()
        names[row] = "".join(unpack(packed.ljust(12) if len(packed) == 5 else packed.rjust(12)))
    return names


def _whole_numbers(columns: np.ndarray) -> np.ndarray:
    """Read digits that end in the last column. Anything else, as a comet has there, gives 0."""
    values = columns - columns.dtype.type(ord("0"))
    digit = values < 10
    plain = np.all(digit | (columns == BLANK), axis=0) & np.all(digit[1:] >= digit[:-1], axis=0)
    return (
        np.einsum(
            "cn,c->n", values * digit, 10 ** np.arange(len(columns), dtype=np.int32)[::-1]
        ).astype(np.int32)
        * plain
    )


def _observed_arc(rows: np.ndarray) -> dict[str, np.ndarray]:
    """Return the `OBSERVED_ARC`, with the last date still as YYYYMMDD."""
    observations, oppositions, last = (
        _whole_numbers(np.ascontiguousarray(rows[:, x].T)) for x in (*_COUNTS, _LAST)
    )
    arc = np.char.strip(texts(rows[:, _ARC]))
    arc[last + observations == 0] = ""
    rms = decimals(np.ascontiguousarray(rows[:, _RMS].T))
    rms[np.isinf(rms)] = np.nan
    return dict(zip(OBSERVED_ARC, (observations, oppositions, arc, rms, last), strict=True))


def _dates(numbers: np.ndarray) -> np.ndarray:
    """Do `compact_dates` once for each of the few that differ."""
    distinct, which = np.unique(numbers, return_inverse=True)
    return np.where(distinct % 100 > 0, compact_dates(distinct.astype(float)), np.inf)[which]


def _asteroid_block(first: int, text: str, reading: Reading) -> dict[str, np.ndarray]:
    rows, numbers = _records(first, text, reading)
    at = np.ascontiguousarray(rows[:, :103].T)
    fields = {key: decimals(at[slice(*span)]) for key, span in _ASTEROID_FIELDS.items()}
    century, tens, units, month, day = _BASE_36[at[20:25].clip(0, 127)]
    date = 10_000 * (100 * century + 10 * tens + units) + 100 * month + day
    fields["epoch"] = _dates(np.where(np.minimum(month, day) > 0, date, 0))
    # Every point in its column shows that the line is neither shifted nor cut short.
    sound = (at[[29, 40, 51, 62, 71]] == ord(".")).all(axis=0) & (at[102] != BLANK)
    sound &= (
        (century >= 18)
        & (century <= 21)
        & (np.minimum(tens, units) >= 0)
        & (np.maximum(tens, units) < 10)
    )
    for row in np.flatnonzero(~sound):
        reading.reject(
            numbers[row], f"{excerpt(texts(rows[row : row + 1])[0])} is not a whole line of MPCORB"
        )
    fields["U"] = uncertainty_of_codes(rows[:, _UNCERTAINTY])
    fields |= _observed_arc(rows) | {"line": numbers, "object": _names(rows)}
    return fields if sound.all() else {key: values[sound] for key, values in fields.items()}


def read_mpcorb(content: str | bytes, reading: Reading) -> Columns:
    parts = []
    for first, text in blocks(content, reading):
        dashes = re.search(r"^-{20,} *\n", text[:30_000], re.MULTILINE) if first == 1 else None
        if dashes and not is_mpcorb(text[: dashes.start()]):
            first, text = 1 + text.count("\n", 0, dashes.end()), text[dashes.end() :]
            reading.notes.append(f"passed over the preamble of {count_of(first - 1, 'line')}")
        if first == 1 and _HEADING.match(text):
            first, text = 2, text.partition("\n")[2]
        parts.append(_asteroid_block(first, text, reading))
    fields = {key: np.concatenate([part.pop(key) for part in parts]) for key in list(parts[0])}
    places = fields.pop("line")
    reading.require_rows(len(places), "there is no orbit")
    fields["rms"] = fields["rms"] << u.arcsec
    fields["last_mjd"] = np.nan_to_num(
        _dates(fields["last_mjd"]) - erfa.DJM0, posinf=0.0, copy=False
    )
    if not (fields["observations"].any() or fields["last_mjd"].any()):
        fields = {key: values for key, values in fields.items() if key not in OBSERVED_ARC}
    return {key: Column(key, "", values, places) for key, values in fields.items()}
