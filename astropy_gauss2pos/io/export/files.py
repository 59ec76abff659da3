"""An orbit table as a file of lines, with an error or a warning for all that is lost."""

import io
import os
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.time import Time

from ...adapters import J2000, calendar_parts, plain_values
from ...checks import Gauss2PosError, warn
from ...dynamics import GM, SOL, acts
from ...orbit import KeplerOrbit, nongrav_values
from ...sky import MAGNITUDES
from ..formats import LINE_FORMATS
from ..orbit_columns import OrbitRows
from ..orbits import AT_PERIHELION, CannotHold, LineFormat, Orbit
from ..output import replacing
from ..readers import read_orbits
from .accuracy import WINDOW, sky_errors
from .epochs import dated_orbits, days_of, failed, names_of, on_grid, some_of

_TOLERANCE = 1.0  # arcsec, about the error of ordinary astrometry
_HILL_RADIUS = 0.01  # au, the Earth's, within which no orbit about the Sun describes the motion
_SAME_MU = 2e-3  # Horizons adds a planet's own mass to the Sun's, and Jupiter's is 1e-3 of it
_CALENDAR = 0.0, 1e7  # Julian dates beyond those of any format
_DOUBTFUL = ("undetermined", "poor_fit")
_ROWS_AT_ONCE = 20_000


def _heliocentric(rows: OrbitRows, kind: str) -> KeplerOrbit:
    """Return the orbits on the ecliptic and with the Sun's GM, which every format implies."""
    orbits = dated_orbits(rows)
    if orbits.center != "sun":
        raise Gauss2PosError(
            f"{kind} holds only orbits about the Sun, and the centre of these is {orbits.center}"
        )
    if np.any(np.abs(orbits.mu.to_value(u.au**3 / u.day**2) / GM[SOL] - 1) > _SAME_MU):
        raise Gauss2PosError(f"{kind} cannot hold a mu other than the Sun's")
    if (blank := failed(orbits)).any():
        raise Gauss2PosError(f"there is no orbit for {some_of(names_of(rows), blank)}, only NaN")
    orbits = orbits.to_plane("ecliptic")
    r, v = orbits.r.to(u.au), orbits.v.to(u.au / u.day)
    solar = KeplerOrbit.from_vectors(r, v, orbits.epoch, plane="ecliptic")
    return solar if orbits.nongrav is None else solar.with_nongrav(orbits.nongrav)


def _at_epoch(
    perturbed: np.ndarray,
    orbits: KeplerOrbit,
    form: LineFormat,
    epoch: Time | None,
    names: list[str],
) -> tuple[KeplerOrbit, np.ndarray, np.ndarray]:
    """Return the moved orbits, the Julian dates of their epochs, and the days since perihelion."""
    wanted, kept = days_of(orbits.epoch), np.zeros(len(orbits), bool)
    if epoch is not None:
        wanted = np.full(len(orbits), days_of(epoch))
    elif form.perihelion_epoch:
        kept = np.abs(wanted - days_of(orbits.periapsis_time)) < AT_PERIHELION
    orbits, dates = on_grid(orbits, wanted, form.epochs_per_day, perturbed & ~kept, names)
    since = days_of(orbits.epoch) - days_of(orbits.periapsis_time)
    return orbits, np.where(kept, dates - since, dates), np.where(kept, 0.0, since)


def _plain_name(name: str, form: LineFormat) -> str:
    """Return a name in ASCII, without accents, and as short as the format needs it."""
    if not (name.isascii() and name.isprintable()):
        letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
        name = "".join(c if " " <= c <= "~" else "?" for c in letters)
    for character in form.reserved:
        name = name.replace(character, " ")
    return " ".join(name.split())[: form.name_length].rstrip() or "?"


