"""Lowell Observatory's catalogue of asteroids in fixed columns, ``astorb.dat``."""

import re

import numpy as np

from ...adapters import compact_dates
from ..plain import BLANK, Columns, Reading, blocks, decimals
from .fixed_lines import Block, columns_of_blocks, numbered_names, padded_lines, sound_rows

_RECORD = re.compile(r"^.{105} \d{8}( [ \d]{2}\d\.\d{6}){3}[ \d]{2}\d\.\d{6} \d\.\d{8}", re.M)
_FIELDS = {
    "H": (42, 47),
    "G": (48, 53),
    "epoch": (106, 114),
    "mean_anomaly": (115, 125),
    "argp": (126, 136),
    "raan": (137, 147),
    "inc": (147, 157),
    "ecc": (158, 168),
    "a": (168, 181),
}
_POINTS = [118, 129, 140, 150, 159]
_USED = 181
_LONGEST = 2 * _USED  # a record has 267 characters, to which some copies add a few


def is_astorb(text: str) -> bool:
    return _RECORD.search(text[:5000]) is not None


def _block(first: int, text: str, reading: Reading) -> Block:
    rows, numbers = padded_lines(first, text, _USED, _LONGEST, reading)
    at = np.ascontiguousarray(rows.T)
    block = {key: decimals(at[slice(*span)]) for key, span in _FIELDS.items()}
    block["epoch"] = compact_dates(block["epoch"])
    block |= {"line": numbers, "object": numbered_names(rows[:, :6], rows[:, 7:25])}
    sound = (at[_POINTS] == ord(".")).all(axis=0) & (at[-1] != BLANK)
    return sound_rows(block, rows, sound & np.isfinite(block["epoch"]), "astorb.dat", reading)


def read_astorb(text: str, reading: Reading) -> Columns:
    return columns_of_blocks([_block(*each, reading) for each in blocks(text, reading)], reading)
