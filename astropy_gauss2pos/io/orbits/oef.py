"""OrbFit's orbital element files (OEF), as ESA's NEOCC, NEODyS and AstDyS publish them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ...checks import Gauss2PosError, warn
from ..plain import Reading, count_of, excerpt, line_error
from .covariance import Covariance, Elements, from_triangle, state_covariance
from .forces import OF_ASTEROIDS, orbfit_forces
from .frames import OrbitPart, StatedFrame
from .records import KINDS, TIME_SCALES, Record, elements_cells, record_parts
from .solutions import solution_of

_PLANES = {"ECLM J2000": "ecliptic", "EQUM J2000": "equator"}
_SETTING = re.compile(r"(\w+) *=(.*)")
_KEYWORD = re.compile(r"[A-Z]{3}")
_NO_MAGNITUDE = -9.0  # OrbFit writes -9.99
_ONE_LINE_WORDS = 8  # the name, the epoch and six elements


class _Entry(NamedTuple):
    """An object's lines. Those that start with the same keyword are joined."""

    line: int
    name: str
    plane: str
    words: dict[str, list[str]]


def is_oef(text: str) -> bool:
    return re.search(r"^\s*format\s*=\s*['\"]?OEF", text[:2000], re.MULTILINE) is not None


def _entries(lines: list[str], reading: Reading) -> Iterator[_Entry]:
    settings: dict[str, str] = {}
    entry, flagged = None, 0
    for number, line in enumerate(lines, 1):
        text = line.partition("!")[0].strip()
        if not text or text in ("END_OF_HEADER", "END") or text[0] == "#":
            continue
        first, *rest = text.split()
        if setting := _SETTING.match(text):
            settings[setting[1]] = " ".join(setting[2].strip(" \t'\"").split())
        elif not settings:
            reading.notes.append("passed over the text above the header")
        elif _KEYWORD.fullmatch(first) and rest and entry:
            entry.words.setdefault(first, []).extend(rest)
        else:
            if entry:
                yield entry
            if (system := settings.get("refsys", "")) not in _PLANES:
                cause = f"the header's refsys is {excerpt(system)}, and not {' or '.join(_PLANES)}"
                raise line_error(number, cause)
            entry = _Entry(number, text.strip("'"), _PLANES[system], {})
            if "elem" in settings and len(rest) >= _ONE_LINE_WORDS - 1:
                name, _, words = text[1:].partition("'") if text[0] == "'" else (first, "", "")
                rest = words.split() or rest
                entry = entry._replace(name=name.strip())
                entry.words.update({"MJD": [*rest[:1], "TDT"], settings["elem"]: rest[1:7]})
                entry.words["MAG"] = rest[7:9]
                flagged += rest[9:10] == ["1"]
    if entry:
        yield entry
    if flagged:
        warn(f"the file leaves out the non-gravitational force of {count_of(flagged, 'orbit')}")


def _numbers(words: list[str]) -> list[float]:
    return [float(word.upper().replace("D", "E")) for word in words]


def _elements(entry: _Entry) -> Elements:
    kinds = [kind for kind in KINDS if kind in entry.words]
    if len(kinds) != 1 or len(entry.words[kinds[0]]) != 6:
        raise ValueError(f"it needs one line of six elements, of the kind {' or '.join(KINDS)}")
    epoch = entry.words.get("MJD", [])
    if len(epoch) != 2 or epoch[1] not in TIME_SCALES:
        raise ValueError("it needs one epoch, such as MJD 60000.0 TDT")
    values, [mjd] = _numbers(entry.words[kinds[0]]), _numbers(epoch[:1])
    return Elements(kinds[0], values, mjd, TIME_SCALES[epoch[1]], entry.plane)


def _parameters(entry: _Entry) -> tuple[dict[str, float], list[str]]:
    """Return the non-gravitational parameters, and the names of those that were solved for."""
    values = _numbers(entry.words.get("NGR", []))
    if "LSP" not in entry.words:
        return {f"NGR {i}": value for i, value in enumerate(values, 1)}, []
    model, count, dimension, *solved = map(int, entry.words["LSP"])
    if model == 0:
        return {}, []
    if len(values) != count:
        raise ValueError(f"LSP announces {count} parameters, and NGR has {len(values)}")
    # Other models are those of comets, whose units the file does not state.
    names = list(OF_ASTEROIDS) if (model, count) == (1, 2) else []
    names = names or [f"NGR {i} of model {model}" for i in range(1, count + 1)]
    if not solved and dimension == 6 + count:
        solved = list(range(1, count + 1))
    if len(solved) != dimension - 6 or not all(1 <= i <= count for i in solved):
        raise ValueError("LSP does not list the parameters that were solved for")
    return dict(zip(names, values, strict=True)), [names[i - 1] for i in solved]


def _record(entry: _Entry) -> tuple[tuple[str, StatedFrame], Record]:
    name = re.sub(r"^(\d{4})([A-Z]{2}\d*|P-L|T-[123])$", r"\1 \2", entry.name)
    elements, (given, solved) = _elements(entry), _parameters(entry)
    cells = {"object": name} | elements_cells(elements) | orbfit_forces(name, given, OF_ASTEROIDS)
    if (magnitudes := _numbers(entry.words.get("MAG", []))) and magnitudes[0] > _NO_MAGNITUDE:
        cells |= dict(zip(("H", "G"), magnitudes, strict=False))

    def covariance() -> Covariance:
        matrix, size = from_triangle(_numbers(entry.words["COV"])), 6 + len(solved)
        if len(matrix) == size + 1:  # ESA may add a row for the magnitude
            matrix = matrix[:size, :size]
        return state_covariance(elements, matrix, solved, OF_ASTEROIDS)

    solution = solution_of(name, covariance, {}) if "COV" in entry.words else {}
    frame = StatedFrame("sun", elements.plane, elements.scale, "au")
    return (elements.kind, frame), Record(entry.line, cells, solution)


def read_oef(lines: list[str], reading: Reading) -> list[OrbitPart]:
    found = []
    for entry in _entries(lines, reading):
        try:
            found.append(_record(entry))
        except (ValueError, Gauss2PosError) as error:
            cause = str(error)[:200]
            reading.reject(entry.line, f"the orbit of {excerpt(entry.name)} is incomplete: {cause}")
    reading.require_rows(len(found), "there is no orbit")
    return record_parts(found, "line")
