"""Optical and radar astrometry from the same sources, with one name for each object."""

import contextlib
from collections.abc import Sequence

import numpy as np
from astropy.table import QTable

from ...adapters import Site
from ..designations import one_name_each
from ..formats import has_records
from ..observations import (
    RADAR_FIELDS,
    NoOpticalRows,
    Part,
    RadarRecords,
    Records,
    content_or_reply,
    designations_in,
    is_radar_table,
    make_radar_records,
    make_records,
    observation_table,
    radar_table,
    read_observation_table,
    read_reply,
    require_usable,
    sources_of,
)
from ..plain import Reading, Source, Typed, excerpt, is_json, parse_json
from .observations import optical_parts, require_site
from .radar import radar_parts


def _of_table(table: Typed, reading: Reading) -> Part:
    return read_observation_table(table, reading, RADAR_FIELDS)


def _optical_parts(content: Typed | str | bytes, reading: Reading) -> list[Part]:
    """Return the optical parts, of which there may be none; so too in each text of a reply."""
    if isinstance(content, str) and is_json(content):
        return read_reply(parse_json(content), reading, _optical_parts, _of_table)
    with contextlib.suppress(NoOpticalRows):
        return optical_parts(content, reading, RADAR_FIELDS)
    return []


def _read_source(
    source: Source, site: Site | None, reading: Reading, sites_needed: bool
) -> tuple[list[Records], list[RadarRecords]]:
    content = content_or_reply(source, reading, has_records)
    optical: list[Records] = []
    if is_radar_table(content):
        parts = radar_parts(content, reading)
    else:
        start = len(reading.skipped)
        for part in _optical_parts(content, reading):
            with contextlib.suppress(NoOpticalRows):
                optical.append(make_records(*part, site, reading, sites_needed))
        # The first pass has made the notes and the counts, and has named some of the bad lines.
        again = Reading(reading.encoding, reading.on_error)
        parts = radar_parts(content, again) if reading.left_out.pop("radar", 0) else []
        named = set(reading.skipped[start:])
        reading.skipped += [text for text in again.skipped if text not in named]
    radar = [make_radar_records(*part, reading) for part in parts]
    require_usable(len(optical) + len(radar), reading)
    return optical, radar


def _common_names(
    own: list[str], links: list[tuple[str, ...]], radar: list[tuple[str, ...]], notes: list[str]
) -> tuple[dict[str, str], list[str]]:
    """Return the final name for each of the optical table's `own`, and for each radar row.

    An object keeps its optical name, unless the radar rows show that several are one object.
    """
    best = one_name_each([*map(designations_in, own), *radar, *links])
    of_optical, of_radar = best[: len(own)], best[len(own) : len(own) + len(radar)]
    if len(set(of_optical)) == len(set(of_radar)) == 1 and (own == [""]) != (of_radar[0] == ""):
        name = own[0] or of_radar[0]
        notes.append(f"a file that names no object was taken to be of {excerpt(name)}")
        return {own[0]: name}, [name] * len(radar)
    groups: dict[str, list[str]] = {name: [] for name in of_radar}
    for name, common in zip(own, of_optical, strict=True):
        if common in groups:
            groups[common].append(name)
    final = {common: names[0] if len(names) == 1 else common for common, names in groups.items()}
    for names in groups.values():
        if len(names) > 1:
            notes.append(
                f"the radar rows show that {' and '.join(map(excerpt, names))} are one object"
            )
    renamed = {name: final.get(common, name) for name, common in zip(own, of_optical, strict=True)}
    return renamed, [final[name] for name in of_radar]


def load_observations_and_radar(
    sources: Source | Sequence[Source], site: Site | None, reading: Reading, skipping: bool = False
) -> tuple[QTable | None, QTable | None]:
    """Return the tables of `read_observations` and `read_radar`, or None for one with no rows.

    Each source is read once. With `skipping`, an optical row whose site has no place is a bad row.
    Both tables have the same metadata, which covers all the sources.
    """
    require_site(site)
    optical: list[Records] = []
    radar: list[RadarRecords] = []
    for each in (listed := sources_of(sources)):
        with reading.naming(each, len(listed) > 1):
            found = _read_source(each, site, reading, skipping)
        optical += found[0]
        radar += found[1]
    designations = [row for part in radar for row in part.designations]
    if not optical:
        counts = {kind: reading.left_out[kind] for kind in ("withdrawn", "radar", "offset")}
        meta = {"left_out": counts} | reading.finish()
        return None, radar_table(radar, one_name_each(designations), meta)
    table = observation_table(optical, reading)
    if not radar:
        return table, None
    own, which = np.unique(np.asarray(table["object"]), return_inverse=True)
    links = [row for part in optical for row in part.designations]
    renamed, names = _common_names(own.tolist(), links, designations, table.meta["notes"])
    table["object"] = np.array(list(renamed.values()))[which]
    return table, radar_table(radar, names, dict(table.meta))
