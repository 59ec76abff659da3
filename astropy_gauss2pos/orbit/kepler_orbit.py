"""`KeplerOrbit`, an immutable array of two-body orbits."""

import dataclasses
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time, TimeDelta
from astropy.utils.shapes import ShapedLikeNDArray

from ..adapters import (
    PLANES,
    CenterLike,
    Coordinate,
    Fields,
    Instants,
    Library,
    Numbers,
    Pickled,
    Plane,
    TimeLike,
    export_orbits,
    import_orbits,
    is_coordinate,
    locate,
    make_coordinate,
    read_center,
    read_plane,
    rotate,
    split_mask,
    warn_of_other_mass,
)
from ..checks import Gauss2PosError, OnError, require_choice, warn
from .bodies import state_of_body
from .building import state_from_elements, state_from_vectors
from .elements import Elements, state_of
from .joining import JOINS, equal, joined
from .nongravitational import NonGravitational
from .state import State, time_to_anomaly
from .summary import summarise
from .table import orbit_table, storable, table_state

if TYPE_CHECKING:
    from astropy.coordinates import SkyCoord


class KeplerOrbit(Elements, Pickled, ShapedLikeNDArray):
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

    def __init__(self, state: State) -> None:
        if not isinstance(state, State):
            raise Gauss2PosError("build a KeplerOrbit with from_vectors or another from_* method")
        self._state = state

    @classmethod
    def from_vectors(
        cls,
        r: u.Quantity,
        v: u.Quantity,
        epoch: TimeLike,
        *,
        center: CenterLike | None = None,
        plane: Plane | None = None,
        mu: u.Quantity | None = None,
        on_error: OnError = "raise",
    ) -> "KeplerOrbit":
        """Build orbits from position and velocity. All arguments broadcast.

        Parameters
        ----------
        r, v : Quantity, shape (..., 3)
            Position and velocity from the centre, on the axes of ``plane``.
        epoch : Time or Quantity
            When they hold: a date in any scale, or a relative time.
        center : str or a poliastro body, optional
            ``"sun"`` (the default), a planet, ``"moon"`` or ``"pluto"``.
        plane : "equator" or "ecliptic", optional
            ICRS axes (the default) or JPL's J2000 ecliptic.
        mu : Quantity, optional
            Gravitational parameter, in place of the centre's.
        on_error : "raise" or "nan"
            With ``"nan"``, a bad row becomes NaN and the others are kept.

        Examples
        --------
        >>> import astropy.units as u
        >>> r, v = [7000, 0, 0] * u.km, [0, 7.6, 0] * u.km / u.s
        >>> print(KeplerOrbit.from_vectors(r, v, 0 * u.s, center="earth").period.round())
        5956.0 s
        """
        state = state_from_vectors(
            r, v, epoch, read_center(center), read_plane(plane), mu, on_error
        )
        state.epoch.warn_of_julian_dates("epoch")
        return cls(state)

    @classmethod
    def from_elements(
        cls,
        *,
        ecc: Numbers,
        inc: u.Quantity,
        raan: u.Quantity,
        argp: u.Quantity,
        a: u.Quantity | None = None,
        r_p: u.Quantity | None = None,
        p: u.Quantity | None = None,
        nu: u.Quantity | None = None,
        mean_anomaly: u.Quantity | None = None,
        periapsis_time: TimeLike | None = None,
        epoch: TimeLike | None = None,
        center: CenterLike | None = None,
        plane: Plane | None = None,
        mu: u.Quantity | None = None,
        on_error: OnError = "raise",
    ) -> "KeplerOrbit":
        """Build orbits from their elements, for any conic. All arguments broadcast.

        Parameters
        ----------
        ecc : float, array or Quantity
            Eccentricity, zero or more.
        inc, raan, argp : Quantity
            Inclination (0 to 180 degrees), node and argument of periapsis, referred to ``plane``.
            Catalogues of comets and asteroids need ``plane="ecliptic"``, so a dated orbit about the
            Sun with no ``plane`` gives a warning.
        a, r_p, p : Quantity
            The size, by exactly one of these. ``a`` is negative for a hyperbola, and a parabola
            needs ``r_p`` or ``p``.
        nu, mean_anomaly, periapsis_time : Quantity or Time
            The phase, by exactly one of these.
        epoch : Time or Quantity
            When the anomaly holds. With ``periapsis_time`` it defaults to that time.
        center, plane, mu, on_error
            As in `from_vectors`.

        Examples
        --------
        >>> import astropy.units as u
        >>> comet = KeplerOrbit.from_elements(
        ...     r_p=0.921326 * u.au, ecc=1, inc=0 * u.deg, raan=0 * u.deg, argp=0 * u.deg,
        ...     periapsis_time=0 * u.day, epoch=138.4783 * u.day,
        ... )
        >>> print(comet.nu.round(5))
        102.74426 deg
        """
        sizes = {"a": a, "r_p": r_p, "p": p}
        angles = {"inc": inc, "raan": raan, "argp": argp}
        phases = {"nu": nu, "mean_anomaly": mean_anomaly, "periapsis_time": periapsis_time}
        frame = read_center(center), read_plane(plane)
        state = state_from_elements(sizes, ecc, angles, phases, epoch, *frame, mu, on_error)
        state.epoch.warn_of_julian_dates("periapsis_time" if epoch is None else "epoch")
        if plane is None and state.epoch.dated and state.center.name == "sun":
            warn(
                "the elements are taken to refer to the equator, but catalogues refer them to the "
                "ecliptic; pass plane='ecliptic' or plane='equator'"
            )
        return cls(state)

    @classmethod
    def from_coord(
        cls,
        coord: Coordinate,
        epoch: Time | None = None,
        *,
        center: CenterLike | None = None,
        plane: Plane | None = None,
        mu: u.Quantity | None = None,
        on_error: OnError = "raise",
        light_time: bool | None = None,
    ) -> "KeplerOrbit":
        """Build orbits from a coordinate that has a distance and a full velocity.

        Parameters
        ----------
        coord : SkyCoord, frame or representation
            Heliocentric, barycentric or geocentric, as for `solve_positions`.
        epoch : Time, optional
            Needed if the coordinate has no ``obstime``.
        center, plane : optional
            Those of the result. By default they follow from the frame.
        mu, on_error
            As in `from_vectors`.
        light_time : bool, optional
            As in `solve_positions`.

        Examples
        --------
        >>> from astropy.coordinates import ICRS, CartesianDifferential, get_body_barycentric_posvel
        >>> from astropy.time import Time
        >>> date = Time("2026-01-01", scale="tdb")
        >>> r, v = get_body_barycentric_posvel("mars", date)
        >>> mars = ICRS(r.with_differentials(CartesianDifferential(v.xyz)))
        >>> print(KeplerOrbit.from_coord(mars, date, plane="ecliptic").inc.round(2))
        1.85 deg
        """
        if not is_coordinate(coord):
            raise Gauss2PosError(f"coord must be a SkyCoord or frame, not {type(coord).__name__}")
        [at], about, plane = locate({"coord": coord}, {"epoch": epoch}, center, plane, light_time)
        if at.v is None:
            raise Gauss2PosError(
                "coord has no full velocity; give it one, or pass two positions to solve_positions"
            )
        return cls(state_from_vectors(at.r, at.v, at.time, about, plane, mu, on_error))

    @classmethod
    def from_body(
        cls,
        name: CenterLike,
        time: Time,
        *,
        center: CenterLike | None = None,
        plane: Plane = "ecliptic",
        mu: u.Quantity | None = None,
        on_error: OnError = "raise",
    ) -> "KeplerOrbit":
        """Return the osculating orbit of a planet, the Moon or Pluto, from DE440.

        Parameters
        ----------
        name : str or a poliastro body
            A planet, ``"moon"`` or ``"pluto"``. The Earth is the geocentre. From Mars on, the
            name stands for the barycentre of the planet and its satellites.
        time : Time
            The epochs, of any shape, from 1787 to 2200. A masked date gives a masked orbit. A
            kernel that is selected in astropy takes the place of our table and its limits.
        center : str or a poliastro body, optional
            By default the Earth for the Moon, and the Sun for the others.
        plane : "ecliptic" or "equator"
            JPL's J2000 ecliptic or the ICRS axes.
        mu : Quantity, optional
            By default the centre's GM alone, as for every other orbit and in `moid`. For the
            elements of the relative two-body motion, pass the sum of both GMs, which is larger
            by 0.1% for Jupiter and by 1.2% for the Moon. ``r`` and ``v`` do not depend on it.
        on_error : "raise" or "nan"
            With ``"nan"``, a date outside the table gives NaN and the others are kept.

        Returns
        -------
        KeplerOrbit
            In the shape of ``time``; in au about the Sun, and otherwise in km.

        Examples
        --------
        >>> from astropy.time import Time
        >>> from astropy_gauss2pos import KeplerOrbit
        >>> mars = KeplerOrbit.from_body("mars", Time("2026-01-01"))
        >>> print(mars.a.round(3), mars.inc.round(2))
        1.524 AU 1.85 deg
        """
        when = Instants.read(time, "time", keep=True)
        return cls(state_of_body(name, when, center, read_plane(plane), mu, on_error))

    @classmethod
    def from_table(cls, table: Table) -> "KeplerOrbit":
        """Build orbits from a table that `to_table` or the ``gauss2pos`` command wrote.

        The columns ``epoch``, ``r``, ``v``, ``mu``, ``center`` and ``plane`` define the orbits;
        the element columns are not read. ``A1`` to ``R0``, where present, give `nongrav`.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> r, v = [7000, 0, 0] * u.km, [0, 7.6, 0] * u.km / u.s
        >>> orbit = KeplerOrbit.from_vectors(r, v, Time("2026-01-01"), center="earth")
        >>> KeplerOrbit.from_table(orbit.to_table()).center
        'earth'
        """
        return cls(table_state(table))

    @classmethod
    def from_poliastro(cls, orbits: Any) -> "KeplerOrbit":
        """Build orbits from an ``Orbit`` of poliastro, boinor or hapsira, or a list of them.

        The plane, the epoch and the attractor with its own GM are kept.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> r, v = [7000, 0, 0] * u.km, [0, 7.6, 0] * u.km / u.s
        >>> orbit = KeplerOrbit.from_vectors(r, v, Time("2026-01-01"), center="earth")
        >>> KeplerOrbit.from_poliastro([orbit.to_poliastro()] * 2).shape
        (2,)
        """
        return cls(state_from_vectors(*import_orbits(orbits), None, "raise"))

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

    def to_plane(self, plane: Plane) -> "KeplerOrbit":
        """Return the same orbits referred to ``"equator"`` (ICRS) or ``"ecliptic"`` (J2000).

        Examples
        --------
        >>> import astropy.units as u
        >>> orbit = KeplerOrbit.from_vectors([1, 0, 0] * u.au, [0, 30, 0] * u.km / u.s, 0 * u.day)
        >>> print(orbit.to_plane("ecliptic").inc.round(4))
        23.4393 deg
        """
        require_choice(plane, PLANES, "plane")
        r, v = (rotate(vector, self.plane, plane) for vector in (self._state.r, self._state.v))
        return type(self)(dataclasses.replace(self._state, r=r, v=v, plane=plane))

    def to_coord(self) -> "SkyCoord":
        """Return the geometric state as a SkyCoord with velocities and ``obstime``.

        About the Earth and the Moon the frame is GCRS for both planes. Otherwise it is HCRS, or
        HeliocentricEclipticIAU76 for the ecliptic plane. The centre's own state is added. The epoch
        must be a date. For the place on the sky, with light time, use `ephemeris`.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> r, v = [1, 0, 0] * u.au, [0, 30, 0] * u.km / u.s
        >>> coord = KeplerOrbit.from_vectors(r, v, Time("2026-01-01", scale="tdb")).to_coord()
        >>> print(coord.name, coord.transform_to("icrs").distance.round(3))
        hcrs 0.997 AU
        """
        self._state.epoch.require_dates("to_coord")
        self._state.refuse_samples("a SkyCoord")
        warn_of_other_mass(self._state.center, self._state.mu, self._state.units)
        orbit = self.to_plane("equator") if self.center in ("earth", "moon") else self
        # astropy transforms far faster with one obstime than with many equal ones.
        time = self.epoch if self._state.epoch.shape else self._state.epoch.value
        return make_coordinate(orbit.r, orbit.v, time, self._state.center, orbit.plane)

    def to_table(self) -> QTable:
        """Return a table with one row for each orbit, and columns named as the attributes.

        It can be written as ECSV or FITS and given to `from_table` with nothing lost. Its
        metadata holds the centre, the plane, the shape and the format ``version``.

        Examples
        --------
        >>> import astropy.units as u
        >>> r, v = [1, 0, 0] * u.au, [[0, 30, 0], [0, 35, 0]] * u.km / u.s
        >>> table = KeplerOrbit.from_vectors(r, v, 0 * u.day).to_table()
        >>> print(table["ecc"].round(3), KeplerOrbit.from_table(table).shape)
        [0.015 0.381] (2,)
        """
        self._state.refuse_samples("a table")
        return orbit_table(type(self)(storable(self._state)).ravel(), self.shape)

    def to_poliastro(self, *, exact_mu: bool = False, library: Library | None = None) -> Any:
        """Return a poliastro ``Orbit``, or for an array a list of them, with epochs in TDB.

        Parameters
        ----------
        exact_mu : bool
            By default the attractor is the library's own Sun or Earth, so that its frames and
            plots work. Its Sun is heavier than ours by 1.55e-8, which moves a main-belt body by
            0.6 km in 100 days. With ``exact_mu=True``, or if `mu` is more than 1e-5 from the
            library's, the attractor is a custom body with exactly `mu` and no frames.
        library : "poliastro", "boinor" or "hapsira", optional
            By default the one that is already imported, or else the first that is installed.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> r, v = [7000, 0, 0] * u.km, [0, 7.6, 0] * u.km / u.s
        >>> orbit = KeplerOrbit.from_vectors(r, v, Time("2026-01-01"), center="earth")
        >>> theirs = orbit.to_poliastro()
        >>> theirs.attractor.name, KeplerOrbit.from_poliastro(theirs).center
        ('Earth', 'earth')
        """
        state = self._state
        state.epoch.require_dates("to_poliastro")
        self._state.refuse_samples("a poliastro Orbit")
        if not np.isfinite(state.v).all():
            raise Gauss2PosError("some orbits are NaN or masked; select the others first")
        epoch = np.broadcast_to(state.epoch.uniform(), self.shape, subok=True)
        mu = np.broadcast_to(state.mu, self.shape) << state.units.mu
        r, v = split_mask(self.r)[0], split_mask(self.v)[0]
        frame = state.center, state.plane
        return export_orbits(r, v, epoch, mu, *frame, exact_mu, library)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array of orbits."""
        return self._state.shape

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
