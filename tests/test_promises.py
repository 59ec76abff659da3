"""The two promises: public names keep working, and stored tables keep opening."""

import argparse
import enum
import inspect
from pathlib import Path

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
