"""A file that another library reads for us."""

import contextlib
from collections.abc import Iterator

from ...adapters import ignoring
from ...checks import Gauss2PosError


@contextlib.contextmanager
def reading_as(kind: str) -> Iterator[None]:
    """Turn the library's errors into ours, and ignore its remarks on the file's style."""
    try:
        with ignoring():
            yield
    except Gauss2PosError:
        raise
    except Exception as error:  # other libraries fail in many ways on a damaged file
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise Gauss2PosError(f"cannot be read as a {kind} table: {cause}") from None
