"""The names of a catalogue's objects."""

import re

import numpy as np

from ..plain import RowFields


def _in_full(prefix: str, designation: str, name: str) -> str:
    """Return a name with its designation, as in C/2019 Y4 (ATLAS) or 1P/Halley."""
    if re.fullmatch(r"\d+[PDI](-\w+)?", designation):
        return f"{designation}/{name}" if name else designation
    if re.fullmatch("[ACDIPX]", prefix) and "/" not in designation:
        designation = f"{prefix}/{designation}"
    return f"{designation} ({name})" if name else designation


def _with_designations(fields: RowFields, names: np.ndarray) -> np.ndarray:
    """Add the designation to a comet's name, and to any name that several objects share."""
    designations, prefixes = fields.texts("provisional"), fields.texts("prefix")
    rows = list(zip(prefixes.tolist(), designations.tolist(), names.tolist(), strict=True))
    owners: dict[str, str] = {}
    shared = {name for _, own, name in rows if own and owners.setdefault(name, own) != own}
    full = []
    for prefix, own, name in rows:
        if own and own not in name and (prefix or (name and name in shared)):
            full.append(_in_full(prefix, own, name))
        else:
            full.append(name or own)
    return np.array(full)


def _numbered(number: str, name: str) -> str:
    if not number or name.startswith((f"({number})", f"{number}P")):
        return name
    return f"({number}) {name}".strip()


def read_names(fields: RowFields) -> np.ndarray:
    """Return the names. A row with none is called by its place in the file."""
    column = fields.columns.get("object")
    if column and column.place_word == "line" and isinstance(column.cells, np.ndarray):
        names = column.cells  # cut from fixed columns, and trimmed already
    else:
        names = fields.texts("object")
    in_full = column and column.name == "fullname" and not np.any(names == "")
    if "provisional" in fields and not in_full:
        names = _with_designations(fields, names)
    if "number" in fields:
        numbers = (text.strip("()") for text in fields.texts("number").tolist())
        names = np.array(list(map(_numbered, numbers, names.tolist())))
    if (unnamed := names == "").any():
        return np.where(unnamed, np.asarray(fields.time.places).astype(str), names)
    return names
