"""A few representative samples, which span a cloud and are stored in its place."""

import numpy as np

from ...core import norm
from ..model import Attributable

REPRESENTATIVES = 32  # the stored table has room for exactly this many
# The farthest fraction of the samples is passed over, so that they span about three sigmas.
_BEYOND = 0.006


def representatives_of(states: np.ndarray, attributable: Attributable) -> np.ndarray:
    """Return states that lie as far apart as can be, in parallax, range and motion."""
    relative = states - attributable.observer
    distance, motion = norm(relative[:, :3])[:, None], relative[:, 3:]
    features = np.hstack([1 / distance, np.log(distance), motion / distance, motion])
    scale = np.maximum(features.std(axis=0), np.finfo(float).tiny)
    features = (features - np.median(features, axis=0)) / scale
    kept = np.argsort(np.linalg.norm(features, axis=1))[: int(len(states) * (1 - _BEYOND))]
    features, chosen = features[kept], []
    nearest = np.linalg.norm(features, axis=1)
    for _ in range(REPRESENTATIVES):  # each is the farthest from all before it
        chosen.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, np.linalg.norm(features - features[chosen[-1]], axis=1))
    return states[kept[chosen]]
