"""The options of a fit, checked, and what they mean for one object."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias, get_args

import astropy.units as u
from astropy.time import Time

from ..adapters import Instants
from ..checks import Gauss2PosError, require_choice
from ..determination.model import ErrorModelName, ForceSearch, read_sigma, trial_forces
from ..dynamics import ACCELERATIONS, SOLVABLE, ForceModel, TwoBody, law_constants
from ..io import is_comet
from ..orbit import NONGRAV_COLUMNS, NonGravitational, nongrav_values

NongravOption: TypeAlias = (
    Literal["auto", "comet", "asteroid", False] | Sequence[str] | NonGravitational
)
_KINDS = ("comet", "asteroid")


def _words(nongrav: NongravOption) -> list[str]:
    """Return the names of parameters and the kind of body that an option holds."""
    if nongrav is False or isinstance(nongrav, NonGravitational):
        return []
    words = [nongrav] if isinstance(nongrav, str) else nongrav
    if words == ["auto"]:
        return []
    known = isinstance(words, list | tuple) and all(
        isinstance(word, str) and word in SOLVABLE + _KINDS for word in words
    )
    if not (known and words and len(set(words)) == len(words)) or set(words) >= set(_KINDS):
        raise Gauss2PosError(
            "nongrav must be 'auto', 'comet', 'asteroid', False, a NonGravitational, or names from "
            f"{', '.join(SOLVABLE)}, as in ('A2',), not {nongrav!r:.60}"
        )
    if "DT" in words and not set(words) & set(ACCELERATIONS):
        raise Gauss2PosError("DT delays a force, so nongrav must also name A1, A2 or A3")
    return list(words)


class FitOptions(NamedTuple):
    sigma: u.Quantity | None
    epoch: Time | None
    reject: bool
    planets: bool | None  # None means True if the table of the planets covers the arc
    error_model: ErrorModelName
    nongrav: NongravOption
    cloud_size: int = 0  # samples to draw where an arc is undetermined, or has only two times
    law_of_body: bool = False  # whether a fixed force takes its law from the designation

    def check(self) -> None:
        read_sigma(self.sigma)
        require_choice(self.error_model, get_args(ErrorModelName), "error_model")
        epoch, _ = self.epoch, _words(self.nongrav)
        if epoch is not None and not (Instants.read(epoch, "epoch").dated and epoch.shape == ()):
            raise Gauss2PosError("epoch must be one Time")
        if isinstance(self.nongrav, NonGravitational) and self.nongrav.shape:
            raise Gauss2PosError("nongrav must hold the parameters of one orbit")

    def is_comet(self, name: str) -> bool:
        words = _words(self.nongrav)
        return "comet" in words or (is_comet(name) and "asteroid" not in words)

    def forces(self, name: str, planets: bool) -> tuple[ForceModel, ForceSearch | None]:
        """Return the forces to begin with, and those to look for after that."""
        names = tuple(x for x in SOLVABLE if x in _words(self.nongrav))
        fixed = self.nongrav if isinstance(self.nongrav, NonGravitational) else None
        if not planets:
            asked = self.planets is False and _words(self.nongrav)
            if names or asked or fixed is not None:
                raise Gauss2PosError("non-gravitational forces need the planets; pass planets=True")
            return TwoBody(), None
        if fixed is not None:
            values = dict(zip(NONGRAV_COLUMNS, nongrav_values(fixed).tolist(), strict=True))
            if self.law_of_body and is_comet(name):
                values |= law_constants("comet")
            return trial_forces(values), None
        if self.nongrav is False:
            return trial_forces(), None
        return trial_forces(), ForceSearch(self.is_comet(name), names)
