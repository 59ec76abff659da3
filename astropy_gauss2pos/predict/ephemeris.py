"""`ephemeris`: where any orbit appears on the sky."""

from __future__ import annotations

import numpy as np
from astropy.table import QTable

from ..adapters import TimeLike
from ..checks import OnError, warn
from ..estimate import AnyOrbit, as_estimate
from ..sky import GEOCENTER, ObserverLike
from .prediction import predict, warn_of_diagnostics


def ephemeris(
    orbit: AnyOrbit,
    times: TimeLike,
    observer: ObserverLike | AnyOrbit = GEOCENTER,
    *,
    light_time: bool = True,
    planets: bool = False,
    horizon: bool = False,
    on_error: OnError = "raise",
) -> QTable:
    """Predict where orbiting bodies appear on the sky.

    The positions are astrometric, like those measured against a star catalogue. They allow for the
    light time, but not for aberration. A fit or a cloud moves under the forces that it was fitted
    with, and gets its region of uncertainty. The motion of a table or a `KeplerOrbit` is two-body
    unless ``planets=True``, so by default its error grows with the time from its epoch.

    Parameters
    ----------
    orbit : any orbit
        :ref:`Any orbit <any-orbit>`. A table, a list, a dict or a file gives every object at every
        time. A `KeplerOrbit` broadcasts against `times` and `observer`, so pass ``orbits[:, None]``
        for the same result. A fit or a cloud is one object.
    times : `~astropy.time.Time` or `~astropy.units.Quantity`
        The times at which the light reaches the observer, in any time scale. Pass a Quantity if
        the orbit's epoch is a relative time.
    observer : str, EarthLocation, SkyCoord, orbit or Quantity, optional
        One observer or an array of them. The default is the geocentre, ``"500"``. An observer may
        be an MPC code, a location on the Earth, a coordinate with a distance, or any orbit. It may
        also be a vector of shape (..., 3) from the orbit's centre, on ICRS axes. That centre is
        then taken to be at rest.
    light_time : bool, optional
        Whether to allow for the light time. The default is True. False gives the geometric
        direction.
    planets : bool, optional
        Whether to integrate the orbits with planetary perturbations; see :doc:`/planets`. The
        default is False. It does not apply to a fit, a cloud or a planet.
    horizon : bool, optional
        Whether to add the altitude, the airmass and the other columns for planning observations.
        The observer must be on the ground. The default is False.
    on_error : {"raise", "nan"}, optional
        By default a position that cannot be computed, as after an impact, raises an error. With
        ``"nan"``, its row is filled with NaN and the other rows are kept.

    Returns
    -------
    `~astropy.table.QTable`
        One row for each element of the broadcast shape, in C order. For a table of orbits, all the
        times of the first object come first. These columns are always present:

        - ``time``: the time of observation, in the time scale of `times`.
        - ``ra``, ``dec`` (deg): the astrometric position in the ICRS.
        - ``distance``: the distance from the observer, in the orbit's unit of length.
        - ``light_time`` (min): the time that the light takes to reach the observer.

        Three columns need the Sun's position, which is always known for an orbit about the Sun. For
        an orbit about a planet, it needs dates and an observer that is not a plain vector.

        - ``sun_distance``: the distance from the Sun to the body, in the orbit's unit of length.
        - ``elongation`` (deg): the angle between the Sun and the body, seen from the observer.
        - ``phase_angle`` (deg): the angle between the Sun and the observer, seen from the body.

        Three columns need the observer's velocity, which a plain vector lacks:

        - ``ra_rate``, ``dec_rate`` (arcsec/h): the motion on the sky in the ICRS. ``ra_rate``
          includes the factor cos(dec).
        - ``rate`` (arcsec/h): the total rate of that motion.

        ``horizon=True`` adds these columns. None of them includes refraction.

        - ``alt``, ``az`` (deg): the apparent altitude, and the azimuth from north through east.
        - ``sun_alt`` (deg): the altitude of the Sun's centre.
        - ``moon_separation`` (deg): the angle from the Moon's centre, as seen from the site. It is
          masked outside the years 1787 to 2200.
        - ``airmass``: the airmass by Young (1994). It is masked below the horizon.

        An orbit that has a covariance or samples adds these columns. They are masked for the other
        objects of a list.

        - ``sigma_major``, ``sigma_minor`` (arcsec): the semi-axes of the one-sigma error ellipse.
        - ``sigma_angle`` (deg): the position angle of its major axis, from north through east.
        - ``radius_50``, ``radius_90``, ``radius_99`` (arcsec): the radii of the circles around the
          position that contain the object with a probability of 50%, 90% and 99%.
        - ``remaining``: for a cloud or an undetermined fit, the fraction of the samples that have
          not hit a body by that time. If it is 0, the predicted values in the row are masked.

        The remaining columns depend on the arguments:

        - ``orbit``: the place in a table or a list of orbits, or the flat index into an array of
          orbits.
        - ``object``: the name from a table, a list or a dict of orbits.
        - ``mag`` (mag): the predicted magnitude, if the orbits have magnitude parameters.
          It is masked for an object that has none.
        - ``site``: the observer, if that is an MPC code or an EarthLocation.

    Raises
    ------
    Gauss2PosError
        If the observer is unknown, the table would not fit in memory, or a position cannot be
        computed and `on_error` is ``"raise"``.

    Warns
    -----
    Gauss2PosWarning
        If an ellipse covers a curved region or several separate orbits, or if the planets would
        move the prediction of a two-body fit out of its ellipse. Also if a table holds a fit, and
        `planets` differs from that of the fit.

    See Also
    --------
    find_in_field : List the objects of a catalogue that are in a field.
    find_windows : Find when an object can be observed.

    Notes
    -----
    For an asteroid, ``mag`` is the V magnitude in the H, G system of Bowell et al. (1989), with
    G = 0.15 if none is given. For a comet it is the total magnitude M1 + 5 log Δ + K1 log r, with
    K1 = 10 if none is given. Here Δ and r are the distances from the observer and the Sun in au.

    The Earth's position comes from DE440 for the years 1787 to 2200, and from ERFA outside them. A
    kernel selected with ``astropy.coordinates.solar_system_ephemeris.set(path)`` is used instead.
    :ref:`delta-t` explains how old and future dates are treated.

    References
    ----------
    - Bowell, E., Hapke, B., Domingue, D., Lumme, K., Peltoniemi, J. and Harris, A. W. (1989),
      Application of photometric models to asteroids, in Asteroids II, 524.
    - Young, A. T. (1994), Air mass and refraction, Applied Optics, 33, 1108.

    Examples
    --------
    Find the geocentric position of Ceres from its heliocentric state:

    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> import astropy_gauss2pos as g2p
    >>> ceres = g2p.KeplerOrbit.from_vectors(
    ...     [-0.835472658, 2.455132460, 0.231486220] * u.au,
    ...     [-0.010000260, -0.004171664, 0.001710462] * u.au / u.day,
    ...     Time("2022-06-10", scale="tdb"), plane="ecliptic",
    ... )
    >>> [row] = g2p.ephemeris(ceres, Time("2022-06-10"))
    >>> print(row["ra"].round(5), row["dec"].round(5))
    101.73343 deg 26.78554 deg
    """
    estimate = as_estimate(orbit, "orbit", bool(planets))
    if planets and len(two_body := np.flatnonzero(~estimate.planets)):
        warn(
            f"{estimate.label(two_body.tolist())}a two-body fit keeps its own forces; fit with "
            "planets=True"
        )
    seen = predict(
        estimate, times, observer, light_time=light_time, horizon=horizon, on_error=on_error
    )
    warn_of_diagnostics(estimate, seen.diagnostics)
    return seen.table
