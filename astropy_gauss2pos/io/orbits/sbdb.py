"""The replies of JPL's Small-Body Database (SBDB), to a look-up or to a query."""

from collections.abc import Mapping
from typing import Any

from ...adapters import Fields
from ...checks import Gauss2PosError
from ..plain import Meta, Reading, Typed, as_table, excerpt
from .element_columns import JPL_FRAME, Frame, Part
from .tables import read_table

_OF_SBDB = "full_name epoch_jd e a q i om w ma tp H G M1 K1".split()


def _looked_up(reply: Meta) -> Fields:
    """Return the row of a reply of SBDB's look-up, as JSON or as astroquery has it."""
    row = {"full_name": reply["object"]["fullname"], "epoch_jd": reply["orbit"]["epoch"]}
    for group in (reply.get("phys_par", {}), reply["orbit"]["elements"]):
        row |= group if isinstance(group, Mapping) else {x["name"]: x["value"] for x in group}
    return {key: getattr(row[key], "value", row[key]) for key in _OF_SBDB if key in row}


def is_sbdb_reply(source: object) -> bool:
    return isinstance(source, Mapping) and (
        {"fields", "data"} <= set(source) or isinstance(source.get("orbit"), Mapping)
    )


def read_json(reply: Any, reading: Reading) -> Part:
    """Read one or more replies of SBDB. Other JSON is read as a plain table."""
    frame = Frame()
    try:
        replies = reply if isinstance(reply, list) else [reply]
        if replies and all(map(is_sbdb_reply, replies)):
            frame, reply = JPL_FRAME, []
            for each in replies:
                reply += (
                    [_looked_up(each)]
                    if "orbit" in each
                    else [dict(zip(each["fields"], row, strict=True)) for row in each["data"]]
                )
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise Gauss2PosError(f"the reply of SBDB is not whole: {excerpt(error)}") from None
    if not reply or (table := as_table(reply)) is None:
        raise Gauss2PosError("the JSON holds no orbits")
    return read_table(Typed(*table), frame, reading)
