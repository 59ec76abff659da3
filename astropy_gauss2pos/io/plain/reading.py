"""One reading: its options, its notes, and what becomes of bad rows."""

import contextlib
import dataclasses
import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Literal, NamedTuple, TypeVar, get_args

import numpy as np

from ...checks import Gauss2PosError, require_choice, warn
from .text import Progress, count_of, excerpt, quiet

OnBadRow = Literal["raise", "skip"]
Result = TypeVar("Result")

SKIP_ADVICE = "; on_error='skip' leaves such lines out"
_NAMED = 10


class Advice(NamedTuple):
    """How to mend a bad value."""

    text: str
    needs_heading: bool = False  # it is of no use for a value that stands in no table


class BadRows(Gauss2PosError):
    """A fault of some rows alone. `describe` gives the whole message for one of them.

    For a caller that words its own message, `cause` is the first row's fault without its place, and
    `advice` is how to mend it.
    """

    def __init__(
        self,
        rows: np.ndarray,
        describe: Callable[[int], str],
        cause: str,
        advice: Advice | None = None,
    ) -> None:
        super().__init__(describe(int(rows[0])))
        self.rows, self.describe, self.cause, self.advice = rows, describe, cause, advice


@dataclasses.dataclass
class Reading:
    encoding: str | None = None
    on_error: OnBadRow = "raise"
    progress: Progress = quiet
    notes: list[str] = dataclasses.field(default_factory=list)
    skipped: list[str] = dataclasses.field(default_factory=list)
    left_out: Counter[str] = dataclasses.field(default_factory=Counter)
    # The lines of each sheet by name, while the source is a spreadsheet.
    sheets: dict[str, Callable[[], list[str]]] = dataclasses.field(default_factory=dict)

    def __post_init__(self) -> None:
        require_choice(self.on_error, get_args(OnBadRow), "on_error")

    def _sheet_note(self, name: str) -> str:
        others = ", ".join(excerpt(other) for other in self.sheets if other != name)
        return f"read only the sheet {excerpt(name)}, and not {others}"

    def turn_to(self, name: str) -> list[str]:
        """Return the lines of a sheet, and note that it is the one that is read."""
        if len(self.sheets) > 1:
            if self.notes and self.notes[-1] in map(self._sheet_note, self.sheets):
                self.notes.pop()
            self.notes.append(self._sheet_note(name))
        return self.sheets[name]()

    def refuse(self, error: BadRows) -> None:
        if self.on_error == "raise":
            raise error
        self.skipped += map(error.describe, error.rows.tolist())

    def reject(self, number: int, cause: str) -> None:
        """Refuse a line before it has become a row."""
        self.refuse(BadRows(np.zeros(1, int), lambda _: f"line {number}: {cause}", cause))

    def passed_over(self, places: Sequence[int], noun: str) -> None:
        if len(places):
            self.notes.append(
                f"passed over {count_of(len(places), noun)}, first on line {places[0]}"
            )

    def require_rows(self, count: int, otherwise: str) -> None:
        if not count:
            bad = f"no good row is left; {self.skipped[0]}" if self.skipped else ""
            raise Gauss2PosError(bad or otherwise)

    @contextlib.contextmanager
    def naming(self, source: object, among_others: bool) -> Iterator[None]:
        """Put the source's name before every error about it, and before its notes if need be."""
        name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
        if not isinstance(name, str | os.PathLike):
            name = (
                "the file"
                if hasattr(source, "read") and not hasattr(source, "colnames")
                else "the table"
            )
        starts = len(self.notes), len(self.skipped)
        try:
            with np.errstate(all="ignore"):
                yield
        except Gauss2PosError as error:
            advice = SKIP_ADVICE if isinstance(error, BadRows) else ""
            raise Gauss2PosError(f"{name}: {error}{advice}") from None
        if among_others:
            for texts, start in zip((self.notes, self.skipped), starts, strict=True):
                texts[start:] = [f"{name}: {text}" for text in texts[start:]]

    def finish(self) -> dict[str, object]:
        """Warn of the rows that were skipped, and return a table's metadata."""
        meta: dict[str, object] = {"notes": list(dict.fromkeys(self.notes))}
        if self.skipped:
            rest = len(self.skipped) - _NAMED
            more = f"; and {rest:,} more" if rest > 0 else ""
            named = "; ".join(self.skipped[:_NAMED])
            warn(f"skipped {count_of(len(self.skipped), 'bad line')}: {named}{more}")
            meta["skipped"] = self.skipped
        return meta
