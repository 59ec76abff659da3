"""Delay and Doppler against an independent light-time solution, and against JPL's orbit."""

import astropy.units as u
import erfa
import numpy as np
import pytest
from astropy.coordinates import EarthLocation
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos.adapters import J2000, offline
from astropy_gauss2pos.determination.messages import message
from astropy_gauss2pos.determination.model.radar_tables import radar_blocks, unusable_radar
from astropy_gauss2pos.dynamics import AU_IN_KM, BARYCENTER, GM, LIGHT_SPEED, SOL, TERRA, body_state
from astropy_gauss2pos.dynamics.force_model import Perturbed, TwoBody
from astropy_gauss2pos.dynamics.trajectory import Trajectory
from astropy_gauss2pos.io import as_radar
from astropy_gauss2pos.sky import places_of

from ..helpers import shared_table

RECEIVED = Time("2013-01-09T08:00:00")
EPOCH, FREQUENCY = 4756.75, 8560e6


def orbit(distance):
    """Return a body that is high above America, and passes at 9 km/s."""
    relative = [*(distance * np.array([-0.64, 0.6, 0.48])), 0.003, -0.001, 0.004]
    return Trajectory(Perturbed(), body_state(TERRA, SOL, EPOCH) + relative, EPOCH)


def table_of(delay=1e7, doppler=0.0, **columns):
    rows = {"time": RECEIVED.reshape(1), "delay": delay, "sigma_delay": 0.5, "doppler": doppler}
    rows |= {"sigma_doppler": 0.25, "frequency": 8560, "transmitter": "253", "receiver": "256"}
    return as_radar(rows | columns)


def reference_delay(trajectory, transmitter, receiver, seconds):
    """Return delays in seconds, by astropy's stations and clocks and an integration to each end."""
    received = RECEIVED + seconds * u.s
    tdb = received.tdb
    day = tdb.jd1 - J2000
    sites = [
        EarthLocation.from_geocentric(*places_of(np.array([code]))[0], u.km)
        for code in (receiver, transmitter)
    ]

    def leg(site, before, body):
        """Return the light time in days, and TDB - TT at the station."""
        when = Time(tdb.jd1, tdb.jd2 - before, format="jd", scale="tdb")
        up = site.get_gcrs_posvel(when)[0].xyz.to_value(u.au).T
        station = body_state(TERRA, SOL, day, tdb.jd2 - before)[:, :3] + up
        sun = body_state(SOL, BARYCENTER, day, tdb.jd2 - before)[:, :3]
        line = body - sun - station
        length, height, *ends = (np.linalg.norm(x, axis=1) for x in (line, up, station, body - sun))
        shapiro = 2 * GM[SOL] / LIGHT_SPEED**2 * np.log((sum(ends) + length) / (sum(ends) - length))
        zenith = (2.3 * np.exp(-site.height.to_value(u.m) / 8400) + 0.1) / 1e3 / AU_IN_KM
        air = zenith * length * height / np.sum(line * up, axis=1)
        x, y, z = (axis.to_value(u.km) for axis in site.geocentric)
        ut = (when.utc.jd1 - 0.5) % 1 + when.utc.jd2
        clock = erfa.dtdb(when.jd1, when.jd2, ut, np.arctan2(y, x), np.hypot(x, y), z)
        return (length + shapiro + air) / LIGHT_SPEED, clock

    down = up = np.zeros(len(seconds))
    for _ in range(5):
        after = (day - EPOCH) + tdb.jd2 - down
        body = trajectory.motion(after).state[:, :3]
        body = body + body_state(SOL, BARYCENTER, day, tdb.jd2 - down)[:, :3]
        down, late = leg(sites[0], 0.0, body)
        up, early = leg(sites[1], down + up, body)
    return (down + up) * 86400 - (late - early)


@pytest.mark.parametrize(
    ("distance", "transmitter", "receiver"),
    [(0.002, "253", "256"), (0.1, "253", "253"), (0.1, "251", "256"), (1.5, "253", "256")],
)
def test_against_an_independent_solution(distance, transmitter, receiver):
    trajectory, step = orbit(distance), 60.0
    with offline():
        delays = reference_delay(trajectory, transmitter, receiver, step * np.arange(-2, 3))
    doppler = -FREQUENCY * (delays - delays[2]) @ [1, -8, 0, 8, -1] / (12 * step)
    table = table_of(delays[2] * 1e6, doppler, transmitter=transmitter, receiver=receiver)
    delay, shift = (
        block.measurements.residuals(trajectory).values.item() for block, _ in radar_blocks(table)
    )
    assert abs(delay) < 0.002
    assert abs(shift) < 0.01


