"""The least distance between two conics with a common focus. docs/theory.rst has the method.

The kernel has a folder of its own, so that an edit here recompiles no other.
"""

from .moid_kernel import least_distance
