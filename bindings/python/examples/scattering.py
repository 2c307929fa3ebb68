"""Scatter a plane wave off a sound-soft unit sphere, and check it against the series solution.

This is the method of fundamental solutions: point sources just inside the sphere get the strengths
that cancel the incident wave e^{ikz} on its surface. GMRES finds them, with the FMM as its matrix.
"""

import sys

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import gmres
from scipy.special import eval_legendre, spherical_jn, spherical_yn

import fmm_cache

WAVENUMBER = 6.0
COUNT = 8000
# Two spacings of the points below the surface, and clear of the inner sphere's resonances.
SOURCE_RADIUS = 0.92
ALLOWED_ERROR = 1e-5


def sphere(count: int) -> NDArray[np.float64]:
    """Spread points evenly over the unit sphere, along a Fibonacci spiral."""
    z = 1 - (2 * np.arange(count) + 1) / count
    angle = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    radius = np.sqrt(1 - z * z)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), z])


def series(points: NDArray[np.float64]) -> NDArray[np.complex128]:
    """Sum the scattered wave, −Σ (2n + 1) iⁿ j_n(k) h_n(kr) P_n(cos θ) / h_n(k)."""
    n = np.arange(int(WAVENUMBER) + 25)[:, np.newaxis]
    r = np.linalg.norm(points, axis=1)
    at_surface, at_points = (
        spherical_jn(n, x) + 1j * spherical_yn(n, x) for x in (WAVENUMBER, WAVENUMBER * r)
    )
    weights = -(2 * n + 1) * 1j**n * at_surface.real / at_surface
    return np.sum(weights * at_points * eval_legendre(n, points[:, 2] / r), axis=0)


def main() -> None:
    """Solve for the sources, and compare their field with the series outside the sphere."""
    surface = sphere(COUNT)
    fmm = fmm_cache.Fmm(f"helmholtz:k={WAVENUMBER}", tolerance=1e-6)
    plan = fmm.plan(SOURCE_RADIUS * surface, targets=surface)
    pairs = sum(level.pairs for level in plan.report.levels)
    print(f"{COUNT} unknowns, {pairs} pairs of cells in the M2L")

    residuals: list[float] = []
    charges, failure = gmres(
        plan.linear_operator(),
        -np.exp(1j * WAVENUMBER * surface[:, 2]),
        rtol=2e-6,
        restart=100,
        maxiter=3,
        callback=residuals.append,
        callback_type="pr_norm",
    )
    print(f"GMRES: residual {residuals[-1]:.1e} after {len(residuals)} iterations")

    probes = np.concatenate([radius * sphere(500) for radius in (1.1, 2.0, 5.0)])
    exact = series(probes)
    error = np.linalg.norm(plan.field(charges).at(probes).values - exact) / np.linalg.norm(exact)
    print(f"error of the scattered wave against the series: {error:.1e}")
    if failure or not pairs or not error <= ALLOWED_ERROR:
        sys.exit("the check failed")


if __name__ == "__main__":
    main()
