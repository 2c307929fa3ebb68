"""Maxwell's fields, against their closed forms."""

import numpy as np
import pytest

from fmm_cache import Fmm, maxwell
from reference import TARGETS, N, assert_close, draw, far_plan, offsets

K = 2 + 0.1j
AT = TARGETS[:200]


def closed_form(j, m, rho):
    d, r = offsets(AT)
    green = np.exp(1j * K * r) / (4 * np.pi * r)
    # ∇G = first d, and ∇∇G = first I + second d dᵀ.
    first, second = green * (1j * K * r - 1) / r**2, green * (3 - 3j * K * r - (K * r) ** 2) / r**4
    gradient = first[..., None] * d
    field = (np.cross(gradient, m) + gradient * rho[:, None]).sum(axis=1) + green @ j
    along = np.einsum("ij,ija->ia", second * np.einsum("ija,ja->ij", d, m), d)
    curl = (K**2 * green + first) @ m + along + np.cross(gradient, j).sum(axis=1)
    return field, curl, np.einsum("ija,ja->i", gradient, j) - K**2 * green @ rho


@pytest.fixture(scope="module")
def plan():
    return far_plan("helmholtz:k=2+0.1i", AT, dipoles=True, gradient=True)


@pytest.mark.parametrize("curl", [False, True])
def test_all_sources_together(rng, plan, curl):
    j, m, rho = draw(rng, complex, N, 3), draw(rng, float, N, 3), draw(rng, complex, N)
    found = maxwell(plan, electric=j, magnetic=m, charges=rho, curl=curl, divergence=True)
    field, rotated, divergence = closed_form(j, m, rho)
    assert_close(found.field, field)
    assert_close(found.divergence, divergence)
    if curl:
        assert_close(found.curl, rotated)
    else:
        assert found.curl is None


def test_several_right_hand_sides_and_a_divergence_that_vanishes(rng, plan):
    m = draw(rng, complex, N, 2, 3)
    found = maxwell(plan, magnetic=m, field=False, curl=True, divergence=True)
    curls = [closed_form(0 * m[:, side], m[:, side], np.zeros(N))[1] for side in range(2)]
    assert found.field is None
    assert_close(found.curl, np.stack(curls, axis=1))
    assert np.array_equal(found.divergence, np.zeros((len(AT), 2)))


def test_bad_input(plan):
    currents = np.ones((N, 3))
    for given, error, words in [
        ({}, TypeError, "give electric"),
        ({"magnetic": currents.T}, ValueError, "magnetic must have shape"),
        ({"electric": currents, "charges": currents}, ValueError, "right-hand sides"),
        ({"electric": currents, "field": False}, ValueError, "ask for"),
    ]:
        with pytest.raises(error, match=words):
            maxwell(plan, **given)
    with pytest.raises(ValueError, match="not for laplace"):
        maxwell(Fmm("laplace").plan(AT), charges=np.ones(len(AT)))
    with pytest.raises(ValueError, match="dipoles"):
        maxwell(Fmm("helmholtz:k=1").plan(AT), charges=np.ones(len(AT)))
