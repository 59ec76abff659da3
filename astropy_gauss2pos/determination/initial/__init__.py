"""Initial orbit determination: orbits from the observations alone, with no guess.

``triplet.py`` is Gauss's method for three directions, ``linking.py`` joins nights that lie far
apart, and ``search.py`` tries both until a fit can start. All rest on ``lambert.py``.
"""

from .double_roots import near_solutions
from .lambert import join_lines_of_sight
from .search import find_starts
from .triplet import Orbits, Triplet
