"""`NonGravitational`, the parameters of outgassing, the Yarkovsky effect and radiation pressure."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import astropy.units as u
import numpy as np

from ..adapters import Fields, Pickled, split_mask
from ..checks import Gauss2PosError, require_broadcast

# JPL's names, in the order in which the integrator takes them.
NONGRAV_COLUMNS = ("A1", "A2", "A3", "DT", "ALN", "NK", "NM", "NN", "R0")
NONGRAV_UNITS = (*[u.au / u.day**2] * 3, u.day, *[u.one] * 4, u.au)
LAWS: dict[str, tuple[float, ...]] = {
    # The sublimation of water ice (Marsden, Sekanina and Yeomans 1973, AJ 78, 211).
    "comet": (0.1112620426, 4.6142, 2.15, 5.093, 2.808),
    "inverse_square": (1.0, 0.0, 2.0, 0.0, 1.0),
}
# What an orbit with no parameters holds, in an array where others have some.
NO_FORCE = np.array([0.0, 0.0, 0.0, 0.0, *LAWS["comet"]])

Law: TypeAlias = str | Mapping[str, Any] | Sequence[Any] | np.ndarray

_CONSTANTS = NONGRAV_COLUMNS[4:]
_UNITS = dict(zip(NONGRAV_COLUMNS, NONGRAV_UNITS, strict=True))
_NK, _NN, _R0 = map(NONGRAV_COLUMNS.index, ("NK", "NN", "R0"))
_NO_ACCELERATION, _NO_DELAY = 0 * _UNITS["A1"], 0 * u.day
_LARGEST = 3e-3  # au/d2; comets stay below 1e-6, and a solar sail below 3e-4


def _plain(value: Any, name: str) -> np.ndarray:
    """Return a parameter in its own unit. Only zero and the law's constants need no unit."""
    unit, (data, mask) = _UNITS[name], split_mask(value)
    if np.any(mask) or hasattr(value, "distribution"):
        raise Gauss2PosError(f"{name} must have no mask and be no Distribution")
    try:
        given = u.Quantity(data, getattr(value, "unit", None), dtype=float)
        if given.unit == u.one and (name in _CONSTANTS or not given.value.any()):
            return np.asarray(given.value)
        return np.asarray(given.to_value(unit))
    except (TypeError, ValueError):
        kind = "a pure number" if unit == u.one else f"a Quantity in a unit like {unit}"
        raise Gauss2PosError(f"{name} must be {kind}, not {value!r:.60}") from None


def _constants(law: Law) -> Sequence[Any]:
    if isinstance(law, str):
        if law in LAWS:
            return LAWS[law]
    elif isinstance(law, Mapping):
        if set(law) == set(_CONSTANTS):
            return [law[name] for name in _CONSTANTS]
    elif np.iterable(law) and len(law) == len(_CONSTANTS):
        return list(law)
    raise Gauss2PosError(
        f"law must be {', '.join(map(repr, LAWS))} or the five constants "
        f"{', '.join(_CONSTANTS)}, not {law!r:.60}"
    )


def _checked(values: np.ndarray) -> np.ndarray:
    for index, name in enumerate(NONGRAV_COLUMNS):
        if not np.isfinite(values[..., index]).all():
            raise Gauss2PosError(f"the non-gravitational parameter {name} must be finite")
    if np.any(np.abs(values[..., :3]) > _LARGEST):
        raise Gauss2PosError(
            f"A1, A2 or A3 is above {_LARGEST} au/d2, or ten times the Sun's gravity at 1 au; is a "
            "power of ten missing?"
        )
    if not np.all(values[..., _R0] > 0):
        raise Gauss2PosError("the law's distance R0 must be positive")
    values.flags.writeable = False
    return values


def _comparable(values: np.ndarray) -> np.ndarray:
    """Return the values with NN zero where NK is, since it then has no effect."""
    values = values.copy()
    values[..., _NN] *= values[..., _NK] != 0
    return values


def acts(values: np.ndarray) -> np.ndarray:
    """Tell for each row of values whether it has any acceleration."""
    return np.asarray(values[..., :3].any(axis=-1))


def same_force(a: np.ndarray | None, b: np.ndarray | None) -> np.ndarray:
    """Tell for each row whether two orbits' values, or their lack, give the same force."""
    a, b = (NO_FORCE if x is None else x for x in (a, b))
    return (_comparable(a) == _comparable(b)).all(axis=-1) | ~(acts(a) | acts(b))


def unless_absent(values: np.ndarray) -> np.ndarray | None:
    """Return the values, or None if no row has parameters."""
    return None if (values == NO_FORCE).all() else values


