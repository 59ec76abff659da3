"""A fit's residuals as the command prints and writes them."""

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..adapters import Instants, iso_dates, make_time, plain_values
from ..results import OrbitFit
from ..sky import utc_parts
from .formats import indented

_RADAR_COLUMNS = "transmitter receiver residual unit normalized used".split()


def residual_columns(fit: OrbitFit) -> dict[str, np.ndarray]:
    rows = fit.residuals
    columns = {name: np.asarray(rows[name]) for name in ("object", "site", "used")}
    columns |= {name: plain_values(rows[name]) for name in ("ra", "dec", "dra", "ddec")}
    day, fraction = utc_parts(Instants.read(rows["time"], "time"))
    return columns | {"day": day, "fraction": fraction}


def _joined(parts: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def residual_table(parts: list[dict[str, np.ndarray]]) -> QTable:
    joined = _joined(parts)
    columns = {
        "object": joined["object"],
        "time": make_time(joined["day"], joined["fraction"], "utc"),
    }
    columns |= {"ra": joined["ra"] * u.deg, "dec": joined["dec"] * u.deg, "site": joined["site"]}
    columns |= {name: joined[name] * u.arcsec for name in ("dra", "ddec")}
    return QTable(columns | {"used": joined["used"]})


def residual_text(rows: dict[str, np.ndarray]) -> list[str]:
    """Return each residual, and then each site's mean and rms over those that are used."""
    dates, residuals = (
        iso_dates(make_time(rows["day"], rows["fraction"], "utc"), 1),
        (rows["dra"], rows["ddec"]),
    )
    columns = [["time (UTC)", *dates], ["site", *rows["site"].tolist()]]
    columns += [[name, *(f"{x:.2f}" for x in rows[name])] for name in ("dra", "ddec")]
    columns.append(["", *np.where(rows["used"], "", "rejected").tolist()])
    sites = [["site", "used", "rejected", "mean dra", "mean ddec", "rms"]]
    for code in np.unique(rows["site"]).tolist():
        own, used = rows["site"] == code, (rows["site"] == code) & rows["used"]
        kept = np.array([values[used] for values in residuals])
        numbers = [*kept.mean(axis=1), np.sqrt(np.mean(kept**2))] if used.any() else []
        figures = [f"{x:.2f}" for x in numbers] or ["-"] * 3
        sites.append([code, str(used.sum()), str((own & ~used).sum()), *figures])
    title = "  residuals, observed minus computed, in arcsec:"
    return [
        title,
        *indented(columns),
        "  by site:",
        *indented(list(map(list, zip(*sites, strict=True)))),
    ]


def radar_columns(name: str, fit: OrbitFit) -> dict[str, np.ndarray] | None:
    if (rows := fit.radar_residuals) is None:
        return None
    day, fraction = utc_parts(Instants.read(rows["time"], "time"))
    columns = {key: np.asarray(rows[key]) for key in _RADAR_COLUMNS}  # NaN lies under any mask
    return columns | {"object": np.full(len(rows), name), "day": day, "fraction": fraction}


def radar_residuals_table(parts: list[dict[str, np.ndarray]]) -> QTable:
    joined = _joined(parts)
    first = {
        "object": joined["object"],
        "time": make_time(joined["day"], joined["fraction"], "utc"),
    }
    return QTable(first | {key: joined[key] for key in _RADAR_COLUMNS})


def radar_text(rows: dict[str, np.ndarray] | None) -> list[str]:
    if rows is None:
        return []
    dates = iso_dates(make_time(rows["day"], rows["fraction"], "utc"), 1)
    columns = [
        ["time (UTC)", *dates],
        ["from", *rows["transmitter"].tolist()],
        ["to", *rows["receiver"].tolist()],
    ]
    columns.append(["residual", *(f"{x:.3f}".replace("nan", "-") for x in rows["residual"])])
    columns.append(["", *rows["unit"].tolist()])
    columns.append(["sigmas", *(f"{x:.2f}".replace("nan", "-") for x in rows["normalized"])])
    unused = np.where(np.isnan(rows["residual"]), "left out", "rejected")
    columns.append(["", *np.where(rows["used"], "", unused).tolist()])
    return ["  radar residuals, observed minus computed:", *indented(columns)]
