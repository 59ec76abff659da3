"""Dated position vectors, with one module for each format.

The formats are `horizons` and `tables`. Each returns the columns ``time, x, y, z``, perhaps
``object``, and metadata with the centre and the plane.

A new format gets a module here that returns the same. List it in `io.formats`.
"""

from .horizons import read_horizons_vectors
from .tables import read_position_table
