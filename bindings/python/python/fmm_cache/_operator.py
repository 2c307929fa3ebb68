"""Sums as a matrix. This is the only module that needs SciPy."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from ._arguments import Array, numeric


def linear_operator(
    counts: tuple[int, int],
    components: int,
    forward: Callable[[Array], Array],
    transposed: Callable[[Array], Array],
    *,
    is_complex: bool,
) -> LinearOperator:
    """Wrap the sums from sources to targets and back. `counts` has the targets first."""
    targets, sources = counts

    def multiply(evaluate: Callable[[Array], Array], count: int, columns: Array) -> Array:
        if columns.shape[1:] == (0,):
            dtype = complex if is_complex or columns.dtype.kind == "c" else float
            return np.zeros((components * count, 0), dtype)
        return _product(evaluate, components, columns)

    def product(columns: ArrayLike) -> Array:
        return multiply(forward, targets, numeric("the operand", columns))

    def adjoint_product(columns: ArrayLike) -> Array:
        return multiply(transposed, sources, numeric("the operand", columns).conj()).conj()

    return LinearOperator(
        shape=(components * targets, components * sources),
        matvec=product,
        matmat=product,
        rmatvec=adjoint_product,
        rmatmat=adjoint_product,
        dtype=np.dtype(complex if is_complex else float),
    )


def _product(evaluate: Callable[[Array], Array], components: int, columns: Array) -> Array:
    """Multiply a vector, or all columns of a matrix in one evaluation."""
    if components == 1:
        return evaluate(columns)
    sides = columns.shape[1:]
    charges = columns.reshape(len(columns) // components, components, *sides).swapaxes(1, -1)
    values = evaluate(charges)
    return values.swapaxes(1, -1).reshape(components * len(values), *sides)
