"""Every kind of evaluation against a direct sum, and every option's effect."""

import doctest

import numpy as np
import pytest

import fmm_cache
from fmm_cache import Fmm
from reference import (
    RADIAL,
    SOURCES,
    TARGETS,
    TOLERANCE,
    M,
    N,
    assert_close,
    draw,
    far_plan,
    laplace_with_derivatives,
    matrix,
)


@pytest.mark.parametrize("kernel", RADIAL)
def test_scalar_kernels(kernel, rng):
    charges = rng.standard_normal(N)
    assert_close(far_plan(kernel).evaluate(charges), matrix(kernel) @ charges)


def test_the_defaults_are_the_sources_and_a_tolerance_of_1e_6(rng):
    charges = rng.standard_normal(N)
    result = far_plan(targets=None, tolerance=None).evaluate_with(charges)
    assert_close(result.values, matrix("laplace", SOURCES) @ charges, 1e-6)
    assert result.gradients is None
    assert result.estimated_error <= 1e-6
    assert 0 < result.timings.m2l < result.timings.total


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("sides", [(), (1,), (3,), (10,)])
def test_right_hand_sides(dtype, sides, rng):
    charges = draw(rng, dtype, N, *sides)
    assert_close(far_plan(right_hand_sides=3).evaluate(charges), matrix("laplace") @ charges)


@pytest.mark.parametrize("sides", [(), (2,), (3,)])
def test_stokes(sides, rng):
    forces = rng.standard_normal((N, *sides, 3))
    velocities = far_plan("stokes").evaluate(forces)
    assert velocities.shape == (M, *sides, 3)
    blocks = matrix("stokes", TARGETS[:300]).reshape(300, 3, N, 3)
    assert_close(velocities[:300], np.einsum("iajb,j...b->i...a", blocks, forces))


@pytest.mark.parametrize("dtype", [float, complex])
def test_dipoles_and_gradients(dtype, rng):
    plan = far_plan(gradient=True, dipoles=True)
    charges, dipoles = rng.standard_normal((N, 2)), draw(rng, dtype, N, 2, 3)
    sides = [laplace_with_derivatives(charges[:, i], dipoles[:, i], TARGETS) for i in range(2)]
    values, gradients = (np.stack(arrays, axis=1) for arrays in zip(*sides, strict=True))
    for result, tolerance in [
        (plan.evaluate_with(charges, dipoles), TOLERANCE),
        (plan.field(charges, dipoles).at(TARGETS), TOLERANCE),
        (plan.direct(charges, dipoles, targets=TARGETS), 1e-12),
    ]:
        assert_close(result.values, values, tolerance)
        assert_close(result.gradients, gradients, tolerance)

    values, gradients = laplace_with_derivatives(0, dipoles[:, 0], TARGETS)
    assert_close(plan.evaluate(dipoles=dipoles[:, 0]), values)
    assert_close(plan.evaluate_with(dipoles=dipoles[:, 0]).gradients, gradients)


def test_a_field_outlives_its_plan_and_reaches_outside_the_box(rng):
    charges, targets = rng.standard_normal(N), 3 * TARGETS
    field = far_plan().field(charges)
    assert_close(field.at(targets).values, matrix("laplace", targets) @ charges)


def test_options_show_in_the_report(rng):
    plan = Fmm("laplace", accuracy=3, variant="na", root_width=1.25, depth=2).plan(SOURCES)
    (level,) = plan.report.levels
    assert (plan.report.root_width, plan.report.depth) == (1.25, 2)
    assert (level.variant, level.order, level.mean_rank) == ("na", 3, 27)
    assert (level.cells, level.transfers, level.transfers_sym) == (64, 316, 16)
    assert Fmm("laplace", accuracy=3, leaf_size=1000).plan(SOURCES).report.depth == 1
    assert far_plan(safeguard=False).evaluate_with(rng.random(N)).estimated_error is None


@pytest.mark.parametrize(
    ("kernel", "targets"),
    [("laplace", None), ("helmholtz:k=2+0.1i", TARGETS), ("stokes", TARGETS[:500])],
)
def test_linear_operator(kernel, targets, rng):
    dense = matrix(kernel, SOURCES if targets is None else targets)
    scratch = None if targets is None else targets.copy()
    operator = far_plan(kernel, scratch).linear_operator()
    if scratch is not None:
        scratch[:] = 0
    assert (operator.shape, operator.dtype) == (dense.shape, dense.dtype)
    for dtype, sides in [(float, ()), (complex, ()), (float, (1,)), (complex, (2,))]:
        x, y = (draw(rng, dtype, length, *sides) for length in reversed(dense.shape))
        assert_close(operator @ x, dense @ x)
        assert_close(operator.H @ y, dense.conj().T @ y)
        assert_close(operator.T @ y, dense.T @ y)


def test_the_example_in_the_docstring():
    assert doctest.testmod(fmm_cache) == (0, 3)


@pytest.mark.parametrize(("kernel", "size"), [("helmholtz:k=1", 1), ("stokes", 3)])
def test_a_product_with_no_columns(kernel, size):
    operator = Fmm(kernel).plan(np.eye(3), np.ones((2, 3))).linear_operator()
    for product in (operator, operator.H):
        found = product @ np.empty((product.shape[1], 0))
        assert (found.shape, found.dtype) == ((product.shape[0], 0), operator.dtype)
    assert operator.shape == (2 * size, 3 * size)
