"""The ``from_*`` methods of `KeplerOrbit`."""

from typing import Any, TypeVar

import astropy.units as u
from astropy.table import Table
from astropy.time import Time

from ..adapters import (
    CenterLike,
    Coordinate,
    Instants,
    Numbers,
    Plane,
    TimeLike,
    import_orbits,
    is_coordinate,
    locate,
    read_center,
    read_plane,
)
from ..checks import Gauss2PosError, OnError, warn
from .bodies import state_of_body
from .building import state_from_elements, state_from_vectors
from .elements import Elements
from .table import table_state

Orbit = TypeVar("Orbit", bound="Constructors")


class Constructors(Elements):
    """The base class of `KeplerOrbit` that builds orbits from other objects."""

    @classmethod
    def from_vectors(
        cls: type[Orbit],
        r: u.Quantity,
        v: u.Quantity,
        epoch: TimeLike,
        *,
        center: CenterLike | None = None,
        plane: Plane | None = None,
        mu: u.Quantity | None = None,
        on_error: OnError = "raise",
    ) -> Orbit:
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
        cls: type[Orbit],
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
    ) -> Orbit:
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
        cls: type[Orbit],
        coord: Coordinate,
        epoch: Time | None = None,
        *,
        center: CenterLike | None = None,
        plane: Plane | None = None,
        mu: u.Quantity | None = None,
        on_error: OnError = "raise",
        light_time: bool | None = None,
    ) -> Orbit:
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
        cls: type[Orbit],
        name: CenterLike,
        time: Time,
        *,
        center: CenterLike | None = None,
        plane: Plane = "ecliptic",
        mu: u.Quantity | None = None,
        on_error: OnError = "raise",
    ) -> Orbit:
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
    def from_table(cls: type[Orbit], table: Table) -> Orbit:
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
    def from_poliastro(cls: type[Orbit], orbits: Any) -> Orbit:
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
