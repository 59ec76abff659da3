"""Pictures, drawn with matplotlib (extra ``plot``). Each function returns its axes."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from .adapters import (
    SUN,
    CenterName,
    Instants,
    Site,
    place_of,
    plain_values,
    read_center,
    rotate,
    time_text,
)
from .checks import Gauss2PosError, import_extra
from .classic import gauss_x
from .core import dot, kernels, norm
from .determination import OrbitCloud, OrbitFit, moves_from, sky_places
from .orbit import state_of
from .sky import (
    GEOCENTER,
    ObserverLike,
    ephemeris,
    fault_of,
    from_geocenter,
    label_sky_axes,
    plain_code,
)
from .solvers import Solution, flight_time, solve_positions

__all__ = [
    "plot_cloud_elements",
    "plot_cloud_sky",
    "plot_iteration",
    "plot_porkchop",
    "plot_residuals",
    "plot_sector",
    "plot_sky_track",
]

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:  # matplotlib is optional
    Axes = object

_STEPS_SHOWN = 30


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    return import_extra("matplotlib.pyplot", "plot", "plotting").subplots(layout="constrained")[1]


def _trace(place: Callable[[np.ndarray], np.ndarray], start: float, end: float) -> np.ndarray:
    """Return points along a path, closer in time wherever it bends or moves fast."""
    times = np.linspace(start, end, 101)
    for _ in range(30):
        points = place(times)
        gaps = np.hypot(*np.diff(points, axis=0).T)
        distances = np.hypot(*points.T)
        coarse = gaps > 0.02 * np.minimum(distances[1:], distances[:-1]) + 1e-4 * np.nanmax(
            distances
        )
        if not coarse.any():
            break
        times = np.sort(np.concatenate([times, (times[1:] + times[:-1])[coarse] / 2]))
    return points


def plot_sector(solution: Solution, *, ax: Axes | None = None) -> Axes:
    """Draw an orbit in its own plane, with the focus, both positions, the sector and the triangle.

    Parameters
    ----------
    solution : PositionsSolution or RadiiSolution
        Of one pair of positions, on any conic. Whole revolutions are not shaded.
    ax : matplotlib Axes, optional
        By default a new figure is made.

    Examples
    --------
    >>> import astropy.units as u
    >>> from matplotlib.figure import Figure
    >>> from astropy_gauss2pos import solve_radii
    >>> solution = solve_radii(1 * u.au, 1.5 * u.au, 100 * u.deg, 0 * u.day, 120 * u.day)
    >>> plot_sector(solution, ax=Figure().subplots()).get_xlabel()
    'x, towards the periapsis (AU)'
    """
    if not isinstance(solution, Solution) or solution.ok.size != 1 or not solution.ok.all():
        raise Gauss2PosError("plot_sector draws the solution of one pair of positions, if it is ok")
    orbit = solution.orbit.reshape(())
    conic, dt = state_of(orbit).conic, flight_time(solution)

    def place(times: np.ndarray) -> np.ndarray:
        v = np.append(conic.v_xy, 0.0)
        return kernels.propagate(np.append(conic.xy, 0.0), v, times, conic.mu)[0][0][:, :2]

    period, passage = float(conic.period), -float(conic.time_since_periapsis)
    arc = _trace(place, 0.0, dt % period)
    first, second = arc[0], arc[-1]
    if conic.r_a < 5 * np.nanmax(np.hypot(*arc.T)):
        curve = _trace(place, 0.0, period)
    else:  # open or nearly so: show the part around the periapsis and the arc
        reach = 1.4 * max(abs(passage), abs(dt % period - passage))
        curve = _trace(place, passage - min(reach, period / 2), passage + min(reach, period / 2))
    ax = _axes(ax)
    ax.plot(*curve.T, color="0.45", linewidth=1)
    ax.fill(*np.vstack([[0, 0], arc]).T, color="C0", alpha=0.3, linewidth=0, label="sector")
    triangle = np.array([[0, 0], first, second]).T
    ax.fill(*triangle, facecolor="none", edgecolor="C1", hatch="///", label="triangle")
    ax.plot(*arc.T, color="C0", linewidth=2)
    ax.plot(0, 0, "*", color="goldenrod", markersize=13, label=orbit.center.title())
    for point, other, name in ((first, second, "$r_1$"), (second, first, "$r_2$")):
        ax.plot(*point, "ko", markersize=5)
        offset = 12 * point / np.hypot(*point) + 6 * (point - other) / np.hypot(*point - other)
        ax.annotate(name, point, offset, textcoords="offset points", ha="center", va="center")
    ax.set_aspect("equal", adjustable="datalim")
    # Leave room for the labels, and below them for the legend.
    low, high = np.nanmin(curve, axis=0), np.nanmax(curve, axis=0)
    room = (high - low).max()
    ax.update_datalim([low - room * np.array([0.06, 0.16]), high + 0.06 * room])
    ax.autoscale_view()
    ax.set(xlabel=f"x, towards the periapsis ({orbit.r.unit})", ylabel=f"y ({orbit.r.unit})")
    ax.set_title(rf"$e$ = {float(conic.ecc):.4g}, $\eta$ = {solution.eta.value.item():.5g}")
    ax.legend(fontsize="small", loc="lower center", ncols=3, frameon=False, borderaxespad=0)
    return ax


def plot_porkchop(
    origin: CenterName,
    target: CenterName,
    departures: Time,
    arrivals: Time,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw what it takes to go from one planet to another, for each pair of dates.

    The colours give C3, the square of the excess speed at launch, and a star marks the least. The
    lines give the excess speed at arrival. The transfers are prograde, of under one revolution.

    Parameters
    ----------
    origin, target : str
        Two planets, whose states are those of DE440.
    departures, arrivals : Time
        The dates along each axis. Pairs that are not in order stay blank.
    ax : matplotlib Axes, optional
        By default a new figure is made.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> from matplotlib.figure import Figure
    >>> leave = Time("2026-08-15", scale="tdb") + range(0, 150, 5) * u.day
    >>> ax = plot_porkchop("earth", "mars", leave, leave + 300 * u.day, ax=Figure().subplots())
    >>> ax.get_ylabel()
    'arrival at Mars'
    """
    bodies = read_center(origin), read_center(target)
    dates = Instants.read(departures, "departures"), Instants.read(arrivals, "arrivals")
    if {x.name for x in bodies} & {"sun", "moon"} or not all(
        x.dated and len(x.shape) == 1 and x.shape[0] > 1 for x in dates
    ):
        raise Gauss2PosError(
            "plot_porkchop needs two planets, and two Times with several dates each"
        )
    (r1, v1), (r2, v2) = (
        rotate(place_of(body, SUN, *when.parts), "equator", "ecliptic")
        for body, when in zip(bodies, dates, strict=True)
    )
    ends = r1 * u.au, r2[:, None] * u.au, dates[0].value, dates[1].value[:, None]
    grid = solve_positions(*ends, direction="prograde", on_error="nan")
    if not grid.ok.any():
        raise Gauss2PosError("no arrival is later than a departure")
    km_s = (u.au / u.day).to(u.km / u.s)
    c3, arrival = (norm(grid.v1.value - v1) * km_s) ** 2, norm(grid.v2.value - v2[:, None]) * km_s
    x, y = (np.datetime64("2000-01-01T12") + (when.days * 86400).astype("m8[s]") for when in dates)
    ax, least = _axes(ax), np.nanmin(c3)
    ticks = import_extra("matplotlib.ticker", "plot", "plotting").MaxNLocator
    levels = ticks(12).tick_values(least, max(2 * least, least + 40))
    ax.figure.colorbar(ax.contourf(x, y, c3, levels, cmap="YlGnBu_r"), ax=ax, label="C3 (km²/s²)")
    shown = np.where(c3 <= levels[-1], arrival, np.nan)
    speeds = ticks(6).tick_values(*np.nanpercentile(shown, [0, 75]))
    lines = ax.contour(x, y, shown, speeds, colors="darkorange", linewidths=0.8)
    ax.clabel(lines, fmt="%g km/s", fontsize="small")
    row, column = np.unravel_index(np.nanargmin(c3), c3.shape)
    ax.plot(x[column], y[row], "w*", markersize=12)
    ax.set(xlabel=f"departure from {bodies[0]}", ylabel=f"arrival at {bodies[1]}")
    ax.set_title(
        f"least C3 {least:.3g} km²/s², {x[column].astype('M8[D]')} to {y[row].astype('M8[D]')}"
    )
    ax.tick_params(axis="x", labelrotation=30)
    return ax


