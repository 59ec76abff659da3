"""Pictures of a cloud of orbits."""

import numpy as np
from astropy.time import Time

from ..adapters import plain_values, time_text
from ..checks import Gauss2PosError
from ..determination import OrbitCloud, offsets_from, sky_places
from ..sky import GEOCENTER, ObserverLike
from .axes import Axes, axes_or_new


def _require_cloud(cloud: OrbitCloud) -> None:
    if not isinstance(cloud, OrbitCloud):
        raise Gauss2PosError(f"cloud must be from sample_orbits, not {type(cloud).__name__}")


def plot_cloud_sky(
    cloud: OrbitCloud, time: Time, observer: ObserverLike = GEOCENTER, *, ax: Axes | None = None
) -> Axes:
    """Draw where a cloud's orbits are at one time, around its likeliest place, by distance.

    The farthest few may lie outside the picture.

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
    radius = min(plain_values(best["radius_99"])[0], 3 * plain_values(best["radius_90"])[0])
    unit, size = ("deg", 3600) if radius > 7200 else ("arcmin", 60)
    north, east = offsets_from(sky_places(best), sky_places(seen)[..., None])[0].T / size
    ax, reach = axes_or_new(ax), 1.1 * radius / size
    distance = plain_values(seen["distance"])
    scale = "log" if np.nanmax(distance) > 20 * np.nanmin(distance) else "linear"
    dots = ax.scatter(east, north, 4, distance, norm=scale, linewidths=0)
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
    bound, ax = cloud.orbits[cloud.orbits.ecc < 1], axes_or_new(ax)
    a, tilt = bound.a.value, bound.inc.value
    most = np.percentile(tilt, 98) if len(a) else None
    dots = ax.scatter(a, bound.ecc.value, 4, tilt, vmax=most, linewidths=0)
    ax.figure.colorbar(dots, ax=ax, label="i (deg)")
    if len(a) and np.ptp(np.log(a)) > 1.5:
        ax.set(xscale="log", xlim=(0.9 * a.min(), 1.5 * np.percentile(a, 99)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:e}"[0] in "25" else "")
    limits, sizes = ax.axis() if len(a) else (0.0, 5.0, 0.0, 1.0), np.geomspace(1.3, 1000, 300)
    ax.plot(sizes, 1 - 1.3 / sizes, color="0.45", linewidth=1, label="q = 1.3 au")
    ax.axis(limits)
    ax.set(xlabel="a (AU)", ylabel="e")
    ax.set_title(f"bound orbits: {len(a)} of {len(cloud.orbits)}", fontsize="medium")
    ax.legend(fontsize="small")
    return ax
