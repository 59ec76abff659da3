"""Where many samples are on the sky at many times, summarised in bounded memory."""

import math
from collections.abc import Callable

import numpy as np
from astropy.time import Time

from ...adapters import is_coordinate
from ...batches import progress_bar
from ...checks import Shape, require_broadcast, require_memory
from ...orbit import KeplerOrbit
from ...sky import ObserverLike, earth_fixed, ephemeris
from .ellipses import Ellipses, offsets_from, sky_places

# This many positions are computed or summarised at once, which takes some 8 MB.
_AT_ONCE = 2**15
# This many are kept, also in 8 MB. The samples are integrated again for each such group of times.
_KEPT = 2**19
_PLACE_BYTES = 16
# A prediction gives the radii of the circles that contain these percentages of the samples.
PERCENTAGES = (50, 90, 99)
# The long axis of a cloud is found without this percentage of it at each end.
_TAIL = 5


def prediction_shape(times: Time, observer: ObserverLike) -> tuple[Shape, Shape]:
    """Return the shape of the times and observers together, and that of the observers."""
    if is_coordinate(observer) or isinstance(observer, KeplerOrbit):
        observers = observer.shape
    else:
        places = earth_fixed(observer)
        observers = np.shape(observer if places is None else places)[:-1]
    return require_broadcast(times=np.shape(times), observer=observers), observers


def summarize_places(
    orbits: KeplerOrbit,
    times: Time,
    observer: ObserverLike,
    planets: bool,
    summary: Callable[[slice, np.ndarray], np.ndarray],
) -> np.ndarray:
    """Return the summaries of all rows of a prediction, joined on their last axis.

    `summary` takes some of the rows and the `sky_places` of the n orbits there, shape (2, n, rows).
    """
    (shape, observers), count = prediction_shape(times, observer), orbits.size
    total, summaries = math.prod(shape), []
    orbits = orbits.reshape(-1, *[1] * len(shape))
    divided = isinstance(times, Time) and not observers and count * total > _KEPT
    group = max(_KEPT // count if divided else total, 1)
    require_memory(_PLACE_BYTES * count * group, f"a prediction from {count:,} orbits")
    if divided:
        orbits, times = orbits.reshape(-1, 1), times.ravel()
    samples, rows = max(_AT_ONCE // group, 1), max(_AT_ONCE // count, 1)
    with progress_bar("predicting") as progress:
        for first in range(0, max(total, 1), group):
            size = min(group, total - first)
            when = times[first : first + size] if divided else times
            places = np.empty((2, count, size))
            for start in range(0, count, samples):
                some = orbits[start : start + samples]
                seen = ephemeris(some, when, observer, planets=planets, on_error="nan")
                places[:, start : start + samples] = sky_places(seen).reshape(2, len(some), size)
                progress((first + size * (start + len(some)) / count) / max(total, 1))
            for start in range(0, max(size, 1), rows):
                part = slice(first + start, first + min(start + rows, size))
                summaries.append(summary(part, places[..., start : start + rows]))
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


def sky_regions(_rows: slice, places: np.ndarray) -> np.ndarray:
    """Return each time's central sample, the number remaining, the radii and the ellipse."""
    alive, columns = np.isfinite(places[0]), np.arange(places.shape[-1])
    chosen, remaining = alive.argmax(axis=0), alive.sum(axis=0)
    for _ in range(2):  # the first projection may be centred far from the bulk
        chosen = _densest(offsets_from(places[:, chosen, columns], places))
    offsets = offsets_from(places[:, chosen, columns], places)
    distances = np.sort(np.hypot(*offsets.T).T)
    counts = (np.maximum(np.ceil(remaining * x / 100).astype(int), 1) for x in PERCENTAGES)
    radii = [distances[columns, count - 1] for count in counts]
    ellipses = Ellipses.of(offsets / np.sqrt(np.maximum(remaining, 1))[:, None, None])
    return np.array([chosen, remaining, *radii, *ellipses])