def plot_iteration(steps: QTable, *, ax: Axes | None = None) -> Axes:
    """Draw the path of a classical iteration between the curves (70) and (71).

    Parameters
    ----------
    steps : QTable
        `RadiiSolution.steps` of one problem, or the ``steps`` of a `ConvergenceError` from
        `solve_radii`. The first 30 are drawn.
    ax : matplotlib Axes, optional
        By default a new figure is made.

    Examples
    --------
    >>> import astropy.units as u
    >>> from matplotlib.figure import Figure
    >>> from astropy_gauss2pos import solve_radii
    >>> arc = 1 * u.au, 1.2 * u.au, 70 * u.deg, 0 * u.day, 80 * u.day
    >>> steps = solve_radii(*arc, method="gauss").steps
    >>> plot_iteration(steps, ax=Figure().subplots()).get_title()
    "Gauss's iteration"
    """
    if "lam" not in getattr(steps, "meta", {}) or steps["xi"].ndim != 1:
        raise Gauss2PosError("plot_iteration draws the steps of one problem of solve_radii")
    lam, m = steps.meta["lam"], steps.meta["m"]
    xi, eta = (np.asarray(steps[name])[:_STEPS_SHOWN] for name in ("xi", "eta"))
    # A diverging path is drawn until it nears the pole of (71) or of X.
    inside = np.cumprod((xi > -lam) & (xi < 1) & (eta < 4 * eta[0])).astype(bool)
    shown = max(inside.sum(), 1)
    low, high = min(xi[:shown].min(), 0.9 * xi[0]), max(xi[:shown].max(), 1.1 * xi[0], 1e-6)
    grid = np.linspace(max(1.2 * low - 0.2 * high, -lam), min(1.2 * high - 0.2 * low, 1), 402)[1:-1]
    rising = 1 + gauss_x(grid) * (lam + grid)
    ax = _axes(ax)
    ax.plot(grid, rising, label=r"(70) $\eta = 1 + X\,(\lambda + \xi)$")
    ax.plot(grid, np.sqrt(m / (lam + grid)), label=r"(71) $\eta^2 = m\,/\,(\lambda + \xi)$")
    alternating = steps.meta["method"] == "gauss"
    style = "steps-post" if alternating else "default"
    ax.plot(xi[: shown + 1], eta[: shown + 1], "k.-", linewidth=0.8, drawstyle=style, label="steps")
    ax.plot(xi[0], eta[0], "o", color="C2", label="start")
    ax.set(xlabel=r"$\xi$", ylabel=r"$\eta$", xlim=grid[[0, -1]], ylim=rising[[0, -1]])
    ax.set_title("Gauss's iteration" if alternating else "Newton's method")
    ax.legend(fontsize="small")
    return ax


