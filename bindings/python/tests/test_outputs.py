"""Hessians, the Stokes family, the other tensor kernels, and asking for fewer outputs."""

import numpy as np
import pytest

from fmm_cache import Cache, Fmm, Outputs
from reference import SOURCES, TARGETS, N, assert_close, draw, far_plan, matrix, offsets

# Beside the sources, where no close pair hides the far field.
BESIDE = TARGETS[:300] + np.array([1.1, 0, 0])
LOOSE = 1e-2


def slopes(function, targets, step=1e-4):
    """Differentiate a function of the targets, along a new last axis."""
    quotients = [
        (function(targets + h) - function(targets - h)) / (2 * step) for h in step * np.eye(3)
    ]
    return np.stack(quotients, axis=-1)


def test_hessians(rng, tmp_path):
    charges, cache = draw(rng, complex, N, 2), Cache(tmp_path)
    plan = far_plan(targets=BESIDE, hessian=True, tolerance=LOOSE, cache=cache)
    assert plan.outputs == Outputs.VALUES | Outputs.GRADIENTS | Outputs.HESSIANS
    full = slopes(lambda x: slopes(lambda y: matrix("laplace", y) @ charges, x), BESIDE)
    exact = full[..., [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]]
    assert_close(plan.evaluate_with(charges).hessians, exact, LOOSE)
    alone = plan.evaluate_only(charges, outputs=Outputs.HESSIANS)
    assert_close(alone.hessians, exact, LOOSE)
    assert (alone.values.size, alone.gradients, alone.pressures) == (0, None, None)
    assert {(archive.derivatives, archive.hessians) for archive in cache.inspect()} == {(2, True)}


def flow(forces, stresslets, targets):
    """Sum the velocity, with the pressure as a fourth column."""
    d, r = offsets(targets)
    mu, nu = stresslets[:, :3], stresslets[:, 3:]
    pushed, a, b = (np.einsum("ija,ja->ij", d, vectors) for vectors in (forces, mu, nu))
    layer, cubed = 3 * a * b / r**2, 1 / (4 * np.pi * r**3)
    velocity = (cubed * r**2 / 2) @ forces + np.einsum(
        "ij,ija->ia", cubed * (pushed / 2 + layer), d
    )
    pressure = np.sum(cubed * (pushed + 2 * (layer - np.sum(mu * nu, axis=1))), axis=1)
    return np.column_stack([velocity, pressure])


def test_the_stokes_family(rng):
    options = {"stresslets": True, "gradient": True, "pressure": True, "tolerance": LOOSE}
    plan = far_plan("stokes", BESIDE, **options)
    forces, stresslets = rng.standard_normal((N, 2, 3)), rng.standard_normal((N, 2, 6))

    def both(targets):
        return np.stack([flow(forces[:, i], stresslets[:, i], targets) for i in range(2)], axis=1)

    exact, gradients = both(BESIDE), slopes(both, BESIDE)[:, :, :3]
    field = plan.field(forces, stresslets=stresslets)
    for result in [
        plan.evaluate_with(forces, stresslets=stresslets),
        plan.direct(forces, stresslets=stresslets, targets=BESIDE),
        field.at(BESIDE),
    ]:
        assert_close(result.values, exact[..., :3], LOOSE)
        assert_close(result.gradients, gradients, LOOSE)
        assert_close(result.pressures, exact[..., 3], LOOSE)
    alone = field.at_only(BESIDE, Outputs.PRESSURES)
    assert_close(alone.pressures, exact[..., 3], LOOSE)
    assert alone.gradients is None
    exact = flow(np.zeros((N, 3)), stresslets[:, 0], BESIDE)
    assert_close(plan.evaluate(stresslets=stresslets[:, 0]), exact[:, :3], LOOSE)


@pytest.mark.parametrize(
    ("kernel", "parts"),
    [
        ("kelvin:nu=0.25", lambda r: (2 / 1.5, 1 / 1.5 + 0 * r)),
        ("rpy:a=0.04", lambda r: (1 + 0.0032 / (3 * r**2), 1 - 0.0032 / r**2)),
    ],
)
def test_force_dipoles(kernel, parts, rng):
    dipoles = rng.standard_normal((N, 3, 3))

    def of_columns(targets):
        d, r = offsets(targets)
        identity, dyad = (part / (8 * np.pi * r) for part in parts(r))
        along = np.einsum("ijb,jbk->ijk", d, dipoles) * (dyad / r**2)[..., None]
        return np.tensordot(identity, dipoles, 1) + d.swapaxes(1, 2) @ along

    exact = -np.einsum("iakk->ia", slopes(of_columns, BESIDE))
    plan = far_plan(kernel, BESIDE, dipoles=True, tolerance=LOOSE)
    assert_close(plan.evaluate(dipoles=dipoles), exact, LOOSE)


def test_values_alone_do_not_meet_what_only_their_gradients_would():
    plan = Fmm("laplace", gradient=True).plan([[0, 0, 0], [1e-90, 0, 0]])
    charges = np.full((2, 2), 1e160)
    assert_close(plan.evaluate(charges) / 1e250, np.full((2, 2), 1 / (4 * np.pi)))
    with pytest.raises(OverflowError):
        plan.evaluate_with(charges)


@pytest.mark.parametrize(
    ("outputs", "error", "words"),
    [
        (Outputs.GRADIENTS, ValueError, "no gradients"),
        (Outputs.PRESSURES, ValueError, "only stokes"),
        (Outputs(0), ValueError, "at least one"),
        ("values", TypeError, "must be Outputs"),
    ],
)
def test_bad_outputs(outputs, error, words):
    with pytest.raises(error, match=words):
        Fmm("laplace").plan(SOURCES[:5]).evaluate_only(np.ones(5), outputs=outputs)


def test_a_sum_that_cancels_with_an_absolute_tolerance_and_with_a_warm_start(rng):
    # Odd charges cancel on the plane z = 0, almost exactly.
    sources, charges = np.vstack([SOURCES, SOURCES * [1, 1, -1.00001]]), rng.standard_normal(N)
    targets, odd = TARGETS * [1, 1, 0], np.concatenate([charges, -charges])

    def plan(**options):
        return Fmm("laplace", tolerance=LOOSE, depth=2, **options).plan(sources, targets)

    exact = plan().direct(odd, targets=targets).values
    miss = plan(absolute_tolerance=1).evaluate(odd) - exact
    assert LOOSE * np.linalg.norm(exact) < np.linalg.norm(miss) <= np.sqrt(len(targets))
    for warm_start in (False, True):
        planned = plan(warm_start=warm_start)
        before = planned.evaluate(np.abs(odd))
        assert_close(planned.evaluate(odd), exact, LOOSE)
        assert np.array_equal(planned.evaluate(np.abs(odd)), before) != warm_start
