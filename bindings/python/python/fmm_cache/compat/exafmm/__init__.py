"""The modules of exafmm, as bempp-cl calls them for ``assembler="fmm"``."""

from . import helmholtz, laplace, modified_helmholtz

__all__ = ["helmholtz", "laplace", "modified_helmholtz"]
