"""Fit a Gaussian process with a Matérn kernel to noisy samples, and check it against a dense solve.

The posterior mean at x is Σ_j K(x − y_j) w_j, where (K + σ²I) w = f. Conjugate gradients find w,
with the FMM as their matrix. The only argument is the number of points, by default 100,000.
"""

import sys
import time

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve, solve
from scipy.sparse.linalg import LinearOperator, cg
from scipy.spatial.distance import cdist

import fmm_cache

Array = NDArray[np.float64]

LENGTH = 0.5
NOISE = 0.2
LANDMARKS = 400
DENSE_COUNT = 3000
ALLOWED_DIFFERENCE = 1e-4


def truth(points: Array) -> Array:
    """Return the function that the samples are drawn from."""
    x, y, z = points.T
    return np.sin(6 * x) * np.cos(4 * y) + z * z


def matern(a: Array, b: Array) -> Array:
    """Return the dense covariance matrix for ν = 3/2."""
    s = cdist(a, b) * (np.sqrt(3) / LENGTH)
    return (1 + s) * np.exp(-s)


def preconditioner(points: Array) -> LinearOperator:
    """Invert Nyström's approximation C W⁻¹ Cᵀ + σ²I, up to a factor, by Woodbury's identity."""
    landmarks = points[:LANDMARKS]
    c = np.concatenate([matern(part, landmarks) for part in np.array_split(points, 50)])
    core = cho_factor(NOISE**2 * matern(landmarks, landmarks) + c.T @ c)
    shape = (len(points), len(points))
    return LinearOperator(shape, lambda v: v - c @ cho_solve(core, v @ c), dtype=float)


def predict(points: Array, samples: Array, at: Array, leaf_size: int | None = None) -> Array:
    """Return the posterior mean at other points."""
    # Without the safeguard every product is with the same matrix, as conjugate gradients assume.
    kernel = f"matern:nu=1.5,l={LENGTH}"
    plan = fmm_cache.Fmm(kernel, tolerance=1e-7, leaf_size=leaf_size, safeguard=False).plan(points)
    shape = (len(points), len(points))
    matrix = LinearOperator(shape, lambda w: plan.evaluate(w) + NOISE**2 * w, dtype=float)
    start, steps = time.perf_counter(), []
    weights, failure = cg(
        matrix, samples, M=preconditioner(points), maxiter=500, callback=lambda _: steps.append(1)
    )
    pairs = sum(level.pairs for level in plan.report.levels)
    seconds = time.perf_counter() - start
    print(f"{len(points)} points, {pairs} pairs in the M2L: {len(steps)} steps in {seconds:.1f} s")
    if failure:
        sys.exit("conjugate gradients did not converge")
    return plan.field(weights).at(at).values


def main() -> None:
    """Compare a small fit with a dense solve, and then the large one with the truth."""
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    random = np.random.default_rng(0)
    points, at = random.random((count, 3)), random.random((1000, 3))
    samples = truth(points) + NOISE * random.standard_normal(count)

    few, their_samples = points[:DENSE_COUNT], samples[:DENSE_COUNT]
    covariance = matern(few, few) + NOISE**2 * np.eye(len(few))
    dense = matern(at, few) @ solve(covariance, their_samples, assume_a="pos")
    # Small leaves, so that even this few points go through the far field.
    fast = predict(few, their_samples, at, leaf_size=100)
    difference = np.linalg.norm(fast - dense) / np.linalg.norm(dense)
    print(f"difference of the predictions from a dense solve: {difference:.1e}")

    before, after = (np.std(mean - truth(at)) for mean in (dense, predict(points, samples, at)))
    print(f"error against the truth: {before:.3f} from {len(few)} points, {after:.3f} from {count}")
    if not (difference <= ALLOWED_DIFFERENCE and after <= before + ALLOWED_DIFFERENCE):
        sys.exit("the check failed")


if __name__ == "__main__":
    main()
