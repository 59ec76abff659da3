"""The picture of an encounter: samples on the target plane."""

from __future__ import annotations

import numpy as np

from ..adapters import J2000, Center, CenterName, TimeLike, make_time, time_text
from ..checks import Gauss2PosError
from ..dynamics import AU_IN_KM, BODY_NAMES, RADIUS, SOL
from ..estimate import AnyOrbit, Estimate, as_estimate
from ..predict import encounters_of, read_body, target_plane, with_span
from .axes import Axes, axes_or_new

# The frame contains the disc and this percentage of the samples, starting with the nearest.
_FRAMED = 95
# What is smaller than this fraction of the frame is also drawn in an inset.
_TOO_SMALL = 0.04
# An inset about the disc reaches this many of its radii from the centre.
_AROUND_DISC = 5
_MARGIN = 1.15
# A frame that reaches farther than this, in km, is labelled in au.
_MOST_KM = 1e6


def _draw(ax: Axes, points: np.ndarray, hit: np.ndarray, radii: np.ndarray, name: str) -> None:
    """`radii` are the focused radius, the true one, and the focused one for the slowest impact."""
    turn = np.linspace(0, 2 * np.pi, 361)
    focused, own, widest = radii[:, None, None] * np.array([np.cos(turn), np.sin(turn)])
    ax.fill(*focused, color="0.85", label=f"{name}, with gravitational focusing")
    ax.plot(*own, color="0.55", linewidth=1, linestyle="--", label="true radius")
    if radii[2] > _MARGIN * radii[0]:
        ax.plot(
            *widest, color="0.3", linewidth=1, linestyle=":", label="disc for the slowest impact"
        )
    ax.plot(0, 0, "+", color="0.3")
    for rows, color, verb in ((~hit, "C0", "miss"), (hit, "C3", "hit")):
        if rows.any():
            label = f"{rows.sum()} samples {verb}"
            xi, zeta = points[rows].T
            ax.scatter(xi, zeta, s=6, c=color, linewidths=0, label=label, zorder=3)