def _days(fit: OrbitFit) -> np.ndarray:
    """Return the times of a fit's observations, in days from its epoch."""
    if not isinstance(fit, OrbitFit):
        raise Gauss2PosError(f"fit must be the result of fit_orbit, not {type(fit).__name__}")
    if not len(fit.residuals):
        raise Gauss2PosError("a fit that was opened from a table has no observations to draw")
    times = Instants.read(fit.residuals["time"], "time")
    return state_of(fit.orbit).epoch.until(times, u.day, "epoch and time").evaluate()


def _busiest_site(rows: QTable) -> tuple[Site, str, np.ndarray]:
    """Return the observer of most rows, its name and its rows; the geocentre for a spacecraft."""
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
    """Draw a fit's observations in ICRS degrees, on its track as seen from the busiest site.

    Parallax can set those of other sites beside that track, so they get short tracks of their own.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> from astropy_gauss2pos import KeplerOrbit, ephemeris, fit_orbit
    >>> date = Time("2026-01-01")
    >>> truth = KeplerOrbit.from_vectors([0, 2, 1] * u.au, [-20, 0, 3] * u.km / u.s, date)
    >>> fit = fit_orbit(ephemeris(truth, date + [0, 9, 20, 31, 40] * u.day), sigma=0.1 * u.arcsec)
    >>> from matplotlib.figure import Figure
    >>> plot_sky_track(fit, ax=Figure().subplots()).get_xlabel()
    'right ascension (deg)'
    """
    days, rows = _days(fit), fit.residuals
    used, (observer, name, own) = np.asarray(rows["used"]), _busiest_site(rows)
    grid = np.linspace(days[used].min(), days[used].max(), int(np.clip(np.ptp(days), 600, 20_000)))
    track = ephemeris(
        fit.orbit, fit.orbit.propagate(grid * u.day).epoch, observer, planets=fit.planets
    )
    ra, dec = (track[name].to_value(u.deg) for name in ("ra", "dec"))
    # The chart is cut opposite the mean right ascension, and the line is broken there.
    start = np.angle(np.mean(np.exp(1j * np.radians(ra))), deg=True) % 360 - 180
    ra, x = (start + (x - start) % 360 for x in (ra, rows["ra"].to_value(u.deg)))
    cuts, y, ax = (
        np.flatnonzero(np.abs(np.diff(ra)) > 180) + 1,
        rows["dec"].to_value(u.deg),
        _axes(ax),
    )
    line = np.insert(ra, cuts, np.nan), np.insert(dec, cuts, np.nan)
    ax.plot(*line, color="0.45", linewidth=1, label=f"orbit, from {name}")
    ax.plot(x[used], y[used], ".", label="observed")
    if not used.all():
        ax.plot(x[~used], y[~used], "x", color="C3", label="rejected")
    if not own.all() and np.ptp(days) < 30:
        computed = np.stack(
            [
                x - plain_values(rows["dra"]) / 3600 / np.cos(np.radians(y)),
                y - plain_values(rows["ddec"]) / 3600,
            ],
            axis=-1,
        )
        visits = np.char.add(np.asarray(rows["site"]).astype(str), np.floor(2 * days).astype(str))
        order = np.argsort(days)
        pieces = [computed[order][(visits == visit)[order]] for visit in np.unique(visits[~own])]
        lines = import_extra("matplotlib.collections", "plot", "plotting").LineCollection
        ax.add_collection(lines(pieces, colors="0.7", linewidths=1, label="from the other sites"))
    for row in (days.argmin(), days.argmax()):
        date = time_text(rows["time"][row])[: 16 if np.ptp(days) < 3 else 10].replace("T", " ")
        side = "left" if x[row] > (np.nanmin(x) + np.nanmax(x)) / 2 else "right"
        ax.annotate(
            date, (x[row], y[row]), (0, 7), textcoords="offset points", ha=side, fontsize="small"
        )
    ax.margins(0.07)
    label_sky_axes(ax)
    ax.legend(fontsize="small")
    return ax


