"""A table of radar astrometry, as `read_radar` gives it, turned into blocks of an `Arc`."""

import astropy.units as u
import numpy as np
from astropy.table import Table

from ...adapters import DAY, Instants, plain_values
from ...checks import Gauss2PosError, Status
from ...dynamics import in_table
from ...sky import fault_of, places_of
from .arc import Block
from .diagnostics import Code, Diagnostic
from .error_model import ErrorModel, group_numbers
from .radar import Delay, Doppler, Radar

_ENDS = ("transmitter", "receiver")


def _codes(table: Table) -> np.ndarray:
    return np.stack([np.asarray(table[name]).astype(str) for name in _ENDS])


def _is_antenna(code: str) -> bool:
    """Tell whether a code has a place on the ground, as the geocentre has not."""
    return fault_of(code) is None and bool(places_of(np.array([code])).any())


def unusable_radar(table: Table) -> list[tuple[Diagnostic, np.ndarray]]:
    """Return each reason for which `radar_blocks` leaves rows out, with those rows.

    An echo's peak power comes from the near surface, up to a radius before the centre of mass.
    That is many sigmas, and the radius is not known.
    """
    codes = _codes(table)
    unknown = [code for code in np.unique(codes).tolist() if not _is_antenna(code)]
    unplaced = np.isin(codes, unknown).any(axis=0)
    peak = (np.asarray(table["bounce"]).astype(str) != "C") & ~unplaced
    reasons: tuple[tuple[Code, np.ndarray, dict[str, str]], ...] = (
        (Code.RADAR_STATION_UNKNOWN, unplaced, {"stations": " or ".join(map(repr, unknown))}),
        (Code.RADAR_PEAK_POWER, peak, {}),
    )
    return [
        (
            Diagnostic(code, {"count": int(bad.sum()), "total": len(table), **facts}),
            bad.nonzero()[0],
        )
        for code, bad, facts in reasons
        if bad.any()
    ]


def _errors(sigma: np.ndarray, time: np.ndarray, codes: np.ndarray) -> ErrorModel:
    site = np.unique(codes, axis=1, return_inverse=True)[1].ravel()
    # The MPC and JPL publish the same echoes, to different digits. The copies share one weight.
    echo = group_numbers(site, np.rint(time * DAY))
    copies = np.bincount(echo)[echo]
    return ErrorModel(
        sigma=(sigma * np.sqrt(copies))[:, None],
        correlation=np.zeros(len(time)),
        weight=np.ones(len(time)),
        copies=copies,
        time=time,
        site=site,
        tracklet=group_numbers(site, time),
        stated=np.ones(len(time), bool),
        correlated=False,
    )


def radar_blocks(table: Table) -> list[tuple[Block, np.ndarray]]:
    """Return the block of delays and that of Doppler shifts, each with its rows of the table.

    A block is in order of time, and one with no rows is absent.
    """
    usable = np.ones(len(table), bool)
    for _, rows in unusable_radar(table):
        usable[rows] = False
    days = Instants.read(table["time"], "time").days
    if (outside := usable & ~in_table(days)).any():
        raise Gauss2PosError(f"row {outside.argmax()} of the radar: {Status.OUTSIDE_TABLE.message}")
    order, frequency = np.argsort(days, kind="stable"), plain_values(table["frequency"].to(u.Hz))
    kinds: list[tuple[type[Radar], str, u.UnitBase]]
    kinds, blocks = [(Delay, "delay", u.us), (Doppler, "doppler", u.Hz)], []
    for kind, name, unit in kinds:
        observed = plain_values(table[name].to(unit))
        if len(rows := order[(usable & ~np.isnan(observed))[order]]):
            when, codes = Instants.read(table["time"][rows], "time"), _codes(table)[:, rows]
            echoes = kind.at(when, observed[rows], frequency[rows], *places_of(codes))
            errors = _errors(
                plain_values(table[f"sigma_{name}"].to(unit))[rows], echoes.time, codes
            )
            blocks.append((Block(echoes, errors), rows))
    return blocks