def _records(
    source: OrbitRows,
    orbits: KeplerOrbit,
    dates: np.ndarray,
    since: np.ndarray,
    names: list[str],
    form: LineFormat,
) -> Iterator[Orbit]:
    columns = [since, orbits.r_p.to_value(u.au), plain_values(orbits.ecc)]
    columns += [angle.to_value(u.deg) for angle in (orbits.inc, orbits.raan, orbits.argp)]
    for values in (*map(source.values, MAGNITUDES), source.uncertainty_parameter):
        columns.append(np.where(np.isfinite(values), values, np.nan))
    epochs, passages = (
        np.nan_to_num(jd, nan=J2000).clip(*_CALENDAR) for jd in (dates, dates - since)
    )
    for start in range(0, len(orbits), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        cells = zip(
            names[rows],
            calendar_parts(epochs[rows], 5),
            calendar_parts(passages[rows], form.decimals),
            *(np.asarray(column)[rows].tolist() for column in columns),
            strict=True,
        )
        yield from (
            Orbit._make((row + 1, *each, source.observed_arc(row)))
            for row, each in enumerate(cells, start)
        )


def _warn_of_accuracy(
    text: bytes, orbits: KeplerOrbit, dates: np.ndarray, names: list[str], kind: str
) -> None:
    """Read the lines back, and compare them with the orbits."""
    written = KeplerOrbit.from_table(read_orbits(io.BytesIO(text)))
    errors, distances = sky_errors(orbits, written, dates)
    if (coarse := errors > _TOLERANCE).any():
        warn(
            f"{kind} has too few digits for {some_of(names, coarse)}: seen from the Earth within "
            f"{WINDOW} days of the epoch, rounding moves the position by up to "
            f"{errors[coarse].max():,.1f} arcsec"
        )
    if (close := distances < _HILL_RADIUS).any():
        warn(
            f"a program without the planets cannot follow {some_of(names, close)} through the "
            f"flyby, within {_HILL_RADIUS} au of the Earth and {WINDOW} days of the epoch"
        )


def orbit_lines(table: Table, kind: str, epoch: Time | None, skip: bool) -> tuple[bytes, int]:
    """Return the text of the file and its number of lines."""
    if not len(table):
        raise Gauss2PosError("the table has no orbit to write")
    form, source = LINE_FORMATS[kind], OrbitRows(table)
    names = names_of(source)
    orbits, dates, since = _at_epoch(
        source.planets, _heliocentric(source, kind), form, epoch, names
    )
    forced = np.zeros(len(table), bool)
    if orbits.nongrav is not None:
        forced |= acts(nongrav_values(orbits.nongrav))
        orbits = orbits.with_nongrav(None)
    plain, lost = [_plain_name(name, form) for name in names], failed(orbits)
    text, (written, other_law) = io.BytesIO(), np.zeros((2, len(table)), bool)
    refused: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(table), bool))
    for row, record in enumerate(_records(source, orbits, dates, since, plain, form)):
        try:
            if lost[row]:
                raise CannotHold("an object that hits a planet or the Sun before the epoch")
            text.write(f"{form.line(record)}\n".encode("ascii"))
            written[row], other_law[row] = True, not form.keeps_law(record)
        except CannotHold as cause:
            refused[str(cause)][row] = True
    for words, rows in refused.items():
        message = f"{some_of(names, rows)}: {kind} cannot hold {words}"
        if not (skip and written.any()):
            raise Gauss2PosError(message)
        warn(f"left out {message}")
    renamed = np.array([x != " ".join(y.split()) for x, y in zip(plain, names, strict=True)])
    if (rows := renamed & written).any():
        new = plain[int(rows.argmax())]
        warn(f"{kind} cannot hold the name of {some_of(names, rows)}; wrote {new!r}")
    if (rows := forced & written).any():
        warn(f"{kind} cannot hold the non-gravitational parameters of {some_of(names, rows)}")
    if (rows := written & np.isin(source.verdicts, _DOUBTFUL)).any():
        warn(
            f"the fit of {some_of(names, rows)} is poor or undetermined, which {kind} cannot say; "
            "positions from the file may be far off"
        )
    if other_law.any():
        warn(f"{kind} cannot hold the magnitude law of {some_of(names, other_law)}")
    kept = [names[row] for row in np.flatnonzero(written)]
    _warn_of_accuracy(text.getvalue(), orbits[written], dates[written], kept, kind)
    return text.getvalue(), len(kept)


def write_lines(
    table: Table, path: Path, kind: str, epoch: Time | None = None, skip: bool = False
) -> int:
    """Write the file whole or not at all, and return the number of orbits in it.

    With `skip`, an orbit that the format cannot hold is left out with a warning.
    """
    text, count = orbit_lines(table, kind, epoch, skip)
    with replacing(path) as temporary:
        temporary.write_bytes(text)
    return count


def export_table(
    kind: str, table: Table, output: str | os.PathLike[str] | IO[Any], *, overwrite: bool = False
) -> None:
    """Write as ``Table.write`` does, to a path or an open file."""
    if isinstance(output, str | os.PathLike):
        path = Path(output).expanduser()
        if path.exists() and not overwrite:
            raise FileExistsError(f"{path} already exists; pass overwrite=True to replace it")
        write_lines(table, path, kind)
    else:
        text, _ = orbit_lines(table, kind, None, False)
        binary = isinstance(output, io.RawIOBase | io.BufferedIOBase)
        output.write(text if binary or "b" in str(getattr(output, "mode", "")) else text.decode())
