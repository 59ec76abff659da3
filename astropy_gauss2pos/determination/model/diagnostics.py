"""Codes for the diagnostics of a solution. ``../messages.py`` has their text."""

import enum
from collections.abc import Mapping
from typing import Any, NamedTuple


class Code(enum.Enum):
    # Why a verdict is not good.
    UNDETERMINED = enum.auto()
    UNEXPLAINED = enum.auto()
    UNEXPLAINED_BY_TWO_BODY = enum.auto()
    OUTLIER_IN_DOUBT = enum.auto()
    CLOSE_TO_PLANET = enum.auto()
    # What else a fit should say.
    NIGHTS_REJECTED = enum.auto()
    NO_REDUNDANCY = enum.auto()
    RA_MAY_BE_HOURS = enum.auto()
    # Of radar rows that a fit cannot use.
    RADAR_STATION_UNKNOWN = enum.auto()
    RADAR_PEAK_POWER = enum.auto()
    RADAR_REJECTED = enum.auto()
    RADAR_WITHOUT_FIT = enum.auto()
    MAY_BE_SATELLITE = enum.auto()
    BELOW_HORIZON = enum.auto()
    IN_DAYLIGHT = enum.auto()
    # Of samples.
    OBSERVATION_LEFT_OUT = enum.auto()
    OUTLIERS_LEFT_OUT = enum.auto()
    ERRORS_WIDENED = enum.auto()
    OTHER_SOLUTIONS_NOT_SAMPLED = enum.auto()
    FEW_EFFECTIVE_SAMPLES = enum.auto()
    # Of predictions.
    SEVERAL_SOLUTIONS = enum.auto()
    REGION_CURVED = enum.auto()
    OTHER_FORCES = enum.auto()
    PERTURBATIONS_UNKNOWN = enum.auto()
    PERTURBED_TRAJECTORY_FAILS = enum.auto()
    PERTURBATIONS_EXCEED_ELLIPSE = enum.auto()


class Diagnostic(NamedTuple):
    code: Code
    facts: Mapping[str, Any] = {}  # the numbers and names that its message quotes
