"""Points, and direct sums in numpy."""

import numpy as np

from fmm_cache import Fmm

N, M = 3000, 2000
SOURCES, TARGETS = np.split(np.random.default_rng(1).random((N + M, 3)) - 0.5, [N])
TOLERANCE = 1e-4

RADIAL = {
    "laplace": lambda r: 1 / (4 * np.pi * r),
    "helmholtz:k=2+0.1i": lambda r: np.exp(1j * (2 + 0.1j) * r) / (4 * np.pi * r),
    "yukawa:kappa=2": lambda r: np.exp(-2 * r) / (4 * np.pi * r),
    "power:n=4": lambda r: r**-4,
    "gauss:sigma=0.5": lambda r: np.exp(-2 * r * r),
    "imq:c=0.1,n=1": lambda r: (r * r + 0.01) ** -0.5,
    "multiquadric:c=0.1": lambda r: np.sqrt(r * r + 0.01),
    "linear": lambda r: r,
    "cubic": lambda r: r**3,
}


def far_plan(kernel="laplace", targets=TARGETS, **options):
    """Make a plan in which the M2L does most of the work."""
    plan = Fmm(kernel, **{"tolerance": TOLERANCE, "depth": 2, **options}).plan(SOURCES, targets)
    assert sum(level.pairs for level in plan.report.levels) > 0
    assert plan.report.near_pairs < 0.5 * plan.source_count * plan.target_count
    return plan


def offsets(targets):
    d = targets[:, None] - SOURCES
    return d, np.linalg.norm(d, axis=2)


def matrix(kernel, targets=TARGETS):
    d, r = offsets(targets)
    if kernel == "stokes":
        r = r[:, None, :, None]
        blocks = (np.eye(3)[:, None] + np.einsum("ija,ijb->iajb", d, d) / r**2) / (8 * np.pi * r)
        return blocks.reshape(3 * len(targets), 3 * N)
    with np.errstate(divide="ignore", invalid="ignore"):
        entries = RADIAL[kernel](r)
    return np.where(np.isfinite(entries), entries, 0)


def laplace_with_derivatives(charges, dipoles, targets):
    """Sum the values and gradients of one right-hand side."""
    d, r = offsets(targets)
    along, cubed = np.einsum("ija,ja->ij", d, dipoles), 1 / (4 * np.pi * r**3)
    values = np.sum((charges * r**2 + along) * cubed, axis=1)
    radial = (charges + 3 * along / r**2) * cubed
    return values, cubed @ dipoles - np.einsum("ij,ija->ia", radial, d)


def assert_close(found, exact, tolerance=TOLERANCE):
    assert (found.shape, found.dtype) == (exact.shape, exact.dtype)
    assert np.linalg.norm(found - exact) <= tolerance * np.linalg.norm(exact)


def draw(rng, dtype, *shape):
    numbers = rng.standard_normal(shape)
    return numbers + 1j * rng.standard_normal(shape) if dtype is complex else numbers
