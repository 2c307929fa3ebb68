"""Keeps the last few plans, for callers that pass the same points again and again."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arguments import Points
from .._fmm import Fmm
from .._plan import Plan
from ._close import merge

MOST_PLANS = 8
MOST_POINTS = 4_000_000
"""Of all plans together."""
LEAST_PLANS = 2
"""So many are kept whatever their size, since one call can need that many."""


@dataclass(frozen=True, eq=False)
class _Request:
    options: dict[str, Any]
    radius: float
    points: list[Points]
    """The sources, and the targets if there are any."""

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, _Request)
            and (self.options, self.radius) == (other.options, other.radius)
            and len(self.points) == len(other.points)
            and all(map(np.array_equal, self.points, other.points))
        )

    @property
    def size(self) -> int:
        return sum(map(len, self.points))


# The latest is first. It is replaced whole, so threads and forks need no lock: a race loses a plan.
_kept: list[tuple[_Request, Plan]] = []


def forget_plans() -> None:
    """Free the plans that the stand-in for fmm3dpy keeps between calls."""
    _kept.clear()


def recent_plan(options: dict[str, Any], points: list[Points], radius: float) -> Plan:
    """Return a plan in which points closer than `radius` coincide.

    `options` are those of `Fmm`, and `points` has the sources, and the targets if there are any.
    """
    request, kept = _Request(options, radius, points), list(_kept)
    entry = next((entry for entry in kept if entry[0] == request), None)
    if entry is not None:
        _kept[:] = [entry, *(other for other in kept if other is not entry)]
        return entry[1]
    # Old plans go first, so that their memory can serve the new one.
    while len(kept) >= MOST_PLANS or (
        len(kept) >= LEAST_PLANS and request.size + sum(old.size for old, _ in kept) > MOST_POINTS
    ):
        kept.pop()
    _kept[:] = kept
    # The caller may change its arrays in place, so later requests are compared with copies.
    request = _Request(options, radius, [array.copy() for array in points])
    merged = np.concatenate(request.points)
    merge(merged, radius)
    sources, targets = np.split(merged, [len(points[0])])
    is_mutual = len(points) == 1 or np.array_equal(sources, targets)
    plan = Fmm(**options).plan(sources, None if is_mutual else targets)
    _kept[:] = [(request, plan), *kept]
    return plan
