"""The readers and writers as formats of astropy's ``Table.read`` and ``Table.write``."""

import contextlib
import functools
import os
import re
import zlib
from collections.abc import Callable
from typing import IO

from astropy.io import registry
from astropy.table import QTable, Table

from .export import LINE_FORMATS, export_table
from .observations import is_obs80, is_psv, is_rwo, read_observations
from .orbits import (
    is_astorb,
    is_comet_list,
    is_jpl_elements,
    is_mpcorb,
    is_oef,
    is_xephem,
    read_orbits,
)
from .plain import is_json
from .positions import read_positions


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


def _is_horizons(
    origin: str, path: object, stream: IO[bytes] | None, *_args: object, **_kwargs: object
) -> bool:
    return origin == "read" and "$$SOE" in (head := _head(path, stream)) and "cartesian" in head


def _is_observations(
    origin: str, path: object, stream: IO[bytes] | None, *_args: object, **_kwargs: object
) -> bool:
    head = _head(path, stream) if origin == "read" else ""
    return "<ades" in head or is_psv(head.splitlines()) or is_obs80(head) or is_rwo(head)


def _is_orbits(
    origin: str, path: object, stream: IO[bytes] | None, *_args: object, **_kwargs: object
) -> bool:
    head = _head(path, stream) if origin == "read" else ""
    elements = "$$SOE" in head and "GEOMETRIC osculating elements" in head
    catalogue = re.search(
        r'SBDB|Small-Body|"(Perihelion_dist|Principal_desig|fullname|cov00)"', head
    )
    formats = is_mpcorb, is_comet_list, is_oef, is_astorb, is_jpl_elements, is_xephem
    fixed = any(is_format(head) for is_format in formats)
    return elements or fixed or bool(catalogue and is_json(head))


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
    formats: dict[str, tuple[Callable[..., QTable], Callable[..., bool]]] = {
        "positions": (read_positions, _is_horizons)
    }
    formats |= {"observations": (read_observations, _is_observations)}
    formats |= {"orbits": (read_orbits, _is_orbits)}
    for name, (reader, identifier) in formats.items():
        # Where astropy knows the file too, as by the suffix .csv, its own reader goes first.
        registry.register_reader(f"gauss2pos.{name}", Table, reader, force=True, priority=-1)
        registry.register_identifier(f"gauss2pos.{name}", Table, identifier, force=True)
