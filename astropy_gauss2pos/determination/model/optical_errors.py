"""The error model of optical astrometry, from what a table states and what is assumed."""

import dataclasses
from typing import NamedTuple

import numpy as np

from ...adapters import DAY
from ...core import dot
from ...sky import sky_angles
from .error_model import ErrorModel, group_numbers
from .optical import NIGHT_GAP, Optical
from .weights import ARCSEC, catalogue_errors, clock_errors, errors_by_era, errors_by_site

# A stated error is only the random part, and an assumed one is the whole. With independent errors
# and both in one table, the stated ones count as at least this many arcsec, or a few would outweigh
# all the rest. So do a comet's, whose brightest point is not its nucleus.
_LEAST_STATED = 0.3
# A catalogue's errors are alike over about this angle, as on one survey plate. An offset as large
# is the same all over the sky: USNO-A2.0 is 0.4 arcsec too far north.
_REGION = np.radians(10)
# All sites see an asteroid displaced by this many arcsec, because its colour is refracted
# differently from that of the stars, and only its sunlit side shines. Modern surveys differ from
# JPL's orbits by 0.04 arcsec. The offset is constant for an apparition, which lasts so many days.
_COMMON_OFFSET, _APPARITION_DAYS = 0.06, 200.0
# It counts as at most this fraction of an observation's own error.
_COMMON_FRACTION = 0.2
# This fraction of a catalogue's errors is left where a file states a correction.
_LEFT_AFTER_DEBIASING = 0.3
# Where the catalogue is not named, a site is taken to keep one for this many days.
_CATALOGUE_DAYS = 5 * 365.25
# A site's positions are all off by this fraction of their errors, through its optics and software.
_SITE_FRACTION = 0.15
# A comet's photocentre is off its nucleus by this fraction of the errors. Predictions from arcs of
# three real comets miss seven times as often with no offset, and over twice as often with 0.6.
_COMA_FRACTION = 0.9
_COMA_DAYS = 30.0  # for which one offset lasts
# A rate is measured between observations at least this many days apart.
_SHORTEST_BASE = 5 / DAY
_MOST_CORRELATION = 0.9999  # a rounded 1 would give one direction an infinite weight


class Stated(NamedTuple):
    """What a table says of each observation's errors; NaN or '' where it says nothing."""

    sigma: np.ndarray  # east and north, in radians
    correlation: np.ndarray
    sigma_time: np.ndarray  # in seconds
    site: np.ndarray
    kind: np.ndarray
    catalogue: np.ndarray
    debiased: np.ndarray  # whether the catalogue's error has been subtracted
    owner: np.ndarray  # a number for each object, where the table has several


def _years(optical: Optical) -> np.ndarray:
    return 2000 + optical.time / 365.25


def _copies(optical: Optical) -> np.ndarray:
    """Return how often each observation stands in the table."""
    # A mixture of the components in irrational proportions tells directions apart.
    keys = optical.time + 1j * dot(optical.directions, np.array([1.0, np.e, np.pi]))
    _, which, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return counts[which]


@np.errstate(all="ignore")
def _rates_within(optical: Optical, group: np.ndarray) -> np.ndarray:
    """Return the motion towards a neighbour in the same group and night; NaN if there is none."""
    order = np.lexsort((optical.time, group))
    gaps = np.diff(optical.time[order])
    steps = np.diff(optical.directions[order], axis=0) / gaps[:, None]
    steps[(np.diff(group[order]) != 0) | (gaps < _SHORTEST_BASE) | (gaps > NIGHT_GAP)] = np.inf
    before, after = (np.pad(steps, (x, (0, 0)), constant_values=np.inf) for x in ((1, 0), (0, 1)))
    # The slower of the two, since an outlier makes a false rate on one side.
    slower = np.where((dot(before, before) < dot(after, after))[:, None], before, after)
    rates = np.where(np.isfinite(slower), slower, np.nan)[np.argsort(order)]
    return np.stack([dot(rates, axis) for axis in optical.axes[:2]], axis=-1)


def sky_rates(optical: Optical, site: np.ndarray, owner: np.ndarray) -> np.ndarray:
    """Return the motion east and north in radians a second, from the observations themselves."""
    rates = _rates_within(optical, group_numbers(site, owner))
    if (alone := np.isnan(rates)).any():
        rates[alone] = _rates_within(optical, owner)[alone]
    return np.nan_to_num(rates) / DAY


