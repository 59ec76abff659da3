"""Pictures of a cloud of orbits."""

import numpy as np
from astropy.time import Time

from ..adapters import plain_values, time_text
from ..checks import Gauss2PosError
from ..predict import lines_toward, offsets_from
from ..results import NEAR_EARTH, OrbitCloud
from ..sky import GEOCENTER, ObserverLike
from .axes import Axes, axes_or_new


def _require_cloud(cloud: OrbitCloud) -> None:
    if not isinstance(cloud, OrbitCloud):
        raise Gauss2PosError(
            f"cloud must be an OrbitCloud, as from sample_orbits, not {type(cloud).__name__}"
        )


def plot_cloud_sky(
    cloud: OrbitCloud, time: Time, observer: ObserverLike = GEOCENTER, *, ax: Axes | None = None
) -> Axes:
    """Plot the positions of a cloud's samples on the sky at one time.

    The axes are the offsets from the most probable position, which is marked with a cross. North is
    up and east is to the left. The colour of a sample shows its distance from the observer. The few
    samples with the largest offsets may lie outside the plot.

    Parameters
    ----------
    cloud : OrbitCloud
        The samples to draw.
    time : Time
        A single time of observation, in any scale.
    observer : str, EarthLocation, SkyCoord, KeplerOrbit or Quantity, optional
        An MPC code, or any other single observer that `~astropy_gauss2pos.ephemeris` takes. The
        default is the geocentre.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that contain the plot.

    Raises
    ------
    Gauss2PosError
        If there is more than one time or observer, or if every sample has hit a body by that time.

    See Also
    --------
    astropy_gauss2pos.OrbitCloud.predict : Get the position and the size of the region as numbers.

    Examples
    --------
    >>> from astropy.time import Time
    >>> import astropy_gauss2pos as g2p
    >>> night = {"mjd": [60000.30, 60000.32, 60000.34], "site": "G96",
    ...          "ra": [158.0, 157.9957, 157.9914],
    ...          "dec": [9.0, 9.0018, 9.0036]}
    >>> cloud = g2p.sample_orbits(night, n=500)
    >>> ax = g2p.plotting.plot_cloud_sky(cloud, Time(60003.3, format="mjd"), "G96")
    """
    _require_cloud(cloud)
    if len(best := cloud.predict(time, observer)) != 1:
        raise Gauss2PosError("plot_cloud_sky needs one time and one observer")
    if not best["remaining"][0]:
        raise Gauss2PosError("plot_cloud_sky needs a time before all orbits hit a body")
    seen, (ra, dec) = (
        cloud.predict(time, observer, samples=True),
        (plain_values(best[x])[0] for x in ("ra", "dec")),
    )
    radius = min(plain_values(best["radius_99"])[0], 3 * plain_values(best["radius_90"])[0])
    unit, size = ("deg", 3600) if radius > 7200 else ("arcmin", 60)
    north, east = offsets_from(lines_toward(best), lines_toward(seen)[:, None])[0].T / size
    ax, reach = axes_or_new(ax), 1.1 * radius / size
    distance = plain_values(seen["distance"])
    scale = "log" if np.nanmax(distance) > 20 * np.nanmin(distance) else "linear"
    dots = ax.scatter(east, north, 4, distance, norm=scale, linewidths=0)
    ax.figure.colorbar(dots, ax=ax, label="distance (au)")
    ax.plot(0, 0, "+", color="C3", markersize=12)
    ax.set(xlim=(reach, -reach), ylim=(-reach, reach), aspect="equal")
    ax.set(xlabel=f"east ({unit})", ylabel=f"north ({unit})")
    date = time_text(best["time"][0])[:16].replace("T", " ")
    ax.set_title(f"{date}\noffsets from ra {ra:.3f}, dec {dec:.3f}", fontsize="medium")
    return ax


def plot_cloud_elements(cloud: OrbitCloud, *, ax: Axes | None = None) -> Axes:
    """Plot the eccentricity of a cloud's samples against their semi-major axis.

    The colour of a sample shows its inclination. A curve marks the perihelion distance of 1.3 au,
    and the orbits above it or to its left are near-Earth orbits. Unbound orbits are not drawn, and
    the title says how many samples are bound.

    Parameters
    ----------
    cloud : OrbitCloud
        The samples to draw.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that contain the plot.

    Examples
    --------
    >>> import astropy_gauss2pos as g2p
    >>> night = {"mjd": [60000.30, 60000.32, 60000.34], "site": "G96",
    ...          "ra": [158.0, 157.9957, 157.9914],
    ...          "dec": [9.0, 9.0018, 9.0036]}
    >>> cloud = g2p.sample_orbits(night, n=500)
    >>> ax = g2p.plotting.plot_cloud_elements(cloud)
    """
    _require_cloud(cloud)
    bound, ax = cloud.orbits[cloud.orbits.ecc < 1], axes_or_new(ax)
    a, inc = bound.a.value, bound.inc.value
    most = np.percentile(inc, 98) if len(a) else None
    dots = ax.scatter(a, bound.ecc.value, 4, inc, vmax=most, linewidths=0)
    ax.figure.colorbar(dots, ax=ax, label="i (deg)")
    if len(a) and np.ptp(np.log(a)) > 1.5:
        ax.set(xscale="log", xlim=(0.9 * a.min(), 1.5 * np.percentile(a, 99)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:e}"[0] in "25" else "")
    limits = ax.axis() if len(a) else (0.0, 5.0, 0.0, 1.0)
    sizes = np.geomspace(NEAR_EARTH, 1000, 300)
    ax.plot(sizes, 1 - NEAR_EARTH / sizes, color="0.45", linewidth=1, label=f"q = {NEAR_EARTH} au")
    ax.axis(limits)
    ax.set(xlabel="a (AU)", ylabel="e")
    ax.set_title(f"bound orbits: {len(a)} of {len(cloud.orbits)}", fontsize="medium")
    ax.legend(fontsize="small")
    return ax
