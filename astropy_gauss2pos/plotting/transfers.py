"""Pictures of the two-position problem."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..adapters import Instants, plain_values
from ..checks import Gauss2PosError, Status, describe_failures, import_extra
from ..classic import gauss_x
from ..core import kernels
from ..estimate import AnyOrbit, as_estimate, body_named
from ..orbit import state_of
from ..predict import solve_transfer
from ..solvers import SolverResult, flight_time
from .axes import Axes, axes_or_new
from .labels import Label, place_labels

_STEPS_SHOWN = 30
_SPEED_COLOR = "orangered"  # stands out from all the colours of C3


def _trace(place: Callable[[np.ndarray], np.ndarray], start: float, end: float) -> np.ndarray:
    """Return points along a path, with shorter time steps where it bends or moves fast."""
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


def plot_sector(solution: SolverResult, *, ax: Axes | None = None) -> Axes:
    """Draw the sector and the triangle between two positions of an orbit.

    The orbit is drawn in its own plane, with the central body at the origin and the periapsis on
    the +x axis. The title gives the eccentricity and eta, the ratio of the two areas.
    :doc:`/gauss` shows such a plot.

    Parameters
    ----------
    solution : PositionsSolution or RadiiSolution
        The solution for a single pair of positions, on any conic. If the body makes whole
        revolutions between them, only the remaining arc is shaded.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that contain the plot.

    Examples
    --------
    >>> import astropy.units as u
    >>> from matplotlib.figure import Figure
    >>> from astropy_gauss2pos import plotting, solve_radii
    >>> arc = 1 * u.au, 1.5 * u.au, 100 * u.deg, 0 * u.day, 120 * u.day
    >>> ax = plotting.plot_sector(solve_radii(*arc), ax=Figure().subplots())
    >>> ax.get_xlabel()
    'x, towards the periapsis (AU)'
    """
    if not isinstance(solution, SolverResult) or solution.ok.size != 1 or not solution.ok.all():
        raise Gauss2PosError(
            "plot_sector draws the solution of one pair of positions; pass the result of "
            "solve_positions or solve_radii for a single pair that was solved"
        )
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
    ax = axes_or_new(ax)
    ax.plot(*curve.T, color="0.45", linewidth=1)
    ax.fill(*np.vstack([[0, 0], arc]).T, color="C0", alpha=0.3, linewidth=0, label="sector")
    triangle = np.array([[0, 0], first, second]).T
    ax.fill(*triangle, facecolor="none", edgecolor="C1", hatch="///", label="triangle")
    ax.plot(*arc.T, color="C0", linewidth=2)
    marker, color, size = ("*", "goldenrod", 13) if orbit.center == "sun" else ("o", "C2", 9)
    ax.plot(0, 0, marker, color=color, markersize=size, label=orbit.center.title())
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


def _contour_labels(levels: Iterable[float], contours: list[list[np.ndarray]]) -> list[Label]:
    """Label the two longest pieces of each contour, as near to their middles as there is room."""
    labels = []
    for level, pieces in zip(levels, contours, strict=True):
        for piece in sorted(filter(len, pieces), key=len)[-2:]:
            order = np.argsort(np.abs(np.arange(len(piece)) - len(piece) / 2))
            labels.append(Label(f"{level:g}", piece[order], _SPEED_COLOR, inline=True))
    return labels


def _name_of_end(given: AnyOrbit, role: str) -> str:
    """Return the axis label of the origin or the target, which must be one body or one orbit."""
    if (body := body_named(given, role)) is not None:
        return str(body)
    estimate = as_estimate(given, role)
    end = state_of(estimate.orbit)
    end.refuse_samples("a porkchop plot")
    if end.shape not in ((), (1,)):
        raise Gauss2PosError(
            f"plot_porkchop draws one {role}, not orbits of shape {end.shape}; select one, or "
            "search them all with solve_transfer"
        )
    return f"the {role}" if estimate.names is None else estimate.name_of(0)


def _date_text(dates: np.ndarray, index: np.intp) -> str:
    """Return one date of an axis, with the time of day if the axis has several dates in a day."""
    daily = len(np.unique(dates.astype("M8[D]"))) == len(dates)
    return str(dates[index].astype("M8[D]" if daily else "M8[m]")).replace("T", " ")


def plot_porkchop(
    origin: AnyOrbit,
    target: AnyOrbit,
    departures: Time,
    arrivals: Time,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw a porkchop plot, which shows the cost of a transfer for each pair of dates.

    The colours show C3, the square of the hyperbolic excess speed at departure, in km²/s². A star
    marks the least C3. The contour lines show the excess speed at arrival, in km/s. All the
    transfers are prograde and take less than one revolution.

    The colour scale extends to about twice the least C3, or to 40 km²/s² above it if that is more.
    Transfers beyond the scale are left blank.

    Parameters
    ----------
    origin, target : any orbit
        The bodies that the transfer leaves and reaches. Each is one object, as
        :ref:`any orbit <any-orbit>`. Its name, if it has one, labels its axis.
    departures, arrivals : Time
        The dates along the horizontal and the vertical axis, in any time scale. Each is a
        one-dimensional array of at least two dates. The axes show them in TDB. A pair of dates is
        left blank unless the arrival is later than the departure.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that contain the plot.

    See Also
    --------
    astropy_gauss2pos.solve_transfer : Compute the numbers that this plot shows.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.time import Time
    >>> from matplotlib.figure import Figure
    >>> from astropy_gauss2pos import plotting
    >>> departures = Time("2026-08-15", scale="tdb") + range(0, 150, 5) * u.day
    >>> arrivals = departures + 300 * u.day
    >>> ax = plotting.plot_porkchop(
    ...     "earth", "mars", departures, arrivals, ax=Figure().subplots()
    ... )
    >>> ax.get_ylabel()
    'arrival at Mars'
    """
    names = _name_of_end(origin, "origin"), _name_of_end(target, "target")
    dates = Instants.read(departures, "departures"), Instants.read(arrivals, "arrivals")
    if not all(x.dated and len(x.shape) == 1 and x.shape[0] > 1 for x in dates):
        raise Gauss2PosError(
            "departures and arrivals must each be a one-dimensional Time with several dates"
        )
    if any(x.mask is not None and x.mask.any() for x in dates):
        raise Gauss2PosError("a masked date has no place on an axis; leave it out")
    grid = solve_transfer(origin, target, dates[0].value, dates[1].value[:, None], on_error="nan")
    if np.any(grid.status == Status.OUTSIDE_TABLE):
        raise Gauss2PosError(Status.OUTSIDE_TABLE.message)
    if np.all(grid.status == Status.TIME_ORDER):
        raise Gauss2PosError("no arrival is later than a departure")
    if not grid.ok.any():
        raise Gauss2PosError(describe_failures(grid.status) or "an orbit is masked or NaN")
    c3, arrival = plain_values(grid.c3), plain_values(grid.arrival_speed)
    x, y = (np.datetime64("2000-01-01T12") + (when.days * 86400).astype("m8[s]") for when in dates)
    ax, least = axes_or_new(ax), np.nanmin(c3)
    ticks = import_extra("matplotlib.ticker", "plot", "plotting").MaxNLocator
    levels = ticks(12).tick_values(least, max(2 * least, least + 40))
    ax.figure.colorbar(ax.contourf(x, y, c3, levels, cmap="YlGnBu_r"), ax=ax, label="C3 (km²/s²)")
    shown = np.where(c3 <= levels[-1], arrival, np.nan)
    speeds = ticks(6).tick_values(*np.nanpercentile(shown, [0, 75]))
    lines = ax.contour(x, y, shown, speeds, colors=_SPEED_COLOR, linewidths=0.8)
    row, column = np.unravel_index(np.nanargmin(c3), c3.shape)
    star: dict[str, Any] = {"markersize": 13, "markeredgecolor": "k", "zorder": 4, "clip_on": False}
    on_edge = row in (0, len(y) - 1) or column in (0, len(x) - 1)
    ax.plot(
        x[column], y[row], "w*", label="least C3, at the edge" if on_edge else "least C3", **star
    )
    ax.plot([], [], color=_SPEED_COLOR, linewidth=0.8, label="excess speed at arrival (km/s)")
    # The shortest flights, at the lower right, are usually too costly to be coloured.
    cheap = x[column] > np.sort(x)[len(x) // 3] and y[row] < np.sort(y)[len(y) // 4]
    ax.legend(fontsize="small", loc="upper left" if cheap else "lower right")
    place_labels(ax, _contour_labels(lines.levels, lines.allsegs))
    ax.set(xlabel=f"departure from {names[0]}", ylabel=f"arrival at {names[1]}")
    start, end = (_date_text(axis, i) for axis, i in ((x, column), (y, row)))
    ax.set_title(f"least C3 {least:.3g} km²/s², {start} to {end}")
    ax.tick_params(axis="x", labelrotation=30)
    return ax


def plot_iteration(steps: QTable, *, ax: Axes | None = None) -> Axes:
    """Draw the steps of a classical iteration for eta.

    :ref:`Gauss's two equations <gauss-equations>` are drawn as curves in the plane of xi and eta.
    The solution is the point where they cross. The path of the iteration shows whether it
    approaches that point or moves away from it.

    Parameters
    ----------
    steps : QTable
        The steps of a single problem from `~astropy_gauss2pos.solve_radii` with the method
        ``"gauss"`` or ``"newton"``. Pass the ``steps`` attribute of the solution, or that of the
        `~astropy_gauss2pos.ConvergenceError` if the method failed. At most 30 rows are drawn.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that contain the plot.

    Examples
    --------
    >>> import astropy.units as u
    >>> from matplotlib.figure import Figure
    >>> from astropy_gauss2pos import plotting, solve_radii
    >>> arc = 1 * u.au, 1.2 * u.au, 70 * u.deg, 0 * u.day, 80 * u.day
    >>> steps = solve_radii(*arc, method="gauss").steps
    >>> ax = plotting.plot_iteration(steps, ax=Figure().subplots())
    >>> ax.get_title()
    "Gauss's iteration"
    """
    if "lam" not in getattr(steps, "meta", {}) or steps["xi"].ndim != 1:
        raise Gauss2PosError(
            "plot_iteration draws the steps of one problem of solve_radii; pass the .steps of "
            "a solution or of a ConvergenceError, for arguments that are not arrays"
        )
    lam, m = steps.meta["lam"], steps.meta["m"]
    xi, eta = (np.asarray(steps[name])[:_STEPS_SHOWN] for name in ("xi", "eta"))
    # A diverging path is drawn until it nears the pole of (71) or of X.
    inside = np.cumprod((xi > -lam) & (xi < 1) & (eta < 4 * eta[0])).astype(bool)
    shown = max(inside.sum(), 1)
    low, high = min(xi[:shown].min(), 0.9 * xi[0]), max(xi[:shown].max(), 1.1 * xi[0], 1e-6)
    grid = np.linspace(max(1.2 * low - 0.2 * high, -lam), min(1.2 * high - 0.2 * low, 1), 402)[1:-1]
    rising = 1 + gauss_x(grid) * (lam + grid)
    ax = axes_or_new(ax)
    ax.plot(grid, rising, label=r"$\eta = 1 + (\lambda + \xi)\,X$")
    ax.plot(grid, np.sqrt(m / (lam + grid)), label=r"$\xi = m\,/\,\eta^2 - \lambda$")
    alternating = steps.meta["method"] == "gauss"
    style = "steps-post" if alternating else "default"
    ax.plot(xi[: shown + 1], eta[: shown + 1], "k.-", linewidth=0.8, drawstyle=style, label="steps")
    ax.plot(xi[0], eta[0], "o", color="C2", label="start")
    ax.set(xlabel=r"$\xi$", ylabel=r"$\eta$", xlim=grid[[0, -1]], ylim=rising[[0, -1]])
    ax.set_title("Gauss's iteration" if alternating else "Newton's method")
    ax.legend(fontsize="small")
    return ax
