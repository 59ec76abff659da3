"""Seeded bodies of every class, and what an observer sees of them."""

import astropy.units as u
import numpy as np
from astropy.time import Time

import astropy_gauss2pos as g2p

# The ranges of q (au), e and i (degrees), and how far in days the perihelion may be from the epoch.
CLASSES = {
    "inside Venus": ((0.3, 0.55), (0.02, 0.18), (0, 25), 200),
    "near-Earth": ((0.4, 1.3), (0.05, 0.75), (0, 40), 400),
    "main belt": ((1.8, 3.0), (0.01, 0.25), (0, 25), 1200),
    "distant": ((8, 45), (0.01, 0.5), (0, 35), 50_000),
    "comet": ((0.2, 5), (0.8, 1.0), (0, 180), 300),
    "interstellar": ((0.25, 4), (1.1, 7), (0, 180), 200),
}


def bodies(kind, count, rng):
    q, ecc, inc, reach = CLASSES[kind]
    epoch = Time(rng.uniform(55000, 61000, count), format="mjd", scale="tdb")
    return g2p.KeplerOrbit.from_elements(
        r_p=rng.uniform(*q, count) * u.au,
        ecc=rng.uniform(*ecc, count),
        inc=rng.uniform(*inc, count) * u.deg,
        raan=rng.uniform(0, 360, count) * u.deg,
        argp=rng.uniform(0, 360, count) * u.deg,
        periapsis_time=epoch + rng.uniform(-reach, reach, count) * u.day,
        epoch=epoch,
        plane="ecliptic",
    )


def triplet_ranks(kind, count, rng):
    """Return the place of the true orbit among those found, or -1, for arcs of 2-60 days."""
    from astropy.coordinates import SkyCoord

    ranks = []
    for truth in bodies(kind, count, rng):
        share, arc = rng.uniform(0.25, 0.75), rng.uniform(2, 60)
        times = truth.epoch + np.array([-share, 0, 1 - share]) * arc * u.day
        seen = g2p.ephemeris(truth, times, "X05")
        try:
            found = g2p.solve_directions(SkyCoord(seen["ra"], seen["dec"]), times, "X05")
        except g2p.Gauss2PosError:
            found = []
        errors = [np.linalg.norm(orbit.v - truth.v) / truth.speed for orbit in found]
        ranks.append(next((i for i, error in enumerate(errors) if error < 1e-5), -1))
    return np.array(ranks)


def observe(truth, days, noise, rng, site="X05", planets=False):
    """Return a table of observations with Gaussian noise, given in arcsec."""
    table = g2p.ephemeris(truth, truth.epoch + days * u.day, site, planets=planets)
    table = table["time", "ra", "dec", "site"]
    east, north = rng.normal(size=(2, len(table))) * noise * u.arcsec
    table["ra"] += east / np.cos(table["dec"])
    table["dec"] += north
    return table


def survey(count, nights=(0, 4, 15, 27, 40), noise=0.2):
    """Main-belt orbits, and one table of their observations with the planets, three a night."""
    rng, start = np.random.default_rng(count), Time("2026-03-01T04:00")
    angles = dict(zip(("raan", "argp"), rng.uniform(0, 360, (2, count)) * u.deg, strict=True))
    orbits = g2p.KeplerOrbit.from_elements(
        a=rng.uniform(2.2, 3.2, count) * u.au,
        ecc=rng.uniform(0, 0.25, count),
        inc=rng.uniform(0, 20, count) * u.deg,
        nu=rng.uniform(135, 200, count) * u.deg - sum(angles.values()),
        **angles,
        epoch=start,
        plane="ecliptic",
    )
    times = start + np.add.outer(nights, [0, 0.02, 0.04]).ravel() * u.day
    seen = g2p.ephemeris(orbits[:, None], times, "X05", planets=True)
    table = seen["time", "ra", "dec", "site"]
    table["object"] = np.char.add("body", seen["orbit"].astype(str))
    east, north = rng.normal(0, noise, (2, len(table))) * u.arcsec
    table["ra"], table["dec"] = table["ra"] + east / np.cos(table["dec"]), table["dec"] + north
    return orbits, table


