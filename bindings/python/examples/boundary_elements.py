"""Run bempp-cl's FMM assembler on fmm-cache, and check it against bempp-cl's dense assembly.

    pip install bempp-cl
    python boundary_elements.py [REFINEMENT]

It solves a Laplace, a Helmholtz and a Maxwell problem on a sphere of 8·4^REFINEMENT triangles. Most
of its minutes go on bempp-cl: on compiling its loops, and on the dense matrices.
"""

import contextlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from typing import Any

import bempp_cl.api as bempp
import numpy as np
from bempp_cl.api.operators import boundary
from scipy.linalg import lu_factor, lu_solve
from scipy.sparse.linalg import LinearOperator, gmres

import fmm_cache.compat

WAVENUMBER = 1.5
ALLOWED_DIFFERENCE = 1e-5


def differences(operator: Callable[..., Any]) -> tuple[float, float]:
    """Compare the two assemblers in a product, and in the solve that takes it back."""
    dense = operator(assembler="dense").weak_form().to_dense()
    fast = operator(assembler="fmm").weak_form()
    density = np.random.default_rng(0).random(dense.shape[1])
    data = dense @ density
    # Without a preconditioner, the Maxwell problem would take hundreds of products.
    inverse = LinearOperator(dense.shape, partial(lu_solve, lu_factor(dense)), dtype=dense.dtype)
    solution, failed = gmres(fast, data, rtol=1e-8, M=inverse, maxiter=2)
    if failed:
        sys.exit("GMRES did not converge")
    return (
        float(np.linalg.norm(fast @ density - data) / np.linalg.norm(data)),
        float(np.linalg.norm(solution - density) / np.linalg.norm(density)),
    )


def main() -> None:
    """Print the differences, and fail if one is too large."""
    fmm_cache.compat.install()  # The only line that a bempp-cl program needs.
    bempp.GLOBAL_PARAMETERS.fmm.expansion_order = 7

    grid = bempp.shapes.regular_sphere(int(sys.argv[1]) if len(sys.argv) > 1 else 4)
    constant = [bempp.function_space(grid, "DP", 0)] * 3
    edge, rotated = (bempp.function_space(grid, kind, 0) for kind in ("RWG", "SNC"))
    problems = {
        "Laplace": partial(boundary.laplace.single_layer, *constant),
        "Helmholtz": partial(boundary.helmholtz.single_layer, *constant, WAVENUMBER),
        "Maxwell": partial(boundary.maxwell.electric_field, edge, edge, rotated, WAVENUMBER),
    }
    print(f"{grid.number_of_elements} triangles. Relative differences from dense assembly:")
    for name, operator in problems.items():
        product, solve = differences(operator)
        print(f"{name:10} product {product:.1e}, solution {solve:.1e}", flush=True)
        if not max(product, solve) <= ALLOWED_DIFFERENCE:
            sys.exit(f"that is above {ALLOWED_DIFFERENCE}")


if __name__ == "__main__":
    # bempp-cl leaves a folder for exafmm in the working directory.
    with tempfile.TemporaryDirectory() as scratch, contextlib.ExitStack() as stack:
        stack.callback(os.chdir, os.getcwd())
        os.chdir(scratch)
        main()
