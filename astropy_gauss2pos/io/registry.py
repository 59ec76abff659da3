"""The readers and writers as formats of astropy's ``Table.read`` and ``Table.write``."""

import contextlib
import functools
import os
import zlib
from collections.abc import Callable
from typing import IO

from astropy.io import registry
from astropy.table import QTable, Table

from .export import export_table
from .formats import LINE_FORMATS, Kind, is_certainly
from .readers import read_observations, read_orbits, read_positions


def _head(path: object, stream: IO[bytes] | None) -> str:
    """Return the start of a file as rough text, whatever its encoding."""
    try:
        if stream is not None:
            place = stream.tell()
            data = stream.read(16384)
            stream.seek(place)
        elif isinstance(path, str | os.PathLike):
            with open(path, "rb") as file:
                data = file.read(16384)
        else:
            return ""
    except (OSError, ValueError):
        return ""
    if data[:2] == b"\x1f\x8b":
        with contextlib.suppress(zlib.error):
            data = zlib.decompressobj(31).decompress(data, 16384)
    return data if isinstance(data, str) else data.replace(b"\0", b"").decode("latin-1")


def _holds(
    kind: Kind,
    origin: str,
    path: object,
    stream: IO[bytes] | None,
    *_args: object,
    **_kwargs: object,
) -> bool:
    return origin == "read" and is_certainly(kind, _head(path, stream))


def _is_edb(origin: str, path: object, *_args: object, **_kwargs: object) -> bool:
    named = origin == "write" and isinstance(path, str | os.PathLike)
    return named and str(path).lower().endswith(".edb")


def _register_writers() -> None:
    for kind in LINE_FORMATS:
        writer = functools.partial(export_table, kind)
        writer.__doc__ = export_table.__doc__
        registry.register_writer(f"gauss2pos.{kind}", Table, writer, force=True)
    registry.register_identifier("gauss2pos.xephem", Table, _is_edb, force=True)


def register_readers() -> None:
    """Register the readers, and the writers with them."""
    _register_writers()
    readers: dict[Kind, Callable[..., QTable]] = {
        "positions": read_positions,
        "observations": read_observations,
        "orbits": read_orbits,
    }
    for name, reader in readers.items():
        identifier = functools.partial(_holds, name)
        # Where astropy knows the file too, as by the suffix .csv, its own reader goes first.
        registry.register_reader(f"gauss2pos.{name}", Table, reader, force=True, priority=-1)
        registry.register_identifier(f"gauss2pos.{name}", Table, identifier, force=True)
