"""The centre, the plane and the time scale of a catalogue, and the step from the barycentre."""

from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.time import Time

from ...adapters import (
    BARYCENTRIC,
    CENTERS,
    PLANES,
    SUN,
    Plane,
    place_of,
    rotate,
    tdb_parts,
    units_for,
)
from ...checks import Gauss2PosError, require_choice
from ...dynamics import STATE
from ..other_columns import (
    BARYCENTER_NAME,
    FORMAT,
    require_no_doubt,
    require_supported_center,
    standard_name,
)
from ..plain import SCALES, Columns, RowFields, distinct, reconcile

_SETTINGS = {"center": CENTERS, "plane": PLANES, "scale": SCALES}
_NEEDED = {"KEP": ("a", "mean_anomaly"), "COM": ("r_p", "periapsis_time"), "CAR": STATE}


class StatedFrame(NamedTuple):
    """What a format or the caller says; None where neither does."""

    center: str | None = None
    plane: str | None = None
    scale: str | None = None
    unit: str | None = None


# What the catalogues of the MPC and of JPL always use.
MPC_FRAME = StatedFrame("sun", "ecliptic", "tt", "au")
JPL_FRAME = StatedFrame("sun", "ecliptic", "tdb", "au")

OrbitPart = tuple[Columns, StatedFrame]  # what the reader of any format returns


def _formats(fields: RowFields) -> tuple[np.ndarray, str | None]:
    """Return the rows that the column FORMAT calls barycentric, and the plane if it names one."""
    texts, which = distinct(fields.texts("format"))
    matches = [FORMAT.fullmatch(text.upper()) for text in texts]
    fits = [
        x is not None and x["kind"] in _NEEDED and all(key in fields for key in _NEEDED[x["kind"]])
        for x in matches
    ]
    fields.columns["format"].require(
        np.array(fits)[which],
        "is not what the headings name: the table has no columns for that kind of elements",
    )
    barycentric, equator = (
        np.array([bool(x and x[group]) for x in matches]) for group in ("barycentric", "equator")
    )
    if equator.any() and not equator.all():
        raise Gauss2PosError("the rows differ in plane; read each group by itself")
    return barycentric[which], "equator" if equator.any() else None


def _setting(key: str, values: list[str], known: str | None) -> str | None:
    if len(stated := set(values) - {""}) > 1:
        raise Gauss2PosError(f"the rows differ in {key}; read each group by itself")
    if (chosen := reconcile(key, next(iter(stated), None), known)) is not None:
        require_choice(chosen, _SETTINGS[key], key)
    return chosen


def settle_frame(fields: RowFields, frame: StatedFrame) -> tuple[StatedFrame, np.ndarray]:
    """Add what the columns say. Return also the barycentric rows, whose centre will be the Sun."""
    barycentric = np.full(fields.count, frame.center == BARYCENTER_NAME)
    values: dict[str, list[str]] = {key: [] for key in _SETTINGS}
    for key in (key for key in _SETTINGS if key in fields):
        texts, which = distinct(fields.texts(key))
        values[key] = [standard_name(key, text) for text in texts]
        if key == "center":
            for name in values[key]:
                require_supported_center(name)
            barycentric |= (np.array(values[key]) == BARYCENTER_NAME)[which]
    if "format" in fields:
        rows, plane = _formats(fields)
        barycentric |= rows
        values["plane"].append(plane or "")
    values["center"] = [x for x in values["center"] if x != BARYCENTER_NAME]
    if barycentric.any():
        values["center"].append("sun")
    frame = frame._replace(center=None if frame.center == BARYCENTER_NAME else frame.center)
    center, plane, scale = (_setting(key, values[key], getattr(frame, key)) for key in _SETTINGS)
    require_no_doubt(fields.columns, "center", center)
    require_no_doubt(fields.columns, "plane", plane)
    return StatedFrame(center, plane, scale, frame.unit), barycentric


def sun_from_barycenter(when: Time, plane: Plane, length: u.UnitBase) -> list[np.ndarray]:
    """Return the Sun's position and velocity, in the units that go with `length`."""
    r, v = rotate(place_of(SUN, BARYCENTRIC, *tdb_parts(when, "epoch")), "equator", plane)
    return [r * u.au.to(length), v * (u.au / u.day).to(units_for(length).speed)]
