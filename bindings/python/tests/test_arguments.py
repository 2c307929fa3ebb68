"""Arrays in any form give the same result, and bad arguments raise the usual exceptions."""

import tracemalloc
from fractions import Fraction

import numpy as np
import pytest

from fmm_cache import Fmm
from reference import SOURCES, M, N, far_plan


def misaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


FORMS = {
    "fortran": np.asfortranarray,
    "strided": lambda a: np.repeat(a, 2, axis=0)[::2],
    "reversed": lambda a: a[::-1].copy()[::-1],
    "misaligned": misaligned,
    "list": np.ndarray.tolist,
    "memoryview": memoryview,
    "unmasked": np.ma.array,
    **{t: lambda a, t=t: a.astype(t) for t in (">f8", "f4", "f2", "g", "i8", ">u2", "O")},
}


@pytest.fixture(scope="module")
def plan():
    return far_plan()


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_any_layout_and_dtype(form, rng):
    points, charges = (rng.integers(1000, size=(N, n)).astype(float) for n in (3, 2))
    fmm = Fmm("laplace", tolerance=1e-4, depth=2)
    found = fmm.plan(form(points), form(points[:M])).evaluate(form(charges))
    assert type(found) is np.ndarray
    assert np.array_equal(found, fmm.plan(points, points[:M]).evaluate(charges))


@pytest.mark.parametrize(
    "charges",
    [
        np.full(N, 2j, ">c8"),
        np.full(N, 2j, np.clongdouble),
        [2j] * N,
        np.array([np.complex64(2j)] * N, object),
    ],
)
def test_imaginary_parts_are_kept(plan, charges):
    assert np.array_equal(plan.evaluate(charges), 2j * plan.evaluate([Fraction(1)] * N))


def test_nothing_is_copied_that_fits(plan):
    charges = np.ones((N, 8))
    tracemalloc.start()
    values = plan.evaluate(charges)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < values.nbytes / 4
    assert values.flags.writeable


def test_no_points():
    fmm = Fmm("laplace", gradient=True)
    assert fmm.plan([]).evaluate([]).shape == (0,)
    assert fmm.plan([], SOURCES).evaluate([]).tolist() == [0] * N
    assert fmm.plan(SOURCES, []).evaluate_with(np.ones((N, 2))).gradients.shape == (0, 2, 3)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"kernel": "laplase"}, ValueError, "unknown"),
        ({"kernel": 3}, TypeError, "str"),
        ({"kernel": "stokes", "hessian": True}, ValueError, "scalar kernels"),
        ({"pressure": True}, ValueError, "only stokes"),
        ({"kernel": "kelvin:nu=0.3", "stresslets": True}, ValueError, "only stokes"),
        ({"absolute_tolerance": -1}, ValueError, "from 0 up"),
        ({"absolute_tolerance": 1e-9, "accuracy": 3}, ValueError, "goes with a tolerance"),
        ({"tolerance": 1e-20}, ValueError, "from 1e-12"),
        ({"tolerance": np.complex128(1e-3 + 1j)}, TypeError, "real number"),
        ({"tolerance": 1e-3, "accuracy": 3}, ValueError, "not both"),
        ({"accuracy": 2**32 + 3}, ValueError, "too large"),
        ({"depth": -1}, ValueError, "negative"),
        ({"depth": 2.5}, TypeError, "depth must be an integer"),
        ({"variant": "best"}, ValueError, "iablk"),
        ({"compression": "zip"}, ValueError, "aca or svd"),
        ({"cache": "directory"}, TypeError, "must be a Cache"),
        ({"root_width": 0.5}, ValueError, "width"),
    ],
)
def test_bad_options(options, error, words):
    with pytest.raises(error, match=words):
        Fmm(**{"kernel": "laplace", **options}).plan(SOURCES)


@pytest.mark.parametrize(
    ("points", "error", "words"),
    [
        (SOURCES.T, ValueError, "transpose"),
        (SOURCES.ravel(), ValueError, r"shape \(N, 3\)"),
        (SOURCES + 1j, TypeError, "must be real"),
        ([["1", "2", "3"]], TypeError, "numbers"),
        ([[0, 0, None]], TypeError, "numbers"),
        ([[0, 0, 0], [0, np.nan, 0]], ValueError, "index 1"),
    ],
)
def test_bad_points(points, error, words):
    with pytest.raises(error, match=words):
        Fmm("laplace").plan(points)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ((), TypeError, "charges, dipoles or stresslets"),
        ((1.0,), ValueError, "shape"),
        ((np.ones(2 * N),), ValueError, "shape"),
        ((np.ones((2, N)),), ValueError, "shape"),
        ((np.ones((N, 0)),), ValueError, "right-hand sides"),
        ((np.ones((N, 2)), np.ones((N, 3))), ValueError, "differ"),
        ((None, np.ones((N, 3))), ValueError, "no dipoles"),
        ((None, None, np.ones((N, 3))), ValueError, "stresslets must have shape"),
        ((None, None, np.ones((N, 6))), ValueError, "only stokes"),
        ((np.ma.masked_less(np.arange(N), 1),), ValueError, "masked"),
        ((np.full(N, np.inf),), ValueError, "finite"),
        ((np.full(N, 1e308),), OverflowError, "not finite"),
    ],
)
def test_bad_strengths(plan, arguments, error, words):
    with pytest.raises(error, match=words):
        plan.evaluate(*arguments)


def test_results_that_would_not_fit_in_memory():
    plan = Fmm("laplace").plan([[0, 0, 0]])
    with pytest.raises(MemoryError, match="GB"):
        plan.direct(np.ones((1, 2**22)), targets=np.ones((2**20, 3)))