def _square(points: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the centre and half the side of a square that contains some points."""
    low, high = points.min(axis=0), points.max(axis=0)
    return (low + high) / 2, _MARGIN * float((high - low).max()) / 2


def _frame(ax: Axes, middle: np.ndarray, reach: float) -> None:
    x, y = middle[:, None] + [-reach, reach]
    ax.set(xlim=x, ylim=y, aspect="equal")
    ax.ticklabel_format(useOffset=False, scilimits=(-3, 7))
    ax.locator_params(axis="x", nbins=4)  # the labels are long


def _emptiest_corner(places: np.ndarray) -> tuple[float, float, float, float]:
    """Return an inset's bounds, given what is drawn in fractions of the axes."""
    side, corners = 0.3, np.array([(0.13, 0.66), (0.67, 0.66), (0.13, 0.07), (0.67, 0.07)])
    gaps = np.abs(places - (corners[:, None] + side / 2)).max(axis=-1)
    x, y = corners[np.percentile(gaps, 1, axis=1).argmax()]
    return x, y, side, side


def plot_target_plane(
    orbit: AnyOrbit,
    start: TimeLike,
    end: TimeLike,
    *,
    body: CenterName = "earth",
    ax: Axes | None = None,
) -> Axes:
    """Plot the samples of a fit or a cloud on the target plane of their closest encounter.

    The target plane, or b-plane, passes through the centre of the body and is perpendicular to a
    sample's incoming asymptote. Each dot marks where an asymptote crosses the plane. The zeta axis
    points against the projection of the body's heliocentric velocity, so a sample that arrives
    later lies at a larger zeta. The xi axis shows how far apart the two orbits pass.

    Parameters
    ----------
    orbit : any orbit
        One object with an uncertainty: a fit, a cloud or a published solution with a covariance.
    start, end : Time or Quantity
        The limits of the span to search, as dates in any scale or as intervals from the epoch. The
        plot shows the encounter in which any sample comes closest to the body.
    body : str, optional
        The name of a planet, ``"moon"`` or ``"pluto"``. The default is ``"earth"``.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that contain the plot.

    Raises
    ------
    Gauss2PosError
        If no sample has a closest approach within the span, or if every sample is gravitationally
        bound to the body.

    See Also
    --------
    astropy_gauss2pos.close_approaches : List the encounters with their impact probabilities.

    Notes
    -----
    The dashed circle shows the true radius of the body. The filled disc is enlarged by
    gravitational focusing, for the speed of the sample that is nearest to the centre. Slower
    samples are focused more strongly. If the speeds differ much, a dotted circle therefore shows
    the disc for the slowest sample that hits.

    If the samples or the disc are too small to see, an inset enlarges them. The farthest 5% of the
    samples may lie outside the plot. Samples that are bound to the body have no asymptote, and are
    left out.

    Examples
    --------
    >>> import astropy.units as u
    >>> import astropy_gauss2pos as g2p
    >>> night = {"mjd": [60000.30, 60000.32, 60000.34], "site": "G96",
    ...          "ra": [158.0, 157.9957, 157.9914],
    ...          "dec": [9.0, 9.0018, 9.0036]}
    >>> cloud = g2p.sample_orbits(night, n=500)
    >>> ax = g2p.plotting.plot_target_plane(cloud, -30 * u.day, 30 * u.day)
    """
    estimate = as_estimate(orbit)
    if len(estimate) != 1 or not (
        0 in estimate.uncertainties and estimate.uncertainties[0].has_samples
    ):
        raise Gauss2PosError(
            "orbit must be an OrbitFit or an OrbitCloud, or another single orbit with a covariance"
        )
    return draw_target_plane(estimate, start, end, body, ax)


def draw_target_plane(
    estimate: Estimate, start: TimeLike, end: TimeLike, body: CenterName, ax: Axes | None
) -> Axes:
    if (watched := read_body(body)) == SOL:
        raise Gauss2PosError("a target plane needs a planet or the Moon as body, not the Sun")
    estimate, span = with_span(estimate, start, end, watched)
    found, cloud, _ = encounters_of(estimate, 0, span, watched, np.inf)
    name = str(Center(BODY_NAMES[watched]))
    if not (passages := [each.samples for each in found if len(each.samples.row)]):
        raise Gauss2PosError(f"no sample has a closest approach to {name} between start and end")
    events = min(passages, key=lambda each: (each.distance.min(), -each.hit.sum()))
    plane = target_plane(cloud.orbits, events)
    if not (free := np.isfinite(plane.xi)).any():
        raise Gauss2PosError(f"every sample is bound to {name}, so there is no target plane")
    points, hit = np.column_stack([plane.xi, plane.zeta])[free], events.hit[free]
    sizes = np.hypot(*points.T)
    focused = plane.capture_radius[free]
    radii = np.array([focused[sizes.argmin()], RADIUS[watched], focused[hit].max(initial=0.0)])
    framed = sizes <= max(np.percentile(sizes, _FRAMED, method="higher"), radii.max())
    unit, scale = ("km", AU_IN_KM) if sizes[framed].max() * AU_IN_KM < _MOST_KM else ("au", 1.0)
    points, radii, ax = points * scale, radii * scale, axes_or_new(ax)

    disc = radii[0] * np.array([[-1, -1], [1, 1]])
    middle, reach = _square(np.vstack([points[framed], disc]))
    _draw(ax, points, hit, radii, name)
    _frame(ax, middle, reach)
    detail = min(_square(points), _square(_AROUND_DISC * disc), key=lambda square: square[1])
    if 0 < min(detail[1], radii[0]) < _TOO_SMALL * reach:
        drawn = np.vstack([points[framed], np.zeros((framed.sum(), 2))])
        inset = ax.inset_axes(_emptiest_corner((drawn - middle) / (2 * reach) + 0.5))
        _draw(inset, points, hit, radii, name)
        _frame(inset, *detail)
        inset.locator_params(nbins=2)
        inset.tick_params(labelsize="x-small")
        ax.indicate_inset_zoom(inset, edgecolor="0.4")
    date = time_text(make_time(np.array(J2000), np.median(events.day), "tdb"))[:10]
    title = f"Target plane of {name}, {date}"
    if len(points) < len(cloud):
        title += f"\n{len(points)} of {len(cloud)} samples cross the plane"
    ax.set_title(title, fontsize="medium")
    ax.set(xlabel=f"xi ({unit})", ylabel=f"zeta ({unit})")
    ax.legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.12), ncols=2)
    return ax
