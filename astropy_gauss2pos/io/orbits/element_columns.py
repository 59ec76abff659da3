"""The columns of any catalogue, checked and turned into orbits."""

from typing import NamedTuple, cast

import astropy.units as u
import numpy as np

from ...adapters import CenterName, Fields, read_plane, units_for
from ...checks import Gauss2PosError, warn
from ...orbit import KeplerOrbit
from ...sky import MAGNITUDES
from ..designations import is_comet
from ..plain import Columns, Reading, RowFields, count_of, read_unit
from .epochs import read_epochs
from .forces import with_forces
from .frames import StatedFrame, settle_frame, sun_from_barycenter
from .headings import ANGLES
from .mpcorb import OBSERVED_ARC
from .names import read_names
from .solutions import solution_arrays
from .states import from_elements, from_vectors
from .uncertainty import read_uncertainty


class Catalogue(NamedTuple):
    orbits: KeplerOrbit
    names: np.ndarray
    columns: Fields  # the others, as `OrbitRows.columns` has them


def _magnitudes(fields: RowFields, reading: Reading) -> dict[str, np.ndarray]:
    values = {}
    for key in (key for key in (*MAGNITUDES, "slope") if key in fields):
        column = fields.columns[key]
        numbers = column.numbers(optional=True, lenient=True)
        bad = np.abs(numbers) >= 99  # as software writes for none
        if isinstance(column.cells, list):
            bad |= np.isnan(numbers) & (np.array(column.strings()) != "")
        if bad.any():
            reading.notes.append(f"could not read {count_of(int(bad.sum()), 'value')} of {key}")
        values[key] = np.where(bad, np.nan, numbers)
    if "year" in fields:  # the MPC's H and G of a comet are its total magnitude and a slope
        total, slope = values.get("M1", values.get("H")), values.get("slope", values.get("G"))
        values = {} if total is None or slope is None else {"M1": total, "K1": 2.5 * slope}
    elif "H" in values and np.any(comets := values.get("G", np.zeros(())) >= 2):
        reading.notes.append("where G is 2 or more, H and G were taken as the MPC's for a comet")
        for own, other, scale in (("H", "M1", 1.0), ("G", "K1", 2.5)):
            values[other] = np.where(comets, scale * values[own], values.get(other, np.nan))
            values[own] = np.where(comets, np.nan, values[own])
    return {key: x for key, x in values.items() if not np.isnan(x).all()}


def make_catalogue(columns: Columns, frame: StatedFrame, reading: Reading) -> Catalogue:
    published = frame.unit is not None  # only the formats of JPL, the MPC and OrbFit fix the unit
    fields = RowFields(columns)
    frame, barycentric = settle_frame(fields, frame)
    size = next((columns[key] for key in ("a", "r_p", "x") if key in columns), None)
    stated = (size and size.unit(u.au)) or (frame.unit and read_unit(frame.unit, u.au, "the unit"))
    solar = frame.center in (None, "sun")
    if not (solar or stated):
        raise Gauss2PosError("for an orbit about a planet name the unit of length, as in a [km]")
    length = stated or u.au
    plane = read_plane(frame.plane or ("ecliptic" if solar else "equator"))
    epochs = read_epochs(fields, frame, length, reading)
    if "ecc" in fields and all(key in fields for key in ANGLES):
        r, v = from_elements(fields, frame, length, epochs.since, barycentric)
    else:
        r, v = from_vectors(fields, length)
    if barycentric.any():
        sun = sun_from_barycenter(epochs.when[barycentric], plane, length)
        r[barycentric] -= sun[0]
        v[barycentric] -= sun[1]
        reading.notes.append("barycentric orbits were shifted to the Sun")
    names, magnitudes = read_names(fields), _magnitudes(fields, reading)
    only_h = not published and "H" in magnitudes and "M1" not in magnitudes
    if only_h and any(is_comet(name) for name in names.tolist() if "/" in name):
        warn(
            "H is taken as an asteroid's absolute magnitude, also for the comets; if it is their "
            "total magnitude, name the column M1"
        )
    assumed = {
        "about the Sun": frame.center,
        "on the J2000 ecliptic" if solar else "on the equator": frame.plane,
        "in au": stated,
        "dated in TDB": epochs.scale_is_known,
    }
    if missing := [words for words, known in assumed.items() if not known]:
        reading.notes.append(f"the orbits were taken to be {', '.join(missing)}")
    reading.notes += epochs.notes
    units = units_for(length)
    orbits = KeplerOrbit.from_vectors(
        r << units.length,
        v << units.speed,
        epochs.when,
        center=cast(CenterName, frame.center),
        plane=plane,
    )
    orbits = with_forces(orbits, columns, names, published, reading)
    others: Fields = dict(magnitudes)
    if (uncertainty := read_uncertainty(columns, reading)) is not None:
        others["U"] = uncertainty
    others |= {key: columns[key].cells for key in OBSERVED_ARC if key in columns}
    return Catalogue(orbits, names, others | solution_arrays(columns))
