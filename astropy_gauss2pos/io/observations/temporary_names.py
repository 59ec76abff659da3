"""Which rows with one ``trkSub`` are of one object. That name is unique only in one submission."""

import numpy as np

from ...sky import angle_between

# Follow-up by other sites keeps the name, and is told by lying on the track: within so many days,
# and no further than a degree and this many times the motion, or a degree a day if that is unknown.
_FOLLOWED_FOR, _LEEWAY = 60.0, 5.0


def _degrees(a: np.ndarray, b: np.ndarray) -> float:
    return float(np.degrees(angle_between(a, b)))


def _chain(
    visits: list[np.ndarray], days: np.ndarray, places: np.ndarray
) -> list[list[np.ndarray]]:
    """Join runs of rows, each in order of time, that can be of one body."""

    def rate(rows: np.ndarray) -> float:
        span = days[rows[-1]] - days[rows[0]]
        return _degrees(places[rows[0]], places[rows[-1]]) / span if span > 0 else 1.0

    def follows(rows: np.ndarray, earlier: np.ndarray) -> bool:
        last = earlier[np.abs(days[earlier] - days[rows[0]]).argmin()]
        gap = abs(days[rows[0]] - days[last])
        reach = 1 + _LEEWAY * max(rate(rows), rate(earlier)) * gap
        return bool(gap <= _FOLLOWED_FOR and _degrees(places[last], places[rows[0]]) <= reach)

    chains: list[list[np.ndarray]] = []
    for rows in sorted(visits, key=lambda rows: days[rows[0]]):
        home = next((x for x in chains[::-1][:20] if any(follows(rows, y) for y in x[-5:])), None)
        if home is None:
            chains.append([rows])
        else:
            home.append(rows)
    return chains


def separate_namesakes(
    names: np.ndarray, senders: np.ndarray, days: np.ndarray, places: np.ndarray
) -> np.ndarray:
    """Return a number for each row that tells apart the objects with one name.

    `senders` differ between submissions and between sites. `places` are unit vectors.
    """
    numbers, named = np.zeros(len(names), int), np.flatnonzero(names != "")
    named = named[np.lexsort((days[named], senders[named], names[named]))]
    new_name = names[named][1:] != names[named][:-1]
    for rows in np.split(named, 1 + np.flatnonzero(new_name)):
        if len(rows) and senders[rows[0]] != senders[rows[-1]]:
            visits = np.split(rows, 1 + np.flatnonzero(np.diff(senders[rows])))
            for number, chain in enumerate(_chain(visits, days, places)):
                numbers[np.concatenate(chain)] = number
    return numbers
