"""A whole orbit table at another epoch, with what it knows of each orbit."""

import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time

from ..adapters import Instants
from ..checks import warn
from ..dynamics import in_table
from ..io import OrbitRows, epoch_cells, names_of, orbits_at, with_rows
from ..orbit import osculating_orbits
from .stored import gaussian_of, moved, sampled_of


def table_at(table: Table, epoch: Time) -> QTable:
    """Return the table with its orbits, and the covariances of its fits, at an epoch."""
    rows, day = OrbitRows(table), float(Instants.read(epoch, "epoch").days)
    orbits, cells = orbits_at(rows, epoch), {}
    for samples in rows.cloud_rows:
        if (cloud := rows.cloud(samples)).activity_change is not None:  # its force changes
            there = osculating_orbits(sampled_of(cloud).orbits.at(day), epoch)
            orbits = with_rows(orbits, np.isin(np.arange(len(table)), samples), there)
    for row in rows.fit_rows.tolist():
        fit = rows.fit(row)
        if fit.verdict and (
            in_table(np.array([day, fit.shown.epoch])).all() or not fit.shown.planets
        ):
            shown = moved(fit, day)
            cells[row] = epoch_cells(shown, gaussian_of(shown).element_sigmas())
    result = rows.at_new_epoch(orbits, cells)
    result.add_column(names_of(rows), name="object", index=0)
    if left := [name for name in table.colnames if name not in result.colnames]:
        warn(f"left out the columns that belong to the old epoch: {', '.join(left)}")
    return result
