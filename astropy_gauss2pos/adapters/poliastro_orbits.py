"""One lazy adapter for poliastro and its forks boinor and hapsira."""

import importlib
import sys
from types import SimpleNamespace
from typing import Any, Literal, get_args

import astropy.units as u
import erfa
import numpy as np
from astropy.time import Time, TimeDelta

from ..checks import Gauss2PosError, MissingExtraError, install_hint, report, require_choice
from ..core import kernels
from .aliases import Body
from .centers import Center, read_center
from .planes import Plane, rotate
from .tdb import J2000
from .time_objects import join_times

Library = Literal["boinor", "poliastro", "hapsira"]
LIBRARIES = get_args(Library)
_OLDEST = (0, 17)
_SPEED, _MU = u.km / u.s, u.km**3 / u.s**2
# Published values of one body's GM agree to this; beyond it the user meant another mass.
_SAME_BODY = 1e-5


def _import(name: str) -> SimpleNamespace:
    version = str(getattr(importlib.import_module(name), "__version__", "unknown"))
    numbers = tuple(int(part) for part in version.split(".")[:2] if part.isdecimal())
    if numbers < _OLDEST:
        raise ImportError(f"version {version} is older than 0.17")
    names = ("bodies", "frames", "twobody", "twobody.states", "twobody.propagation.enums")
    modules = {part.split(".")[-1]: importlib.import_module(f"{name}.{part}") for part in names}
    return SimpleNamespace(**modules)


def load(name: str | None = None) -> SimpleNamespace:
    """Import the named library, or else the first that works, those in use before the others."""
    if name is not None:
        require_choice(name, LIBRARIES, "library")
    candidates = [name] if name else sorted(LIBRARIES, key=lambda each: each not in sys.modules)
    faults = []
    for candidate in candidates:
        try:
            return _import(candidate)
        except Exception as error:  # a library built for another astropy can fail in any way
            absent = isinstance(error, ModuleNotFoundError) and error.name == candidate
            fault = "is not installed" if absent else f"is installed but unusable ({error})"
            faults.append(f"{candidate} {fault}")
    raise MissingExtraError(
        f"{'; '.join(faults)}. To get poliastro 0.17.0 on Python 3.10 or its fork boinor on a "
        f"later Python, {install_hint('poliastro')}"
    )


def _library_of(value: object) -> str | None:
    packages = (kind.__module__.partition(".")[0] for kind in type(value).__mro__)
    return next((package for package in packages if package in LIBRARIES), None)


def _their_ecliptic(center: Center, plane: Plane) -> np.ndarray:
    """Return the matrix from our axes to theirs.

    About the Earth their ecliptic is that of IAU 2006, which is 42 mas from JPL's.
    """
    if (center.name, plane) != ("earth", "ecliptic"):
        return np.eye(3)
    return erfa.ecm06(J2000, 0.0) @ rotate(np.eye(3), "ecliptic", "equator").T


def _attractor(library: SimpleNamespace, center: Center, mu: u.Quantity, exact: bool) -> Body:
    body: Any = center.body
    if not isinstance(body, library.bodies.Body):
        body = getattr(library.bodies, center.name.title(), None)
    if body is not None and abs((mu / body.k).to_value(u.one) - 1) <= (
        1e-15 if exact else _SAME_BODY
    ):
        return body
    return library.bodies.Body(None, mu.to(_MU), center.name.title())


def export_orbits(
    r: u.Quantity,
    v: u.Quantity,
    epoch: Time,
    mu: u.Quantity,
    center: Center,
    plane: Plane,
    exact_mu: bool,
    name: str | None,
) -> Any:
    """Return an Orbit, or nested lists of them in the shape of the arrays."""
    library = load(name or _library_of(center.body))
    planes = library.frames.Planes
    their_plane = planes.EARTH_ECLIPTIC if plane == "ecliptic" else planes.EARTH_EQUATOR
    matrix = _their_ecliptic(center, plane)
    r, v = r @ matrix.T, v @ matrix.T
    attractors = {
        x: _attractor(library, center, x * mu.unit, exact_mu) for x in np.unique(mu.value)
    }

    def build(index: tuple[int, ...]) -> Any:
        if len(index) < mu.ndim:
            return [build((*index, i)) for i in range(mu.shape[len(index)])]
        attractor, date = attractors[float(mu[index].value)], epoch[index] if index else epoch
        return library.twobody.Orbit.from_vectors(attractor, r[index], v[index], date, their_plane)

    return build(())


