"""The two-body mathematics on plain floats: numba kernels and closed formulas. No astropy."""

from . import anomalies, conic, jacobian, kepler_kernel, kernels, propagation, two_positions
from .compiler import (
    INDEX,
    INPUT,
    KERNELS,
    NUMBER,
    ORDER,
    OUTPUT,
    STATUS,
    compiled,
    inline,
    kernel,
    on_stack,
)
from .conic import Conic, dot, norm
from .elementary import EPS
from .lanes import (
    LANES,
    Lanes,
    Lanes3,
    add3,
    broadcast,
    choose,
    cross3,
    dot3,
    fetch,
    fma,
    highest,
    less3,
    lowest,
    magnitude,
    read,
    read3,
    sqrt,
    summed,
    write,
    write3,
)
