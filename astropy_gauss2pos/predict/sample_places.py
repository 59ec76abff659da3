"""Where many samples are on the sky at many times, summarised in bounded memory."""

from collections.abc import Callable

import numpy as np

from ..batches import progress_bar
from ..checks import require_memory
from ..dynamics import Trajectory
from .ellipses import offsets_from
from .viewpoint import Viewpoint

# This many positions are computed or summarised at once, which takes some 8 MB.
_AT_ONCE = 2**15
# This many are kept, also in 8 MB. The samples are integrated again for each such group of times.
_KEPT = 2**23 // 24
_LINE_BYTES = 24
# The long axis of a cloud is found without this percentage of it at each end.
_TAIL = 5


def summarize_places(
    orbits: Trajectory, view: Viewpoint, summary: Callable[[slice, np.ndarray], np.ndarray]
) -> np.ndarray:
    """Return the summaries of all rows of a flat viewpoint, joined on their last axis.

    `summary` takes some of the rows and the lines to the n orbits there, shape (n, rows, 3).
    """
    count, [total], summaries = len(orbits.values), view.shape, []
    group = max(min(_KEPT // count, total), 1)
    require_memory(_LINE_BYTES * count * group, f"a prediction from {count:,} orbits")
    samples, rows = max(_AT_ONCE // group, 1), max(_AT_ONCE // count, 1)
    with progress_bar("predicting") as progress:
        for first in range(0, max(total, 1), group):
            size = min(group, total - first)
            part = view if size == total else view.take(slice(first, first + size))
            lines = np.empty((count, size, 3))
            for start in range(0, count, samples):
                some = slice(start, start + samples)
                lines[some] = part.sight(orbits.take((some, None))).line
                progress((first + size * min(some.stop / count, 1)) / max(total, 1))
            for start in range(0, max(size, 1), rows):
                own = slice(first + start, first + min(start + rows, size))
                summaries.append(summary(own, lines[:, start : start + rows]))
    return np.concatenate(summaries, axis=-1)


def _densest(offsets: np.ndarray) -> np.ndarray:
    """Return for each time the sample at the centre of the densest half of the cloud.

    That half is the shortest one along the cloud's long axis. `offsets` has shape (times, n, 2).
    """
    chosen = np.zeros(len(offsets), int)
    for row, places in enumerate(offsets):
        if not len(alive := np.flatnonzero(np.isfinite(places[:, 0]))):
            continue
        places = places[alive]
        clipped = np.clip(places, *np.percentile(places, [_TAIL, 100 - _TAIL], axis=0))
        along = places @ np.linalg.svd(clipped, full_matrices=False)[2][0]
        order, half = np.argsort(along), len(alive) // 2
        start = np.argmin(along[order[half:]] - along[order[: len(alive) - half]])
        dense = order[start : start + half + 1]
        gaps = np.linalg.norm(places[dense] - np.median(places[dense], axis=0), axis=1)
        chosen[row] = alive[dense[gaps.argmin()]]
    return chosen


def central_samples(lines: np.ndarray) -> np.ndarray:
    """Return for each time the sample where the cloud is densest, from lines (n, times, 3)."""
    chosen, columns = np.isfinite(lines[..., 0]).argmax(axis=0), np.arange(lines.shape[1])
    for _ in range(2):  # the first projection may be centred far from the bulk
        chosen = _densest(offsets_from(lines[chosen, columns], lines))
    return chosen
