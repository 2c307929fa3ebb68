"""Plan once, evaluate many times."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Array, Flat, Points, Shape, points, strengths
from ._reports import Evaluation, Report

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


class Plan:
    """Sources, targets and operators, ready to sum any strengths. `Fmm.plan` makes one.

    For N sources, M targets and m right-hand sides, the shapes are:

    =========  =========  ======  ============  =========
    Array      One side   m       Stokes, one   Stokes, m
    =========  =========  ======  ============  =========
    charges    N          N,m     N,3           N,m,3
    dipoles    N,3        N,m,3
    values     M          M,m     M,3           M,m,3
    gradients  M,3        M,m,3
    =========  =========  ======  ============  =========

    Results are complex128 if the kernel or any strength is complex, and float64 otherwise.
    Several threads may use one plan at once.
    """

    def __init__(self, options: _native.Options, sources: Points, targets: Points | None) -> None:
        self._options = options
        self._native = options.plan(sources, targets)
        self._is_complex = options.is_complex
        self._entry: Shape = () if options.components == 1 else (options.components,)
        self._source_count = len(sources)
        self._target_count = len(sources if targets is None else targets)
        # The adjoint needs a plan the other way round, by which time the arrays may have changed.
        self._reversed = None if targets is None else (targets.copy(), sources.copy())

    def __repr__(self) -> str:
        counts = f"{self.source_count} sources, {self.target_count} targets"
        return f"<Plan for {self._options.kernel}: {counts}>"

    @property
    def source_count(self) -> int:
        """The number of sources."""
        return self._source_count

    @property
    def target_count(self) -> int:
        """The number of targets."""
        return self._target_count

    @property
    def report(self) -> Report:
        """What planning found, and how long it took."""
        return self._native.report()

    def evaluate(self, charges: ArrayLike | None = None, dipoles: ArrayLike | None = None) -> Array:
        """Return the values f_i = Σ_j K(x_i − y_j) w_j of charges, dipoles or both."""
        flat, output = self._strengths(charges, dipoles)
        match flat:
            case (np.ndarray() as one_side, None, 1):
                values = self._native.values(one_side)
            case _:
                values = self._native.evaluate(flat)[0]
        return values.reshape(self.target_count, *output.row)

    def evaluate_with(
        self, charges: ArrayLike | None = None, dipoles: ArrayLike | None = None
    ) -> Evaluation:
        """Return the values with their gradients, estimated error and timings."""
        flat, output = self._strengths(charges, dipoles)
        return output.shaped(self._native.evaluate(flat), self.target_count)

    def direct(
        self,
        charges: ArrayLike | None = None,
        dipoles: ArrayLike | None = None,
        *,
        targets: ArrayLike,
    ) -> Evaluation:
        """Return the same sum at any targets, pair by pair. It is for checking results."""
        flat, output = self._strengths(charges, dipoles)
        at = points("targets", targets)
        return output.shaped(self._native.direct(flat, at), len(at))

    def field(self, charges: ArrayLike | None = None, dipoles: ArrayLike | None = None) -> Field:
        """Run the upward pass for these strengths, and keep it for targets that come later."""
        flat, output = self._strengths(charges, dipoles)
        return Field(self._native.field(flat), output)

    def linear_operator(self) -> LinearOperator:
        """Return the matrix from charges to values as an operator for SciPy's solvers.

        Its shape is (M, N), or (3M, 3N) for Stokes, with the components of a point adjacent. If
        the plan has targets of its own, the first product with the adjoint makes a second plan.
        """
        from ._operator import linear_operator

        return linear_operator(
            (self.target_count, self.source_count),
            self._options.components,
            self.evaluate,
            lambda charges: self._transposed().evaluate(charges),
            is_complex=self._is_complex,
        )

    def _transposed(self) -> Plan:
        # Every kernel is even in x − y, and Stokes' is a symmetric matrix.
        return self if self._reversed is None else self._reversed_plan

    @cached_property
    def _reversed_plan(self) -> Plan:
        assert self._reversed is not None
        return Plan(self._options, *self._reversed)

    def _strengths(
        self, charges: ArrayLike | None, dipoles: ArrayLike | None
    ) -> tuple[Flat, _Output]:
        flat, sides = strengths(
            charges,
            dipoles,
            count=self.source_count,
            entry=self._entry,
            is_complex=self._is_complex,
        )
        return flat, _Output((*sides, *self._entry), self._options.gradient)


class Field:
    """The field of fixed strengths, which can be evaluated anywhere. `Plan.field` makes one."""

    def __init__(self, native: _native.Field, output: _Output) -> None:
        self._native = native
        self._output = output

    def at(self, targets: ArrayLike) -> Evaluation:
        """Return the sums at targets of shape (M, 3), which may lie outside the root box."""
        at = points("targets", targets)
        return self._output.shaped(self._native.at(at), len(at))


@dataclass(frozen=True)
class _Output:
    """What an evaluation gives at each target."""

    row: Shape
    gradient: bool

    def shaped(self, sums: _native._Sums, targets: int) -> Evaluation:
        values, gradients, estimated_error, timings = sums
        return Evaluation(
            values=values.reshape(targets, *self.row),
            gradients=gradients.reshape(targets, *self.row, 3) if self.gradient else None,
            estimated_error=estimated_error,
            timings=timings,
        )
