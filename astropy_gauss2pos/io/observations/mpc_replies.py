"""The JSON replies of the Minor Planet Center, which wrap observations in another format."""

import itertools
import json
from collections.abc import Callable, Mapping, Sequence
from http import HTTPStatus
from typing import Any

from ...checks import Gauss2PosError
from ..plain import Reading, Source, Typed, content_of, each_source
from .tables import Part, read_observation_table

_FORMS = ("XML", "ADES_DF", "OBS80", "OBS_DF")  # of a reply of the MPC, the richest first


def is_mpc_reply(reply: object) -> bool:
    """Tell whether a parsed value is a reply, or a list that starts with one."""
    first = reply[0] if isinstance(reply, list | tuple) and reply else reply
    return isinstance(first, Mapping) and any(key in first for key in _FORMS)


def sources_of(source: Source | Sequence[Source]) -> Sequence[Source]:
    """Return the sources of a list, without the status that follows a parsed reply."""
    if isinstance(source, list | tuple) and any(map(is_mpc_reply, source)):
        return _without_status(source)
    return each_source(source)


def content_or_reply(
    source: Source, reading: Reading, fixed: Callable[[str], bool]
) -> Typed | str | bytes:
    """Return a source's content. That of a parsed reply is its JSON."""
    if is_mpc_reply(source):
        return json.dumps(source, default=str)
    return content_of(source, reading, fixed)


def _without_status(items: Sequence[Any]) -> list[Any]:
    """Drop the HTTP status that the MPC's services put after their data."""
    if len(items) < 2 or type(status := items[-1]) is not int:
        return list(items)
    if status != HTTPStatus.OK:
        raise Gauss2PosError(f"the reply of the MPC has the status {status}, so the query failed")
    return list(items[:-1])


def read_reply(
    reply: Any,
    reading: Reading,
    read_text: Callable[[str, Reading], list[Part]],
    read_typed: Callable[[Typed, Reading], Part] = read_observation_table,
) -> list[Part]:
    """Read JSON: replies of the MPC, its older list of records, or any table.

    `read_text` reads the text that a reply wraps, in whichever format that is, and `read_typed` a
    table.
    """
    items = _without_status(reply) if isinstance(reply, list) else [reply]
    if not items or not all(isinstance(item, dict) for item in items):
        raise Gauss2PosError("the JSON holds no observations")
    for key in ("original_record", "obs80"):
        if key in items[0] and "obstime" not in items[0]:
            return read_text("\n".join(str(item.get(key)) for item in items), reading)
    forms = [next((item[key] for key in _FORMS if item.get(key)), None) for item in items]
    if any(key in items[0] for key in _FORMS):
        if not all(isinstance(form, str | list) for form in forms):
            raise Gauss2PosError("the reply of the MPC holds no observations")
        read = (
            read_text(x, reading)
            if isinstance(x, str)
            else read_reply(x, reading, read_text, read_typed)
            for x in forms
        )
        return list(itertools.chain(*read))
    if not isinstance(table := content_of(reply, reading), Typed):
        raise Gauss2PosError("the JSON holds no observations")
    return [read_typed(table, reading)]
