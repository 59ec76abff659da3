"""JPL Horizons' tables of vectors."""

import dataclasses

from ...checks import Gauss2PosError
from ..horizons import read_horizons
from ..plain import Columns, Meta


def read_horizons_vectors(text: str) -> list[tuple[Columns, Meta]]:
    tables: list[tuple[Columns, Meta]] = []
    for columns, center, plane, unit, _ in read_horizons(text, "cartesian"):
        if not {"X", "Y", "Z"} <= set(columns):
            raise Gauss2PosError("the Horizons table has no columns X, Y and Z")
        axes = {x: dataclasses.replace(columns[x.upper()], qualifier=unit) for x in "xyz"}
        tables.append(
            (
                axes | {key: columns[key] for key in ("time", "object")},
                {"center": center, "plane": plane},
            )
        )
    return tables
