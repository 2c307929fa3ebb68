"""Converts between the package's arrays and fmm3dpy's, whose last axis runs over the points."""

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, Points, Shape, natural, numeric, points, real


def coordinates(name: str, values: ArrayLike) -> Points:
    """Convert points of shape (3, n), or a single one."""
    array = numeric(name, values)
    if array.ndim not in (1, 2) or len(array) != 3:
        hint = ": transpose them" if array.shape[1:] == (3,) else ""
        raise ValueError(f"{name} must have shape (3, n), not {array.shape}{hint}")
    rows = points(name, np.atleast_2d(array.T))
    if not np.isfinite(rows).all():
        index = np.flatnonzero(~np.isfinite(rows).all(axis=1))[0]
        raise ValueError(f"{name} must be finite, but point {index} is {rows[index].tolist()}")
    return rows


def densities(name: str, values: ArrayLike | None, shape: Shape) -> Array | None:
    """Convert strengths of `shape`, (nd, n) or (nd, 3, n), to (n, nd) or (n, nd, 3)."""
    if values is None:
        return None
    if natural("nd", shape[0]) == 0:
        raise ValueError("nd is 0, but must be at least 1")
    array = numeric(name, values)
    if _without_ones(array.shape) != _without_ones(shape):
        expected = shape[1:] if shape[0] == 1 else shape
        raise ValueError(
            f"{name} must have shape {expected} for nd={shape[0]} and {shape[-1]} sources, "
            f"not {array.shape}"
        )
    dtype = complex if array.dtype.kind == "c" else float
    return np.ascontiguousarray(np.moveaxis(array.reshape(shape), -1, 0), dtype)


def _without_ones(shape: Shape) -> Shape:
    return tuple(length for length in shape if length != 1)


def result(array: Array | None, *, squeeze: bool = False) -> Array | None:
    """Convert a result of shape (n, nd, ...) to (nd, ..., n), without the first axis if asked."""
    if array is None:
        return None
    moved = np.moveaxis(array, 0, -1)
    return np.asfortranarray(moved[0] if squeeze else moved)


def flag(name: str, value: int, highest: int) -> int:
    """Check a number that says which outputs are wanted."""
    number = real(name, value)
    if number not in range(highest + 1):
        raise ValueError(f"{name} is {value}, but must be a whole number from 0 to {highest}")
    return int(number)
