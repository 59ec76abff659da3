"""JPL Horizons' tables of osculating elements."""

from ...checks import Gauss2PosError
from ..horizons import HorizonsTable, read_horizons
from .element_columns import Frame, Part

_HORIZONS = {"EC": "ecc", "QR": "r_p", "IN": "inc", "OM": "raan", "W": "argp", "A": "a", "k1": "K1"}
_HORIZONS |= {"MA": "mean_anomaly", "Tp": "periapsis_time", "N": "n_of_horizons", "time": "epoch"}
_HORIZONS |= {name: name for name in ("object", "H", "G", "M1")}


def _part(table: HorizonsTable) -> Part:
    if table.center == "barycenter":
        raise Gauss2PosError(
            "the elements are about the barycentre; ask Horizons for the Sun's centre"
        )
    columns = {
        key: table.columns[label] for label, key in _HORIZONS.items() if label in table.columns
    }
    return columns, Frame(table.center, table.plane, table.scale, table.unit)


def read_horizons_elements(text: str) -> list[Part]:
    return [_part(table) for table in read_horizons(text, "elements")]
