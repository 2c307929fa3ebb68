"""The functions of fmm3dpy 2.1, with its keywords, shapes and conventions.

Points have shape (3, n). Scalar strengths have shape (nd, n) and vectors (nd, 3, n), where the
first axis may be left out for ``nd=1``. With d = x − y from a source to a target, and r = ‖d‖,
every kernel has the factor 1/(4π).
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array
from . import _problems
from ._arrays import flag
from ._kernels import helmholtz, number
from ._methods import Direct, Fast

__all__ = [
    "Output",
    "comperr",
    "em3ddir",
    "emfmm3d",
    "h3ddir",
    "hfmm3d",
    "l3ddir",
    "lfmm3d",
    "st3ddir",
    "stfmm3d",
]


class Output:
    """The results of one call. Each is an array whose last axis runs over the points, or None.

    Names that end in ``targ`` are at the targets, and so are ``E``, ``curlE`` and ``divE``. The
    others are at the sources. ``ier`` is always 0, because a failure raises an exception.
    """

    pot: Any = None
    grad: Any = None
    hess: Any = None
    pre: Any = None
    pottarg: Any = None
    gradtarg: Any = None
    hesstarg: Any = None
    pretarg: Any = None
    E: Any = None
    curlE: Any = None
    divE: Any = None
    Etarg: Any = None
    curlEtarg: Any = None
    divEtarg: Any = None
    ier: int = 0


def _output(results: _problems.Results) -> Output:
    output = Output()
    vars(output).update(results)
    return output


def lfmm3d(
    *,
    eps: float,
    sources: ArrayLike,
    charges: ArrayLike | None = None,
    dipvec: ArrayLike | None = None,
    targets: ArrayLike | None = None,
    pg: int = 0,
    pgt: int = 0,
    nd: int = 1,
) -> Output:
    """Sum c G + v·∇_y G for G = 1/(4πr), to the relative error `eps`.

    `pg` asks at the sources, and `pgt` at the targets: 1 for ``pot``, 2 for ``grad`` too, and 3 for
    ``hess`` too, whose rows are xx, yy, zz, xy, xz, yz. For ``nd=1`` results have no axis for it.
    """
    given, levels = {"charges": charges, "dipvec": dipvec}, (flag("pg", pg, 3), flag("pgt", pgt, 3))
    return _output(_problems.scalar(Fast(eps, sources, targets), "laplace", given, levels, nd))


def l3ddir(
    *,
    sources: ArrayLike,
    targets: ArrayLike,
    charges: ArrayLike | None = None,
    dipvec: ArrayLike | None = None,
    pgt: int = 0,
    nd: int = 1,
    thresh: float = 1e-16,
) -> Output:
    """Do the sum of `lfmm3d` directly, over the pairs with r ≥ `thresh`."""
    given, levels = {"charges": charges, "dipvec": dipvec}, (0, flag("pgt", pgt, 3))
    out = _output(_problems.scalar(Direct(thresh, sources, targets), "laplace", given, levels, nd))
    if nd == 1 and out.hesstarg is not None:
        # The original keeps the axis of the densities in this one case.
        out.gradtarg = out.gradtarg[None]
    return out


def hfmm3d(
    *,
    eps: float,
    zk: complex,
    sources: ArrayLike,
    charges: ArrayLike | None = None,
    dipvec: ArrayLike | None = None,
    targets: ArrayLike | None = None,
    pg: int = 0,
    pgt: int = 0,
    nd: int = 1,
) -> Output:
    """Do as `lfmm3d` does, for G = exp(i `zk` r)/(4πr)."""
    given, levels = {"charges": charges, "dipvec": dipvec}, (flag("pg", pg, 3), flag("pgt", pgt, 3))
    kernel = helmholtz(number("zk", zk))
    return _output(_problems.scalar(Fast(eps, sources, targets), kernel, given, levels, nd))


def h3ddir(
    *,
    zk: complex,
    sources: ArrayLike,
    targets: ArrayLike,
    charges: ArrayLike | None = None,
    dipvec: ArrayLike | None = None,
    pgt: int = 0,
    nd: int = 1,
    thresh: float = 1e-16,
) -> Output:
    """Do the sum of `hfmm3d` directly, over the pairs with r ≥ `thresh`."""
    given, levels = {"charges": charges, "dipvec": dipvec}, (0, flag("pgt", pgt, 3))
    kernel = helmholtz(number("zk", zk))
    return _output(_problems.scalar(Direct(thresh, sources, targets), kernel, given, levels, nd))


def stfmm3d(
    *,
    eps: float,
    sources: ArrayLike,
    stoklet: ArrayLike | None = None,
    strslet: ArrayLike | None = None,
    strsvec: ArrayLike | None = None,
    rotlet: ArrayLike | None = None,
    rotvec: ArrayLike | None = None,
    doublet: ArrayLike | None = None,
    doubvec: ArrayLike | None = None,
    targets: ArrayLike | None = None,
    ifppreg: int = 0,
    ifppregtarg: int = 0,
    nd: int = 1,
) -> Output:
    """Sum a Stokes flow at viscosity 1, to the relative error `eps`.

    With a for the first of a pair of arguments and b for the second, 4π times the velocity is:

    ================  ================================================
    stoklet           (a/r + d (d·a)/r³)/2
    strslet, strsvec  3 d (d·a)(d·b)/r⁵
    rotlet, rotvec    (a (d·b) − b (d·a))/r³
    doublet, doubvec  the stresslet and the rotlet, less d (a·b)/r³
    ================  ================================================

    `ifppreg` asks at the sources, and `ifppregtarg` at the targets: 1 for the velocity ``pot``, 2
    for the pressure ``pre`` too, and 3 for ``grad`` too, where ``grad[k, j, i]`` is ∂u_i/∂x_j for
    density k. Results always have an axis for the densities.
    """
    given = _stokes_sources(stoklet, strslet, strsvec, rotlet, rotvec, doublet, doubvec)
    levels = (flag("ifppreg", ifppreg, 3), flag("ifppregtarg", ifppregtarg, 3))
    return _output(_problems.stokes(Fast(eps, sources, _or_empty(targets)), given, levels, nd))


def st3ddir(
    *,
    eps: float,
    sources: ArrayLike,
    stoklet: ArrayLike | None = None,
    strslet: ArrayLike | None = None,
    strsvec: ArrayLike | None = None,
    rotlet: ArrayLike | None = None,
    rotvec: ArrayLike | None = None,
    doublet: ArrayLike | None = None,
    doubvec: ArrayLike | None = None,
    targets: ArrayLike | None = None,
    ifppreg: int = 0,
    ifppregtarg: int = 0,
    nd: int = 1,
    thresh: float = 1e-16,
) -> Output:
    """Do the sum of `stfmm3d` directly, over the pairs with r ≥ `thresh`. `eps` has no effect."""
    given = _stokes_sources(stoklet, strslet, strsvec, rotlet, rotvec, doublet, doubvec)
    levels = (flag("ifppreg", ifppreg, 3), flag("ifppregtarg", ifppregtarg, 3))
    return _output(_problems.stokes(Direct(thresh, sources, _or_empty(targets)), given, levels, nd))


def _stokes_sources(*arrays: ArrayLike | None) -> _problems.Given:
    names = ("stoklet", "strslet", "strsvec", "rotlet", "rotvec", "doublet", "doubvec")
    return dict(zip(names, arrays, strict=True))


def _or_empty(targets: ArrayLike | None) -> ArrayLike:
    """Give Stokes sums an empty set for absent targets, at which they return empty arrays."""
    return np.empty((3, 0)) if targets is None else targets


def emfmm3d(
    *,
    eps: float,
    zk: complex,
    sources: ArrayLike,
    h_current: ArrayLike | None = None,
    e_current: ArrayLike | None = None,
    e_charge: ArrayLike | None = None,
    targets: ArrayLike | None = None,
    ifE: int = 0,
    ifcurlE: int = 0,
    ifdivE: int = 0,
    nd: int = 1,
) -> Output:
    """Sum E = curl S[h_current] + S[e_current] + ∇S[e_charge], where S is the sum of `hfmm3d`.

    A 1 for `ifE`, `ifcurlE` or `ifdivE` asks for ``E``, ``curlE`` or ``divE`` at the targets.
    Results always have an axis for the densities.
    """
    given = {"h_current": h_current, "e_current": e_current, "e_charge": e_charge}
    method, wanted = Fast(eps, sources, targets), _maxwell_outputs(ifE, ifcurlE, ifdivE)
    return _output(_problems.maxwell(method, number("zk", zk), given, wanted, nd))


def em3ddir(
    *,
    eps: float,
    zk: complex,
    sources: ArrayLike,
    h_current: ArrayLike | None = None,
    e_current: ArrayLike | None = None,
    e_charge: ArrayLike | None = None,
    targets: ArrayLike | None = None,
    ifE: int = 0,
    ifcurlE: int = 0,
    ifdivE: int = 0,
    nd: int = 1,
    thresh: float = 1e-16,
) -> Output:
    """Do the sum of `emfmm3d` directly, over the pairs with r ≥ `thresh`. `eps` has no effect."""
    given = {"h_current": h_current, "e_current": e_current, "e_charge": e_charge}
    method, wanted = Direct(thresh, sources, targets), _maxwell_outputs(ifE, ifcurlE, ifdivE)
    return _output(_problems.maxwell(method, number("zk", zk), given, wanted, nd))


def _maxwell_outputs(field: int, curl: int, divergence: int) -> tuple[bool, bool, bool]:
    return (
        flag("ifE", field, 1) > 0,
        flag("ifcurlE", curl, 1) > 0,
        flag("ifdivE", divergence, 1) > 0,
    )


def comperr(
    *, ntest: int, out: Output, outex: Output, pg: int = 0, pgt: int = 0, nd: int = 1
) -> float:
    """Return the relative L2 error of `out` against `outex` at the first `ntest` points.

    It is one figure for all outputs that `pg` and `pgt` name, as they do for `lfmm3d`.
    """
    names = ["pot", "grad", "hess"][: flag("pg", pg, 3)]
    names += ["pottarg", "gradtarg", "hesstarg"][: flag("pgt", pgt, 3)]
    if not names:
        raise ValueError("there is nothing to compare: set pg or pgt")

    def sample(output: Output) -> Array:
        if absent := [name for name in names if getattr(output, name) is None]:
            raise ValueError(f"one of the results has no {absent[0]}")
        return np.concatenate([getattr(output, name)[..., :ntest].ravel() for name in names])

    exact = sample(outex)
    return float(np.linalg.norm(sample(out) - exact) / np.linalg.norm(exact))
