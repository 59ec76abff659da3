"""``gauss2pos ephemeris --nightly``: one row for each object and night."""

import argparse
from collections.abc import Iterator

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..adapters import iso_dates, join_times, make_time, plain_values
from ..checks import Gauss2PosError
from ..estimate import Estimate
from ..io import printable
from ..io.plain import Progress, count_of
from ..predict import (
    MAX_SUN_ALT,
    MIN_ALT,
    Windows,
    objects_at_once,
    predict_pairs,
    warn_of_diagnostics,
    warn_of_lost,
    windows_in,
    with_blank_regions,
)
from ..sky import Night, earth_fixed, night_of, nights_at, utc_time
from .arguments import Span
from .ephemeris_rows import Batch

_MOST_NIGHTS = 3700  # ten years; each takes 60 kB
_MOST_NAMED = 10  # objects in a message, to keep it readable
_MOST_PIECES = 8  # that are spelled out beside the best one; only a satellite has so many
WIDEST_TEXT = "00:00-00:00," * _MOST_PIECES + "..."


def span_ends(spans: list[Span]) -> Time:
    """Return the start and the end of each span, in turn."""
    return join_times(
        [make_time(x.jd1 + np.array([0, days]), x.jd2 + np.zeros(2), x.scale) for x, days in spans]
    )


def to_the_minute(times: Time) -> list[str]:
    """Return ISO dates, to the nearest minute."""
    half_minute = 30 / 86400
    later = make_time(times.jd1, times.jd2 + half_minute, times.scale)
    return [text[:16] for text in iso_dates(later, 1)]


def _pieces_text(pieces: np.ndarray) -> str:
    if not len(pieces):
        return "none"
    clock = [text[11:] for text in to_the_minute(utc_time(pieces[:_MOST_PIECES].ravel()))]
    texts = [f"{start}-{end}" for start, end in zip(clock[::2], clock[1::2], strict=True)]
    return ",".join([*texts, "..."] if len(pieces) > _MOST_PIECES else texts)


def _add_windows(
    seen: QTable, found: Windows, group: np.ndarray, main: np.ndarray, dates: np.ndarray
) -> None:
    """`main` is the highest window of each row, and `group` is alike for those of one night."""
    ends = np.column_stack([found.start, found.end])
    first, stop = (np.searchsorted(group, group[main], side) for side in ("left", "right"))
    others = [
        _pieces_text(np.delete(ends[a:b], i - a, 0))
        for a, b, i in zip(first, stop, main, strict=True)
    ]
    columns = {
        "night": dates[found.night[main]],
        "start": utc_time(found.start[main]),
        "end": utc_time(found.end[main]),
        "other_windows": np.array(others),
        "duration": 24 * np.bincount(group, found.end - found.start)[group[main]] * u.hour,
    }
    seen.add_columns(list(columns.values()), [1] * len(columns), list(columns))


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(map(printable, names[:_MOST_NAMED])) + more


class Plan:
    """The nights that are asked for, and what could not be observed in them."""

    def __init__(self, ends: Time, options: argparse.Namespace) -> None:
        self.options = options
        self.min_alt = MIN_ALT.value if options.min_alt is None else options.min_alt
        self.max_sun_alt = MAX_SUN_ALT.value if options.max_sun_alt is None else options.max_sun_alt
        place, limit = np.asarray(earth_fixed(options.site)), np.radians(self.max_sun_alt)
        spans = nights_at(place, ends, limit).reshape(-1, 2)
        numbers = np.unique(np.concatenate([np.arange(first, last + 1) for first, last in spans]))
        if len(numbers) > _MOST_NIGHTS:
            raise Gauss2PosError(
                f"--time covers over {_MOST_NIGHTS:,} nights; give a shorter range"
            )
        every = {number: night_of(place, number, limit) for number in numbers.tolist()}
        dark = {number: night for number, night in every.items() if night.darkness.max() >= 0}
        self.nights: list[Night] = list(dark.values())
        self.dates = (np.datetime64("2000-01-01") + np.array(list(dark), int)).astype("U10")
        self.never_dark, self.left_out = len(every) - len(dark), 0
        self.too_low: list[str] = []
        self.too_faint: list[str] = []

    def _rows(self, some: Estimate, found: Windows) -> QTable | None:
        names, limit = np.asarray(some.names), self.options.max_mag
        self.too_low += np.delete(names, found.orbit).tolist()
        if not len(found.orbit):
            return None
        main = found.highest(group := found.orbit * len(self.nights) + found.night)
        seen, _, _, diagnostics = predict_pairs(
            some, found.orbit[main], utc_time(found.best[main]), self.options.site
        )
        warn_of_diagnostics(some, diagnostics)
        if limit is not None and "mag" in seen.colnames:
            bright = ~(plain_values(seen["mag"]) > limit)
            seen, main = seen[bright], main[bright]
        self.too_faint += names[np.setdiff1d(found.orbit, found.orbit[main])].tolist()
        self.left_out += len(np.unique(found.orbit[main])) * len(self.nights) - len(main)
        if not len(main):
            return None
        _add_windows(seen, found, group, main, self.dates)
        return seen

    def batches(self, estimate: Estimate, progress: Progress) -> Iterator[Batch]:
        count = objects_at_once(len(self.nights))
        for start in range(0, len(estimate) if self.nights else 0, count):
            progress(start / len(estimate))
            some = estimate.take(slice(start, start + count))
            found, lost = windows_in(some, self.nights, self.options.site, np.radians(self.min_alt))
            warn_of_lost(some, lost)
            seen = self._rows(some, found)
            yield Batch(
                None if seen is None else with_blank_regions(seen, estimate), bool(len(lost))
            )
        yield Batch(self._no_rows(), lost=False)

    def _no_rows(self) -> QTable:
        """Return the table to write if nothing can be observed."""
        text, times = np.array([], "U1"), utc_time(np.zeros(1))[:0]
        columns = {"object": text, "night": text, "start": times, "end": times}
        columns |= {"other_windows": text, "duration": [] * u.hour, "time": times}
        return QTable(columns | dict.fromkeys(("ra", "dec", "alt"), [] * u.deg))

    def heading(self) -> str:
        return (
            f"In each window the Sun is at or below {self.max_sun_alt:g} deg and the object is "
            f"at or above {self.min_alt:g} deg.\n"
            "Each night is named by the local date of its evening."
        )

    def remarks(self) -> Iterator[str]:
        if not self.nights:
            yield "Nothing is observable: the Sun is never that low. Try a higher --max-sun-alt."
        elif self.never_dark:
            yield f"The Sun is never that low in {count_of(self.never_dark, 'night')}."
        if self.too_low:
            yield f"Too low during darkness on these nights: {_listed(self.too_low)}."
        if self.too_faint:
            yield f"Fainter than --max-mag on these nights: {_listed(self.too_faint)}."
        if self.left_out:
            lines = count_of(self.left_out, "line")
            yield f"Left out {lines} for nights in which a listed object is not observable."
