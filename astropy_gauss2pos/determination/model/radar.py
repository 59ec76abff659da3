"""Radar astrometry: the round trip's delay, and its Doppler shift.

The model is that of Yeomans et al. (1992, AJ 103, 303). The light time is solved in the barycentric
frame, from the reception back to the bounce and from there back to the transmission. Times are
counted from each reception, and a delay comes from distances, never from the difference of two
dates, which one double would resolve to only 0.08 us.
"""

import abc
import dataclasses
from typing import NamedTuple, TypeVar

import erfa
import numpy as np

from ...adapters import DAY, J2000, Instants
from ...checks import Gauss2PosError
from ...core import dot, norm
from ...dynamics import AU_IN_KM, BARYCENTER, GM, LIGHT_SPEED, SOL, TERRA, Trajectory, body_state
from ...sky import from_geocenter
from .measurements import Measurements, Residuals

_MICROSECONDS = DAY * 1e6  # in a day
_SPIN = 2 * np.pi * 1.00273781191135448  # the rate of the Earth rotation angle, radians a day
# The mean of (v^2 / 2 + U) / c^2 at the geocentre, which TDB leaves out (IERS Conventions 2010).
_L_C = 1.48082686741e-8
# What the planets and the Moon add to U / c^2 there on average; four fifths is from Jupiter.
_PLANETS_POTENTIAL = 2.3e-12
# Each pass shrinks a light time's error by v / c, so these take an hour to under a nanosecond.
_PASSES = 4
# The troposphere's delay at the zenith, in metres: the dry air's at sea level, the height over
# which that falls by e, and the typical delay by water vapour.
_DRY_DELAY, _SCALE_HEIGHT, _WET_DELAY = 2.3, 8400.0, 0.1
_CHAO = 0.00143, 0.0445  # of the mapping to other elevations (Chao 1974, JPL TR 32-1587)
# The small terms are differenced over this many days, in which the Earth turns by 7e-5 radians.
_RATE_STEP = 1 / DAY
# The steps for the partials by the state at the bounce: a fraction of the distance, and a speed in
# au/day. Both rounding and truncation stay under 1e-7.
_POSITION_STEP, _VELOCITY_STEP = 1e-4, 1e-4

Kind = TypeVar("Kind", bound="Radar")


class Stations(NamedTuple):
    """Antennas at the times of reception."""

    offset: np.ndarray  # from the geocentre
    pole: np.ndarray  # the unit vector about which the Earth turns
    zenith_delay: np.ndarray  # of the troposphere, in days

    @classmethod
    def at(cls, places: np.ndarray, when: Instants) -> "Stations":
        """Place Earth-fixed vectors in km, by UT1 and polar motion."""
        x, y, _ = erfa.ufunc.xys00b(*when.pair())
        height = erfa.ufunc.gc2gd(erfa.WGS84, places * 1e3)[2]
        metres = _DRY_DELAY * np.exp(-height / _SCALE_HEIGHT) + _WET_DELAY
        return cls(
            from_geocenter(places, when, precise=True)[0] / AU_IN_KM,
            np.stack([x, y, np.sqrt(1 - x**2 - y**2)], axis=-1),
            metres / (1e3 * AU_IN_KM * LIGHT_SPEED),
        )

    def take(self, rows: np.ndarray) -> "Stations":
        return Stations(*(values[rows] for values in self))

    def geocentric(self, after: np.ndarray) -> np.ndarray:
        """Return the states some days after the receptions."""
        axial = self.pole * dot(self.pole, self.offset)[..., None]
        outward, east = self.offset - axial, np.cross(self.pole, self.offset)
        cos, sin = np.cos(_SPIN * after)[..., None], np.sin(_SPIN * after)[..., None]
        r, v = axial + cos * outward + sin * east, _SPIN * (cos * east - sin * outward)
        return np.concatenate([r, v], axis=-1)


