"""Pickles that name nothing private, so that they outlive any change of the layout."""

import sys
from typing import Any, TypeAlias

Fields: TypeAlias = dict[str, Any]

_PACKAGE = __name__.partition(".")[0]


def blank(name: str) -> object:
    """Return an empty instance of a public class, for a pickle to fill."""
    return object.__new__(getattr(sys.modules[_PACKAGE], name))


# Pickles call it as astropy_gauss2pos._blank, so that name stays for ever.
blank.__module__, blank.__qualname__ = _PACKAGE, "_blank"


class Pickled:
    """A public class whose `__getstate__` holds only public objects, under keys that stay."""

    def __getstate__(self) -> Fields:
        raise NotImplementedError

    def __reduce__(self) -> tuple[object, ...]:
        kind = type(self)
        if getattr(sys.modules[_PACKAGE], kind.__name__, None) is kind:
            return blank, (kind.__name__,), self.__getstate__()
        return object.__new__, (kind,), vars(self)  # a user's subclass, with its own attributes
