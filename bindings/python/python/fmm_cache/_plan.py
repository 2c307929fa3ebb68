"""Plan once, evaluate many times."""

from __future__ import annotations

from functools import cached_property, reduce
from itertools import compress
from operator import or_
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from . import _native
from ._arguments import Array, Flat, Points, Shape, points, strengths
from ._outputs import Layout, Outputs, wanted
from ._reports import Evaluation, Report

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


class Plan:
    """Sources, targets and operators, ready to sum any strengths. `Fmm.plan` makes one.

    For N sources and M targets the shapes are these. With m right-hand sides, each has a second
    axis of length m.

    ==========  =============  =============
    Array       Scalar kernel  Tensor kernel
    ==========  =============  =============
    charges     N              N,3
    dipoles     N,3            N,3,3
    stresslets                 N,6
    values      M              M,3
    gradients   M,3            M,3,3
    hessians    M,6
    pressures                  M
    ==========  =============  =============

    Results are complex128 if the kernel or any strength is complex, and float64 otherwise.
    Several threads may use one plan at once.
    """

    def __init__(self, options: _native.Options, sources: Points, targets: Points | None) -> None:
        self._options = options
        self._native = options.plan(sources, targets)
        self._outputs: Outputs = reduce(or_, compress(Outputs, self._native.outputs()))
        self._is_complex = options.is_complex
        self._entry: Shape = () if options.components == 1 else (options.components,)
        self._source_count = len(sources)
        self._target_count = len(sources if targets is None else targets)
        # The adjoint needs a plan the other way round, by which time the arrays may have changed.
        self._reversed: tuple[Points, Points | None] | None = None
        if targets is not None:
            self._reversed = (targets.copy(), sources.copy())
        elif options.reflected() is not None:
            self._reversed = (sources.copy(), None)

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

    @property
    def outputs(self) -> Outputs:
        """All outputs that the plan was made for."""
        return self._outputs

    def evaluate(
        self,
        charges: ArrayLike | None = None,
        dipoles: ArrayLike | None = None,
        stresslets: ArrayLike | None = None,
    ) -> Array:
        """Return the values f_i = Σ_j K(x_i − y_j) w_j of any strengths, at their cost alone."""
        return self.evaluate_only(charges, dipoles, stresslets, outputs=Outputs.VALUES).values

    def evaluate_with(
        self,
        charges: ArrayLike | None = None,
        dipoles: ArrayLike | None = None,
        stresslets: ArrayLike | None = None,
    ) -> Evaluation:
        """Return all of the plan's outputs, with their estimated error and timings."""
        return self.evaluate_only(charges, dipoles, stresslets, outputs=self.outputs)

    def evaluate_only(
        self,
        charges: ArrayLike | None = None,
        dipoles: ArrayLike | None = None,
        stresslets: ArrayLike | None = None,
        *,
        outputs: Outputs,
    ) -> Evaluation:
        """Return some of the plan's outputs, at the cost of those alone."""
        flat, layout = self._strengths(charges, dipoles, stresslets)
        sums = self._native.evaluate(flat, wanted(outputs), None)
        return layout.shaped(sums, self.target_count, outputs)

    def direct(
        self,
        charges: ArrayLike | None = None,
        dipoles: ArrayLike | None = None,
        stresslets: ArrayLike | None = None,
        *,
        targets: ArrayLike,
        outputs: Outputs | None = None,
    ) -> Evaluation:
        """Return the same sum at any targets, pair by pair. It is for checking results."""
        flat, layout = self._strengths(charges, dipoles, stresslets)
        at, outputs = points("targets", targets), self.outputs if outputs is None else outputs
        return layout.shaped(self._native.evaluate(flat, wanted(outputs), at), len(at), outputs)

    def field(
        self,
        charges: ArrayLike | None = None,
        dipoles: ArrayLike | None = None,
        stresslets: ArrayLike | None = None,
    ) -> Field:
        """Run the upward pass for these strengths, and keep it for targets that come later."""
        flat, layout = self._strengths(charges, dipoles, stresslets)
        return Field(self._native.field(flat), layout, self.outputs)

    def linear_operator(self) -> LinearOperator:
        """Return the matrix from charges to values as an operator for SciPy's solvers.

        Its shape is (M, N), or (3M, 3N) for a tensor kernel, with a point's components adjacent. If
        the plan has targets of its own, or a formula that is not even, the first product with the
        adjoint makes a second plan.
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
        # It sums K(−d) from the targets to the sources. A tensor kernel is a symmetric matrix.
        return self if self._reversed is None else self._reversed_plan

    @cached_property
    def _reversed_plan(self) -> Plan:
        assert self._reversed is not None
        return Plan(self._options.reflected() or self._options, *self._reversed)

    def _strengths(
        self, charges: ArrayLike | None, dipoles: ArrayLike | None, stresslets: ArrayLike | None
    ) -> tuple[Flat, Layout]:
        flat, sides = strengths(
            charges,
            dipoles,
            stresslets,
            count=self.source_count,
            entry=self._entry,
            is_complex=self._is_complex,
        )
        return flat, Layout(sides, self._entry)


class Field:
    """The field of fixed strengths, which can be evaluated anywhere. `Plan.field` makes one."""

    def __init__(self, native: _native.Field, layout: Layout, outputs: Outputs) -> None:
        self._native = native
        self._layout = layout
        self._outputs = outputs

    def at(self, targets: ArrayLike) -> Evaluation:
        """Return the sums at targets of shape (M, 3), which may lie outside the root box."""
        return self.at_only(targets, self._outputs)

    def at_only(self, targets: ArrayLike, outputs: Outputs) -> Evaluation:
        """Return some of the plan's outputs there, at the cost of those alone."""
        at = points("targets", targets)
        return self._layout.shaped(self._native.at(at, wanted(outputs)), len(at), outputs)
