"""The ``to_*`` methods of `KeplerOrbit`."""

import dataclasses
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from astropy.table import QTable

from ..adapters import (
    PLANES,
    Library,
    Plane,
    export_orbits,
    make_coordinate,
    rotate,
    split_mask,
    warn_of_other_mass,
)
from ..checks import Gauss2PosError, require_choice
from .elements import Elements
from .table import orbit_table, storable

if TYPE_CHECKING:
    from astropy.coordinates import SkyCoord

Orbit = TypeVar("Orbit", bound="Conversions")


class Conversions(Elements):
    """The base class of `KeplerOrbit` that converts orbits to another plane or type."""

    def to_plane(self: Orbit, plane: Plane) -> Orbit:
        """Return the same orbits referred to another plane.

        Parameters
        ----------
        plane : {"equator", "ecliptic"}
            The new reference plane, which is the equator of the ICRS or JPL's J2000 ecliptic.

        Returns
        -------
        KeplerOrbit
            The orbits, with their vectors and angles on the new axes.

        Examples
        --------
        >>> import astropy.units as u
        >>> import astropy_gauss2pos as g2p
        >>> r, v = [1, 0, 0] * u.au, [0, 30, 0] * u.km / u.s
        >>> orbit = g2p.KeplerOrbit.from_vectors(r, v, 0 * u.day)
        >>> print(orbit.to_plane("ecliptic").inc.round(4))
        23.4393 deg
        """
        require_choice(plane, PLANES, "plane")
        r, v = (rotate(vector, self.plane, plane) for vector in (self._state.r, self._state.v))
        return type(self)(dataclasses.replace(self._state, r=r, v=v, plane=plane))

    def to_coord(self) -> "SkyCoord":
        """Return the position and the velocity at the epoch as a SkyCoord.

        Returns
        -------
        SkyCoord
            The geometric state, with the epoch as its ``obstime``. For an orbit about the Earth or
            the Moon the frame is GCRS. For any other centre it is HCRS if `plane` is the equator,
            and HeliocentricEclipticIAU76 if it is the ecliptic. If the centre is not the origin
            of that frame, the centre's own position and velocity are added.

        Raises
        ------
        Gauss2PosError
            If the epoch is a relative time, or if the orbit is a Distribution.

        See Also
        --------
        ephemeris : Predict the position on the sky, allowing for the light time.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> import astropy_gauss2pos as g2p
        >>> r, v = [1, 0, 0] * u.au, [0, 30, 0] * u.km / u.s
        >>> orbit = g2p.KeplerOrbit.from_vectors(r, v, Time("2026-01-01"))
        >>> coord = orbit.to_coord()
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
        """Return a table with one row for each orbit.

        You can write the table as ECSV or FITS, and `from_table` restores the orbits from it with
        no loss of precision. :ref:`orbit-table` describes the format.

        Returns
        -------
        QTable
            The columns are named after the attributes, and refer to `center` and `plane`. They
            keep the orbit's units, except that lengths in a unit other than au, km, m, cm or pc
            are converted to au or km.

            - ``epoch`` keeps its time scale, unless it is in UT1 or has a location. It is then
              converted to TDB.
            - ``r``, ``v``, ``mu``, ``center`` and ``plane`` define the orbit at that epoch.
            - ``a``, ``r_p``, ``ecc`` and ``period`` give its size and shape.
            - ``inc``, ``raan``, ``argp``, ``nu`` and ``mean_anomaly`` are in degrees.
            - ``periapsis_time`` is in TDB, or is a relative time if the epoch is one.
            - ``A1``, ``A2``, ``A3`` (au/d²), ``DT`` (days), ``ALN``, ``NK``, ``NM``, ``NN``,
              ``R0`` (au) and ``version`` are present only if an orbit has `nongrav` parameters.

            The metadata contain the centre, the plane, the shape of the array, the time scale and
            the format version.

        Raises
        ------
        Gauss2PosError
            If the orbit is a Distribution.

        Examples
        --------
        >>> import astropy.units as u
        >>> import astropy_gauss2pos as g2p
        >>> r, v = [1, 0, 0] * u.au, [[0, 30, 0], [0, 35, 0]] * u.km / u.s
        >>> orbit = g2p.KeplerOrbit.from_vectors(r, v, 0 * u.day)
        >>> print(orbit.to_table()["ecc"].round(3))
        [0.015 0.381]
        """
        self._state.refuse_samples("a table")
        return orbit_table(type(self)(storable(self._state).apply(np.ravel)), self.shape)

    def to_poliastro(self, *, exact_mu: bool = False, library: Library | None = None) -> Any:
        """Convert the orbits to those of poliastro, boinor or hapsira.

        Parameters
        ----------
        exact_mu : bool, optional
            By default the attractor is the library's own body, which its frames and plots require.
            The library's Sun has a GM that is larger than ours by a fraction 1.55e-8, which moves
            a main-belt asteroid by 0.6 km in 100 days. If ``exact_mu`` is True, the attractor is
            a custom body that has exactly `mu` and no frames. A custom body is also used if `mu`
            differs from the library's value by more than a fraction 1e-5.
        library : {"poliastro", "boinor", "hapsira"}, optional
            The library to use. The default is one that is already imported, or failing that the
            first that is installed.

        Returns
        -------
        poliastro Orbit or list of Orbit
            One ``Orbit`` for a single orbit, or nested lists in the shape of an array. The epochs
            are in TDB.

        Raises
        ------
        MissingExtraError
            If none of the libraries can be imported.
        Gauss2PosError
            If the epoch is a relative time, or if an orbit is NaN, masked or a Distribution.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> import astropy_gauss2pos as g2p
        >>> r, v = [7000, 0, 0] * u.km, [0, 7.6, 0] * u.km / u.s
        >>> date = Time("2026-01-01")
        >>> orbit = g2p.KeplerOrbit.from_vectors(r, v, date, center="earth")
        >>> orbit.to_poliastro().attractor.name
        'Earth'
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
