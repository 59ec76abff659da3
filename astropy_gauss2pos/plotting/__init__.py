"""Pictures, drawn with matplotlib (extra ``plot``). Each function returns its axes."""

from .approaches import draw_distances as draw_distances
from .clouds import plot_cloud_elements, plot_cloud_sky
from .encounters import draw_target_plane as draw_target_plane
from .encounters import plot_target_plane
from .fits import plot_residuals, plot_sky_track
from .tracks import draw_chart as draw_chart
from .transfers import plot_iteration, plot_porkchop, plot_sector

__all__ = [
    "plot_cloud_elements",
    "plot_cloud_sky",
    "plot_iteration",
    "plot_porkchop",
    "plot_residuals",
    "plot_sector",
    "plot_sky_track",
    "plot_target_plane",
]
