"""The Minor Planet Center's 80-column format."""

import contextlib
import html
import re

import numpy as np

from ...adapters import clock_of, from_iso, make_time
from ..plain import (
    BLANK,
    MAX_LINE_CHARACTERS,
    BadRows,
    Column,
    Columns,
    Reading,
    blocks,
    codes_of,
    count_of,
    decimals,
    even_lines,
    excerpt,
    texts,
    too_long,
)
from .records import require_usable

HEADER = re.compile(r"(COD|CON|OBS|MEA|TEL|NET|BND|COM|NUM|ACK|AC2)( |$)|#")
DATE = re.compile(r"(\d{4}) (\d\d) ([ \d]\d)(\.\d*)? *", re.ASCII)
# A line with neither a date nor an angle is no damaged record, but something else.
_LIKE_A_RECORD = re.compile(r"\d{4}.\d\d.[ \d]\d[.,]\d|\d\d \d\d \d\d[.,]\d")
# Old records stop early, or have decimal minutes.
_ANGLE = re.compile(r"([ \d]\d) ([ \d]\d(?:\.\d*)?)(?: ([ \d]\d(?:\.\d*)?))? *", re.ASCII)
_LEFT_OUT = {"withdrawn": "Xx", "radar": "RQ", "offset": "O"}


def restore(line: str) -> str:
    """Undo the trimming of blanks; the site in columns 78-80 always ends a record."""
    return line.rstrip().rjust(80) if len(line) != 80 or line[79] == " " else line


def is_obs80(text: str) -> bool:
    return any(
        DATE.fullmatch(candidate[15:32])
        for line in text[:200_000].split("\n")[:1000]
        if len(line) > 40
        for candidate in (line, restore(line))
    )


def without_markup(page: str) -> str:
    """Return the text of a saved web page, line for line."""
    return html.unescape(re.sub(r"</?[A-Za-z!][^<>\n]{0,500}>", "", page))


def _among(codes: np.ndarray, letters: str) -> np.ndarray:
    return np.isin(codes, list(map(ord, letters)))