def plot_residuals(fit: OrbitFit, *, ax: Axes | None = None) -> Axes:
    """Draw a fit's residuals in arcsec against time, with the rejected ones as crosses.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> from matplotlib.figure import Figure
    >>> from astropy_gauss2pos import KeplerOrbit, fit_orbit
    >>> date = Time("2026-01-01")
    >>> truth = KeplerOrbit.from_vectors([0, 2, 1] * u.au, [-20, 0, 3] * u.km / u.s, date)
    >>> fit = fit_orbit(ephemeris(truth, date + [0, 9, 20, 31, 40] * u.day))
    >>> plot_residuals(fit, ax=Figure().subplots()).get_ylabel()
    'observed minus computed (arcsec)'
    """
    days, rows = _days(fit), fit.residuals
    ax, used = _axes(ax), np.asarray(rows["used"])
    unit, days = ("hours", 24 * days) if np.abs(days).max() < 1 else ("days", days)
    ax.axhline(0, color="0.45", linewidth=1)
    for name, label, color in (("dra", "RA cos dec", "C0"), ("ddec", "dec", "C1")):
        ax.plot(days[used], plain_values(rows[name])[used], ".", color=color, label=label)
        ax.plot(days[~used], plain_values(rows[name])[~used], "x", color=color)
    ax.set(
        xlabel=f"{unit} from {time_text(fit.orbit.epoch)}",
        ylabel="observed minus computed (arcsec)",
    )
    ax.set_title(f"{fit.verdict}, rms {fit.rms.value:.3g} arcsec")
    ax.legend(fontsize="small")
    return ax


