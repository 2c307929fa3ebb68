"""The stand-in for exafmm, through the calls that bempp-cl makes."""

import subprocess
import sys

import numpy as np
import pytest

from fmm_cache.compat import exafmm
from reference import assert_close, draw

KERNELS = [
    (exafmm.laplace, "LaplaceFmm", (), 0),
    (exafmm.helmholtz, "HelmholtzFmm", (2 + 0.1j,), 1j * (2 + 0.1j)),
    (exafmm.modified_helmholtz, "ModifiedHelmholtzFmm", (1.5,), -1.5),
]


def table(rate, sources, targets, charges):
    """Sum exp(rate r)/(4πr) and its gradient."""
    d = targets[:, None] - sources
    r = np.linalg.norm(d, axis=2)
    inverse = np.divide(1, r, out=np.zeros_like(r), where=r > 0)
    terms = np.exp(rate * r) * inverse * charges / (4 * np.pi)
    gradients = np.einsum("ij,ija->ia", terms * (rate - inverse) * inverse, d)
    return np.column_stack([terms.sum(axis=1), gradients])


@pytest.mark.parametrize("is_mutual", [True, False])
@pytest.mark.parametrize(("module", "name", "parameters", "rate"), KERNELS)
def test_a_session(rng, tmp_path, module, name, parameters, rate, is_mutual):
    count, order = 20_000, 3
    sources = rng.random((count, 3))
    targets = sources if is_mutual else rng.random((count // 2, 3))
    fmm = getattr(module, name)(order, 400, *parameters, filename=str(tmp_path / "unused"))
    bodies = module.init_sources(sources, np.zeros(count)), module.init_targets(targets)
    tree = module.setup(*bodies, fmm)
    assert sum(level.pairs for level in tree.plan.report.levels) > 0
    for _ in range(2):
        charges = draw(rng, type(rate + 0.0), count)
        exact = table(rate, sources, targets[:50], charges)
        module.update_charges(tree, charges)
        charges[:] = 0
        module.clear_values(tree)
        found = module.evaluate(tree, fmm)
        assert found.shape == (len(targets), 4)
        assert_close(found[:50, 0], exact[:, 0], 10.0 ** -(order + 1))
        assert_close(found[:50, 1:], exact[:, 1:], 10.0 ** -(order + 1))
    assert all(0 < error < 10.0 ** -(order + 1) for error in fmm.verify(tree.leafs))
    assert not list(tmp_path.iterdir())


def test_bad_input():
    module, points = exafmm.laplace, np.eye(3)
    fmm = module.LaplaceFmm(p=5, ncrit=400)
    tree = module.setup(module.init_sources(points, np.ones(3)), module.init_targets(points), fmm)
    with pytest.raises(ValueError, match=r"shape \(3,\)"):
        module.update_charges(tree, np.ones(4))
    with pytest.raises(ValueError, match="evaluate first"):
        fmm.verify(tree.leafs)
    with pytest.raises(ValueError, match="must be real"):
        exafmm.modified_helmholtz.ModifiedHelmholtzFmm(5, 400, 1j)


def test_install_serves_the_names_of_the_originals():
    script = """
import fmm_cache.compat as compat
compat.install()
import exafmm.helmholtz, exafmm.laplace, exafmm.modified_helmholtz
from fmm3dpy import lfmm3d
from exafmm.laplace import LaplaceFmm
assert exafmm is compat.exafmm and lfmm3d is compat.fmm3dpy.lfmm3d
assert LaplaceFmm is compat.exafmm.laplace.LaplaceFmm
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=300)
