"""The one way from any source to what a reader recognises: a table, or text."""

from collections.abc import Callable
from typing import NamedTuple

from ...adapters import Fields
from .reading import Reading
from .sources import Source, read_bytes
from .tables import Meta, as_table, text_table, typed_table
from .text import decode, is_plain_ascii


class Typed(NamedTuple):
    """A table's columns by heading, and its metadata with keys in lower case."""

    columns: Fields
    meta: Meta


def _typed(table: object) -> Typed | None:
    if (found := as_table(table)) is None:
        return None
    return Typed(found[0], {str(key).lower(): value for key, value in found[1].items()})


def content_of(
    source: Source, reading: Reading, fixed: Callable[[str], bool] | None = None
) -> Typed | str | bytes:
    """Return a table or text. ASCII whose start `fixed` accepts stays bytes, to save memory."""
    reading.sheets = {}
    if table := _typed(source):
        return table
    data = read_bytes(source)
    if (binary := typed_table(data, reading)) is not None:
        return _typed(binary) or "\n".join(binary) + "\n"
    if fixed and is_plain_ascii(data) and fixed(data[:200_000].decode().replace("\r", "\n")):
        return data
    text = decode(data, reading.encoding, reading.notes)
    return _typed(text_table(text)) or text
