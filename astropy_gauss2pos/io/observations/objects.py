"""The objects of a table of observations."""

import numpy as np
from astropy.table import Table

from ..plain import distinct


def object_names(observations: Table) -> np.ndarray:
    if "object" not in observations.colnames:
        return np.full(len(observations), "")
    return np.asarray(observations["object"]).astype(str)


def name_of(observations: Table) -> str:
    return str(object_names(observations)[0]) if len(observations) else ""


def each_object(observations: Table) -> list[tuple[str, np.ndarray]]:
    """Return each object's name and rows, in order of first appearance."""
    if not len(observations):
        return []
    names, which = distinct(object_names(observations))
    rows = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
    return list(zip(names, rows, strict=True))
