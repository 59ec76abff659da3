"""Lines of fixed columns, read a block at a time as arrays of character codes."""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from .reading import Reading

_BLOCK = 2**21  # characters; a block's arrays stay in the cache
BLANK = ord(" ")


def _line_feeds(text: str) -> int:
    """Count them in a fifth of the time that `str.count` takes."""
    return int(
        np.count_nonzero(np.frombuffer(text.encode(errors="replace"), np.uint8) == ord("\n"))
    )


def blocks(content: str | bytes, reading: Reading) -> Iterator[tuple[int, str]]:
    """Yield whole lines in blocks that end in a line feed, each with its first line's number."""
    start, number, end_mark = 0, 1, cast(Any, "\n" if isinstance(content, str) else b"\n")
    while start < len(content):
        reading.progress(start / len(content))
        end = content.find(end_mark, start + _BLOCK) + 1 or len(content)
        piece = content[start:end]
        text = piece if isinstance(piece, str) else piece.decode()
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if not text.endswith("\n"):
            text += "\n"
        yield number, text
        start, number = end, number + _line_feeds(text)


def codes_of(text: str, width: int) -> np.ndarray:
    """Return text of lines that are all `width` long, with a row for each line."""
    wide = not text.isascii()
    data = text.encode("utf-32-le", "replace") if wide else text.encode()
    return np.frombuffer(data, "<u4" if wide else np.uint8).reshape(-1, width)


def even_lines(text: str) -> np.ndarray | None:
    """Return `codes_of` a block, with the line feeds, if its lines are equally long."""
    width = text.find("\n") + 1
    even = len(text) == width * _line_feeds(text) and not text[width - 1 :: width].strip("\n")
    return codes_of(text, width) if even else None


def texts(rows: np.ndarray) -> np.ndarray:
    """Return each row of character codes as a string."""
    return np.ascontiguousarray(rows, "<u4").view(f"<U{rows.shape[1]}")[:, 0]


def decimals(columns: np.ndarray) -> np.ndarray:
    """Return the numbers in a field whose characters are on the first axis.

    A blank field gives NaN, and one that is no plain decimal number gives infinity.
    """
    count = columns.shape[1]
    whole, places = np.zeros(count), np.zeros(count, np.uint8)
    begun, ended, point, minus, digits, bad = np.zeros((6, count), bool)
    for column in columns:
        value = column - column.dtype.type(ord("0"))
        digit, blank, dot, dash = (
            value < 10,
            column == BLANK,
            column == ord("."),
            column == ord("-"),
        )
        sign = (dash | (column == ord("+"))) & ~begun
        bad |= ~(digit | blank | dot | sign) | (dot & point) | (ended & ~blank)
        if digit.all():
            whole = whole * 10 + value
        elif digit.any():
            whole = np.where(digit, whole * 10 + value, whole)
        places += digit & point
        ended |= begun & blank
        begun, point, minus, digits = begun | ~blank, point | dot, minus | dash, digits | digit
    number = whole / (10.0 ** np.arange(len(columns) + 1)).take(places)
    number[minus] *= -1
    number[bad | ~digits] = np.inf
    number[~begun] = np.nan
    return number
