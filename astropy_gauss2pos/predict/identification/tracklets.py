"""Observations grouped into tracklets: those of one object from one site in one night."""

from typing import NamedTuple

import numpy as np
from astropy.table import Table

from ...adapters import DAY
from ...determination.model import ARCSEC, Arc, Optical, read_arc
from ...dynamics import Perturbed
from ...io import each_object, object_names
from ...sky import angle_between

# These bound the work for a long history. More would not make a match surer.
_MOST_TRACKLETS, _MOST_OBSERVATIONS = 5, 8
WORST_OUTLIER = 60 * ARCSEC  # a position farther off is a typing error, or another object
# One wild position among three lies half the path's length from uniform motion. This is half that.
_UNEVEN = 0.25
_SHORTEST_SPAN = 1 / DAY  # observations closer in time than this show no motion


class Tracklets(NamedTuple):
    """Tracklets in order of their objects, and for each object in order of preference."""

    names: list[str]  # of the objects
    optical: Optical  # all observations
    owner: np.ndarray  # each tracklet's object
    rows: np.ndarray  # its observations in order of time, padded with the last; shape (n, k)
    # The fits' error model, on the first axis for an asteroid and for a comet:
    weight: np.ndarray  # 1 / sigma^2 of those observations, and 0 for the padding
    shared: np.ndarray  # the variance of the error that they share
    middle: np.ndarray  # the observation in the middle
    rate: np.ndarray  # in radians a day; NaN where no motion was measured


def _runs(arc: Arc, rows: np.ndarray, epoch: float) -> list[np.ndarray]:
    """Return an object's tracklets: first those that show motion, then those nearest the epoch."""
    time, tracklet = arc.time, arc.errors.tracklet
    rows = rows[np.lexsort((time[rows], tracklet[rows]))]
    runs = np.split(rows, 1 + np.flatnonzero(np.diff(tracklet[rows])))
    runs.sort(key=lambda x: (time[x[-1]] - time[x[0]] < _SHORTEST_SPAN, abs(time[x[0]] - epoch)))
    return runs[:_MOST_TRACKLETS]


def are_uneven(tracklets: Tracklets) -> np.ndarray:
    """Tell which tracklets are so far from uniform motion that a position is probably wrong."""
    time, directions = (
        x[tracklets.rows] for x in (tracklets.optical.time, tracklets.optical.directions)
    )
    span = np.maximum(time[:, -1:] - time[:, :1], _SHORTEST_SPAN)
    first, last = directions[:, :1], directions[:, -1:]
    uniform = first + ((time - time[:, :1]) / span)[..., None] * (last - first)
    departure = angle_between(uniform, directions).max(axis=1)
    path = angle_between(directions[:, 1:], directions[:, :-1]).sum(axis=1)
    return departure > np.maximum(_UNEVEN * path, WORST_OUTLIER)


def read_tracklets(observations: Table, epoch: float, comets: bool) -> Tracklets:
    """Group a table of any number of objects. `epoch` is the catalogue's, in days from J2000."""
    objects = each_object(observations)
    owner = np.unique(object_names(observations), return_inverse=True)[1]
    arc, order = read_arc(observations, Perturbed(), owner=owner)
    of_comet = read_arc(observations, Perturbed(), comet=True, owner=owner)[0] if comets else arc
    in_arc = np.argsort(order)
    groups = [_runs(arc, in_arc[rows], epoch) for _, rows in objects]
    runs = [run for group in groups for run in group]
    counts = np.minimum([len(run) for run in runs], _MOST_OBSERVATIONS)
    slots = np.arange(counts.max())
    fractions = np.minimum(slots / np.maximum(counts - 1, 1)[:, None], 1)
    rows = np.array(
        [x[np.rint(at * (len(x) - 1)).astype(int)] for x, at in zip(runs, fractions, strict=True)]
    )
    first, last, directions = rows[:, 0], rows[:, -1], arc.optical.directions
    span = arc.time[last] - arc.time[first]
    rate = angle_between(directions[first], directions[last])
    rate /= np.where(span < _SHORTEST_SPAN, np.nan, span)
    middle, models = rows[np.arange(len(rows)), (counts - 1) // 2], (arc.errors, of_comet.errors)
    sigma = np.array([errors.sigma.max(axis=1)[rows] for errors in models])
    return Tracklets(
        [name for name, _ in objects],
        arc.optical,
        np.repeat(np.arange(len(groups)), [len(group) for group in groups]),
        rows,
        (slots < counts[:, None]) / sigma**2,
        np.array([errors.take(middle).shared_variance() for errors in models]),
        middle,
        rate,
    )
