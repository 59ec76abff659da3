"""Keep the tests and the doctests offline, independent of today's date, and quick."""

import gc
import os
import sys

import pytest
from astropy.utils import data, iers

os.environ["MPLBACKEND"] = "agg"
data.conf.allow_internet = False
iers.conf.auto_download = False
iers.conf.auto_max_age = None
iers.conf.iers_degraded_accuracy = "ignore"


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """Compile the common kernels before the workers start, or each would compile them all."""
    from astropy_gauss2pos.cli.first_run import prepare
    from astropy_gauss2pos.core import KERNELS

    prepare(*KERNELS)


def pytest_collection_finish():
    """Spare the garbage collector the imported modules, which last for the whole run."""
    gc.collect()
    gc.freeze()


def pytest_runtest_teardown():
    """Close the figures that an example leaves open, since matplotlib warns of more than 20."""
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
