"""The functions that exafmm has for every kernel."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..._arguments import Array, Points, natural, numeric, points
from ..._fmm import Fmm
from ..._plan import Plan
from ..._reports import Evaluation
from .._kernels import tolerance

# The most targets at which `verify` sums directly.
_SAMPLE = 1000


@dataclass(frozen=True, eq=False)
class Sources:
    """What `init_sources` makes."""

    points: Points
    charges: Array

    def __len__(self) -> int:
        return len(self.points)


@dataclass(eq=False)
class Tree:
    """What `setup` makes: a plan, with its charges and its latest results."""

    plan: Plan
    targets: Points
    charges: Array
    latest: tuple[Array, Evaluation] | None = None
    """The charges that were last evaluated, and their sums."""

    @property
    def leafs(self) -> "Tree":
        """The argument of `Options.verify`."""
        return self


class Options:
    """A kernel, and the tolerance 10^−(p + 1) for the expansion order p."""

    def __init__(self, kernel: str, p: int, ncrit: int) -> None:
        self.p, self.ncrit = natural("p", p), natural("ncrit", ncrit)
        self.fmm = Fmm(kernel, tolerance=tolerance(float(f"1e-{self.p + 1}")), gradient=True)

    def verify(self, leafs: Tree) -> list[float]:
        """Return the relative L2 errors of the latest values and gradients, from a sample."""
        if leafs.latest is None:
            raise ValueError("there are no results to verify: call evaluate first")
        (charges, found), every = leafs.latest, max(1, -(-len(leafs.targets) // _SAMPLE))
        exact = _table(leafs.plan.direct(charges, targets=leafs.targets[::every]))
        error = _table(found)[::every] - exact
        return [
            float(np.linalg.norm(error[:, kind]) / (np.linalg.norm(exact[:, kind]) or 1.0))
            for kind in (slice(1), slice(1, 4))
        ]


def init_sources(coords: ArrayLike, charges: ArrayLike) -> Sources:
    """Copy sources of shape (N, 3), and their N charges."""
    copied = points("the sources", coords).copy()
    return Sources(copied, _charges(charges, len(copied)))


def init_targets(coords: ArrayLike) -> Points:
    """Copy targets of shape (M, 3)."""
    return points("the targets", coords).copy()


def setup(sources: Sources, targets: Points, fmm: Options) -> Tree:
    """Plan the sums."""
    is_mutual = np.array_equal(sources.points, targets)
    plan = fmm.fmm.plan(sources.points, None if is_mutual else targets)
    return Tree(plan, targets, sources.charges)


def update_charges(tree: Tree, charges: ArrayLike) -> None:
    """Copy the charges for later evaluations."""
    tree.charges = _charges(charges, tree.plan.source_count)


def clear_values(tree: Tree) -> None:
    """Drop the latest results. Each evaluation starts from zero in any case."""
    tree.latest = None


def evaluate(tree: Tree, fmm: Options, verbose: bool = False) -> Array:
    """Return a row for each target, with the value and then the gradient.

    `verbose` prints the time of each pass.
    """
    sums = tree.plan.evaluate_with(tree.charges)
    tree.latest = (tree.charges, sums)
    if verbose:
        print(sums.timings)
    return _table(sums)


def _table(sums: Evaluation) -> Array:
    assert sums.gradients is not None
    return np.column_stack([sums.values, sums.gradients])


def _charges(values: ArrayLike, count: int) -> Array:
    array = numeric("charges", values)
    if array.shape not in ((count,), (count, 1)):
        raise ValueError(f"charges must have shape ({count},), not {array.shape}")
    return array.flatten()
