"""Measure the solvers' errors against mpmath, on random problems of every awkward kind."""

import argparse
import itertools

import numpy as np

from astropy_gauss2pos import arrays
from tests import families, reference
from tests.reference import EPS
from tests.solvers.test_derivatives import KINDS, jacobian_error


def vector_error(results, exact):
    errors = [
        np.linalg.norm(x - true) / np.linalg.norm(true)
        for x, true in zip(results, exact[:2], strict=False)
    ]
    return max(errors) / (1 + exact[2])


def two_positions(r1, r2, dt, long_way, turns, long_period):
    if (exact := reference.two_positions(r1, r2, dt, long_way, turns, long_period)) is None:
        return None
    path = {"direction": "long" if long_way else "short", "revolutions": turns}
    branch = "long_period" if long_period else "short_period"
    return vector_error(arrays.solve_positions(r1, r2, dt, 1, **path, branch=branch), exact)


def propagation(r, v, dt):
    return vector_error(arrays.propagate(r, v, dt, 1), reference.propagate(r, v, dt))


def kepler(mean, ecc):
    exact = reference.kepler(mean, ecc)
    return abs((arrays.solve_kepler(mean, ecc) - exact) / exact)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=40, help="problems of each kind")
    draws, rng = parser.parse_args().draws, np.random.default_rng(0)
    print("errors in eps (1 + cond), and in eps for Kepler's equation")
    for measure, kinds in (
        (two_positions, (families.ANGLES, families.RATIOS, families.PACES)),
        (propagation, (families.ENERGIES, families.HEADINGS, families.SPANS)),
        (kepler, (families.ECCENTRICITIES, families.MEANS)),
    ):
        make = getattr(families, measure.__name__)
        errors = [measure(*make(rng, *kind)) for kind in list(itertools.product(*kinds)) * draws]
        errors = np.array([error for error in errors if error is not None]) / EPS
        figures = f"median {np.median(errors):.2f}, worst {errors.max():.1f}"
        print(f"{measure.__name__:<14}{len(errors):6} problems, {figures}")
    rng = np.random.default_rng(5)
    errors = [jacobian_error(families.two_positions(rng, *x)) for x in KINDS for _ in range(10)]
    errors = [error for error in errors if error is not None]
    figures = f"median {np.median(errors):.2f}, worst {max(errors):.1f}"
    print(f"jacobian{len(errors):12} problems, {figures}")


if __name__ == "__main__":
    main()