class NonGravitational(Pickled):
    """The parameters of a non-gravitational force, as JPL gives them. All broadcast.

    The acceleration is ``g(r) * (A1 * R + A2 * T + A3 * N)``, where R points from the Sun, N is
    along the heliocentric angular momentum, and T completes them in the direction of motion. Give
    it to an orbit with `KeplerOrbit.with_nongrav`. It is immutable, and ``==`` compares each row.

    Parameters
    ----------
    A1, A2, A3 : Quantity, optional
        The radial, transverse and normal accelerations where g is 1. The default is zero.
    DT : Quantity, optional
        A delay: g is taken at the distance that the body had this long before.
    law : "comet", "inverse_square", mapping or sequence
        The function g: that of sublimating water ice, or ``(1 au / r)**2`` for the Yarkovsky
        effect and radiation pressure. Any other is given by the constants ``ALN``, ``NK``, ``NM``,
        ``NN`` and ``R0`` (au) of ``ALN * (r / R0)**-NM * (1 + (r / R0)**NN)**-NK``, by name or in
        that order.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy_gauss2pos import NonGravitational
    >>> NonGravitational(A2=-2.9e-14 * u.au / u.day**2, law="inverse_square")
    <NonGravitational A1=0 A2=-2.9e-14 A3=0 AU / d2, DT=0 d, law=inverse_square>
    """

    def __init__(
        self,
        *,
        A1: u.Quantity = _NO_ACCELERATION,
        A2: u.Quantity = _NO_ACCELERATION,
        A3: u.Quantity = _NO_ACCELERATION,
        DT: u.Quantity = _NO_DELAY,
        law: Law = "comet",
    ) -> None:
        given = zip(NONGRAV_COLUMNS, (A1, A2, A3, DT, *_constants(law)), strict=True)
        parts = {name: _plain(value, name) for name, value in given}
        require_broadcast(**{name: part.shape for name, part in parts.items() if part.ndim})
        self._values = _checked(np.stack(np.broadcast_arrays(*parts.values()), axis=-1))

    def _column(self, name: str) -> u.Quantity:
        return self._values[..., NONGRAV_COLUMNS.index(name)] << _UNITS[name]

    @property
    def A1(self) -> u.Quantity:
        """The acceleration away from the Sun where g is 1, in au/d^2."""
        return self._column("A1")

    @property
    def A2(self) -> u.Quantity:
        """The transverse acceleration where g is 1, in au/d^2."""
        return self._column("A2")

    @property
    def A3(self) -> u.Quantity:
        """The acceleration normal to the orbit where g is 1, in au/d^2."""
        return self._column("A3")

    @property
    def DT(self) -> u.Quantity:
        """The time from perihelion to the greatest force, in days."""
        return self._column("DT")

    @property
    def law(self) -> str | dict[str, Any]:
        """The law's name if all rows share one, and else its five constants by name."""
        constants = _comparable(self._values)[..., -len(_CONSTANTS) :]
        for name, known in LAWS.items():
            if (constants == known).all():
                return name
        return {name: self._column(name).value for name in _CONSTANTS}

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape to which the parameters broadcast."""
        return self._values.shape[:-1]

    def __eq__(self, other: object) -> Any:
        if not isinstance(other, NonGravitational):
            return NotImplemented
        require_broadcast(one=self.shape, other=other.shape)
        return (_comparable(self._values) == _comparable(other._values)).all(axis=-1)

    def __ne__(self, other: object) -> Any:
        same = self.__eq__(other)
        return same if same is NotImplemented else ~same

    __hash__ = object.__hash__

    def __getstate__(self) -> Fields:
        return {"values": self._values}

    def __setstate__(self, fields: Fields) -> None:
        # A subclass pickles the attributes themselves.
        self.__dict__.update(fields if "_values" in fields else {"_values": fields["values"]})
        self._values.flags.writeable = False

    def __repr__(self) -> str:
        def text(name: str) -> str:
            values, style = np.asarray(self._column(name)), "{:.7g}".format
            shown = np.array2string(values, threshold=6, edgeitems=2, formatter={"all": style})
            return f"{name}={' '.join(shown.split())}"

        law = self.law if isinstance(self.law, str) else f"({' '.join(map(text, _CONSTANTS))})"
        sizes = " ".join(map(text, ("A1", "A2", "A3")))
        return f"<NonGravitational {sizes} {_UNITS['A1']}, {text('DT')} d, law={law}>"


def nongrav_values(nongrav: NonGravitational) -> np.ndarray:
    """Return the read-only `NONGRAV_COLUMNS` in au and days, shape (..., 9)."""
    return nongrav._values


def nongrav_from_values(values: np.ndarray) -> NonGravitational:
    """Return the parameters that `nongrav_values` would give these values for."""
    columns = np.moveaxis(np.asarray(values, float), -1, 0)
    a1, a2, a3, delay, *law = (x << unit for x, unit in zip(columns, NONGRAV_UNITS, strict=True))
    return NonGravitational(A1=a1, A2=a2, A3=a3, DT=delay, law=law)
