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
        """Build orbits from positions and velocities.

        ``r``, ``v``, ``epoch`` and ``mu`` broadcast against each other.

        Parameters
        ----------
        r, v : Quantity, shape (..., 3)
            The position and the velocity relative to the centre, on the axes of ``plane``.
        epoch : Time or Quantity
            The time of ``r`` and ``v``, as a date in any scale or as a relative time.
        center : str or poliastro Body, optional
            The central body, which is ``"sun"`` (the default), the name of a planet, ``"moon"``,
            ``"pluto"`` or a body of poliastro.
        plane : {"equator", "ecliptic"}, optional
            The axes of the vectors, which are those of the ICRS (the default) or of JPL's J2000
            ecliptic.
        mu : Quantity, optional
            The gravitational parameter GM. The default is that of ``center``.
        on_error : {"raise", "nan"}, optional
            By default an invalid row raises an error. With ``"nan"`` that row becomes NaN, and the
            other rows are kept.

        Returns
        -------
        KeplerOrbit
            The orbits, with lengths in the unit of ``r``.

        Examples
        --------
        >>> import astropy.units as u
        >>> import astropy_gauss2pos as g2p
        >>> r, v = [7000, 0, 0] * u.km, [0, 7.6, 0] * u.km / u.s
        >>> orbit = g2p.KeplerOrbit.from_vectors(r, v, 0 * u.s, center="earth")
        >>> print(orbit.period.round())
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
        """Build orbits of any eccentricity from their elements.

        Give the size of the orbit as exactly one of ``a``, ``r_p`` and ``p``. Give the body's
        position along it as exactly one of ``nu``, ``mean_anomaly`` and ``periapsis_time``. The
        elements, ``epoch`` and ``mu`` broadcast against each other.

        Parameters
        ----------
        ecc : float, array_like or Quantity
            The eccentricity, which must not be negative.
        inc : Quantity
            The inclination to ``plane``, from 0 to 180 degrees.
        raan : Quantity
            The longitude, or right ascension, of the ascending node.
        argp : Quantity
            The argument of periapsis.
        a : Quantity, optional
            The semi-major axis, which is negative for a hyperbola. For a parabola, use ``r_p`` or
            ``p`` instead.
        r_p : Quantity, optional
            The periapsis distance, which catalogues call q.
        p : Quantity, optional
            The semi-latus rectum.
        nu : Quantity, optional
            The true anomaly at ``epoch``.
        mean_anomaly : Quantity, optional
            The mean anomaly at ``epoch``.
        periapsis_time : Time or Quantity, optional
            The time of a periapsis passage, as a date in any scale or as a relative time.
        epoch : Time or Quantity, optional
            The epoch, as a date in any scale or as a relative time. It is required with an
            anomaly, and otherwise defaults to ``periapsis_time``.
        center : str or poliastro Body, optional
            The central body, which is ``"sun"`` (the default), the name of a planet, ``"moon"``,
            ``"pluto"`` or a body of poliastro.
        plane : {"equator", "ecliptic"}, optional
            The reference plane of the angles, which is the equator of the ICRS (the default) or
            JPL's J2000 ecliptic. Catalogues of asteroids and comets use the ecliptic.
        mu : Quantity, optional
            The gravitational parameter GM. The default is that of ``center``.
        on_error : {"raise", "nan"}, optional
            By default an invalid row raises an error. With ``"nan"`` that row becomes NaN, and the
            other rows are kept.

        Returns
        -------
        KeplerOrbit
            The orbits, with lengths in the unit of ``a``, ``r_p`` or ``p``.

        Warns
        -----
        Gauss2PosWarning
            If ``plane`` is omitted for an orbit about the Sun whose epoch is a date. Such elements
            usually come from a catalogue, and then the default is wrong.

        See Also
        --------
        read_orbits : Read elements from a file.

        Examples
        --------
        Find the true anomaly of a parabolic comet 138 days after its perihelion.

        >>> import astropy.units as u
        >>> import astropy_gauss2pos as g2p
        >>> comet = g2p.KeplerOrbit.from_elements(
        ...     r_p=0.921326 * u.au, ecc=1, inc=0 * u.deg, raan=0 * u.deg,
        ...     argp=0 * u.deg, periapsis_time=0 * u.day, epoch=138.4783 * u.day,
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
        """Build orbits from an astropy coordinate that has a distance and a velocity.

        Parameters
        ----------
        coord : SkyCoord, frame or representation
            The position and all three components of the velocity, in a heliocentric, barycentric
            or geocentric frame. :ref:`coordinate-frames` says how each frame is treated.
        epoch : Time, optional
            The date of the coordinate, in any scale. It is required if ``coord`` has no
            ``obstime``.
        center : str or poliastro Body, optional
            The central body. The default is the Earth for a geocentric frame, and the Sun for any
            other. A representation has no origin, so it requires ``center``.
        plane : {"equator", "ecliptic"}, optional
            The axes of the result. The default is the ecliptic if ``coord`` is in an ecliptic
            frame, and the equator otherwise.
        mu : Quantity, optional
            The gravitational parameter GM. The default is that of ``center``.
        on_error : {"raise", "nan"}, optional
            By default an invalid row raises an error. With ``"nan"`` that row becomes NaN, and the
            other rows are kept.
        light_time : bool, optional
            Whether ``coord`` is a position as seen from the Earth, as in `solve_positions`.

        Returns
        -------
        KeplerOrbit
            The orbits that have this position and velocity at the epoch.

        See Also
        --------
        to_coord : Convert orbits to a SkyCoord.

        Examples
        --------
        >>> import astropy.coordinates as ac
        >>> from astropy.time import Time
        >>> import astropy_gauss2pos as g2p
        >>> date = Time("2026-01-01", scale="tdb")
        >>> r, v = ac.get_body_barycentric_posvel("mars", date)
        >>> mars = ac.ICRS(r.with_differentials(ac.CartesianDifferential(v.xyz)))
        >>> orbit = g2p.KeplerOrbit.from_coord(mars, date, plane="ecliptic")
        >>> print(orbit.inc.round(2))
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
        """Return the osculating orbit of a planet, the Moon or Pluto.

        The states come from the package's table of DE440, which runs from 1787 to 2200. If you
        have selected a JPL kernel in astropy, that kernel and its range of dates are used instead.

        Parameters
        ----------
        name : str or poliastro Body
            The name of a planet, ``"moon"`` or ``"pluto"``. ``"earth"`` is the geocentre. For Mars
            and the bodies beyond it, the name means the barycentre of the body and its satellites.
        time : Time
            The epochs, in any scale and of any shape. A masked date gives a masked orbit.
        center : str or poliastro Body, optional
            The central body. The default is the Earth for the Moon, and the Sun for the others.
        plane : {"ecliptic", "equator"}, optional
            The axes of the result, which are those of JPL's J2000 ecliptic (the default) or of
            the ICRS.
        mu : Quantity, optional
            The gravitational parameter. The default is the GM of the centre alone, as for every
            other orbit and in `moid`. To get the elements of the relative two-body motion, pass
            the sum of both GMs, which is larger by 0.1% for Jupiter and by 1.2% for the Moon.
            The position and the velocity do not depend on ``mu``.
        on_error : {"raise", "nan"}, optional
            By default a date outside the table raises an error. With ``"nan"`` that row becomes
            NaN, and the other rows are kept.

        Returns
        -------
        KeplerOrbit
            The orbits, in the shape of ``time``. Lengths are in au about the Sun, and in km about
            any other centre.

        Examples
        --------
        >>> from astropy.time import Time
        >>> import astropy_gauss2pos as g2p
        >>> mars = g2p.KeplerOrbit.from_body("mars", Time("2026-01-01"))
        >>> print(mars.a.round(3), mars.inc.round(2))
        1.524 AU 1.85 deg
        """
        when = Instants.read(time, "time", keep=True)
        return cls(state_of_body(name, when, center, read_plane(plane), mu, on_error))

    @classmethod
    def from_table(cls: type[Orbit], table: Table) -> Orbit:
        """Build orbits from a table in this package's own format.

        Parameters
        ----------
        table : Table or Row
            A table from `to_table`, `read_orbits` or the ``gauss2pos`` command, or one row of
            such a table. The columns ``epoch``, ``r``, ``v``, ``mu``, ``center`` and ``plane``
            define the orbits, and the columns of elements are ignored. The columns ``A1`` to
            ``R0``, if present, give `nongrav`. :ref:`orbit-table` describes the format.

        Returns
        -------
        KeplerOrbit
            One orbit for each row. The array has the shape that it had when it was stored, or one
            dimension if the number of rows has changed since.

        Raises
        ------
        Gauss2PosError
            If a column is missing, if the rows differ in centre or plane, or if the table has the
            format of a later release.

        See Also
        --------
        read_orbits : Read orbits in other formats.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> import astropy_gauss2pos as g2p
        >>> r, v = [7000, 0, 0] * u.km, [0, 7.6, 0] * u.km / u.s
        >>> date = Time("2026-01-01")
        >>> orbit = g2p.KeplerOrbit.from_vectors(r, v, date, center="earth")
        >>> g2p.KeplerOrbit.from_table(orbit.to_table()).center
        'earth'
        """
        return cls(table_state(table))

    @classmethod
    def from_poliastro(cls: type[Orbit], orbits: Any) -> Orbit:
        """Build orbits from those of poliastro, boinor or hapsira.

        Parameters
        ----------
        orbits : poliastro Orbit or list of Orbit
            One orbit, or a list of orbits that have the same attractor and plane. Lists may be
            nested.

        Returns
        -------
        KeplerOrbit
            The orbits, in the shape of the list. They keep their plane, their epochs and their
            attractor, with that attractor's own GM.

        See Also
        --------
        to_poliastro : Convert in the other direction.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> import astropy_gauss2pos as g2p
        >>> r, v = [7000, 0, 0] * u.km, [0, 7.6, 0] * u.km / u.s
        >>> date = Time("2026-01-01")
        >>> orbit = g2p.KeplerOrbit.from_vectors(r, v, date, center="earth")
        >>> theirs = orbit.to_poliastro()
        >>> g2p.KeplerOrbit.from_poliastro([theirs, theirs]).shape
        (2,)
        """
        return cls(state_from_vectors(*import_orbits(orbits), None, "raise"))
