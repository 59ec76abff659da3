"""Bytes to lines: the encoding and the line ends of every text format."""

import codecs
from collections.abc import Callable

from ...checks import Gauss2PosError

MAX_LINE_CHARACTERS = 100_000

# Takes the fraction of the work that is done, from 0 to 1.
Progress = Callable[[float], None]


_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"BZh9": "compressed with bzip2; unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz; unpack it, or use gzip",
    b"\xd0\xcf\x11\xe0": "an old spreadsheet; save it as xlsx or CSV",
    b"\x1f\x8b": "compressed twice; unpack it first",
    b"%PDF-": "a PDF document",
    b"\x89PNG": "a picture",
}


def quiet(_share: float) -> None:
    """Show no progress."""


def line_error(number: int, cause: str) -> Gauss2PosError:
    return Gauss2PosError(f"line {number}: {cause}")


def excerpt(value: object) -> str:
    """Quote a value from a file, short and on one line."""
    text = str(value)
    return repr(text if len(text) <= 40 else text[:40] + "...")


def too_long(number: int) -> Gauss2PosError:
    return line_error(number, f"longer than the limit of {MAX_LINE_CHARACTERS:,} characters")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Mostly ASCII text in UTF-16 has a zero in every second byte.
    head = data[:400]
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 3 and head[1 - start :: 2].count(0) == 0:
            return encoding
    return None


def is_plain_ascii(data: bytes) -> bool:
    """Tell whether the bytes are their own text, so that a reader of fixed columns can use them."""
    return data.isascii() and b"\0" not in data and not data.endswith(b"\x1a")


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    """Return the text with plain line ends, blanks and minus signs."""
    for mark, kind in _NOT_TEXT.items():
        if data.startswith(mark):
            raise Gauss2PosError(f"the file is {kind}")
    known = _marked_encoding(data) or encoding
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise Gauss2PosError(f"there is no text encoding {encoding!r}") from None
    except UnicodeError as error:
        if known:
            raise Gauss2PosError(f"the file is not valid {known} text ({error})") from None
        text = data.decode("cp1252", errors="backslashreplace")
        notes.append(
            "the file is not UTF-8, and was read as Windows-1252; pass encoding= for another"
        )
    if "\0" in text:
        raise Gauss2PosError("the file is not text: it contains zero bytes (NUL characters)")
    replacements = {"\r\r\n": "\n", "\r\n": "\n", "\r": "\n"} if "\r" in text else {}
    if not text.isascii():
        replacements |= {"\ufeff": "", "\u200b": "", "\xa0": " ", "\u202f": " ", "\u2212": "-"}
    for old, new in replacements.items():
        text = text.replace(old, new)
    text = text.rstrip("\x1a")  # the end-of-file mark of DOS
    if not text or text.isspace():
        raise Gauss2PosError("the file is empty")
    return text


def split_lines(text: str) -> list[str]:
    lines = text.split("\n")
    if max(map(len, lines)) > MAX_LINE_CHARACTERS:
        raise too_long(1 + [len(line) > MAX_LINE_CHARACTERS for line in lines].index(True))
    return lines


def unguarded(name: str) -> str:
    """Return a name without the apostrophe that keeps a spreadsheet from running it."""
    return name[1:] if name.startswith(("'=", "'+", "'-", "'@")) else name


def count_of(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
