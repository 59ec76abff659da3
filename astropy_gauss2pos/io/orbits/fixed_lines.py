"""What the readers of large catalogues in fixed columns share."""

import numpy as np

from ..plain import Column, Columns, Reading, codes_of, excerpt, texts
from .mpcorb import JOINED

Block = dict[str, np.ndarray]  # the fields of some lines, and their numbers as "line"


def padded_lines(
    first: int, text: str, width: int, longest: int, reading: Reading
) -> tuple[np.ndarray, np.ndarray]:
    """Return the first `width` character codes of the lines that are not blank, and their numbers.

    A line of more than `longest` characters is taken for two.
    """
    kept, numbers = [], []
    for number, line in enumerate(map(str.rstrip, text.split("\n")), first):
        if len(line) > longest:
            reading.reject(number, JOINED)
        elif line:
            kept.append(line[:width].ljust(width))
            numbers.append(number)
    return codes_of("".join(kept), width), np.array(numbers, int)


def sound_rows(
    block: Block, rows: np.ndarray, sound: np.ndarray, kind: str, reading: Reading
) -> Block:
    """Refuse the lines that are not sound, and return the others."""
    for row in np.flatnonzero(~sound):
        line = str(texts(rows[row : row + 1])[0]).strip()
        reading.reject(block["line"][row], f"{excerpt(line)} is not a whole line of {kind}")
    return {key: values[sound] for key, values in block.items()}


def numbered_names(numbers: np.ndarray, names: np.ndarray) -> np.ndarray:
    """Return names as MPCORB has them, from the character codes of two fields."""
    pairs = zip(texts(numbers).tolist(), texts(names).tolist(), strict=True)
    return np.array([(f"({x.strip()}) {y}" if x.strip() else y).strip() for x, y in pairs], str)


def columns_of_blocks(parts: list[Block], reading: Reading) -> Columns:
    reading.require_rows(sum(len(part["line"]) for part in parts), "there is no orbit")
    fields = {key: np.concatenate([part.pop(key) for part in parts]) for key in list(parts[0])}
    places = fields.pop("line")
    return {
        key: Column(key, "jd" if key in ("epoch", "periapsis_time") else "", values, places)
        for key, values in fields.items()
    }