def _with_shift(
    sigma: np.ndarray, correlation: np.ndarray, shift: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Add an independent error along a vector, and return the new errors and correlation."""
    total = np.hypot(sigma, shift)
    return total, (correlation * sigma.prod(axis=1) + shift.prod(axis=1)) / total.prod(axis=1)


def _of_catalogues(
    optical: Optical, stated: Stated, site: np.ndarray, catalogue_error: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return for each error of a catalogue the group of each row, and its shift at one sigma."""
    names, catalogue = np.unique(stated.catalogue, return_inverse=True)
    of_site = len(names) + group_numbers(site, optical.time / _CATALOGUE_DAYS)
    catalogue = np.where(np.isin(stated.catalogue, ["", "UNK"]), of_site, catalogue)
    ra, dec = sky_angles(optical.directions)
    region = group_numbers(group_numbers(catalogue, ra / _REGION), dec / _REGION)
    return [(x, np.outer(catalogue_error, axis)) for x in (region, catalogue) for axis in np.eye(2)]


def _periods(time: np.ndarray, days: float) -> np.ndarray:
    return ((time - time.min(initial=np.inf)) / days).astype(int)


def _of_coma(
    time: np.ndarray, site: np.ndarray, sigma: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return the offsets of a comet's photocentre: one that all sites see, and one for each."""
    month = _periods(time, _COMA_DAYS)
    size = _COMA_FRACTION * sigma
    return [
        (groups, size * axis)
        for groups in (month, group_numbers(site, month))
        for axis in np.eye(2)
    ]


def _independent(optical: Optical, stated: Stated) -> tuple[np.ndarray, np.ndarray]:
    """Return the errors, and which rows count as stated: all, if any is."""
    given, sigma = ~np.isnan(stated.sigma), stated.sigma
    if not given.all():
        assumed = ARCSEC * errors_by_era(_years(optical))[:, None]
        sigma = np.where(given, np.maximum(sigma, ARCSEC * _LEAST_STATED), assumed)
    return sigma, np.full(len(optical), given.any())


def _correlated(errors: ErrorModel, optical: Optical, stated: Stated, comet: bool) -> ErrorModel:
    """Fill in the errors by site, kind and catalogue, and those that observations share."""
    years, given, site = _years(optical), ~np.isnan(stated.sigma), errors.site
    assumed = ARCSEC * errors_by_site(years, stated.site, stated.kind, stated.catalogue)
    of_catalogue = ARCSEC * catalogue_errors(years, stated.catalogue, given.all(axis=1))
    of_catalogue[stated.debiased] *= _LEFT_AFTER_DEBIASING
    own = np.hypot(stated.sigma, of_catalogue[:, None])
    if comet:
        own = np.maximum(own, ARCSEC * _LEAST_STATED)
    sigma = np.where(given, own, assumed[:, None])
    proportional = [(site, _SITE_FRACTION * sigma * axis) for axis in np.eye(2)]
    if comet:
        proportional += _of_coma(optical.time, site, sigma)
    shared = proportional + _of_catalogues(optical, stated, site, of_catalogue)
    common = np.minimum(ARCSEC * _COMMON_OFFSET, _COMMON_FRACTION * sigma.min(axis=1))
    apparition = _periods(optical.time, _APPARITION_DAYS)
    shared += [(apparition, np.outer(common, axis)) for axis in np.eye(2)]
    # A wrong clock moves a position along the track: each by itself, and a night's together.
    seconds = np.where(np.isnan(stated.sigma_time), clock_errors(stated.site), stated.sigma_time)
    along_track = sky_rates(optical, site, stated.owner) * seconds[:, None]
    shared.append((errors.tracklet, along_track))
    sigma, correlation = _with_shift(sigma, stated.correlation, along_track)
    return dataclasses.replace(
        errors,
        sigma=sigma,
        correlation=correlation,
        stated=given.all(axis=1),
        correlated=True,
        shared_groups=np.stack([groups for groups, _ in shared], axis=1),
        shared_shifts=np.stack([shifts for _, shifts in shared], axis=1),
        proportional=len(proportional),
    )


def optical_errors(optical: Optical, stated: Stated, correlated: bool, comet: bool) -> ErrorModel:
    time, places, copies = optical.time, optical.earth_fixed, _copies(optical)
    site = np.unique(stated.site, return_inverse=True)[1]
    # A tracklet is of one object, from one site, and between two of that site's noons.
    tracklet = group_numbers(
        group_numbers(site, stated.owner),
        time + np.arctan2(places[:, 1], places[:, 0]) / (2 * np.pi),
    )
    sigma, believed = _independent(optical, stated)
    errors = ErrorModel(
        sigma, stated.correlation, np.ones(len(time)), copies, time, site, tracklet, believed, False
    )
    if correlated:
        errors = _correlated(errors, optical, stated, comet)
    return dataclasses.replace(
        errors,
        sigma=errors.sigma * np.sqrt(copies)[:, None],  # copies of one observation share its weight
        correlation=np.clip(errors.correlation, -_MOST_CORRELATION, _MOST_CORRELATION),
    )
