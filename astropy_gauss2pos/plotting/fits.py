"""Plots of a fit: its track on the sky, and its residuals."""

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..adapters import Instants, Site, calendar_dates, plain_values, time_text
from ..checks import Gauss2PosError, import_extra
from ..core import dot
from ..orbit import state_of
from ..predict import ephemeris
from ..results import OrbitFit
from ..sky import fault_of, from_geocenter, plain_code
from .axes import Axes, axes_or_new, show_dates
from .charts import SkyChart, date_marks
from .labels import Label

# The dates that matplotlib can label, with room for the margins.
_CALENDAR = np.datetime64("0500"), np.datetime64("9500")


def _days(fit: OrbitFit) -> np.ndarray:
    """Return the times of a fit's observations, in days from its epoch."""
    if not isinstance(fit, OrbitFit):
        raise Gauss2PosError(f"fit must be the result of fit_orbit, not {type(fit).__name__}")
    if not len(fit.residuals):
        raise Gauss2PosError("a fit that was opened from a table has no observations to draw")
    times = Instants.read(fit.residuals["time"], "time")
    return state_of(fit.orbit).epoch.until(times, u.day, "epoch and time").evaluate()


def _busiest_site(rows: QTable) -> tuple[Site, str, np.ndarray]:
    """Return the observer with the most rows, its name and its rows. A spacecraft gives 500."""
    sites = rows["site"]
    if hasattr(sites, "geocentric"):
        return sites[0], "the site", np.asarray(sites == sites[0])
    codes, counts = np.unique(np.asarray(sites).astype(str), return_counts=True)
    code = str(codes[counts.argmax()])
    own = np.asarray(sites).astype(str) == code
    if not fault_of(plain_code(code)):
        return code, "the geocentre" if code == "500" else f"site {code}", own
    from astropy.coordinates import EarthLocation

    # An observer who gave a place: turn the offsets back to the Earth's axes.
    axes = from_geocenter(np.eye(3)[:, None], Instants.read(rows["time"][own], "time"))[0]
    places = dot(axes, plain_values(rows["offset"][own].to(u.km))).T
    if np.ptp(places, axis=0).max() < 50:
        return EarthLocation.from_geocentric(*places[0], u.km), "the site", own
    return "500", "the geocentre", np.zeros(len(rows), bool)


def plot_sky_track(fit: OrbitFit, *, ax: Axes | None = None) -> Axes:
    """Plot the observations of a fit on the sky, together with the track of the fitted orbit.

    The axes are ICRS right ascension and declination, in degrees. Near a pole the chart is a polar
    one, with a labelled grid. Dates are marked along the track, and rejected observations are drawn
    as crosses.

    The track is the one seen from the site with the most observations. Parallax can displace the
    observations of other sites from it. On an arc of less than 30 days, those sites therefore get
    short tracks of their own.

    Parameters
    ----------
    fit : OrbitFit
        The result of `~astropy_gauss2pos.fit_orbit`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    Gauss2PosError
        If the fit was restored from a table, and so has no observations.
    MissingExtraError
        If matplotlib is not installed.

    See Also
    --------
    plot_residuals : Plot the residuals against the date.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> import astropy_gauss2pos as g2p
    >>> dates = Time("2026-01-01") + [0, 9, 20, 31, 40] * u.day
    >>> r, v = [0, 2, 1] * u.au, [-20, 0, 3] * u.km / u.s
    >>> truth = g2p.KeplerOrbit.from_vectors(r, v, dates[0])
    >>> fit = g2p.fit_orbit(g2p.ephemeris(truth, dates))
    >>> from astropy_gauss2pos.plotting import plot_sky_track
    >>> ax = plot_sky_track(fit)
    >>> ax.get_xlabel()
    'right ascension (deg)'
    """
    days, rows = _days(fit), fit.residuals
    used, (observer, name, own) = np.asarray(rows["used"]), _busiest_site(rows)
    grid = np.linspace(days[used].min(), days[used].max(), int(np.clip(np.ptp(days), 600, 20_000)))
    track = ephemeris(
        fit.orbit, fit.orbit.propagate(grid * u.day).epoch, observer, planets=fit.planets
    )
    ra, dec = (track[name].to_value(u.deg) for name in ("ra", "dec"))
    seen_ra, seen_dec = (rows[name].to_value(u.deg) for name in ("ra", "dec"))
    chart, ax = SkyChart(np.append(ra, seen_ra), np.append(dec, seen_dec)), axes_or_new(ax)
    x, y = chart.project(seen_ra, seen_dec)
    ax.plot(*chart.line(ra, dec), color="0.45", linewidth=1, label=f"orbit, from {name}")
    ax.plot(x[used], y[used], ".", label="observed")
    if not used.all():
        ax.plot(x[~used], y[~used], "x", color="C3", label="rejected")
    if not own.all() and np.ptp(days) < 30:
        computed = np.array(
            [
                seen_ra - plain_values(rows["dra"]) / 3600 / np.cos(np.radians(seen_dec)),
                seen_dec - plain_values(rows["ddec"]) / 3600,
            ]
        )
        visits = np.char.add(np.asarray(rows["site"]).astype(str), np.floor(2 * days).astype(str))
        order = np.argsort(days)
        pieces = [
            chart.line(*computed[:, order[visits[order] == visit]]).T
            for visit in np.unique(visits[~own])
        ]
        lines = import_extra("matplotlib.collections", "plot", "plotting").LineCollection
        ax.add_collection(lines(pieces, colors="0.7", linewidths=1, label="from the other sites"))
    # The dates are in the scale of the observations, which need not be that of the epoch.
    first = calendar_dates(rows["time"][used]).min()
    marks = date_marks(first + ((grid - grid[0]) * 86_400_000).astype("m8[ms]"))
    places = chart.project(ra, dec).T[list(marks)]
    ax.scatter(places[:, 0], places[:, 1], 30, marker="+", color="0.15", linewidths=0.8, zorder=2.5)
    chart.finish(ax, list(map(Label, marks.values(), places)))
    ax.legend(fontsize="small", loc="best")
    return ax


