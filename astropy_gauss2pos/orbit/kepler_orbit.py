"""`KeplerOrbit`, an immutable array of two-body orbits."""

from collections.abc import Callable
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import TimeDelta
from astropy.utils.shapes import ShapedLikeNDArray

from ..adapters import (
    Fields,
    Pickled,
    TimeLike,
)
from ..checks import Gauss2PosError, OnError
from .constructors import Constructors
from .conversions import Conversions
from .elements import state_of
from .joining import JOINS, equal, joined
from .nongravitational import NonGravitational
from .state import State, time_to_anomaly
from .summary import summarise


class KeplerOrbit(Constructors, Conversions, Pickled, ShapedLikeNDArray):
    """An immutable array of two-body orbits of any conic, each at its own epoch.

    Get one from a solver or from a ``from_*`` constructor. It has any shape, and is indexed,
    reshaped and iterated like a `~astropy.time.Time`. Its elements are computed on first use and
    refer to its `center` and `plane`. Lengths keep the unit of the input, and angles are degrees.

    `numpy.concatenate` and `numpy.stack` join orbits about one centre, in the unit and plane of the
    first. ``==`` tells for each row whether the state, the epoch, GM and any non-gravitational
    force are exactly the same.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> from astropy_gauss2pos import KeplerOrbit
    >>> orbit = KeplerOrbit.from_vectors(
    ...     [1, 0, 0] * u.au, [0, 35, 5] * u.km / u.s, Time("2026-01-01", scale="tdb")
    ... )
    >>> print(orbit.a.round(4), orbit.ecc.round(4), orbit.inc.round(2))
    1.6922 AU 0.409 8.13 deg
    >>> orbit.propagate([[10, 20], [30, 40]] * u.day)[0].shape
    (2,)
    """

    def propagate(
        self, time: TimeLike | TimeDelta, *, on_error: OnError = "raise", planets: bool = False
    ) -> "KeplerOrbit":
        """Return the same orbits at another time, earlier or later.

        Parameters
        ----------
        time : Time, TimeDelta or Quantity
            A Time is the new epoch. Anything else is an interval in TDB from the present epoch,
            also when that epoch is a relative time. It broadcasts with the orbits.
        on_error : "raise" or "nan"
            What to do with a row that fails. Rows that are already NaN stay so.
        planets : bool
            Include :doc:`planetary perturbations </planets>`, and return the osculating orbits
            at the new time. A body that hits a planet before then is a row that fails.
            The force of `nongrav` acts only then, but its parameters are kept in either case.

        Examples
        --------
        Two orbits at three times each:

        >>> import astropy.units as u
        >>> v = [[0, 30, 0], [0, 50, 0]] * u.km / u.s
        >>> orbits = KeplerOrbit.from_vectors([1, 0, 0] * u.au, v, 0 * u.day)
        >>> print(orbits[:, None].propagate([10, 20, 30] * u.day).nu.round(1))
        [[ 9.9 19.8 29.7]
         [16.3 31.  43.4]] deg
        """
        return type(self)(self._state.propagate(time, on_error, planets))

    def propagate_to_anomaly(self, nu: u.Quantity, *, on_error: OnError = "raise") -> "KeplerOrbit":
        """Return the same two-body orbits when they next reach a true anomaly, which broadcasts.

        An open orbit has only one such time, which may be past. `convert_anomaly` gives ``nu`` from
        the other anomalies.

        Examples
        --------
        >>> import astropy.units as u
        >>> orbit = KeplerOrbit.from_vectors([1, 0, 0] * u.au, [0, 35, 0] * u.km / u.s, 0 * u.day)
        >>> print(orbit.propagate_to_anomaly([0, 180, -90] * u.deg).epoch.round(1))
        [  0.  374.9 651. ] d
        """
        return self.propagate(time_to_anomaly(self._state, nu, on_error), on_error="nan")

    @property
    def nongrav(self) -> NonGravitational | None:
        """The non-gravitational parameters, in the shape of the orbits; None if no row has any."""
        return self._state.row_nongrav()

    def with_nongrav(self, nongrav: NonGravitational | None) -> "KeplerOrbit":
        """Return the same orbits with a non-gravitational force, which acts with ``planets=True``.

        Parameters
        ----------
        nongrav : NonGravitational or None
            It broadcasts with the orbits, and replaces any that they have. None removes it.

        Returns
        -------
        KeplerOrbit

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy_gauss2pos import KeplerOrbit, NonGravitational
        >>> orbit = KeplerOrbit.from_vectors([1, 0, 0] * u.au, [0, 35, 0] * u.km / u.s, 0 * u.day)
        >>> comets = orbit.with_nongrav(NonGravitational(A1=[1e-8, 2e-8] * u.au / u.day**2))
        >>> print(comets.shape, comets[1].nongrav.A1)
        (2,) 2e-08 AU / d2
        """
        return type(self)(self._state.with_nongrav(nongrav))

    def __getitem__(self, index: object) -> "KeplerOrbit":
        return self._apply("__getitem__", index)

    def _apply(
        self, method: str | Callable[..., np.ndarray], *args: object, **kwargs: object
    ) -> "KeplerOrbit":
        def change(array: np.ndarray) -> np.ndarray:
            if callable(method):
                return method(array, *args, **kwargs)
            return getattr(array, method)(*args, **kwargs)

        return type(self)(self._state.apply(change))

    def __array_function__(
        self,
        function: Callable[..., np.ndarray],
        types: object,
        args: tuple[Any, ...],
        kwargs: Fields,
    ) -> object:
        if function not in (*JOINS, np.append):
            return super().__array_function__(function, types, args, kwargs)
        parts, others = (args[:2], args[2:]) if function is np.append else (args[0], args[1:])
        if not all(isinstance(part, KeplerOrbit) for part in parts) or "out" in kwargs:
            raise Gauss2PosError("only KeplerOrbits can be joined with a KeplerOrbit")
        # numpy arranges the indices, and those pick the orbits.
        ends = np.cumsum([part.size for part in parts])
        indices = [
            np.arange(end - x.size, end).reshape(x.shape)
            for x, end in zip(parts, ends, strict=True)
        ]
        picks = function(*(indices if function is np.append else [indices]), *others, **kwargs)
        return type(self)(joined([state_of(part) for part in parts]))[picks]

    def __eq__(self, other: object) -> Any:
        if not isinstance(other, KeplerOrbit):
            return NotImplemented
        return equal(self._state, state_of(other))

    def __ne__(self, other: object) -> Any:
        same = self.__eq__(other)
        return same if same is NotImplemented else ~same

    __hash__ = object.__hash__

    def __getstate__(self) -> Fields:
        return self._state.fields()

    def __setstate__(self, fields: Fields) -> None:
        # The first release pickled the attributes themselves, as a subclass still does.
        self.__dict__.update(
            fields if "_state" in fields else {"_state": State.from_fields(fields)}
        )

    def __repr__(self) -> str:
        return summarise(self)
