"""Identification: which objects of a catalogue some observations are of.

`tracklets` groups the observations,
`comparison` tests pairs of a tracklet and an orbit, and `matches` searches and ranks.
"""

from .matches import find_matches, identify
