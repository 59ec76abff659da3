"""``gauss2pos ephemeris --nightly``: one row for each object and night."""

import argparse
import dataclasses
from collections.abc import Iterator

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..adapters import join_times, make_time, plain_values
from ..checks import Gauss2PosError
from ..io import iso_dates, printable
from ..io.plain import Progress, count_of
from ..orbit import KeplerOrbit
from ..sky import (
    NODES,
    Night,
    Window,
    earth_fixed,
    ephemeris,
    night_numbers,
    night_of,
    sky_axes,
    utc_time,
    warn_of_lost,
    windows,
    with_names_and_magnitudes,
)
from .arguments import Span
from .ephemeris_rows import ROWS_AT_ONCE, Batch, has_regions, with_regions

# The limits where none is given, in degrees: the end of nautical twilight, and an airmass of 2.9.
MAX_SUN_ALT, MIN_ALT = -12.0, 20.0
_MOST_NIGHTS = 3700  # ten years; each takes 60 kB
_OBJECTS_AT_ONCE = 200  # each takes some 300 kB if it is computed for every minute
_MOST_NAMED = 10  # objects in a message, to keep it readable
_MOST_PIECES = 8  # that are spelled out beside the best one; only a satellite has so many
WIDEST_TEXT = "00:00-00:00," * _MOST_PIECES + "..."


def span_ends(spans: list[Span]) -> Time:
    """Return the start and the end of each span, in turn."""
    return join_times(
        [make_time(x.jd1 + np.array([0, days]), x.jd2 + np.zeros(2), x.scale) for x, days in spans]
    )


@dataclasses.dataclass
class _Objects:
    """Some rows of a catalogue, one stored fit, or a whole cloud."""

    rows: QTable
    options: argparse.Namespace
    lost: bool = False

    def __post_init__(self) -> None:
        self.stored = has_regions(self.rows, self.options)
        self.cloud = "effective_size" in self.rows.colnames
        self.names = np.asarray(["cloud"] if self.cloud else self.rows["object"]).astype(str)
        own = bool(np.any(self.rows.columns.get("planets", False)))
        self.planets = own if self.stored else not self.options.two_body

    def _predicted(self, times: Time, horizon: bool) -> QTable | None:
        [(seen, lost)] = with_regions(self.rows, times, self.options.site, horizon)
        self.lost |= lost
        return seen

    def track(self, which: np.ndarray, times: Time) -> np.ndarray:
        angles = np.full((2, len(which) * len(times)), np.nan)
        if not self.cloud:
            seen = ephemeris(
                self.rows[which], times, self.options.site, planets=self.planets, on_error="nan"
            )
            angles[:] = plain_values(seen["ra"]), plain_values(seen["dec"])
            self.lost |= bool(np.isnan(angles).any())
            warn_of_lost(seen, np.isnan(angles[0]))
        elif (seen := self._predicted(times, horizon=False)) is not None:
            angles[:, seen["field"]] = plain_values(seen["ra"]), plain_values(seen["dec"])
        return sky_axes(*np.radians(angles))[2].reshape(len(which), len(times), 3)

    def at_best(self, found: dict[tuple[int, int], Window]) -> QTable | None:
        """Return the ephemeris at each best time, with the window's index as ``field``."""
        best = np.array([window.best for window in found.values()])
        if self.stored:
            return self._predicted(utc_time(best), horizon=True)
        # With a row of times for each object, each is integrated once. Gaps repeat a time.
        objects, nights = np.array(list(found)).T
        chosen, first, row = np.unique(objects, return_index=True, return_inverse=True)
        days = np.repeat(best[first, None], nights.max() + 1, axis=1)
        days[row, nights] = best
        rows, site = self.rows[chosen], self.options.site
        orbits = KeplerOrbit.from_table(rows).reshape(len(rows), 1)
        seen = ephemeris(orbits, utc_time(days), site, planets=self.planets, horizon=True)
        seen = seen[row * days.shape[1] + nights]
        columns = with_names_and_magnitudes(dict(seen.columns), rows)
        return QTable(columns | {"field": np.arange(len(seen))})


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


def _add_windows(seen: QTable, found: list[Window], dates: np.ndarray) -> None:
    main = [int(np.searchsorted(x.pieces[:, 0], x.best, side="right")) - 1 for x in found]
    ends = np.array([x.pieces[i] for x, i in zip(found, main, strict=True)])
    others = [_pieces_text(np.delete(x.pieces, i, 0)) for x, i in zip(found, main, strict=True)]
    columns = {
        "night": dates,
        "start": utc_time(ends[:, 0]),
        "end": utc_time(ends[:, 1]),
        "other_windows": np.array(others),
        "duration": np.array([24 * np.diff(x.pieces).sum() for x in found]) * u.hour,
    }
    seen.add_columns(list(columns.values()), [1] * len(columns), list(columns))


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(map(printable, names[:_MOST_NAMED])) + more


class Plan:
    """The nights that are asked for, and what could not be observed in them."""

    def __init__(self, ends: Time, options: argparse.Namespace) -> None:
        self.options = options
        self.min_alt = MIN_ALT if options.min_alt is None else options.min_alt
        self.max_sun_alt = MAX_SUN_ALT if options.max_sun_alt is None else options.max_sun_alt
        place, limit = np.asarray(earth_fixed(options.site)), np.radians(self.max_sun_alt)
        spans = night_numbers(place, ends, limit).reshape(-1, 2)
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

    def _rows(self, objects: _Objects) -> QTable | None:
        names, limit = objects.names, self.options.max_mag
        found = windows(objects.track, len(names), self.nights, np.radians(self.min_alt))
        keys, spans = np.array(list(found), int).reshape(-1, 2), list(found.values())
        self.too_low += np.delete(names, keys[:, 0]).tolist()
        if not found or (seen := objects.at_best(found)) is None:
            return None
        if limit is not None and "mag" in seen.colnames:
            seen = seen[~(plain_values(seen["mag"]) > limit)]
        kept = np.asarray(seen["field"])
        self.too_faint += names[np.setdiff1d(keys[:, 0], keys[kept, 0])].tolist()
        self.left_out += len(np.unique(keys[kept, 0])) * len(self.nights) - len(kept)
        if not len(kept):
            return None
        _add_windows(seen, [spans[i] for i in kept], self.dates[keys[kept, 1]])
        return seen

    def batches(self, table: QTable, progress: Progress) -> Iterator[Batch]:
        count = min(max(ROWS_AT_ONCE // (NODES * len(self.nights) or 1), 1), _OBJECTS_AT_ONCE)
        if has_regions(table, self.options):
            count = len(table) if "effective_size" in table.colnames else 1
        for start in range(0, len(table) if self.nights else 0, count):
            progress(start / len(table))
            objects = _Objects(table[start : start + count], self.options)
            seen = self._rows(objects)
            yield Batch(seen, objects.lost)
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
