"""The two promises: public names keep working, and what was stored keeps opening."""

import argparse
import enum
import inspect
import io
import pickle
import typing
from pathlib import Path

import astropy
import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time

import astropy_gauss2pos as g2p
from astropy_gauss2pos import cli

from .helpers import assert_close

HERE = Path(__file__).parent


def signature(function):
    plain = inspect.signature(function)
    parameters = [each.replace(annotation=each.empty) for each in plain.parameters.values()]
    return str(plain.replace(parameters=parameters, return_annotation=plain.empty))


def describe(name, thing):
    if inspect.ismodule(thing):
        for member in thing.__all__:
            yield from describe(f"{name}.{member}", getattr(thing, member))
    elif not inspect.isclass(thing):
        yield name + (signature(thing) if callable(thing) else "")
    elif issubclass(thing, enum.Enum):
        yield from (f"{name}.{member.name} = {member.value}" for member in thing)
        yield from describe(f"{name}.message", thing.OK.message)
    elif issubclass(thing, tuple):
        yield f"{name}: {' '.join(thing._fields)}"
    elif issubclass(thing, Exception):
        yield f"{name}: {' '.join(base.__name__ for base in thing.__bases__)}"
    else:
        ours = (kind for kind in thing.__mro__ if kind.__module__.startswith(g2p.__name__))
        for member in sorted({each for kind in ours for each in vars(kind) if each[0] != "_"}):
            yield from describe(f"{name}.{member}", getattr(thing, member))


def public_interface():
    yield from describe("g2p", g2p)
    [commands] = (x for x in cli._parser()._actions if isinstance(x, argparse._SubParsersAction))
    for name, parser in commands.choices.items():
        yield from (f"gauss2pos {name} {flag}" for flag in parser._option_string_actions)


def test_the_public_interface_is_as_pinned():
    pinned = (HERE / "public_api.txt").read_text(encoding="utf-8").splitlines()
    assert sorted(public_interface()) == sorted(pinned)


@pytest.mark.parametrize("suffix", ["ecsv", "fits", "csv"])
@pytest.mark.parametrize("writer", ["positions", "fit"])
def test_version_1_of_the_command(writer, suffix):
    table = QTable.read(HERE / "stored" / f"v1_{writer}.{suffix}")
    [orbit] = g2p.KeplerOrbit.from_table(table)
    assert (orbit.center, orbit.plane, orbit.epoch.scale) == ("sun", "ecliptic", "tdb")
    assert_close(orbit.epoch.jd, {"positions": 2461041.5, "fit": 2378883.269088}[writer], 1e-6)
    for name in ("a", "ecc", "inc", "raan", "argp", "nu", "period"):
        np.testing.assert_allclose(getattr(orbit, name).value, np.asarray(table[name]), rtol=1e-13)


@pytest.mark.parametrize("suffix", ["ecsv", "fits"])
def test_version_1_of_to_table(suffix):
    orbits = g2p.KeplerOrbit.from_table(QTable.read(HERE / "stored" / f"v1_dated.{suffix}"))
    assert (orbits.shape, orbits.center, orbits.plane) == ((2, 2), "earth", "ecliptic")
    assert orbits.mu == 398600 * u.km**3 / u.s**2
    assert np.all(orbits.epoch == Time("2016-12-31T23:59:60.123456789"))
    np.testing.assert_allclose(orbits.ecc.value, [[0.1, 1], [2, np.nan]], rtol=0, atol=5e-15)
    relative = g2p.KeplerOrbit.from_table(QTable.read(HERE / "stored" / f"v1_relative.{suffix}"))
    assert (relative.shape, relative.epoch) == ((), 3 * u.hour)
    assert_close(relative.a, 2.5 * u.au, 1e-14 * u.au)


def stored_pickle():
    # astropy does not promise that its own objects unpickle across major versions.
    stack = "astropy5" if astropy.__version__.startswith("5.") else "astropy8"
    return pickle.loads((HERE / "stored" / f"v1_{stack}.pickle").read_bytes())


def test_pickles_of_the_first_release():
    stored = stored_pickle()
    for orbit, r, epoch in stored["orbits"]:
        assert type(orbit) is g2p.KeplerOrbit
        assert np.array_equal(samples(orbit.r), r, equal_nan=True)
        assert repr(orbit.epoch) == epoch
        assert orbit.propagate(1 * u.hour).shape == orbit.shape
    fit, predicted = stored["fit"], stored["predicted"]
    assert np.array_equal(fit.covariance, stored["covariance"])
    assert (fit.verdict, len(fit.residuals)) == ("good", 5)
    again = fit.predict(predicted["time"])
    assert_close(again["ra"], predicted["ra"], 0.01 * u.arcsec)
    assert u.allclose(again["sigma_major"], predicted["sigma_major"], rtol=1e-5)
    assert isinstance(stored["error"], g2p.Gauss2PosError)
    assert stored["status"] is g2p.Status.POLAR
    assert stored["positions"].v2.shape == (3,)
    assert len(stored["radii"].steps) > 3


def samples(values):
    return np.asarray(getattr(values, "distribution", values))


class Strict(pickle.Unpickler):
    def find_class(self, module, name):
        assert not module.startswith("astropy_gauss2pos."), (module, name)
        return super().find_class(module, name)


def test_new_pickles_name_no_private_module():
    stored = stored_pickle()
    things = [orbit for orbit, _, _ in stored["orbits"]] + [stored["fit"], stored["error"]]
    again = Strict(io.BytesIO(pickle.dumps(things))).load()
    assert [(type(x), repr(x)) for x in again] == [(type(x), repr(x)) for x in things]
    assert np.array_equal(again[-2].covariance, stored["covariance"])


class Named(g2p.KeplerOrbit):
    pass


def test_a_subclass_is_pickled_whole():
    orbit = Named.from_vectors([1, 0, 0] * u.au, [0, 30, 0] * u.km / u.s, 0 * u.day)
    orbit.name = "mine"
    again = pickle.loads(pickle.dumps(orbit))
    assert (type(again), again.name, again.a) == (Named, "mine", orbit.a)


def test_an_editor_can_offer_the_directions():
    for function in (g2p.solve_positions, g2p.arrays.solve_positions):
        words = typing.get_args(typing.get_type_hints(function)["direction"])[0]
        assert typing.get_args(words) == ("short", "long", "prograde", "retrograde")
