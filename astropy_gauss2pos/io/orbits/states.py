"""Positions and velocities from the checked elements or vectors of a catalogue."""

import astropy.units as u
import numpy as np

from ...adapters import DAY, Center, Layout, factor, read_mu, units_for
from ...checks import Gauss2PosError, Status, warn
from ...core import anomalies, conic, kernels, norm
from ...dynamics import GM, SOL, STATE
from ..plain import Column, RowFields
from .frames import StatedFrame
from .headings import ANGLES

# In solar masses. Barycentric elements are about all of it, for Horizons, Sorcha and layup alike.
_MASS_OF_SOLAR_SYSTEM = GM.sum() / GM[SOL]


def _require_own_motion(
    fields: RowFields, expected: np.ndarray, center: Center, barycentric: bool
) -> None:
    """Check the centre by the mean motion, where a table has one in degrees a day."""
    column = fields.columns.get("n")  # a bare n in a plain table may as well be a count
    if column is None or not (
        column.name != "n" or column.qualifier or "G" in fields or "nu" in fields
    ):
        return
    ratio = np.radians(column.numbers(True, lenient=True)) / expected
    if len(ratio := ratio[np.isfinite(ratio)]) and (off := abs(np.median(ratio) - 1)) > 0.02:
        raise Gauss2PosError(
            f"the mean motion is not that of an orbit about {center}; pass center="
        )
    if len(ratio) and 4e-4 < off < 9e-4 and center.name == "sun" and not barycentric:
        warn(
            "the mean motion suggests elements about the barycentre; they are taken about the Sun "
            "unless a column named center says barycenter"
        )


def from_elements(
    fields: RowFields,
    frame: StatedFrame,
    length: u.UnitBase,
    since: np.ndarray,
    barycentric: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Return r and v. `since` is the days from the periapsis, where that is given."""
    units, center, check = units_for(length), Center(frame.center or "sun"), fields.time.check
    ecc, a, r_p = fields.numbers("ecc"), fields.numbers("a", length), fields.numbers("r_p", length)
    mean, nu, *angles = (
        fields.numbers(key, u.deg) * (np.pi / 180) for key in ("mean_anomaly", "nu", *ANGLES)
    )
    check(~np.isnan(ecc + sum(angles)), "e, i, the node or the argument of periapsis is missing")
    check(~np.isinf(ecc + sum(angles)), "e, i, the node or the argument of periapsis is not finite")
    check(~(np.abs(r_p - a * (1 - ecc)) > 0.02 * r_p + 1e-3 * np.abs(a)), "a, e and q disagree")
    check(~((np.abs(mean) > 1e4) & (ecc < 1)), "the mean anomaly is too large to be an angle")
    # Rounding costs least in a and M for an ordinary ellipse, and in q and tp for other orbits.
    by_mean = np.isfinite(mean) & ((ecc < 0.9) | np.isnan(since))
    r_p = np.where(np.isnan(r_p) | (np.isfinite(a) & by_mean & (ecc < 0.9)), a * (1 - ecc), r_p)
    check(~np.isnan(r_p), "neither a nor q is given")
    mu = read_mu(None, center, units, Layout())
    if barycentric.any():
        mu = mu * np.where(barycentric, _MASS_OF_SOLAR_SYSTEM, 1.0)
    if "n" in fields or not (by_mean & np.isnan(since)).all():
        motion = conic.mean_motion(r_p / (1 - ecc), r_p, mu) / factor(units.time, u.day)
        _require_own_motion(fields, motion, center, bool(barycentric.any()))
        apart = by_mean & (
            np.cos(mean - motion * since) < np.cos(0.05 + 1e-3 * motion * np.abs(since))
        )
        check(~apart, "the mean anomaly and the time of periapsis disagree")
        by_nu = anomalies.mean_from_eccentric(anomalies.eccentric_from_true(nu, ecc), ecc)
        mean = np.where(by_mean, mean, np.where(np.isnan(since), by_nu, motion * since))
    check(~np.isnan(mean), "neither M, nu nor tp is given")
    if "n_of_horizons" in fields:  # which counts a planet's or a moon's own mass too
        ratio = np.radians(fields.numbers("n_of_horizons")) / conic.mean_motion(a, r_p, mu)
        ratio = ratio * DAY ** np.rint(-np.log(ratio) / np.log(DAY))  # per day or per second
        mu = mu * np.where(np.abs(ratio - 1) < 0.1, ratio, 1.0) ** 2
    (anomaly,), _, _ = kernels.solve_kepler(mean, ecc)
    (r, v), status, _ = kernels.to_states(r_p, ecc, angles, anomaly, mu, False)
    check(status == 0, lambda row: Status(status[row]).message)
    return r, v


def from_vectors(fields: RowFields, length: u.UnitBase) -> tuple[np.ndarray, np.ndarray]:
    speed = units_for(length).speed
    r = np.stack([fields.numbers(key, length) for key in STATE[:3]], axis=-1)
    v = np.stack(
        [fields.numbers(key) * _speed_unit(fields.columns[key], speed) for key in STATE[3:]],
        axis=-1,
    )
    fields.time.check(
        np.isfinite(r + v).all(axis=1) & r.any(axis=1),
        "the state is missing, not finite or at the centre",
    )
    slow = norm(v) * factor(speed, u.km / u.s) < 5000
    fields.time.check(slow, f"in {speed} the speed is over 5,000 km/s; name its unit, as vx [km/s]")
    return r, v


def _speed_unit(column: Column, usual: u.UnitBase) -> float:
    try:
        return float(u.Unit(column.qualifier).to(usual)) if column.qualifier else 1.0
    except ValueError:
        raise Gauss2PosError(f"the unit of column {column.name} is not a unit of speed") from None
