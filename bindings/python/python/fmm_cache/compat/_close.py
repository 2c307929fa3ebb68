"""Finds points that all but coincide. The library itself leaves out only pairs that do exactly."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np
from numpy.typing import NDArray

from .._arguments import Array, Points

# Lattices and flat meshes have many points at one height along an axis, but not along this.
_SKEW = np.sqrt(np.array([2.0, 3.0, 7.0]) / 12)


def extent(*sets: Points) -> float:
    """Return the longest edge of the box around all points."""
    sets = tuple(points for points in sets if len(points))
    edges = [
        max(points[:, axis].max() for points in sets)
        - min(points[:, axis].min() for points in sets)
        for axis in range(3 if sets else 0)
    ]
    return float(max(edges, default=0.0))


def _heights(points: Points) -> tuple[Array, float]:
    """Project the points on a line, and bound what rounding adds to a difference there."""
    return np.einsum("ij,j->i", points - points[:1], _SKEW), 2.0**-49 * extent(points)


def merge(points: Points, radius: float) -> None:
    """Move each point that is closer than `radius` to an earlier one onto that."""
    if not radius > 0:
        return
    heights, rounding = _heights(points)
    open_, groups = np.arange(len(points)), np.zeros(len(points), int)
    # Groups are split at their gaps along each of these in turn, which never parts a close pair.
    for along, gap in cycle([(heights, radius + rounding), *((x, radius) for x in points.T)]):
        order = np.lexsort((along[open_], groups)) if groups.any() else np.argsort(along[open_])
        open_, groups = open_[order], groups[order]
        is_joined = (np.diff(along[open_]) <= gap) & (np.diff(groups) == 0)
        if not is_joined.any():
            return
        is_first = np.append(True, ~is_joined)
        has_company = ~is_first | np.append(is_joined, False)
        open_, is_first = open_[has_company], is_first[has_company]
        groups = np.cumsum(is_first) - 1
        earliest = np.minimum.reduceat(open_, np.flatnonzero(is_first))[groups]
        is_close = np.linalg.norm((points[open_] - points[earliest]) / radius, axis=1) < 1
        points[open_[is_close]] = points[earliest[is_close]]
        open_, groups = open_[~is_close], groups[~is_close]


def neighbours(
    sources: Points, targets: Points, radius: float
) -> Iterator[tuple[int, NDArray[np.intp]]]:
    """Yield each target that has sources closer than `radius` but not on it, and those sources."""
    heights, rounding = _heights(np.concatenate([sources, targets]))
    of_sources, of_targets = np.split(heights, [len(sources)])
    order = np.argsort(of_sources)
    first = np.searchsorted(of_sources[order], of_targets - (radius + rounding), "left")
    end = np.searchsorted(of_sources[order], of_targets + (radius + rounding), "right")
    for target in np.flatnonzero(end > first):
        candidates = order[first[target] : end[target]]
        distances = np.hypot.reduce(sources[candidates] - targets[target], axis=1)
        if (is_close := (distances > 0) & (distances < radius)).any():
            yield int(target), candidates[is_close]
