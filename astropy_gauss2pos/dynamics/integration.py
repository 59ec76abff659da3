"""The integrator on broadcast arrays, shared among threads."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..batches import share_in_stages
from ..checks import Status, first_fault, require_memory
from .bodies import NOBODY, SOL, UNRECOGNIZED
from .encounters import EVENT
from .integrator import PAUSE, PAUSED_DAY, ROW, SIGN, SLOT, integrate
from .table import in_table, load_table
from .workspace import COLUMNS, PARAMETERS, STATE_COLUMNS

# Enough for an Earth satellite over decades, and done within seconds.
MOST_STEPS = 2_000_000
# The kernel returns to Python after so many steps, which take 2 to 50 ms.
_STAGE_STEPS = 500
# Besides its results, a time asked for takes these many bytes: its copies, rank and status.
_TIME_BYTES = 20
# The steps whose planets are cached: a prime, so that the hash fills all slots. Chosen by trial.
_SLOTS = 509
# A thread's task is this many days of one body, or some 10 ms.
_TASK_DAYS = 200_000
# Starting a body, and each time asked for, cost about as much as integrating these many days.
_START_COST, _OUTPUT_COST = 100, 10
# A task has at least this many heliocentric bodies, since they share the cache. Chosen by trial.
_FEWEST_ROWS = 64
# A first guess at the number of events; if there are more, the task is run again with more room.
_EVENTS_PER_ROW, _SPARE_EVENTS = 2, 64
# With no limit on the distance, there is room for one more approach in so many days, since the
# distance to a planet has at most two or three minima a year.
_DAYS_PER_APPROACH = 100
# A coordinate above this, in au or au/day, is far outside the solar system and is refused.
_LARGEST_COORDINATE = 1e9


class IntegrationOptions(NamedTuple):
    center: int = SOL  # the body that the states are measured from
    itself: int = UNRECOGNIZED  # the perturber that the body is, or `NOBODY`
    most_steps: int = MOST_STEPS
    strength: float = 1.0  # scales all masses but the Sun's
    watched: int = NOBODY  # whose approaches are listed
    within: float = 0.0


class Integration(NamedTuple):
    state: np.ndarray  # shape (..., 6); NaN where the status is not OK
    transition: np.ndarray  # the state transition matrix, shape (..., 6, parameters); or empty
    status: np.ndarray
    events: np.ndarray  # in rows as `encounters.EVENT` says, with the flat index of the orbit
    recognized: np.ndarray  # the perturber that each orbit was taken for, by that index


def _fraction_done(
    pause: np.ndarray, epochs: np.ndarray, ahead: np.ndarray, back: np.ndarray
) -> float:
    """Return how far a paused task has come, whose rows go so many days ahead and then back."""
    row = int(pause[ROW])
    days = abs(pause[PAUSED_DAY] - epochs[row]) + (ahead[row] if pause[SIGN] < 0 else 0.0)
    return float(row + (days / (ahead[row] + back[row]) if days else 0.0)) / len(epochs)


def _run(
    rows: slice,
    states: np.ndarray,
    epochs: np.ndarray,
    times: np.ndarray,
    options: IntegrationOptions,
    recognized: np.ndarray,
    out: np.ndarray,
    status: np.ndarray,
) -> Generator[float, None, np.ndarray]:
    """Integrate some rows in stages, yielding the fraction done, and return their events."""
    count, before = len(times[rows]), status[rows].copy()
    cache = np.empty((_SLOTS if count > 1 else 1, SLOT))
    cache[:, 1] = 0.0
    given = [x[rows].ravel() for x in (states, epochs, times)]
    order = np.argsort(times[rows], axis=1, kind="stable").ravel()
    settings = (
        options.center,
        options.itself,
        options.most_steps,
        options.watched,
        options.within,
        options.strength,
    )
    found, room = _EVENTS_PER_ROW * count + _SPARE_EVENTS, 0
    if options.within == np.inf:
        found += int(np.abs(times[rows][before == 0]).sum() / _DAYS_PER_APPROACH)
    while found > room:
        room, status[rows] = found, before
        events = np.empty((room, EVENT))
        pause, spans = np.zeros(PAUSE), None
        results = (
            pause,
            events.ravel(),
            recognized[rows],
            out[rows].reshape(-1),
            status[rows].reshape(-1),
        )
        arguments = load_table(), cache.ravel(), *given, order, *settings, _STAGE_STEPS, *results
        found = integrate(*arguments)
        while pause[SIGN]:
            spans = spans or [
                np.max(sign * times[rows], axis=1, where=before == 0, initial=0.0)
                for sign in (1, -1)
            ]
            yield _fraction_done(pause, given[1], *spans)
            found = integrate(*arguments)
    events[:found, 0] += rows.start
    return events[:found]


def propagate_perturbed(
    state: np.ndarray,
    epoch: ArrayLike,
    after: ArrayLike,
    options: IntegrationOptions = IntegrationOptions(),  # noqa: B008
    with_partials: bool = False,
) -> Integration:
    """Integrate states (..., 6) at epochs (days from J2000) to some days after. All broadcast.

    Each orbit is integrated once, however many times it is broadcast against.

    The values of all `FORCE_PARAMETERS` may follow each state. The partials are then by the state
    and by the `SOLVABLE` parameters.
    """
    width = state.shape[-1]
    columns = {6: STATE_COLUMNS, 6 + PARAMETERS: COLUMNS}[width]
    epoch, after = np.asarray(epoch, float), np.asarray(after, float)
    orbits = np.broadcast_shapes(state.shape[:-1], epoch.shape)
    shape = np.broadcast_shapes(orbits, after.shape)
    # The axes along which the orbits differ go first.
    padded = (1,) * (len(shape) - len(orbits)) + orbits
    axes = sorted(range(len(shape)), key=lambda axis: padded[axis] == 1)
    count, size = math.prod(orbits), math.prod(shape)
    state_bytes = 6 * 8 * (columns if with_partials else 1)
    require_memory(size * (state_bytes + _TIME_BYTES), f"an integration to {size:,} states")
    states = np.ascontiguousarray(np.broadcast_to(state, (*orbits, width)), float)
    states = states.reshape(count, width)
    epochs = np.broadcast_to(epoch, orbits).reshape(count, 1)
    times = np.broadcast_to(after, shape).transpose(axes).reshape(count, size // max(count, 1))
    with np.errstate(all="ignore"):
        status = first_fault(
            (np.isfinite(states).all(axis=1, keepdims=True), Status.POSITION_NOT_FINITE),
            (np.isfinite(epochs + times), Status.TIME_NOT_FINITE),
            (in_table(epochs) & in_table(epochs + times), Status.OUTSIDE_TABLE),
            (np.abs(states).max(axis=1, keepdims=True) < _LARGEST_COORDINATE, Status.OUT_OF_RANGE),
        )
    out = np.empty((*times.shape, columns if with_partials else 1, 6))
    events, recognized = [np.empty((0, EVENT))], np.full(count, float(NOBODY))
    if size:
        span = np.abs(times).max(where=status == 0, initial=0.0)
        days = span + _START_COST + _OUTPUT_COST * times.shape[1]
        rows = max(int(_TASK_DAYS / days), _FEWEST_ROWS if options.center == SOL else 1)
        tasks = [slice(start, start + rows) for start in range(0, count, rows)]
        events += share_in_stages(
            lambda task: _run(task, states, epochs, times, options, recognized, out, status),
            tasks,
            "integrating",
        )
    out[status != 0] = np.nan

    def restore(values: np.ndarray) -> np.ndarray:
        values = values.reshape(tuple(shape[axis] for axis in axes) + values.shape[2:])
        return values.transpose(*np.argsort(axes), *range(len(axes), values.ndim))

    transition = restore(out[:, :, 1:]).swapaxes(-1, -2)
    return Integration(
        restore(out[:, :, 0]),
        transition,
        restore(status),
        np.concatenate(events),
        recognized.astype(int),
    )