def _require_cloud(cloud: OrbitCloud) -> None:
    if not isinstance(cloud, OrbitCloud):
        raise Gauss2PosError(f"cloud must be from sample_orbits, not {type(cloud).__name__}")


def plot_cloud_sky(
    cloud: OrbitCloud, time: Time, observer: ObserverLike = GEOCENTER, *, ax: Axes | None = None
) -> Axes:
    """Draw where a cloud's orbits are at one time, around its likeliest place, by distance.

    The farthest hundredth may lie outside the picture.

    Examples
    --------
    >>> from astropy.time import Time
    >>> from astropy_gauss2pos import sample_orbits
    >>> night = {"mjd": [60000.30, 60000.32, 60000.34], "site": "G96"}
    >>> night |= {"ra": [158.0, 157.9957, 157.9914], "dec": [9.0, 9.0018, 9.0036]}
    >>> cloud = sample_orbits(night)
    >>> from matplotlib.figure import Figure
    >>> plot_cloud_sky(cloud, Time(60003.3, format="mjd"), ax=Figure().subplots()).get_ylabel()
    'north (arcmin)'
    """
    _require_cloud(cloud)
    if len(best := cloud.predict(time, observer)) != 1 or not best["remaining"][0]:
        raise Gauss2PosError(
            "plot_cloud_sky needs one time and one observer, before all orbits hit"
        )
    seen, (ra, dec) = cloud.predict(time, observer, samples=True), sky_places(best)[:, 0]
    unit, size = (
        ("deg", 3600) if (radius := plain_values(best["radius_99"])[0]) > 7200 else ("arcmin", 60)
    )
    north, east = moves_from(sky_places(best), sky_places(seen)[..., None])[0].T / size
    ax, reach = _axes(ax), 1.1 * radius / size
    dots = ax.scatter(east, north, 4, plain_values(seen["distance"]), norm="log", linewidths=0)
    ax.figure.colorbar(dots, ax=ax, label="distance (au)")
    ax.plot(0, 0, "+", color="C3", markersize=12)
    ax.set(xlim=(reach, -reach), ylim=(-reach, reach), aspect="equal")
    ax.set(xlabel=f"east ({unit})", ylabel=f"north ({unit})")
    date = time_text(best["time"][0])[:16].replace("T", " ")
    ax.set_title(f"{date}\nfrom ra {ra:.3f}, dec {dec:.3f}", fontsize="medium")
    return ax


def plot_cloud_elements(cloud: OrbitCloud, *, ax: Axes | None = None) -> Axes:
    """Draw a cloud's bound orbits in a and e, coloured by i, with the near-Earth limit.

    Examples
    --------
    >>> from astropy_gauss2pos import sample_orbits
    >>> night = {"mjd": [60000.30, 60000.32, 60000.34], "site": "G96"}
    >>> night |= {"ra": [158.0, 157.9957, 157.9914], "dec": [9.0, 9.0018, 9.0036]}
    >>> cloud = sample_orbits(night)
    >>> from matplotlib.figure import Figure
    >>> plot_cloud_elements(cloud, ax=Figure().subplots()).get_xlabel()
    'a (AU)'
    """
    _require_cloud(cloud)
    bound, ax = cloud.orbits[cloud.orbits.ecc < 1], _axes(ax)
    a, tilt = bound.a.value, bound.inc.value
    most = np.percentile(tilt, 98) if len(a) else None
    dots = ax.scatter(a, bound.ecc.value, 4, tilt, vmax=most, linewidths=0)
    ax.figure.colorbar(dots, ax=ax, label="i (deg)")
    if len(a) and np.ptp(np.log(a)) > 1.5:
        ax.set(xscale="log", xlim=(0.9 * a.min(), 1.5 * np.percentile(a, 99)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:e}"[0] in "25" else "")
    limits, sizes = ax.axis(), np.geomspace(1.3, 1000, 300)
    ax.plot(sizes, 1 - 1.3 / sizes, color="0.45", linewidth=1, label="q = 1.3 au")
    ax.axis(limits)
    ax.set(xlabel="a (AU)", ylabel="e")
    ax.set_title(f"{len(cloud.orbits) - len(a)} unbound orbits are not shown", fontsize="medium")
    ax.legend(fontsize="small")
    return ax
