"""`NonGravitational`, the parameters of outgassing, the Yarkovsky effect and radiation pressure."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import astropy.units as u
import numpy as np

from ..adapters import Fields, Pickled, split_mask
from ..checks import Gauss2PosError, require_broadcast
from ..dynamics import FORCE_PARAMETERS, LAW_CONSTANTS, LAWS, acts

NONGRAV_COLUMNS = tuple(FORCE_PARAMETERS)
NONGRAV_UNITS = tuple(u.Unit(each.unit) for each in FORCE_PARAMETERS.values())
# What an orbit with no parameters holds, in an array where others have some.
NO_FORCE = np.array([each.default for each in FORCE_PARAMETERS.values()])

Law: TypeAlias = str | Mapping[str, Any] | Sequence[Any] | np.ndarray

_UNITS = dict(zip(NONGRAV_COLUMNS, NONGRAV_UNITS, strict=True))
_NK, _NN, _R0 = map(NONGRAV_COLUMNS.index, ("NK", "NN", "R0"))
_NO_ACCELERATION, _NO_DELAY = 0 * _UNITS["A1"], 0 * u.day
_LARGEST = 3e-3  # au/d2; comets stay below 1e-6, and a solar sail below 3e-4


def _plain(value: Any, name: str) -> np.ndarray:
    """Return a parameter in its own unit. Only zero and the law's constants need no unit."""
    unit, (data, mask) = _UNITS[name], split_mask(value)
    if np.any(mask) or hasattr(value, "distribution"):
        raise Gauss2PosError(f"{name} must have no mask, and cannot be a Distribution")
    try:
        given = u.Quantity(data, getattr(value, "unit", None), dtype=float)
        if given.unit == u.one and (name in LAW_CONSTANTS or not given.value.any()):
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
        if set(law) == set(LAW_CONSTANTS):
            return [law[name] for name in LAW_CONSTANTS]
    elif np.iterable(law) and len(law) == len(LAW_CONSTANTS):
        return list(law)
    raise Gauss2PosError(
        f"law must be {', '.join(map(repr, LAWS))} or the five constants "
        f"{', '.join(LAW_CONSTANTS)}, not {law!r:.60}"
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


def same_force(a: np.ndarray | None, b: np.ndarray | None) -> np.ndarray:
    """Tell for each row whether two orbits' values, or their lack, give the same force."""
    a, b = (NO_FORCE if x is None else x for x in (a, b))
    return (_comparable(a) == _comparable(b)).all(axis=-1) | ~(acts(a) | acts(b))


def unless_absent(values: np.ndarray) -> np.ndarray | None:
    """Return the values, or None if no row has parameters."""
    return None if (values == NO_FORCE).all() else values


class NonGravitational(Pickled):
    """The parameters of a non-gravitational force, in the form that JPL publishes.

    The acceleration is ``g(r) * (A1 * R + A2 * T + A3 * N)``, where r is the distance from the
    Sun. The unit vector R points away from the Sun, and N points along the heliocentric angular
    momentum. T is perpendicular to both, on the side towards which the body moves.

    Attach the force to an orbit with `KeplerOrbit.with_nongrav`. The parameters may be arrays,
    which broadcast against each other. The object is immutable, and ``==`` compares row by row.

    Parameters
    ----------
    A1, A2, A3 : Quantity, optional
        The radial, transverse and normal accelerations at the distance where g is 1, which is 1 au
        for both named laws. Each is zero by default.
    DT : Quantity, optional
        The delay of the force, which is zero by default. The function g is evaluated at the
        distance that the body had a time ``DT`` earlier.
    law : {"comet", "inverse_square"}, mapping or sequence, optional
        The function g. The default, ``"comet"``, is the law of Marsden et al. (1973) for the
        sublimation of water ice. ``"inverse_square"`` is ``(1 au / r)**2``, which describes the
        Yarkovsky effect and radiation pressure. For any other law of the form
        ``ALN * (r / R0)**-NM * (1 + (r / R0)**NN)**-NK``, give the constants ``ALN``, ``NK``,
        ``NM``, ``NN`` and ``R0`` (in au), either by name or in that order.

    Raises
    ------
    Gauss2PosError
        If a parameter is not finite or has the wrong unit, or if an acceleration exceeds
        0.003 au/d². So large a value usually means that a power of ten was left out.

    References
    ----------
    Marsden, B. G., Sekanina, Z. and Yeomans, D. K. (1973), "Comets and nongravitational forces.
    V", Astronomical Journal, 78, 211.

    Examples
    --------
    >>> import astropy.units as u
    >>> import astropy_gauss2pos as g2p
    >>> A2 = -2.9e-14 * u.au / u.day**2
    >>> g2p.NonGravitational(A2=A2, law="inverse_square")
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
        """The acceleration away from the Sun at the distance where g is 1, in au/d²."""
        return self._column("A1")

    @property
    def A2(self) -> u.Quantity:
        """The transverse acceleration at the distance where g is 1, in au/d²."""
        return self._column("A2")

    @property
    def A3(self) -> u.Quantity:
        """The acceleration normal to the orbit at the distance where g is 1, in au/d²."""
        return self._column("A3")

    @property
    def DT(self) -> u.Quantity:
        """The delay from perihelion to the greatest force, in days."""
        return self._column("DT")

    @property
    def law(self) -> str | dict[str, Any]:
        """The function g, as a name or as a dictionary of its five constants.

        It is a name if every row uses the same named law.
        """
        constants = _comparable(self._values)[..., -len(LAW_CONSTANTS) :]
        for name, known in LAWS.items():
            if (constants == known).all():
                return name
        return {name: self._column(name).value for name in LAW_CONSTANTS}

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

        law = self.law if isinstance(self.law, str) else f"({' '.join(map(text, LAW_CONSTANTS))})"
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
