"""The residuals of radar astrometry, as a table."""

import numpy as np
from astropy.table import MaskedColumn, QTable, Table

from ..adapters import split_mask
from ..determination.model import Solution


def radar_residual_table(solution: Solution, radar: Table, rows: list[np.ndarray]) -> QTable:
    """`rows` gives the table's rows for each block of the solution's arc after the optical one."""
    residual, normalized = np.full((2, len(radar)), np.nan)
    used = np.zeros(len(radar), bool)
    for block, own, kept in zip(solution.arc.blocks[1:], rows, solution.others_used, strict=True):
        residual[own] = block.measurements.residuals(solution.orbit).values[:, 0]
        normalized[own] = residual[own] / block.errors.sigma[:, 0] * np.sqrt(block.errors.copies)
        used[own] = kept
    delays, mask = split_mask(radar["delay"])
    table = QTable(radar)
    for name, values in (("residual", residual), ("normalized", normalized)):
        table[name] = (
            MaskedColumn(values, mask=np.isnan(values)) if np.isnan(values).any() else values
        )
    is_delay = np.isfinite(delays) & (True if mask is None else ~mask)
    table["unit"], table["used"] = np.where(is_delay, "us", "Hz"), used
    return table
