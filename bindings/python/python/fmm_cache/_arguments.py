"""Checks what users pass, and converts it for the native module, with no needless copy."""

import math
import numbers
import operator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Array: TypeAlias = NDArray[Any]
"""An array of float64 or complex128."""
Points: TypeAlias = NDArray[np.float64]
Shape: TypeAlias = tuple[int, ...]
Flat: TypeAlias = tuple[list[Array | None], int]
"""Flat charges, dipoles and stresslets, and the number of right-hand sides."""


def natural(name: str, value: int, bits: int = 32) -> int:
    """Check that an integer fits its native type. The library checks its real range."""
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}") from None
    if not 0 <= number < 1 << bits:
        raise ValueError(
            f"{name} is {number}, which is {'negative' if number < 0 else 'too large'}"
        )
    return number


def real(name: str, value: float) -> float:
    """Check a real number. ``float`` alone would drop the imaginary part of numpy's scalars."""
    array = numeric(name, value)
    if array.ndim or array.dtype.kind == "c":
        raise TypeError(f"{name} must be a real number, not {value!r}")
    return float(array)


def numeric(name: str, values: ArrayLike) -> Array:
    """View values as an array of numbers, which is complex if any of them is."""
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise ValueError(f"{name} must have no masked entries: fill or remove them")
    array = np.asarray(values)
    if array.dtype.kind == "O" and all(isinstance(x, numbers.Number) for x in array.flat):
        is_complex = any(isinstance(x, complex | np.complexfloating) for x in array.flat)
        return array.astype(np.complex128 if is_complex else np.float64)
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, not {array.dtype}")
    return array


def _packed(array: Array, dtype: DTypeLike) -> Array:
    return np.require(array, dtype, ("C_CONTIGUOUS", "ALIGNED"))


def points(name: str, values: ArrayLike) -> Points:
    """Convert coordinates of shape (N, 3)."""
    array = numeric(name, values)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be real, not {array.dtype}")
    if array.shape == (0,):
        array = array.reshape(0, 3)
    if array.ndim != 2 or array.shape[1] != 3:
        hint = ": transpose them" if array.ndim == 2 and len(array) == 3 else ""
        raise ValueError(f"{name} must have shape (N, 3), not {array.shape}{hint}")
    return _packed(array, np.float64)


def lattice(cell: ArrayLike) -> str:
    """Write a width, three sides or rows of vectors as the library reads them."""
    if isinstance(cell, str):
        return cell
    array = numeric("periodic", cell)
    if array.dtype.kind in "bc":
        raise TypeError(f"periodic must be a cell's width, sides or vectors, not {cell!r}")
    if array.shape != () and (array.ndim > 2 or array.shape[-1] != 3):
        raise ValueError(f"periodic must have shape (), (3,) or (1 to 3, 3), not {array.shape}")
    end = ";" if array.ndim == 2 else ""
    return "".join(",".join(repr(float(x)) for x in row) + end for row in np.atleast_2d(array))


def sides_of(name: str, array: Array, count: int, entry: Shape) -> Shape:
    """Find the axis of the right-hand sides, () or (m,), between the sources and the entry."""
    sides = array.shape[1:2] if array.ndim == 2 + len(entry) else ()
    if array.shape != (count, *sides, *entry):
        several = ", ".join(map(str, (count, "m", *entry)))
        raise ValueError(
            f"{name} must have shape {(count, *entry)}, or ({several}) for m right-hand sides, "
            f"not {array.shape}"
        )
    return sides


def strengths(
    charges: ArrayLike | None,
    dipoles: ArrayLike | None,
    stresslets: ArrayLike | None,
    *,
    count: int,
    entry: Shape,
    is_complex: bool,
) -> tuple[Flat, Shape]:
    """Flatten the strengths of `count` sources to one dtype, and find their right-hand sides.

    `entry` is the shape of one charge, and `is_complex` says whether the kernel is.
    """
    arrays: dict[str, Array] = {}
    shapes: set[Shape] = set()
    given: dict[str, tuple[ArrayLike | None, Shape]] = {
        "charges": (charges, entry),
        "dipoles": (dipoles, (*entry, 3)),
        "stresslets": (stresslets, (6,)),
    }
    for name, (values, each) in given.items():
        if values is not None:
            arrays[name] = numeric(name, values)
            shapes.add(sides_of(name, arrays[name], count, each))
    if not arrays:
        raise TypeError("give charges, dipoles or stresslets")
    if len(shapes) > 1:
        found = " and ".join(f"{name} of shape {array.shape}" for name, array in arrays.items())
        raise ValueError(f"{found} differ in their right-hand sides")
    is_complex |= any(array.dtype.kind == "c" for array in arrays.values())
    dtype = np.complex128 if is_complex else np.float64
    flat = {name: _packed(array, dtype).reshape(-1) for name, array in arrays.items()}
    sides = shapes.pop()
    return ([flat.get(name) for name in given], math.prod(sides)), sides
