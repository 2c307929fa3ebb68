"""Periodic sums: the forms of a cell, and published constants."""

import dataclasses
import pickle

import numpy as np
import pytest

from fmm_cache import Cache, Fmm

IONS = [[0, 0, 0], [1, 0, 0]]


@pytest.mark.parametrize(
    ("cell", "madelung"),
    [
        ([[1, 1, 0], [1, 0, 1], [0, 1, 1]], 1.747564594633),
        (np.array([[1.0, 1, 0], [1, -1, 0]]), 1.615542626713),
        ([[2, 0, 0]], 2 * np.log(2)),
        ((2, np.inf, np.inf), 2 * np.log(2)),
        ("2,inf,inf", 2 * np.log(2)),
    ],
)
def test_each_form_of_a_cell_gives_its_madelung_constant(cell, madelung):
    fmm = Fmm("laplace", tolerance=1e-9, periodic=cell)
    assert -4 * np.pi * fmm.plan(IONS).evaluate([1, -1])[0] == pytest.approx(madelung, rel=1e-9)
    assert pickle.loads(pickle.dumps(fmm)) == fmm == dataclasses.replace(fmm)


def test_a_width_is_a_cube_whose_operator_is_listed(tmp_path):
    cache = Cache(tmp_path)
    potential = Fmm("laplace", periodic=2.0, cache=cache).plan(IONS[:1]).evaluate([1])
    assert -8 * np.pi * potential[0] == pytest.approx(2.837297479, rel=1e-6)
    assert [archive.lattice for archive in cache.inspect()] == [[(1, 0, 0), (0, 1, 0), (0, 0, 1)]]


def test_the_adjoint_of_an_odd_kernel_is_periodic_too():
    points = np.random.default_rng(0).random((5, 3))
    matrix = Fmm("formula:x*exp(-3*r)", periodic=1).plan(points).linear_operator()
    np.testing.assert_allclose(matrix.H @ np.eye(5), (matrix @ np.eye(5)).T, atol=1e-6)


@pytest.mark.parametrize(
    ("cell", "error", "cause"),
    [
        ([1, 2], ValueError, "shape"),
        (True, TypeError, "width, sides or vectors"),
        (np.zeros((3, 3)), ValueError, "degenerate"),
        (-1, ValueError, "positive"),
    ],
)
def test_a_bad_cell_is_refused_at_once(cell, error, cause):
    with pytest.raises(error, match=cause):
        Fmm("laplace", periodic=cell)
