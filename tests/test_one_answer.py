"""One physical situation gives one answer, however it is written."""

import astropy.coordinates as ac
import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time

import astropy_gauss2pos as g2p

from .helpers import orbit_with, relative
from .sky.test_ephemeris import apart

SCALES = "utc tai tt tdb tcb tcg ut1".split()
# The semi-major axis, and the frames in which astropy holds such a position with no doubt.
HELIOCENTRIC = (
    "HCRS ICRS FK5 Galactic HeliocentricMeanEcliptic BarycentricTrueEcliptic GCRS".split()
)
GEOCENTRIC = "GCRS ITRS CIRS TEME TETE PrecessedGeocentric".split()
CENTERS = {
    "sun": (2.2 * u.au, HELIOCENTRIC),
    "earth": (26000 * u.km, GEOCENTRIC),
    "moon": (6000 * u.km, GEOCENTRIC),
    "mars": (20000 * u.km, HELIOCENTRIC),
    "jupiter": (1e6 * u.km, HELIOCENTRIC),
}
CASES = pytest.mark.parametrize("center, seed", [(x, i) for x in CENTERS for i in range(4)])


class Situation:
    def __init__(self, center, seed):
        self.rng = rng = np.random.default_rng([seed, len(center), ord(center[0])])
        self.center, (size, self.frames) = center, CENTERS[center]
        date = Time(rng.uniform(52000, 59500), format="mjd", scale="tdb")
        angles = dict(zip(("raan", "argp", "nu"), rng.uniform(0, 360, 3) * u.deg, strict=True))
        self.truth = orbit_with(
            a=size, ecc=rng.uniform(0.05, 0.3), epoch=date, center=center, **angles
        )
        self.times = date + self.truth.period * np.array([-0.03, 0, 0.025])
        self.site = ac.EarthLocation.from_geodetic(rng.uniform(0, 360), rng.uniform(-60, 60), 2000)

    def pick(self, choices):
        return choices[self.rng.integers(len(choices))]

    def dated(self, time):
        return getattr(time, self.pick(SCALES))

    def orbit(self):
        orbit = self.truth.to_plane(self.pick(["equator", "ecliptic"]))
        r, v = orbit.r.to(self.pick([u.au, u.km, u.m, u.R_earth])), orbit.v.to(u.km / u.h)
        return g2p.KeplerOrbit.from_vectors(
            r, v, self.dated(orbit.epoch), center=self.center, plane=orbit.plane
        )

    def coordinate(self, time, frames):
        coord, kind = (
            self.orbit().propagate(self.dated(time)).to_coord(),
            getattr(ac, self.pick(frames)),
        )
        return coord.transform_to(
            kind(**{"obstime": coord.obstime} if "obstime" in kind.frame_attributes else {})
        )

    def observers(self):
        site, times = self.site, self.times
        gcrs = site.get_gcrs(times)
        yield from (site, [site] * 3, site.get_itrs(times), gcrs, ac.SkyCoord(gcrs))
        yield gcrs.transform_to(ac.TETE(obstime=times))
        yield g2p.KeplerOrbit.from_coord(gcrs, plane=self.pick(["equator", "ecliptic"]))


@CASES
def test_positions(center, seed):
    case = Situation(center, seed)
    for _ in range(3):
        ends = [case.coordinate(time, case.frames) for time in case.times[1:]]
        options = {
            "center": center,
            "plane": case.pick(["equator", "ecliptic"]),
            "light_time": False,
        }
        solved = g2p.solve_positions(*ends, **options).orbit.to_plane("equator")
        assert relative(solved.v, case.truth.v) < 1e-6
        # astropy differentiates its geocentric transforms numerically, which far away is coarse.
        coord = case.coordinate(case.times[1], [x for x in case.frames if x != "GCRS"])
        direct = g2p.KeplerOrbit.from_coord(coord, **options).to_plane("equator")
        assert relative(direct.v, case.truth.v) < 1e-6


@CASES
def test_the_sky(center, seed):
    case = Situation(center, seed)
    expected = g2p.ephemeris(case.truth, case.times, case.site)
    # Far from the Earth a site is placed to 0.42 km, and astropy's own placing is finer.
    allowed = 0.003 * u.arcsec
    for observer in case.observers():
        seen = g2p.ephemeris(case.orbit(), case.dated(case.times), observer)
        assert apart(seen, expected).max() < allowed, observer


@CASES
def test_directions(center, seed):
    case = Situation(center, seed)
    if center in ("sun", "earth"):
        observers = list(case.observers())[:: 2 + seed % 2]
    else:  # from the Earth their distances do not show
        observers = [
            orbit_with(a=1.7 * case.truth.a, inc=70 * u.deg, epoch=case.times[0], center=center)
        ]
    for observer in observers:
        seen = g2p.ephemeris(case.truth, case.times, observer)
        coords = ac.SkyCoord(seen["ra"], seen["dec"]).transform_to(
            case.pick(["icrs", "galactic", "fk5"])
        )
        found = g2p.solve_directions(
            coords, case.dated(case.times), observer, center=center, plane="equator"
        )
        assert min(relative(orbit.v, case.truth.v) for orbit in found) < 1e-6


@pytest.mark.parametrize("planets", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_fits(seed, planets):
    case = Situation("sun", seed)
    times = case.times[1] + np.linspace(-30, 30, 9) * u.day
    seen = g2p.ephemeris(case.truth, times, case.site, planets=planets)
    offset = case.site.get_gcrs_posvel(times)[0].get_xyz(xyz_axis=-1).to(u.au)
    for site in ({"site": seen["site"]}, {"site": ["247"] * 9, "offset": offset}):
        angles = {x: seen[x].to(case.pick([u.deg, u.rad, u.hourangle])) for x in ("ra", "dec")}
        table = QTable({"time": case.dated(times), **angles, **site})
        fit = g2p.fit_orbit(table, epoch=case.dated(case.times[1]), planets=planets)
        assert relative(fit.orbit.to_plane("equator").v, case.truth.v) < 1e-6