def stated_prior(orbits):
    """The weight by population, as the manual gives it."""
    a, e, i = orbits.a.value, orbits.ecc.value, orbits.inc.value
    sizes = sum(np.exp(-((np.log(abs(a) / x) / w) ** 6)) for x, w in ((3.3, 0.5), (41, 0.25)))
    belts = sizes * np.exp(-((e / 0.2) ** 2) - (i / 20) ** 2)
    bound = 300 * belts + np.exp(-((e / 0.9) ** 6) - (i / 40) ** 2) + 0.003
    return np.where(e < 1, bound, 0.0003 * np.exp(-(29.78**2) / np.abs(a) / 40**2))


def from_the_prior(span, count, rng):
    """Bodies with both distances and the last direction uniform, kept by their weight."""
    from astropy.coordinates import get_body_barycentric

    start, kept = Time("2026-03-01T04:00", scale="tdb"), []
    times = start + [0, span] * u.day
    earth = (get_body_barycentric("earth", times) - get_body_barycentric("sun", times)).xyz.T
    while sum(map(len, kept)) < count:
        # Near opposition, within 6 au, and moving at up to half a degree a day.
        first = earth[0] / np.linalg.norm(earth[0]) + rng.normal(0, 0.25, (200_000, 3))
        first /= np.linalg.norm(first, axis=1, keepdims=True)
        east = np.cross([0, 0, 1], first)
        east /= np.linalg.norm(east, axis=1, keepdims=True)
        x, y = rng.uniform(-1, 1, (2, len(first), 1)) * np.radians(0.5) * span
        last = first + x * east + y * np.cross(first, east)
        last /= np.linalg.norm(last, axis=1, keepdims=True)
        near = rng.uniform(0.02, 6, (len(first), 1))
        far = near + rng.uniform(-0.04, 0.04, near.shape) * span
        ends = earth[0] + near * first * u.au, earth[1] + np.abs(far) * last * u.au
        orbits = g2p.solve_positions(*ends, *times).orbit.to_plane("ecliptic")
        kept.append(
            orbits[rng.uniform(0, 302, len(orbits)) < stated_prior(orbits) * (far[:, 0] > 0)]
        )
    return np.concatenate(kept)[:count]


def regions_hold(nights, count, rng, noise):
    """Return how often the circles of 50, 90 and 99% hold the true place ten days on."""
    from astropy.coordinates import angular_separation

    days, held = np.add.outer(nights, [0, 0.02, 0.04]).ravel(), []
    for seed, truth in enumerate(from_the_prior(days[-1], count, rng)):
        table = observe(truth, days, noise.value, rng, planets=True)
        later = table["time"][-1] + 10 * u.day
        [ours] = g2p.sample_orbits(table, 500, sigma=noise, seed=seed).predict(later, "X05")
        [true] = g2p.ephemeris(truth, later, "X05", planets=True)
        residual = angular_separation(ours["ra"], ours["dec"], true["ra"], true["dec"])
        held.append([bool(residual <= ours[f"radius_{share}"]) for share in (50, 90, 99)])
    return np.mean(held, axis=0)


def catalogue_text(count, near_earth=0.03, seed=0):
    """A made-up MPCORB, with the shares of the real one: some near the Earth, 2% near Jupiter."""
    rng = np.random.default_rng(seed)
    kind = rng.uniform(size=count)
    q, near = rng.uniform(0.3, 1.3, count), kind < near_earth
    e = np.where(near, rng.uniform(0.05, 0.7, count), rng.rayleigh(0.115, count).clip(0, 0.5))
    a = np.select([near, kind > 0.98], [q / (1 - e), 5.2], rng.uniform(2.15, 3.25, count))
    columns = (
        *rng.uniform(0, 359.9, (3, count)),
        rng.rayleigh(7, count),
        e,
        0.9856076686 / a**1.5,
        a,
    )
    line = (
        "%07d 17.10  0.15 K2555 %9.5f  %9.5f  %9.5f  %9.5f  %9.7f %11.8f %11.7f  0 MPO467611  8406"
        "  52 1893-2019 0.69 M-v 38h MPCLINUX   1804 %8s Made up            20190509\n"
    )
    rows = enumerate(zip(*(column.tolist() for column in columns), strict=True))
    return "".join(line % (i, *row, f"({i % 10**6})") for i, row in rows)