@pytest.mark.parametrize("distance", [0.01, 0.5])
def test_partials_and_arrays_of_orbits(distance):
    trajectory = orbit(distance)
    table = table_of(1e9 * distance, time=RECEIVED + [3, -2, 0] * u.day)
    steps = 1e-5 * distance * np.repeat([1, 0.3], 3)
    nearby = trajectory._replace(
        values=trajectory.values + np.stack([np.diag(steps), -np.diag(steps)])
    )
    for (block, rows), expected in zip(radar_blocks(table), ([2, 4, 0], [3, 5, 1]), strict=True):
        assert rows.tolist() == expected
        ahead, behind = block.measurements.residuals(nearby).values
        differences = (ahead - behind) / (2 * steps[:, None, None])
        values, partials = block.measurements.residuals(trajectory, with_partials=True)
        assert (values.shape, partials.shape) == ((3, 1), (6, 3, 1))
        scale = np.abs(differences).max(axis=1, keepdims=True)
        assert np.all(np.abs(partials - differences) < 1e-7 * scale)
        some = block.take(np.array([0, 2])).measurements.residuals(trajectory).values
        np.testing.assert_allclose(some, values[[0, 2]], rtol=0, atol=1e-4)


def test_an_orbit_that_fails_gives_nan_and_two_bodies_are_refused():
    for block, _ in radar_blocks(table_of()):
        lost = orbit(0.1)._replace(values=np.full(6, np.nan))
        assert np.isnan(block.measurements.residuals(lost).values).all()
        with pytest.raises(g2p.Gauss2PosError, match="planetary perturbations"):
            block.measurements.residuals(orbit(0.1)._replace(forces=TwoBody()))


def test_rows_that_cannot_be_used_are_told_and_copies_share_a_weight():
    table = table_of(
        doppler=np.nan,
        time=RECEIVED + [0, 1, 2, 3, 4, 4] * u.hour,
        receiver=["-99", "500", "253", "253", "253", "253"],
        bounce=list("CPPCCC"),
    )
    [(block, rows)] = radar_blocks(table)
    assert rows.tolist() == [3, 4, 5]
    np.testing.assert_allclose(block.errors.sigma[:, 0] ** 2, [0.25, 0.5, 0.5])
    assert block.errors.count == 2
    (station, unplaced), (peak, surface) = unusable_radar(table)
    assert (unplaced.tolist(), surface.tolist()) == ([0, 1], [2])
    assert "'-99' or '500'" in message(station)
    assert "1 of 6" in message(peak)
    assert radar_blocks(table[:3]) == []


def test_apophis_in_2013_follows_the_model_of_jpls_orbit():
    """The state is refitted, which takes up the non-gravitational forces over three months."""
    model = shared_table("data/radar/apophis_model.csv")
    model = model[[text[:4] in ("2012", "2013") for text in model["utc_receive"]]]
    columns = {"time": model["utc_receive"], "value": model["model"], "sigma": 1.0}
    columns |= {"units": model["unit"], "freq": model["freq_mhz"]}
    blocks = radar_blocks(as_radar(columns | dict.fromkeys(["rcvr", "xmit"], model["site"])))
    states = shared_table("data/nongrav/jpl_states.csv")
    [start] = states[(states["object"] == "99942 Apophis") & (states["mjd_tdb"] == 56300.5)]
    values = first = np.array([start[name] for name in ("x", "y", "z", "vx", "vy", "vz")])
    for _ in range(3):
        trajectory = Trajectory(Perturbed(), values, 56300.5 - 51544.5)
        delay, doppler = (x.measurements.residuals(trajectory, True) for x, _ in blocks)
        residuals = np.concatenate([delay.values, doppler.values])[:, 0]
        partials = np.concatenate([delay.partials, doppler.partials], axis=1)[..., 0]
        values = values - np.linalg.lstsq(partials.T, residuals, rcond=None)[0]
    assert np.abs(delay.values).max() < 0.01
    assert np.abs(doppler.values).max() < 0.01
    assert np.linalg.norm((values - first)[:3]) * AU_IN_KM < 2
