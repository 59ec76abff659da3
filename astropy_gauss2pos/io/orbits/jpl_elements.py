"""JPL's files ``ELEMENTS.NUMBR``, ``ELEMENTS.UNNUM`` and ``ELEMENTS.COMET``.

The widths of the columns have changed over the years, so they are taken from the row of dashes
under the headings.
"""

import re
from typing import cast

import erfa
import numpy as np

from ...adapters import compact_dates
from ...checks import Gauss2PosError
from ..plain import BLANK, Columns, Reading, blocks, decimals, texts
from .fixed_lines import Block, columns_of_blocks, numbered_names, padded_lines, sound_rows

_HEADER = re.compile(
    r"^ *(?:Num +Name|Designation) +(Epoch +(?:a +e +i +w +Node +M +H +G|q +e +i +w +Node +Tp))"
    r" +Ref.*\n+(-[- ]+)$",
    re.MULTILINE,
)
_KEYS = {"Epoch": "epoch", "q": "r_p", "e": "ecc", "i": "inc", "w": "argp", "Node": "raan"}
_KEYS |= {"M": "mean_anomaly", "Tp": "periapsis_time"}
_HEAD = 5000  # characters in which the header is looked for
_OVERHANG = 40  # characters by which a long reference may pass the dashes; a record has over 90

Span = tuple[int, int]


def is_jpl_elements(text: str) -> bool:
    return _HEADER.search(text[:_HEAD].replace("\r", "\n")) is not None


def _loose_numbers(line: str, count: int) -> list[float]:
    """Read a line in which a number is wider than its column. The reference must follow."""
    words = line.split()
    if len(words) > count and re.fullmatch(r"-?\d+( -?\d*\.\d+)+", " ".join(words[:count])):
        return list(map(float, words[:count]))
    return [np.nan] * count


def _block(
    first: int, text: str, names: list[Span], fields: dict[str, Span], reading: Reading
) -> Block:
    spans = list(fields.values())
    width = spans[-1][1] + _OVERHANG
    rows, numbers = padded_lines(first, text, width, width, reading)
    at = np.ascontiguousarray(rows.T)
    values = np.array([decimals(at[start:end]) for start, end in spans])
    aligned = (at[[end for _, end in spans]] == BLANK).all(axis=0)
    for row in np.flatnonzero(~aligned):
        line = str(texts(rows[row : row + 1, names[-1][1] :])[0])
        values[:, row] = _loose_numbers(line, len(spans))
    block = dict(zip(fields, values, strict=True))
    block["epoch"] = block["epoch"] + erfa.DJM0
    if "periapsis_time" in block:
        block["periapsis_time"] = compact_dates(block["periapsis_time"])
    needed = [key for key in fields if key not in ("H", "G")]
    sound = np.isfinite([block[key] for key in needed]).all(axis=0)
    sound &= (at[names[-1][1]] == BLANK) & (at[fields[needed[-1]][1] - 1] != BLANK)
    parts = [rows[:, start:end] for start, end in names]
    block["object"] = numbered_names(*parts) if len(parts) > 1 else np.char.strip(texts(parts[0]))
    return sound_rows(block | {"line": numbers}, rows, sound, "JPL's elements", reading)


def read_jpl_elements(text: str, reading: Reading) -> Columns:
    header = cast("re.Match[str]", _HEADER.search(text[:_HEAD]))
    keys = [_KEYS.get(word, word) for word in header[1].split()]
    spans = [dashes.span() for dashes in re.finditer("-+", header[2])][:-1]
    names = spans[: -len(keys)]
    if len(names) not in (1, 2):
        raise Gauss2PosError("the dashes under the headings do not mark one column for each")
    fields = dict(zip(keys, spans[len(names) :], strict=True))
    above = text[: header.start()].split("\n")
    reading.passed_over([i for i, line in enumerate(above, 1) if line.strip()], "title line")
    offset = text.count("\n", 0, header.end())
    parts = [
        _block(first + offset, piece, names, fields, reading)
        for first, piece in blocks(text[header.end() :], reading)
    ]
    return columns_of_blocks(parts, reading)
