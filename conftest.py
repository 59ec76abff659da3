"""Keep the tests and the doctests offline, and independent of today's date."""

import os

from astropy.utils import data, iers

os.environ["MPLBACKEND"] = "agg"
data.conf.allow_internet = False
iers.conf.auto_download = False
iers.conf.auto_max_age = None
iers.conf.iers_degraded_accuracy = "ignore"
