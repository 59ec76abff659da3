"""The table of observations: the records of several sources, with one name for each object."""

import itertools

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ...adapters import join_times, with_mask
from ...checks import Gauss2PosError
from ...sky import sky_axes
from ..designations import one_name_each
from ..plain import Reading, distinct, excerpt
from .records import Records
from .temporary_names import separate_namesakes

_UNITS = {"ra": u.deg, "dec": u.deg, "sigma_ra": u.arcsec, "sigma_dec": u.arcsec}
_UNITS |= {"correlation": u.one, "offset": u.km, "mag": u.mag}
_UNITS |= {"sigma_time": u.s, "bias_ra": u.arcsec, "bias_dec": u.arcsec}
COLUMNS = """object time ra dec site sigma_ra sigma_dec correlation offset mag band center
sigma_time bias_ra bias_dec catalog mode""".split()


def _join(parts: list[Records]) -> Records:
    if len(parts) == 1:
        return parts[0]
    columns = {}
    for key in {key: 0 for part in parts for key in part.columns}:
        model = next(part.columns[key] for part in parts if key in part.columns)
        blank = "" if model.dtype.kind == "U" else np.nan
        shapes = ((len(part.time), *model.shape[1:]) for part in parts)
        columns[key] = np.concatenate(
            [
                part.columns.get(key, np.full(shape, blank))
                for part, shape in zip(parts, shapes, strict=True)
            ]
        )
    files = np.repeat(np.arange(len(parts)), [len(part.time) for part in parts])
    columns["submission"] = np.nan_to_num(columns.get("submission", 0.0)) * len(parts) + files
    starts = np.cumsum([0, *(len(part.designations) for part in parts)])
    which = np.concatenate(
        [part.designation + start for part, start in zip(parts, starts, strict=False)]
    )
    designations = [row for part in parts for row in part.designations]
    return Records(designations, which, join_times([part.time for part in parts]), columns)


def _temporary_names(records: Records, names: np.ndarray, reading: Reading) -> np.ndarray:
    """Name the rows that have only a trkSub: after other rows that have it, or after the trkSub."""
    temporary, sites = records.columns["trksub"], records.columns["site"]
    submissions = np.nan_to_num(records.columns.get("submission", np.zeros(len(sites))))
    senders = distinct(sites)[1] + len(sites) * submissions
    places = sky_axes(*(np.radians(records.columns[key]) for key in ("ra", "dec")))[2]
    numbers = separate_namesakes(temporary, senders, np.asarray(records.time.mjd), places)
    keys = list(zip(temporary.tolist(), numbers.tolist(), strict=True))
    owners: dict[tuple[str, int], set[str]] = {}
    for key, name in zip(keys, names.tolist(), strict=True):
        owners.setdefault(key, set()).update(filter(None, [name]))
    taken, chosen = set(names.tolist()), {}
    for row in np.flatnonzero((names == "") & (temporary != "")).tolist():
        if (key := keys[row]) in chosen:
            continue
        chosen[key] = next(iter(owners[key])) if len(owners[key]) == 1 else key[0]
        if len(owners[key]) != 1 and key[0] in taken:
            suffixes = (f" {n}" if n > 1 else "" for n in itertools.count(1))
            options = (f"{key[0]} ({sites[row]}{suffix})" for suffix in suffixes)
            chosen[key] = next(name for name in options if name not in taken)
            reading.notes.append(
                f"the trkSub {excerpt(key[0])} is not unique, so one object was renamed "
                f"{excerpt(chosen[key])}"
            )
        taken.add(chosen[key])
    return np.array(
        [name or chosen.get(key, "") for name, key in zip(names.tolist(), keys, strict=True)]
    )


def _note_similar(names: list[str], reading: Reading) -> None:
    """Note two names that are probably one object's, typed in two ways."""
    seen: dict[str, str] = {}
    for name in names:
        if (first := seen.setdefault(name.casefold().replace(" ", ""), name)) != name:
            reading.notes.append(
                f"{excerpt(first)} and {excerpt(name)} differ only in letter case or blanks, and "
                "were taken as two objects"
            )
            return


def observation_table(parts: list[Records], reading: Reading) -> QTable:
    records = _join(parts)
    own = one_name_each(records.designations)
    _note_similar(own, reading)
    names = np.array(own)[records.designation]
    if "trksub" in records.columns:
        names = _temporary_names(records, names, reading)
    if len(parts) > 1 and (names == "").any() and len(named := np.unique(names[names != ""])):
        if len(named) > 1:
            raise Gauss2PosError("one file names no object, and the others name several")
        names = np.full(len(names), named[0])
        reading.notes.append(f"a file that names no object was taken to be of {excerpt(named[0])}")
    columns = {"object": names, "time": records.time}
    for key in (key for key in COLUMNS if key in records.columns):
        columns[key] = values = records.columns[key]
        if key in _UNITS:
            absent = np.isnan(values)
            columns[key] = with_mask(values << _UNITS[key], absent if absent.any() else None)
    if "center" in columns:
        reading.notes.append("the rows whose center is earth are of artificial satellites")
    counts = {kind: reading.left_out[kind] for kind in ("withdrawn", "radar", "offset")}
    return QTable(columns, meta={"left_out": counts} | reading.finish(), copy=False)
