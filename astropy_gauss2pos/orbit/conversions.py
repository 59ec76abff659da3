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
        return orbit_table(type(self)(storable(self._state).apply(np.ravel)), self.shape)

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