class _Parser:
    def __init__(self, reading: Reading) -> None:
        self.reading, self.headers = reading, 0
        self.strangers: list[int] = []

    def set_aside(self, number: int, line: str) -> None:
        """Deal with a line that is no sound record."""
        if HEADER.match(line):
            self.headers += 1
        elif len(line) > MAX_LINE_CHARACTERS:
            raise too_long(number)
        elif not _LIKE_A_RECORD.search(line):
            if line.strip():
                self.strangers.append(number)
        elif len(line.rstrip()) != 80:
            self.reading.reject(
                number, f"has {len(line.rstrip())} characters and is not an 80-column record"
            )
        else:
            self.reading.reject(number, f"the date {excerpt(line[15:32])} is not YYYY MM DD.ddddd")

    def records(self, first: int, text: str) -> tuple[np.ndarray, np.ndarray]:
        """Return a block's lines of 80 columns, and their numbers."""
        rows = even_lines(text)
        if rows is not None and rows.shape[1] == 81 and not np.any(rows[:, 79] == BLANK):
            return rows[:, :80], first + np.arange(len(rows))
        kept, numbers = [], []
        for number, raw in enumerate(text.split("\n")[:-1], first):
            if len(raw) == 80 and raw[79] != " ":
                line = raw
            elif not (DATE.fullmatch(line := restore(raw), 15, 32) and len(line) in (80, 160)):
                self.set_aside(number, raw)
                continue
            kept.append(line)
            numbers += [number] * (len(line) // 80)
        return codes_of("".join(kept), 80), np.array(numbers, int)

    def block(self, first: int, text: str) -> dict[str, np.ndarray]:
        """Return the fields of a block's records. An angle that cannot be read is NaN."""
        rows, numbers = self.records(first, text)
        at = np.ascontiguousarray(rows[:, 15:70].T)  # column 16 is at[0]
        year, month, day, fraction = (
            decimals(at[a:b]) for a, b in ((0, 4), (5, 7), (8, 10), (10, 17))
        )
        fraction[(at[10] == ord(".")) & (at[11:17] == BLANK).all(axis=0) | np.isnan(fraction)] = 0.0
        digits = (at[[0, 1, 2, 3, 5, 6, 9]] - at.dtype.type(ord("0")) < 10).all(axis=0)
        dated = digits & (at[4] == BLANK) & (at[7] == BLANK) & _among(at[10], ". ")
        dated &= (day >= 0) & (day < 99.5) & (day % 1 == 0) & (fraction >= 0) & (fraction < 1)
        for row in np.flatnonzero(~dated):
            self.set_aside(numbers[row], str(texts(rows[row : row + 1])[0]))
        calendar = (np.where(dated, field, 0) for field in (year, month, day))
        jd1, jd2, fault = from_iso("utc", calendar, clock_of(np.where(dated, fraction, 0)))
        sign = np.select([at[29] == ord("-"), _among(at[29], "+ ")], [-1.0, 1.0], np.nan)
        fields = {
            "line": numbers,
            "note": rows[:, 14],
            "day": np.where(fault < 0, np.nan, jd1),
            "fraction": jd2,
            "ra": 15 * _sexagesimal(at[17:29], rows[:, 32:44], hours=True),
            "dec": sign * _sexagesimal(at[30:41], rows[:, 45:56], hours=False),
            "mag": decimals(at[50:55]),
            "band": np.where(rows[:, 70:71] == BLANK, 0, rows[:, 70:71]),
            "catalog": np.where(rows[:, 71:72] == BLANK, 0, rows[:, 71:72]),
            "mode": np.where(rows[:, 14:15] == BLANK, 0, rows[:, 14:15]),
            "site": rows[:, 77:80],
            "packed": rows[:, :12],
        }
        second = dated & _among(rows[:, 14], "svrwqt")
        return {key: values[dated] for key, values in fields.items()} | {
            "second": texts(rows[second])
        }


def _sexagesimal(at: np.ndarray, rows: np.ndarray, hours: bool) -> np.ndarray:
    whole, minutes, seconds = decimals(at[:2]), decimals(at[3:5]), decimals(at[6:])
    usual = (
        (at[2] == BLANK)
        & (at[5] == BLANK)
        & (at[[1, 4, 7]] - at.dtype.type(ord("0")) < 10).all(axis=0)
    )
    usual &= (whole >= 0) & (minutes >= 0) & (minutes < 60) & (seconds >= 0) & (seconds <= 60)
    usual &= (at[[0, 3, 6]] != ord(".")).all(axis=0) & _among(at[8], ". ")
    angles = np.where(usual, whole + minutes / 60 + seconds / 3600, np.nan)
    angles[~usual] = [rare_angle(field, hours) for field in texts(rows[~usual]).tolist()]
    return angles


def rare_angle(field: str, hours: bool) -> float:
    """Read an angle in any form of the format, or as decimal degrees. Return NaN if it is none."""
    if parts := _ANGLE.fullmatch(field):
        minutes, seconds = float(parts[2]), float(parts[3] or 0)
        if minutes < 60 and seconds <= 60 and not (parts[3] and "." in parts[2]):
            return int(parts[1]) + minutes / 60 + seconds / 3600
    # With two digits before the point, a right ascension could be hours or degrees.
    if re.fullmatch(r"(\d\d| \d|  )\d\.\d+ *" if hours else r"[ \d]\d\.\d+ *", field, re.ASCII):
        return float(field) / (15 if hours else 1)
    return np.nan


def _observer(line: str) -> tuple[str, list[float]]:
    """Return the system and the coordinates on the second line of a record; NaN if they are bad."""
    if line[14] in "vw":
        system, fields = "WGS84", (line[34:44], line[45:55], line[56:61])
    else:
        system = {"1": "ICRF_KM", "2": "ICRF_AU"}.get(line[32], "")
        fields = line[34:46], line[46:58], line[58:70]
    with contextlib.suppress(ValueError):
        if system:
            return system, [float(field.replace(" ", "")) for field in fields]
    return "ICRF_KM", [np.nan] * 3


def _pair_lines(fields: dict[str, np.ndarray], reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    """Return which records are optical positions, and the record of each second line, or -1."""
    note, lines = fields["note"], Column("line", "", None, fields["line"])
    usable = ~_among(note, "svrwqt")
    second = np.flatnonzero(~usable)
    first = second - 1
    paired = (first >= 0) & ((note[first] == note[second] - 32) | _among(note[first], "Xx"))
    for part in ("day", "fraction"):
        paired &= fields[part][first] == fields[part][second]
    alone, stray = _among(note, "SVW"), np.zeros(len(note), bool)
    alone[first[paired]], stray[second[~paired]] = False, True
    for kind, letters in _LEFT_OUT.items():
        reading.left_out[kind] += int(np.count_nonzero(rows := _among(note, letters)))
        usable &= ~rows
    for bad, cause in (
        (alone, "the second line, with the observer's position, is missing"),
        (stray, "is a second line, but the line before is not its first"),
        (np.isnan(fields["day"]), "there is no such date"),
        (np.isnan(fields["ra"]), "the right ascension in columns 33-44 is not an angle"),
        (np.isnan(fields["dec"]), "the declination in columns 45-56 is not an angle"),
    ):
        try:
            lines.check(~(bad & (usable | (bad is stray))), cause)
        except BadRows as error:
            reading.refuse(error)
            usable &= ~bad
    return usable, np.where(paired, first, -1)


def read_obs80(content: str | bytes, reading: Reading) -> Columns:
    parser = _Parser(reading)
    parts = [parser.block(*block) for block in blocks(content, reading)]
    fields = {key: np.concatenate([part.pop(key) for part in parts]) for key in list(parts[0])}
    if parser.headers:
        reading.notes.append(f"passed over {count_of(parser.headers, 'header line')}")
    reading.passed_over(parser.strangers, "other line")
    usable, owners = _pair_lines(fields, reading)
    require_usable(int(np.count_nonzero(usable)), reading)
    lines = fields.pop("second")
    if len(placed := np.flatnonzero((owners >= 0) & usable[owners])):
        systems, positions = zip(*map(_observer, lines[placed].tolist()), strict=True)
        fields["sys"], where = np.zeros(len(usable), "U7"), np.full((3, len(usable)), np.nan)
        fields["sys"][owners[placed]], where[:, owners[placed]] = systems, np.transpose(positions)
        fields |= dict(zip(("pos1", "pos2", "pos3"), where, strict=True))
    if not usable.all():
        fields = {key: fields.pop(key)[usable] for key in list(fields)}
    places, packed = fields.pop("line"), fields.pop("packed")
    del fields["note"]
    fields["time"] = make_time(fields.pop("day"), fields.pop("fraction"), "utc")
    fields |= {key: texts(fields[key]) for key in ("band", "catalog", "mode", "site")}
    fields["packed"] = packed.view("S12")[:, 0] if packed.dtype == np.uint8 else texts(packed)
    return {
        key: Column(key, "deg" if key in ("ra", "dec") else "", cells, places)
        for key, cells in fields.items()
    }
