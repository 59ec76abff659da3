"""The integrator: steps of chosen length from each body's epoch to its times.

A step is a power of two days long and ends on a multiple of that. So the bodies of a batch meet
the same nodes and share the planets' positions there, though each chooses its steps alone.

The kernel pauses between steps every few milliseconds, so that Python can act on Ctrl-C. A step
depends on nothing but what the pause saves, so pauses do not change a bit of the result.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from ..checks import Status
from ..core import (
    INDEX,
    INPUT,
    LANES,
    NUMBER,
    ORDER,
    OUTPUT,
    STATUS,
    compiled,
    inline,
    kernel,
    lowest,
    on_stack,
    read,
)
from .bodies import BODIES, EARTH_MOON, GM, LUNA, NOBODY, RADIUS, SOL, TERRA
from .collocation import NODES, set_state, solve_partials, solve_step, state_at, weights_at
from .encounters import EVENT, meet_at_start, next_encounter
from .table import NOWHERE, State6, add_body, bodies_at_nodes, sun_velocity_at_nodes
from .workspace import COLUMNS, PARAMETERS, STEP, Step

# The limits of a step in days, chosen by trial. The shorter is 20 microseconds.
_LONGEST, _SHORTEST = 256.0, 2.0**-32
# A step is doubled if its error is below this fraction of the tolerance, since twice the step has
# some ten thousand times the error.
_DOUBLE_BELOW = 3e-4
# After a refused step, this many must succeed before the length may double. Chosen by trial.
_STEPS_BEFORE_DOUBLING = 2
# The first step turns the body about the Sun by at most the square root of this, in radians.
# Chosen by trial.
_FIRST_ANGLE_SQUARED = 0.6
# Between nodes the distance to a body can dip by a few per cent. So a step is searched for an
# encounter if a node's squared distance is within this generous factor of the squared limit.
_DIP_MARGIN = 2
# These arbitrary factors hash a step's length, so that steps of different lengths use other slots.
_HASH_STRIDE, _HASH_PER_OCTAVE = 37, 8
# A slot of the cache has a step's start and length in a row of its own, and then the bodies.
SLOT = (1 + 3 * (BODIES + 1)) * LANES
_INSIDE = -3
_IMPACT, _TOO_MANY = int(Status.IMPACT), int(Status.TOO_MANY_STEPS)

# What holds for all rows of a call, and what the call has found so far.
JOB = np.dtype(
    [(name, "i8") for name in "center itself watched row events".split()]
    + [(name, "f8") for name in "strength within epoch".split()]
    + [("known", "f8", (6 * (EARTH_MOON + 1),))]  # the bodies' states at the epoch
)
Job: TypeAlias = Any

# What a pause saves: these numbers, and then the step's r and v. `SIGN` is 0 if there is no pause.
SIGN, ROW, PAUSED_DAY, _DUE, _LAST, _STEPS, _WAIT, _SIZE, _EVENTS, _STATE = range(10)
PAUSE = _STATE + 6 * COLUMNS
# A step is about as much work as writing the state at so many times.
_STEP_WORK = 16


@inline
def _slot(s: Step, table: np.ndarray, cache: np.ndarray) -> int:
    """Return where the bodies at the step's nodes are in the cache, having added them."""
    key = int(s.day / s.h) + _HASH_STRIDE * int(_HASH_PER_OCTAVE * math.log2(abs(s.h)))
    at = SLOT * (key % (cache.size // SLOT))
    if cache[at] != s.day or cache[at + 1] != s.h:
        cache[at], cache[at + 1] = s.day, s.h
        bodies_at_nodes(table, s.day, read(NODES, 0) * s.h, cache[at + LANES :])
    return at + LANES


@compiled
def _record(job: Job, events: np.ndarray, event: tuple[float, ...]) -> None:
    if EVENT * job.events < events.size:  # else the caller sees the count, and comes back
        events[EVENT * job.events] = job.row
        for i in range(EVENT - 1):
            events[EVENT * job.events + 1 + i] = event[i]
    job.events += 1


@compiled
def _watch(s: Step, job: Job, table: np.ndarray, events: np.ndarray, goal: float) -> float:
    """Record a step's encounters up to the goal. Return the days into it of an impact, or inf."""
    since = s.day - job.epoch
    for body in range(BODIES):
        reach = max(s.radius[body], job.within if body == job.watched else 0.0)
        if s.gm[body] > 0.0 and lowest(read(s.squares, body)) < _DIP_MARGIN * reach * reach:
            piece, after, distance, speed = next_encounter(s, table, body, 0)
            while piece and abs(since + after) <= abs(goal):
                hit = distance <= s.radius[body]
                if distance <= reach:
                    impact = 1.0 if hit else 0.0
                    _record(job, events, (since + after, float(body), distance, speed, impact))
                if hit:
                    return abs(after)
                piece, after, distance, speed = next_encounter(s, table, body, piece)
    return np.inf


@compiled
def _shift(
    state: State6, sign: float, job: Job, table: np.ndarray, own: int, after: float
) -> State6:
    """Go from the centre to the table's origin, or with a negative sign back.

    If the body is the Earth itself, its barycentre with the Moon is integrated instead, because
    the Moon does not perturb that.
    """
    for body, weight in ((job.center, sign), (TERRA, -sign), (EARTH_MOON, sign)):
        state = add_body(state, weight, table, body, job.epoch, after)
        if own != TERRA:
            break
    return state


@compiled
def _begin(s: Step, job: Job, table: np.ndarray, given: State6, events: np.ndarray) -> int:
    """Set up the first step. Return which perturber the body is, or _INSIDE if it is in one."""
    for body in range(BODIES):
        scale = 1.0 if body == SOL else job.strength
        s.gm[body], s.radius[body] = scale * GM[body], scale * RADIUS[body]
    state = _shift(given, 1.0, job, table, NOBODY, 0.0)
    own, inside, speed = meet_at_start(s, state, job.known, job.center, job.itself)
    if inside != NOBODY:
        _record(job, events, (0.0, float(inside), s.radius[inside], speed, 1.0))
        return _INSIDE
    if own in (TERRA, EARTH_MOON):
        s.gm[TERRA] = s.gm[LUNA] = 0.0
        state = _shift(given, 1.0, job, table, own, 0.0)
    elif own != NOBODY:
        s.gm[own] = 0.0
    set_state(s, 0, state)
    for i in range(3, 3 * COLUMNS):
        s.r[i], s.v[i] = 0.0, 0.0
    for axis in range(3):
        s.r[3 + 4 * axis] = s.v[12 + 4 * axis] = 1.0
    s.day = job.epoch
    return own


@compiled
def _set_parameters(s: Step, states: np.ndarray, at: int, with_partials: bool) -> None:
    """Take a row's non-gravitational parameters. Their partials are needed even with no force."""
    for i in range(PARAMETERS):
        s.parameters[i] = states[at + i]
    acts = states[at] != 0.0 or states[at + 1] != 0.0 or states[at + 2] != 0.0
    s.nongravitational = 1 if acts or with_partials else 0


@compiled
def _first_size(s: Step) -> float:
    """Return about the time in which the body turns by a radian about the Sun."""
    square = s.r[0] ** 2 + s.r[1] ** 2 + s.r[2] ** 2
    speed_squared = max(s.v[0] ** 2 + s.v[1] ** 2 + s.v[2] ** 2, GM[SOL] / math.sqrt(square))
    size = _LONGEST
    while size * size * speed_squared > _FIRST_ANGLE_SQUARED * square and size > _SHORTEST:
        size /= 2
    return size


@compiled
def _save_state(s: Step, pause: np.ndarray) -> None:
    pause[PAUSED_DAY] = s.day
    for i in range(3 * COLUMNS):
        pause[_STATE + 2 * i], pause[_STATE + 2 * i + 1] = s.r[i], s.v[i]


@compiled
def _restore_state(s: Step, pause: np.ndarray) -> None:
    s.day = pause[PAUSED_DAY]
    for i in range(3 * COLUMNS):
        s.r[i], s.v[i] = pause[_STATE + 2 * i], pause[_STATE + 2 * i + 1]


@compiled
def _side(
    times: np.ndarray, order: np.ndarray, status: np.ndarray, first: int, width: int, sign: float
) -> tuple[int, int]:
    """Return the ranks of a row's first and last times on one side of its epoch, or -1 and -1."""
    due, last = -1, -1
    for i in range(width):
        i = i if sign > 0 else width - 1 - i
        target = first + order[first + i]
        if status[target] == 0 and (times[target] >= 0) == (sign > 0):
            due, last = i if due < 0 else due, i
    return due, last


@kernel(
    INPUT,
    OUTPUT,
    INPUT,
    INPUT,
    INPUT,
    ORDER,
    INDEX,
    INDEX,
    INDEX,
    INDEX,
    NUMBER,
    NUMBER,
    INDEX,
    OUTPUT,
    OUTPUT,
    OUTPUT,
    OUTPUT,
    STATUS,
)
def integrate(
    table: np.ndarray,
    cache: np.ndarray,
    states: np.ndarray,
    epochs: np.ndarray,
    times: np.ndarray,
    order: np.ndarray,
    center: int,
    itself: int,
    most_steps: int,
    watched: int,
    within: float,
    strength: float,
    stage_steps: int,
    pause: np.ndarray,
    events: np.ndarray,
    recognized: np.ndarray,
    out: np.ndarray,
    status: np.ndarray,
) -> int:
    """Write each row's state at each of its times whose status is OK. Return the count of events.

    `times` count from the row's epoch, and `order` sorts a row of them. Where `out` has room, the
    six columns of the state transition matrix follow each state. If the rows of `states` end with
    non-gravitational parameters, the partials by the `SOLVABLE` ones follow those. `recognized`
    gets the perturber that each row is.

    `pause` starts as zeros. After the work of `stage_steps` steps the kernel fills it and returns,
    and must be called again with the same arguments until ``pause[SIGN]`` is 0.
    """
    s, job = on_stack(STEP), on_stack(JOB)
    job.center, job.watched, job.within, job.strength = center, watched, within, strength
    job.itself = itself
    job.events, job.epoch, work = int(pause[_EVENTS]), np.nan, 0
    width, columns = times.size // epochs.size, out.size // (6 * times.size)
    row_size, s.nongravitational = states.size // epochs.size, 0
    for row in range(int(pause[ROW]), epochs.size):
        first, at = row * width, row_size * row
        if row_size > 6:
            _set_parameters(s, states, at + 6, columns > 1)
        given = (
            states[at],
            states[at + 1],
            states[at + 2],
            states[at + 3],
            states[at + 4],
            states[at + 5],
        )
        for sign in (1.0, -1.0):
            resuming = pause[SIGN] != 0.0
            if not resuming:
                due, last = _side(times, order, status, first, width, sign)
            elif sign == pause[SIGN]:
                due, last = int(pause[_DUE]), int(pause[_LAST])
            else:  # this side was finished before the pause
                continue
            if due < 0:
                continue
            if epochs[row] != job.epoch:
                job.epoch = epochs[row]
                for body in range(EARTH_MOON + 1):
                    state = add_body(NOWHERE, 1.0, table, body, job.epoch, 0.0)
                    for axis in range(6):
                        job.known[6 * body + axis] = state[axis]
            job.row, goal, stride = row, times[first + order[first + last]], int(sign)
            own = _begin(s, job, table, given, events)
            recognized[row] = max(own, NOBODY)
            fault, steps, wait = _IMPACT if own == _INSIDE else 0, 0, 0
            size = _LONGEST if fault else _first_size(s)
            if resuming:
                _restore_state(s, pause)
                steps, wait, size = int(pause[_STEPS]), int(pause[_WAIT]), pause[_SIZE]
                pause[SIGN] = 0.0
            while due != last + stride and not fault:
                if work >= _STEP_WORK * stage_steps:
                    _save_state(s, pause)
                    pause[SIGN], pause[ROW], pause[_DUE], pause[_LAST] = sign, row, due, last
                    pause[_STEPS], pause[_WAIT], pause[_SIZE] = steps, wait, size
                    pause[_EVENTS] = job.events
                    return job.events
                work += _STEP_WORK
                end = sign * (math.floor(sign * s.day / size) + 1) * size
                s.h, steps = end - s.day, steps + 1
                if steps > most_steps or size < _SHORTEST:
                    fault = _TOO_MANY
                    break
                bodies = cache[_slot(s, table, cache) :]
                if s.nongravitational:
                    sun_velocity_at_nodes(table, s.day, read(NODES, 0) * s.h, s.sun_velocity[:])
                error = solve_step(s, bodies)
                if not error <= 1.0:
                    size, wait = size / 2, _STEPS_BEFORE_DOUBLING
                    while size > abs(s.h):
                        size /= 2
                    continue
                if columns > 1:
                    solve_partials(s, bodies, columns)
                reach = _watch(s, job, table, events, goal)
                fault = _IMPACT if reach < np.inf else 0
                while due != last + stride:
                    target = first + order[first + due]
                    if status[target] == 0:
                        after = times[target] - (s.day - job.epoch)
                        if sign * after > min(reach, abs(s.h)):
                            break
                        weights = weights_at(after, s.h)
                        for column in range(columns):
                            state = state_at(s, column, after, weights)
                            if column == 0:
                                state = _shift(state, -1.0, job, table, own, times[target])
                                state = given if times[target] == 0 else state
                            for axis in range(6):
                                out[6 * (target * columns + column) + axis] = state[axis]
                    due, work = due + stride, work + 1
                weights = weights_at(s.h, s.h)
                for column in range(columns):
                    set_state(s, column, state_at(s, column, s.h, weights))
                s.day, wait = end, wait - 1
                if error < _DOUBLE_BELOW and wait <= 0 and abs(s.h) == size:
                    size = min(2 * size, _LONGEST)
            for i in range(due, last + stride, stride):
                target = first + order[first + i]
                status[target] = status[target] or fault
    return job.events
