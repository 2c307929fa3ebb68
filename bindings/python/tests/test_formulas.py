"""Kernels that are typed as formulas."""

import numpy as np
import pytest
from scipy.special import erf

from fmm_cache import Fmm


@pytest.mark.parametrize("own_targets", [False, True])
@pytest.mark.parametrize(
    ("formula", "dense"),
    [
        ("x*erf(r)", lambda x, y, r: x * erf(r)),
        ("exp(2i*y - r**2) + x", lambda x, y, r: np.exp(2j * y - r**2) + x),
        ("x*y", lambda x, y, r: x * y),
    ],
)
def test_the_adjoint_of_a_formula_that_is_odd_even_or_neither(formula, dense, own_targets, rng):
    sources = rng.random((300, 3))
    targets = rng.random((200, 3)) if own_targets else None
    d = (sources if targets is None else targets)[:, np.newaxis] - sources
    matrix = dense(d[..., 0], d[..., 1], np.linalg.norm(d, axis=2))
    operator = Fmm(f"formula:{formula}", tolerance=1e-10).plan(sources, targets).linear_operator()
    sources[:] = 0
    y, x = (rng.standard_normal(length) for length in matrix.shape)
    np.testing.assert_allclose(operator @ x, matrix @ x, atol=1e-8)
    np.testing.assert_allclose(operator.H @ y, matrix.conj().T @ y, atol=1e-8)


def test_a_mistake_is_pointed_at():
    with pytest.raises(ValueError, match='unknown name "k" at column 6'):
        Fmm("formula:exp(-k*r)")
