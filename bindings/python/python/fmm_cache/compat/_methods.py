"""The two ways in which fmm3dpy sums, each with its rule for pairs that are too close."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, Points, real
from .._cache import Cache
from .._fmm import Fmm
from .._maxwell import Sums
from .._outputs import Outputs
from .._plan import Plan
from .._reports import Evaluation
from ._arrays import coordinates
from ._close import extent, neighbours
from ._kernels import tolerance
from ._plans import recent_plan


class Method(Protocol):
    """The points of one call, and how to sum over them."""

    sources: Points
    targets: Points | None

    def sums(self, options: dict[str, Any], at: Points | None) -> Sums:
        """Prepare sums with these options of `Fmm`, at some targets or else at the sources."""


class Fast:
    """The FMM, which leaves out pairs closer than 2⁻⁵¹ of the box around all points."""

    def __init__(self, eps: float, sources: ArrayLike, targets: ArrayLike | None) -> None:
        if not real("eps", eps) >= 0:
            raise ValueError(f"eps is {eps}, but must be a number that is not negative")
        self._tolerance = tolerance(float(eps))
        self.sources = coordinates("sources", sources)
        self.targets = None if targets is None else coordinates("targets", targets)

    def sums(self, options: dict[str, Any], at: Points | None) -> Sums:
        box = extent(self.sources) if self.targets is None else extent(self.sources, self.targets)
        points = [self.sources] if at is None else [self.sources, at]
        options = {**options, "tolerance": self._tolerance}
        return recent_plan(options, points, 2.0**-51 * box).evaluate_only


class Direct:
    """The sum over all pairs but those that coincide or are closer than a threshold."""

    def __init__(self, thresh: float, sources: ArrayLike, targets: ArrayLike | None) -> None:
        self._thresh = real("thresh", thresh)
        if not self._thresh >= 0:
            raise ValueError(f"thresh is {thresh}, but must be a number that is not negative")
        self.sources = coordinates("sources", sources)
        self.targets = None if targets is None else coordinates("targets", targets)

    def sums(self, options: dict[str, Any], at: Points | None) -> Sums:
        # A plan without targets needs no operators.
        plan = Fmm(**options, cache=Cache(mode="off")).plan(self.sources, np.empty((0, 3)))
        return _DirectSums(plan, self.sources, self.sources if at is None else at, self._thresh)


@dataclass(frozen=True)
class _DirectSums:
    plan: Plan
    sources: Points
    targets: Points
    thresh: float

    def __call__(
        self,
        charges: Array | None = None,
        dipoles: Array | None = None,
        stresslets: Array | None = None,
        *,
        outputs: Outputs,
    ) -> Evaluation:
        strengths = (charges, dipoles, stresslets)
        whole = self.plan.direct(*strengths, targets=self.targets, outputs=outputs)
        # To subtract the terms of close sources would lose all digits, so they are summed anew.
        for target, close in neighbours(self.sources, self.targets, self.thresh):
            others = (None if array is None else _without(array, close) for array in strengths)
            one = self.plan.direct(*others, targets=self.targets[[target]], outputs=outputs)
            for kind in ("values", "gradients", "hessians", "pressures"):
                if (row := getattr(one, kind)) is not None and len(row):
                    getattr(whole, kind)[target] = row[0]
        return whole


def _without(strengths: Array, sources: Array) -> Array:
    rest = strengths.copy()
    rest[sources] = 0
    return rest