class _Leg(NamedTuple):
    """The way between an antenna and the body. All but `station` are barycentric states."""

    body: np.ndarray
    earth: np.ndarray
    station: np.ndarray  # from the geocentre
    sun: np.ndarray
    zenith_delay: np.ndarray

    @property
    def line(self) -> np.ndarray:
        """The body's state from the antenna."""
        return np.asarray(self.body - self.earth - self.station)

    @property
    def light_time(self) -> np.ndarray:
        return np.asarray(norm(self.line[..., :3]) / LIGHT_SPEED)

    def speeds(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the body's and the antenna's velocity along the line, over c."""
        along = self.line[..., :3] / (self.light_time * LIGHT_SPEED**2)[..., None]
        return dot(along, self.body[..., 3:]), dot(along, (self.earth + self.station)[..., 3:])

    def later(self, days: float) -> "_Leg":
        """Return the leg with everything moved along its velocity."""
        body, earth, station, sun = (
            np.concatenate([x[..., :3] + days * x[..., 3:], x[..., 3:]], axis=-1)
            for x in (self.body, self.earth, self.station, self.sun)
        )
        return _Leg(body, earth, station, sun, self.zenith_delay)

    def shapiro_delay(self) -> np.ndarray:
        ends = sum(norm((x - self.sun)[..., :3]) for x in (self.body, self.earth + self.station))
        length = norm(self.line[..., :3])
        return np.asarray(2 * GM[SOL] / LIGHT_SPEED**3 * np.log((ends + length) / (ends - length)))

    def tropospheric_delay(self) -> np.ndarray:
        line, up = self.line[..., :3], self.station[..., :3]
        # A trial orbit may be below the horizon.
        sin = np.clip(dot(line, up) / (norm(line) * norm(up)), 0, 1)
        cos = np.sqrt(1 - sin**2)
        return np.asarray(self.zenith_delay / (sin + _CHAO[0] * cos / (sin + _CHAO[1] * cos)))

    def clock_offset(self) -> np.ndarray:
        """Return the part of TDB - TT that depends on the antenna's place."""
        return np.asarray(dot(self.earth[..., 3:], self.station[..., :3]) / LIGHT_SPEED**2)

    def clock_rate(self) -> np.ndarray:
        """Return the rate of TDB - TT at the geocentre."""
        potential = GM[SOL] / norm((self.earth - self.sun)[..., :3])
        energy = norm(self.earth[..., 3:]) ** 2 / 2 + potential
        return np.asarray(energy / LIGHT_SPEED**2 + _PLANETS_POTENTIAL - _L_C)


def _small_terms(down: _Leg, up: _Leg) -> np.ndarray:
    """Return what the Sun's field, the air and the places of the clocks add to a delay."""
    media = sum(leg.shapiro_delay() + leg.tropospheric_delay() for leg in (down, up))
    return np.asarray(media - (down.clock_offset() - up.clock_offset()))


def _taylor_step(state: np.ndarray, earth: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Move heliocentric states over a light time, under the Sun and the Earth."""
    acceleration = jerk = np.zeros(3)
    for gm, relative in ((GM[SOL], state), (GM[TERRA], state - earth)):
        r, v = relative[..., :3], relative[..., 3:]
        square = dot(r, r)[..., None]
        acceleration = acceleration - gm * r / square**1.5
        jerk = jerk - gm * (v - 3 * r * dot(r, v)[..., None] / square) / square**1.5
    t, r, v = days[..., None], state[..., :3], state[..., 3:]
    r = r + t * (v + t / 2 * (acceleration + t / 3 * jerk))
    return np.concatenate([r, v + t * (acceleration + t / 2 * jerk)], axis=-1)


@dataclasses.dataclass(frozen=True, eq=False)
class Radar(Measurements):
    """Echoes from a body's centre of mass, timed at their reception."""

    dimension = 1

    observed: np.ndarray  # in us or Hz
    frequency: np.ndarray  # of the transmitter, in Hz
    day: np.ndarray  # from J2000; with `fraction` the time of reception in TDB
    fraction: np.ndarray
    transmitter: Stations
    receiver: Stations

    @classmethod
    def at(
        cls: type[Kind],
        when: Instants,
        observed: np.ndarray,
        frequency: np.ndarray,
        transmitter: np.ndarray,
        receiver: np.ndarray,
    ) -> Kind:
        """Return measurements between Earth-fixed places in km."""
        day, fraction = when.pair()
        stations = Stations.at(transmitter, when), Stations.at(receiver, when)
        return cls(observed, frequency, day - J2000, fraction, *stations)

    @property
    def time(self) -> np.ndarray:
        return np.asarray(self.day + self.fraction)

    def take(self: Kind, rows: np.ndarray) -> Kind:
        arrays = self.observed[rows], self.frequency[rows], self.day[rows], self.fraction[rows]
        return type(self)(*arrays, self.transmitter.take(rows), self.receiver.take(rows))

    @abc.abstractmethod
    def _rough_bounce(self) -> np.ndarray:
        """Return the days from reception to the bounce, as far as they are known with no orbit."""

    @abc.abstractmethod
    def _computed(self, down: _Leg, up: _Leg) -> np.ndarray:
        """Return the values in the unit of `observed`."""

    def _place(self, body: int, after: np.ndarray, origin: int = BARYCENTER) -> np.ndarray:
        return body_state(body, origin, self.day, self.fraction + after)

    def _legs(self, state: np.ndarray, start: np.ndarray) -> tuple[_Leg, _Leg]:
        """Solve both light times, from heliocentric states `start` days after the receptions."""
        now, earth = np.zeros(len(self)), self._place(TERRA, start, SOL)
        receiving = self._place(TERRA, now), self.receiver.geocentric(now)
        bounce = start
        for _ in range(_PASSES + 1):
            sun = self._place(SOL, bounce)
            body = sun + _taylor_step(state, earth, bounce - start)
            down = _Leg(body, *receiving, sun, self.receiver.zenith_delay)
            bounce = -down.light_time
        up = down
        for _ in range(_PASSES):
            sent = bounce - up.light_time
            sending = self._place(TERRA, sent), self.transmitter.geocentric(sent)
            up = _Leg(body, *sending, sun, self.transmitter.zenith_delay)
        return down, up

    def residuals(self, trajectory: Trajectory, with_partials: bool = False) -> Residuals:
        if not trajectory.forces.planets:
            raise Gauss2PosError("radar measurements need the planetary perturbations")
        whole = self.day - trajectory.epoch
        intervals = whole + (self.fraction + self._rough_bounce())
        start = (intervals - whole) - self.fraction  # where the rounded intervals really end
        each = trajectory._replace(values=trajectory.values[..., None, :])
        state, transition, _ = each.motion(intervals, with_partials)
        with np.errstate(all="ignore"):  # a trajectory that does not reach gives NaN
            down, up = self._legs(state, start)
            residuals = (self.observed - self._computed(down, up))[..., None]
            if transition is None:
                return Residuals(residuals, None)
            # The echo is cheap beside the integration, so it is differenced by the local state.
            steps = np.full((6, len(self)), _VELOCITY_STEP)
            steps[:3] = _POSITION_STEP * norm(down.line[..., :3])
            shifts = steps[..., None] * np.eye(6)[:, None]
            ahead, behind = self._computed(*self._legs(state + np.stack([shifts, -shifts]), start))
            partials = np.einsum("kn,nkp->pn", (behind - ahead) / (2 * steps), transition)
        return Residuals(residuals, partials[..., None])


class Delay(Radar):
    """The time from transmission to reception on the stations' clocks, in microseconds."""

    def _rough_bounce(self) -> np.ndarray:
        return -self.observed / (2 * _MICROSECONDS)

    def _computed(self, down: _Leg, up: _Leg) -> np.ndarray:
        clock = 1 - (down.clock_rate() + up.clock_rate()) / 2
        days = (down.light_time + up.light_time) * clock + _small_terms(down, up)
        return np.asarray(days * _MICROSECONDS)


class Doppler(Radar):
    """The received less the transmitted frequency, in hertz: -f times the rate of the delay."""

    def _rough_bounce(self) -> np.ndarray:
        return np.zeros(len(self))

    def _computed(self, down: _Leg, up: _Leg) -> np.ndarray:
        body, receiver = down.speeds()
        rate = (body - receiver) / (1 + body)
        body, transmitter = up.speeds()
        rate = rate + (1 - rate) * (body - transmitter) / (1 - transmitter)
        ahead, behind = (
            _small_terms(down.later(step), up.later(step)) for step in (_RATE_STEP, -_RATE_STEP)
        )
        rate = rate + (ahead - behind) / (2 * _RATE_STEP) - (down.clock_rate() - up.clock_rate())
        return np.asarray(-self.frequency * rate)
