"""Dated position vectors, with one module for each format.

The formats are `horizons` and `tables`. Each returns the columns ``time, x, y, z``, perhaps
``object``, and metadata with the centre and the plane. `files` checks, converts and joins them.

A new format gets a module here that returns the same. Recognise and call it in `files`.
"""

from .files import PositionFile, load_positions, read_positions
