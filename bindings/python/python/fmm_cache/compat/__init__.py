"""Stand-ins for the packages ``fmm3dpy`` and ``exafmm``, for programs that were written for those.

Import `fmm3dpy` or `exafmm` from here, or call `install` to serve code that you cannot change.
"""

import sys

from . import exafmm, fmm3dpy
from ._plans import forget_plans

__all__ = ["exafmm", "fmm3dpy", "forget_plans", "install"]


def install() -> None:
    """Make ``import fmm3dpy`` and ``import exafmm`` give the stand-ins, in this process.

    Call it first: a module that has imported one of the originals keeps it.
    """
    sys.modules.update(
        {
            "fmm3dpy": fmm3dpy,
            "exafmm": exafmm,
            "exafmm.laplace": exafmm.laplace,
            "exafmm.helmholtz": exafmm.helmholtz,
            "exafmm.modified_helmholtz": exafmm.modified_helmholtz,
        }
    )
