"""Kernels and tolerances from the numbers that other packages take."""

from functools import cache

from .._arguments import numeric
from .._monitor import logger

TIGHTEST, LOOSEST = 1e-12, 1e-1


def number(name: str, value: complex) -> complex:
    """Check a real or complex number, which may be an array's only entry."""
    array = numeric(name, value)
    if array.size != 1:
        raise TypeError(f"{name} must be one number, not an array of shape {array.shape}")
    return complex(array.item())


def helmholtz(k: complex) -> str:
    """Name the kernel of a wavenumber, with all its digits."""
    return f"helmholtz:k={k.real!r}{k.imag:+}i"


def tolerance(wanted: float) -> float:
    """Return the nearest tolerance that the library takes."""
    if wanted < TIGHTEST:
        _warn_of_the_limit()
    return min(max(wanted, TIGHTEST), LOOSEST)


@cache
def _warn_of_the_limit() -> None:
    logger.warning("the tightest tolerance is %g, which stands in for any below it", TIGHTEST)
