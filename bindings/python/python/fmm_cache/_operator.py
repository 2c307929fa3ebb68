"""A plan as a matrix. This is the only module that needs SciPy."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from ._arguments import Array, numeric
from ._plan import Plan


def linear_operator(plan: Plan) -> LinearOperator:
    """Wrap the products of a plan's matrix and of its adjoint."""

    def product(columns: ArrayLike) -> Array:
        return _product(plan, numeric("the operand", columns))

    def adjoint_product(columns: ArrayLike) -> Array:
        return _product(plan._transposed(), numeric("the operand", columns).conj()).conj()

    components = math.prod(plan._entry)
    return LinearOperator(
        shape=(components * plan.target_count, components * plan.source_count),
        matvec=product,
        matmat=product,
        rmatvec=adjoint_product,
        rmatmat=adjoint_product,
        dtype=np.dtype(complex if plan._is_complex else float),
    )


def _product(plan: Plan, columns: Array) -> Array:
    """Multiply a vector, or all columns of a matrix in one evaluation."""
    if not plan._entry:
        return plan.evaluate(columns)
    (components,), sides = plan._entry, columns.shape[1:]
    charges = columns.reshape(plan.source_count, components, *sides).swapaxes(1, -1)
    return plan.evaluate(charges).swapaxes(1, -1).reshape(components * plan.target_count, *sides)