def plot_residuals(fit: OrbitFit, *, ax: Axes | None = None) -> Axes:
    """Plot the optical residuals of a fit against the date.

    The residuals are observed minus computed, in arcsec, and those in right ascension include the
    factor cos(dec). Rejected observations are drawn as crosses. The title gives the verdict and the
    root mean square of the residuals.

    Parameters
    ----------
    fit : OrbitFit
        The result of `~astropy_gauss2pos.fit_orbit`.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    Gauss2PosError
        If the fit was restored from a table, and so has no observations.
    MissingExtraError
        If matplotlib is not installed.

    See Also
    --------
    plot_sky_track : Plot the observations and the orbit on the sky.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> import astropy_gauss2pos as g2p
    >>> dates = Time("2026-01-01") + [0, 9, 20, 31, 40] * u.day
    >>> r, v = [0, 2, 1] * u.au, [-20, 0, 3] * u.km / u.s
    >>> truth = g2p.KeplerOrbit.from_vectors(r, v, dates[0])
    >>> fit = g2p.fit_orbit(g2p.ephemeris(truth, dates))
    >>> from astropy_gauss2pos.plotting import plot_residuals
    >>> ax = plot_residuals(fit)
    >>> ax.get_ylabel()
    'observed minus computed (arcsec)'
    """
    days, rows = _days(fit), fit.residuals
    ax, used = axes_or_new(ax), np.asarray(rows["used"])
    when, title = calendar_dates(rows["time"]), f"date ({rows['time'].scale.upper()})"
    if _CALENDAR[0] < when.min() and when.max() < _CALENDAR[1]:
        show_dates(ax.xaxis)
    else:
        when, title = days, f"days from {time_text(fit.orbit.epoch)}"
    ax.axhline(0, color="0.45", linewidth=1)
    for name, label, color in (("dra", "RA cos dec", "C0"), ("ddec", "dec", "C1")):
        values, rejected = plain_values(rows[name]), None if used.all() else f"{label}, rejected"
        ax.plot(when[used], values[used], ".", color=color, label=label)
        ax.plot(when[~used], values[~used], "x", color=color, label=rejected)
    ax.set(xlabel=title, ylabel="observed minus computed (arcsec)")
    ax.set_title(f"{fit.verdict}, rms {fit.rms.value:.3g} arcsec")
    ax.legend(fontsize="small")
    return ax
