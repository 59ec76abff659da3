"""What a reader is handed, as bytes or as a table, within the limits of size."""

import gzip
import io
import os
import zlib
from collections.abc import Mapping, Sequence
from typing import IO, TypeAlias, cast

from astropy.table import Table
from numpy.typing import ArrayLike

from ...checks import Gauss2PosError
from .text import too_long

MAX_FILE_BYTES = 2**31
# Real data pack to a tenth or so. Beyond a small size, this ratio is a file made to exhaust memory.
_MOST_PACKED, _SMALL = 200, 2**24
_BLOCK = 2**22

# A path, an open file of text or bytes, or a table of astropy, pandas or sbpy, or a dict.
Source: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes] | Table | Mapping[str, ArrayLike]


def _too_large() -> Gauss2PosError:
    return Gauss2PosError(f"the file is over the limit of {MAX_FILE_BYTES >> 30} GiB; split it")


def require_unpacked_size(unpacked: int, packed: int) -> None:
    if unpacked > MAX_FILE_BYTES:
        raise _too_large()
    if unpacked > max(_SMALL, _MOST_PACKED * packed):
        raise Gauss2PosError(f"the file unpacks to over the limit of {_MOST_PACKED} times its size")


def _read_stream(stream: IO[str] | IO[bytes] | gzip.GzipFile, packed: int | None = None) -> bytes:
    data, text = io.BytesIO(), True
    while block := stream.read(_BLOCK):
        piece = block.encode(errors="replace") if isinstance(block, str) else block
        if not data.tell():  # only a text of lines has a limit on their length
            text = not piece.lstrip()[:9].startswith(
                (b"SIMPLE", b"<", b"[", b"{", b"PK", b"PAR1", b"\x1f")
            )
        if text and len(block) == _BLOCK and b"\n" not in piece and b"\r" not in piece:
            raise too_long(1 + data.getvalue().count(b"\n"))
        data.write(piece)
        require_unpacked_size(data.tell(), packed or data.tell())
    return data.getvalue()


def read_bytes(source: Source) -> bytes:
    """Return the unpacked content of a path or an open file. A bad path is an OSError."""
    if hasattr(source, "read"):
        data = _read_stream(cast(IO[bytes], source))
    elif isinstance(source, str | os.PathLike):
        with open(os.path.expanduser(source), "rb") as stream:
            if os.fstat(stream.fileno()).st_size > MAX_FILE_BYTES:
                raise _too_large()
            data = _read_stream(stream)
    else:
        raise Gauss2PosError(
            f"expected a path, an open file or a table, not {type(source).__name__}"
        )
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        return _read_stream(gzip.GzipFile(fileobj=io.BytesIO(data)), len(data))
    except (OSError, EOFError, zlib.error) as error:
        raise Gauss2PosError(f"cannot be unpacked as gzip: {error}") from None


def each_source(source: Source | Sequence[Source]) -> Sequence[Source]:
    """Return the several sources of a list, which is not itself a table of records."""
    if not isinstance(source, list | tuple) or is_records(source):
        return [source]
    if not source:
        raise Gauss2PosError("the list of files is empty")
    return source


def is_records(value: object) -> bool:
    """Tell whether a list holds the rows of a table, as dicts of single values."""
    if not (isinstance(value, list | tuple) and value and isinstance(value[0], Mapping)):
        return False
    return not all(
        isinstance(cell, list | tuple) or getattr(cell, "shape", ()) for cell in value[0].values()
    )
