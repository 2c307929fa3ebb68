"""fmm3dpy's scalar, Stokes and Maxwell sums in terms of the package's, by either method."""

from collections.abc import Iterator
from functools import reduce
from operator import or_
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, Points
from .._maxwell import fields
from .._monitor import logger
from .._outputs import Outputs
from ._arrays import densities, result
from ._kernels import helmholtz
from ._methods import Method

Results: TypeAlias = dict[str, Array | None]
"""By the names of the attributes of an ``Output``."""
Given: TypeAlias = dict[str, ArrayLike | None]
"""Strengths by their keywords."""


def _places(
    method: Method, levels: tuple[int, int], kinds: list[Outputs], has_strengths: bool
) -> Iterator[tuple[str, Points | None, Outputs]]:
    """Yield the suffix, points and outputs for the sources and the targets, if they are wanted."""
    levels = (levels[0], 0 if method.targets is None else levels[1])
    if not has_strengths or not any(levels):
        missing = "no output is asked for" if has_strengths else "no strengths are given"
        logger.warning("there is nothing to compute: %s", missing)
        return
    for suffix, at, level in zip(("", "targ"), (None, method.targets), levels, strict=True):
        if level:
            yield suffix, at, reduce(or_, kinds[:level])


def scalar(method: Method, kernel: str, given: Given, levels: tuple[int, int], nd: int) -> Results:
    """Sum charges and dipoles. `levels` count the outputs at the sources and at the targets."""
    count = len(method.sources)
    charges = densities("charges", given["charges"], (nd, count))
    dipoles = densities("dipvec", given["dipvec"], (nd, 3, count))
    kinds, results = [Outputs.VALUES, Outputs.GRADIENTS, Outputs.HESSIANS], {}
    has_strengths = charges is not None or dipoles is not None
    for suffix, at, outputs in _places(method, levels, kinds, has_strengths):
        options = {
            "kernel": kernel,
            "dipoles": dipoles is not None,
            "gradient": Outputs.GRADIENTS in outputs,
            "hessian": Outputs.HESSIANS in outputs,
            "right_hand_sides": nd,
        }
        sums = method.sums(options, at)(charges, dipoles, outputs=outputs)
        for name, array in (
            ("pot", sums.values),
            ("grad", sums.gradients),
            ("hess", sums.hessians),
        ):
            results[name + suffix] = result(array, squeeze=nd == 1)
    return results


def stokes(method: Method, given: Given, levels: tuple[int, int], nd: int) -> Results:
    """Sum Stokeslets, stresslets, rotlets and doublets."""
    shape = (nd, 3, len(method.sources))

    def pair(*names: str) -> tuple[Array, Array] | None:
        density, direction = (densities(name, given[name], shape) for name in names)
        if density is not None and direction is not None:
            return density, direction
        if density is None and direction is None:
            return None
        raise ValueError(f"give both of {' and '.join(names)}, or neither")

    forces, dipoles, stresslets = densities("stoklet", given["stoklet"], shape), None, None
    if stresslet := pair("strslet", "strsvec"):
        stresslets = np.concatenate(stresslet, axis=-1)
    if rotlet := pair("rotlet", "rotvec"):
        dipoles = _outer(*rotlet) - _outer(*rotlet[::-1])
    if doublet := pair("doublet", "doubvec"):
        dipoles = 2 * _outer(*doublet) + (0 if dipoles is None else dipoles)

    kinds, results = [Outputs.VALUES, Outputs.PRESSURES, Outputs.GRADIENTS], {}
    has_strengths = any(array is not None for array in (forces, dipoles, stresslets))
    for suffix, at, outputs in _places(method, levels, kinds, has_strengths):
        options = {
            "kernel": "stokes",
            "dipoles": dipoles is not None,
            "stresslets": stresslets is not None,
            "pressure": Outputs.PRESSURES in outputs,
            "gradient": Outputs.GRADIENTS in outputs,
            "right_hand_sides": nd,
        }
        sums = method.sums(options, at)(forces, dipoles, stresslets, outputs=outputs)
        # fmm3dpy puts the direction of the derivative before the component of the velocity.
        gradients = None if sums.gradients is None else sums.gradients.swapaxes(-1, -2)
        for name, array in (("pot", sums.values), ("pre", sums.pressures), ("grad", gradients)):
            results[name + suffix] = result(array)
    return results


def _outer(a: Array, b: Array) -> Array:
    product: Array = a[..., :, None] * b[..., None, :]
    return product


def maxwell(
    method: Method, k: complex, given: Given, wanted: tuple[bool, bool, bool], nd: int
) -> Results:
    """Sum E, curl E and div E at the targets."""
    count = len(method.sources)
    j, m = (densities(name, given[name], (nd, 3, count)) for name in ("e_current", "h_current"))
    rho = densities("e_charge", given["e_charge"], (nd, count))
    if method.targets is None or not any(wanted):
        missing = "no targets are given" if any(wanted) else "no output is asked for"
        logger.warning("there is nothing to compute: %s", missing)
        return {}
    field, curl, divergence = wanted
    options = {
        "kernel": helmholtz(k),
        "dipoles": m is not None
        or (field and not curl and rho is not None)
        or (divergence and j is not None),
        "gradient": curl,
        "right_hand_sides": 3 * nd if field or curl else nd,
    }
    sums = method.sums(options, method.targets)
    results = fields(sums, k, (j, m, rho), wanted, (len(method.targets), nd))
    return dict(zip(("E", "curlE", "divE"), map(result, results), strict=True))
