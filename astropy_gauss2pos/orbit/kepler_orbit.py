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
    """An immutable array of two-body orbits, each with its own epoch.

    The orbits may be ellipses, parabolas or hyperbolas. You get a KeplerOrbit from a solver such
    as `solve_positions`, or build one with a ``from_*`` method. It may have any shape, and you can
    index, reshape and iterate over it as you would a `~astropy.time.Time`.

    The elements are read-only attributes, which are computed on first use and have the shape of
    the array. They refer to the orbit's `center` and `plane`. Lengths are in the unit of the input
    and angles are in degrees. The unit of time is the day if lengths are in au, and the second if
    they are in km or m. :doc:`/conventions` defines the elements of special orbits, such as
    circles.

    Notes
    -----
    `numpy.concatenate` and `numpy.stack` join orbits that have the same centre. The result has the
    units and the plane of the first.

    ``==`` compares two arrays row by row. Two orbits are equal if they have exactly the same
    state, epoch, GM and non-gravitational force.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> import astropy_gauss2pos as g2p
    >>> r, v = [1, 0, 0] * u.au, [0, 35, 5] * u.km / u.s
    >>> orbit = g2p.KeplerOrbit.from_vectors(r, v, Time("2026-01-01"))
    >>> print(orbit.a.round(4), orbit.ecc.round(4), orbit.inc.round(2))
    1.6922 AU 0.409 8.13 deg
    >>> orbit.propagate([[10, 20], [30, 40]] * u.day)[0].shape
    (2,)
    """

    def propagate(
        self, time: TimeLike | TimeDelta, *, on_error: OnError = "raise", planets: bool = False
    ) -> "KeplerOrbit":
        """Return the same orbits at an earlier or a later time.

        Parameters
        ----------
        time : Time, TimeDelta or Quantity
            A Time, in any scale, is the new epoch. A TimeDelta or a Quantity is an interval in TDB
            from the present epoch, even if that epoch is itself a relative time. ``time``
            broadcasts against the orbits.
        on_error : {"raise", "nan"}, optional
            By default a row that fails raises an error. With ``"nan"`` that row becomes NaN. Rows
            that are already NaN stay NaN, and never raise an error.
        planets : bool, optional
            Whether to include :doc:`planetary perturbations </planets>` and the force in
            `nongrav`. The result is then the osculating orbit at the new time. The default is
            two-body motion.

        Returns
        -------
        KeplerOrbit
            The orbits at the new epochs, with the same centre, plane, units and `nongrav`.

        Raises
        ------
        Gauss2PosError
            If a row fails and ``on_error="raise"``. With ``planets=True``, a row fails if the body
            hits a planet on the way.

        See Also
        --------
        propagate_to_anomaly : Propagate to a given point of the orbit.

        Examples
        --------
        Propagate each of two orbits to three times.

        >>> import astropy.units as u
        >>> import astropy_gauss2pos as g2p
        >>> r, v = [1, 0, 0] * u.au, [[0, 30, 0], [0, 50, 0]] * u.km / u.s
        >>> orbits = g2p.KeplerOrbit.from_vectors(r, v, 0 * u.day)
        >>> print(orbits[:, None].propagate([10, 20, 30] * u.day).nu.round(1))
        [[ 9.9 19.8 29.7]
         [16.3 31.  43.4]] deg
        """
        return type(self)(self._state.propagate(time, on_error, planets))

    def propagate_to_anomaly(self, nu: u.Quantity, *, on_error: OnError = "raise") -> "KeplerOrbit":
        """Return the same orbits at the time when they next reach a true anomaly.

        The motion is two-body. A parabola or a hyperbola passes each anomaly only once, so its
        new epoch may be in the past.

        Parameters
        ----------
        nu : Quantity
            The true anomaly, in any unit of angle. It broadcasts against the orbits.
        on_error : {"raise", "nan"}, optional
            By default an anomaly that the orbit never reaches raises an error. With ``"nan"``
            that row becomes NaN.

        Returns
        -------
        KeplerOrbit
            The orbits at that anomaly. Their `epoch` is the time of the passage.

        See Also
        --------
        convert_anomaly : Find the true anomaly from the mean or the eccentric anomaly.

        Examples
        --------
        >>> import astropy.units as u
        >>> import astropy_gauss2pos as g2p
        >>> r, v = [1, 0, 0] * u.au, [0, 35, 0] * u.km / u.s
        >>> orbit = g2p.KeplerOrbit.from_vectors(r, v, 0 * u.day)
        >>> moved = orbit.propagate_to_anomaly([0, 180, -90] * u.deg)
        >>> print(moved.epoch.round(1))
        [  0.  374.9 651. ] d
        """
        return self.propagate(time_to_anomaly(self._state, nu, on_error), on_error="nan")

    @property
    def nongrav(self) -> NonGravitational | None:
        """The `NonGravitational` parameters of each orbit, or None if no orbit has any."""
        return self._state.row_nongrav()

    def with_nongrav(self, nongrav: NonGravitational | None) -> "KeplerOrbit":
        """Return the same orbits with a non-gravitational force.

        The force acts only in calculations with ``planets=True``.

        Parameters
        ----------
        nongrav : NonGravitational or None
            The parameters of the force, which broadcast against the orbits. They replace any that
            the orbits already have. None removes the force.

        Returns
        -------
        KeplerOrbit
            Orbits with the same states and epochs, and with the new `nongrav`.

        Examples
        --------
        >>> import astropy.units as u
        >>> import astropy_gauss2pos as g2p
        >>> r, v = [1, 0, 0] * u.au, [0, 35, 0] * u.km / u.s
        >>> orbit = g2p.KeplerOrbit.from_vectors(r, v, 0 * u.day)
        >>> force = g2p.NonGravitational(A1=[1e-8, 2e-8] * u.au / u.day**2)
        >>> comets = orbit.with_nongrav(force)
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
