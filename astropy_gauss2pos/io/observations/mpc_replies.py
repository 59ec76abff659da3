"""The JSON replies of the Minor Planet Center, which wrap observations in another format."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any

from ...checks import Gauss2PosError
from ..plain import Reading, Typed, content_of
from .tables import Part, read_table

_FORMS = ("XML", "ADES_DF", "OBS80", "OBS_DF")  # of a reply of the MPC, the richest first


def is_mpc_reply(reply: object) -> bool:
    return isinstance(reply, Mapping) and any(key in reply for key in _FORMS)


def read_reply(
    reply: Any,
    reading: Reading,
    read_text: Callable[[str, Reading], list[Part]],
    read_typed: Callable[[Typed, Reading], Part] = read_table,
) -> list[Part]:
    """Read JSON: replies of the MPC, its older list of records, or any table.

    `read_text` reads the text that a reply wraps, in whichever format that is, and `read_typed` a
    table.
    """
    items = reply if isinstance(reply, list) else [reply]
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