def import_orbits(orbits: Any) -> tuple[u.Quantity, u.Quantity, Time, Center, Plane]:
    """Return r, v, the epoch, the centre and the plane of an Orbit or nested lists of them."""
    grid = np.array(orbits, dtype=object)
    flat = list(grid.flat)
    if not flat or not all(_library_of(each) and hasattr(each, "epoch") for each in flat):
        raise Gauss2PosError(
            "from_poliastro needs an Orbit of poliastro, boinor or hapsira, or a list of them, "
            f"not {orbits!r:.60}"
        )
    first = flat[0]
    kinds = {(x.attractor.name, x.attractor.k.to_value(_MU), x.plane.name) for x in flat}
    if len(kinds) > 1:
        raise Gauss2PosError("the orbits must share one attractor and one plane")
    if first.plane.name not in ("EARTH_EQUATOR", "EARTH_ECLIPTIC"):
        raise Gauss2PosError(
            f"the plane {first.plane.name} rotates with the body; use EARTH_EQUATOR or "
            "EARTH_ECLIPTIC"
        )
    if not all(each.epoch.isscalar for each in flat):
        raise Gauss2PosError("an Orbit has one state, but its epoch is an array")
    center = read_center(first.attractor)
    plane: Plane = "ecliptic" if first.plane.name == "EARTH_ECLIPTIC" else "equator"
    matrix, shape = _their_ecliptic(center, plane), (*grid.shape, 3)
    r = u.Quantity([each.r for each in flat]).reshape(shape) @ matrix
    v = u.Quantity([each.v for each in flat]).reshape(shape) @ matrix
    epoch = (
        join_times([each.epoch for each in flat]).reshape(grid.shape) if grid.shape else first.epoch
    )
    return r, v, epoch, center, plane


class PoliastroPropagator:
    """This package's two-body propagator, for use in poliastro, boinor and hapsira.

    Pass an instance as ``method=`` to the library, which then calls the methods below. It
    propagates ellipses, parabolas and hyperbolas. It uses the GM of the orbit's attractor, and
    keeps the orbit's reference plane.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> import astropy_gauss2pos as g2p
    >>> r, v = [7000, 0, 0] * u.km, [0, 7.6, 0] * u.km / u.s
    >>> date = Time("2026-01-01")
    >>> ours = g2p.KeplerOrbit.from_vectors(r, v, date, center="earth")
    >>> method = g2p.PoliastroPropagator()
    >>> later = ours.to_poliastro().propagate(30 * u.min, method=method)
    >>> print(later.r.round())
    [-2480.  6691.     0.] km
    """

    @property
    def kind(self) -> Any:
        """The library's flags for the supported conics, which are all three."""
        # Flags of different libraries do not mix, and only the caller's code tells which asks.
        caller = sys._getframe(1).f_globals.get("__name__", "").partition(".")[0]
        kinds = load(caller if caller in LIBRARIES else None).enums.PropagatorKind
        return kinds.ELLIPTIC | kinds.PARABOLIC | kinds.HYPERBOLIC

    def propagate(self, state: Any, tof: TimeDelta) -> Any:
        """Propagate a state by one time of flight.

        The library calls this method from ``Orbit.propagate``.

        Parameters
        ----------
        state : poliastro state
            The state of an ``Orbit``, as vectors or as elements.
        tof : TimeDelta or Quantity
            The time of flight, which is negative for an earlier state.

        Returns
        -------
        poliastro RVState
            The new state in km and km/s, with the same attractor and plane.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> import astropy_gauss2pos as g2p
        >>> r, v = [7000, 0, 0] * u.km, [0, 7.6, 0] * u.km / u.s
        >>> date = Time("2026-01-01")
        >>> ours = g2p.KeplerOrbit.from_vectors(r, v, date, center="earth")
        >>> method = g2p.PoliastroPropagator()
        >>> earlier = ours.to_poliastro().propagate(-30 * u.min, method=method)
        >>> print(earlier.r[:2].round())
        [-2480. -6691.] km
        """
        vectors = self.propagate_many(state, tof)
        return load(_library_of(state)).states.RVState(state.attractor, vectors, state.plane)

    def propagate_many(self, state: Any, tofs: TimeDelta) -> tuple[u.Quantity, u.Quantity]:
        """Propagate a state by each of several times of flight.

        The library calls this method when it samples an orbit at an array of epochs.

        Parameters
        ----------
        state : poliastro state
            The state of an ``Orbit``, as vectors or as elements.
        tofs : TimeDelta or Quantity, shape (N,)
            The times of flight.

        Returns
        -------
        r : Quantity, shape (N, 3)
            The positions in km, on the axes of the state.
        v : Quantity, shape (N, 3)
            The velocities in km/s, on the same axes.

        Examples
        --------
        >>> import astropy.units as u
        >>> from astropy.time import Time
        >>> import astropy_gauss2pos as g2p
        >>> r, v = [7000, 0, 0] * u.km, [0, 7.6, 0] * u.km / u.s
        >>> date = Time("2026-01-01")
        >>> ours = g2p.KeplerOrbit.from_vectors(r, v, date, center="earth")
        >>> theirs = ours.to_poliastro()

        ``EpochsArray`` must come from the library that made the orbit, whichever that is.

        >>> from importlib import import_module
        >>> library = type(theirs).__module__.partition(".")[0]
        >>> sampling = import_module(f"{library}.twobody.sampling")
        >>> dates = theirs.epoch + [10, 20, 30] * u.min
        >>> strategy = sampling.EpochsArray(dates, method=g2p.PoliastroPropagator())
        >>> r, v = theirs.to_ephem(strategy).rv()
        >>> print(r[2, :2].round())
        [-2480.  6691.] km
        """
        start = state.to_vectors()
        (r, v), status, _ = kernels.propagate(
            start.r.to_value(u.km),
            start.v.to_value(_SPEED),
            np.asarray(tofs.to_value(u.s)),
            np.asarray(state.attractor.k.to_value(_MU)),
        )
        report(status, "raise")
        return r << u.km, v << _SPEED
