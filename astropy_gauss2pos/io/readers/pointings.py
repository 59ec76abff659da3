"""A table of exposures: where a telescope pointed, when, and from where."""

from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.time import Time

from ...adapters import Instants, Site
from ...checks import Gauss2PosError
from ...core import dot
from ...sky import (
    ObserverLike,
    earth_fixed,
    from_geocenter,
    observer_dimensions,
    places_of,
    sky_axes,
)
from ..observations import Records, make_records
from ..plain import Column, Columns, Reading, RowFields, Source, content_of, convert_good_rows
from .observations import optical_parts

_HEADINGS = dict.fromkeys(("radius", "fieldradius"), "radius")
_HEADINGS |= dict.fromkeys(("pointing", "pointingid", "exposureid", "expid", "visit"), "pointing")
_HEADINGS |= dict.fromkeys(("field", "fieldid", "fieldname"), "field")
_HEADINGS |= dict.fromkeys(("image", "file", "filename"), "image") | {"id": "id"}
_NAMES = ("pointing", "object", "id", "image", "field")  # the first that a table has is used
# Other columns of observations could leave rows out, as radar or as withdrawn.
_USED = ("time", "ra", "dec", "site", "lon", "lat", "height")


class Exposures(NamedTuple):
    """Circles on the sky, each at its own time."""

    axes: np.ndarray  # unit vectors
    radii: np.ndarray  # in radians
    times: Time
    observer: ObserverLike  # one for all, or one for each
    numbers: np.ndarray | None = None  # the rows in a file, from 1
    names: np.ndarray | None = None


def observers_at(observer: ObserverLike, rows: np.ndarray | slice | int) -> ObserverLike:
    """Return the observers of some rows, where there is one for all rows or one for each."""
    return observer[rows] if observer_dimensions(observer) else observer  # type: ignore[index]


def _observers(records: Records) -> ObserverLike:
    codes = records.columns["site"]
    if "offset" not in records.columns:
        return str(codes[0]) if np.all(codes == codes[0]) else codes
    from astropy.coordinates import EarthLocation

    # The records hold a longitude and a latitude as a vector on ICRS axes, so it is turned back.
    axes = from_geocenter(np.eye(3)[:, None], Instants.read(records.time, "time"))[0]
    places = dot(axes, records.columns["offset"]).T.copy()
    coded = np.isnan(places[:, 0])
    places[coded] = places_of(codes[coded])
    return EarthLocation.from_geocentric(*places.T, unit=u.km)


def _radii(fields: RowFields, radius: float | None) -> np.ndarray:
    if radius is None and "radius" not in fields:
        raise Gauss2PosError("there is no column radius; add one, or give --radius")
    radii = fields.numbers("radius", u.deg)
    radii = radii if radius is None else np.where(np.isnan(radii), radius, radii)
    fields.time.check(~np.isnan(radii), "there is no radius; fill it in, or give --radius")
    fields.time.check((radii > 0) & (radii <= 180), "the radius is not between 0 and 180 degrees")
    return np.radians(radii)


def load_pointings(source: Source, site: Site, radius: float | None, reading: Reading) -> Exposures:
    """Read exposures. The site and the radius, in degrees, are defaults for the rows."""

    def convert(columns: Columns) -> Exposures:
        fields, used = RowFields(columns), {key: columns[key] for key in _USED if key in columns}
        # A bad row must come back here, to be left out of the radii and the names as well.
        records = make_records(used, scale, site, Reading(notes=reading.notes), sites_needed=True)
        axes = sky_axes(*(np.radians(records.columns[key]) for key in ("ra", "dec")))[2]
        names = next((fields.texts(key) for key in _NAMES if key in fields), None)
        numbers = columns["row"].cells
        return Exposures(
            axes, _radii(fields, radius), records.time, _observers(records), numbers, names
        )

    with reading.naming(source, among_others=True):
        parts = optical_parts(content_of(source, reading), reading, _HEADINGS)
        if len(parts) != 1 or not {"time", "ra", "dec"} <= set(parts[0][0]):
            raise Gauss2PosError("pointings must be one table with the columns ra, dec and time")
        [(columns, scale)] = parts
        if "sys" in columns or "offset" in columns:
            raise Gauss2PosError("a pointing's site must be an MPC code, or lon, lat and height")
        places = columns["time"].places
        reading.require_rows(len(places), "there is no pointing")
        row = Column("row", "", np.arange(len(places)) + 1, places)
        pointings = convert_good_rows(columns | {"row": row}, convert, reading)
    if radius is not None and "radius" in columns:
        reading.notes.append("--radius applies only to the pointings with no radius of their own")
    blank = "site" in columns and "lon" not in columns and "" in columns["site"].strings()
    if blank and not np.any(earth_fixed(site)):
        reading.notes.append("a pointing with no site is seen from the geocentre; see --site")
    reading.finish()
    return pointings
