"""Fast N-body sums, f_i = Σ_j K(x_i − y_j) w_j, by a Chebyshev fast multipole method.

Plan once, evaluate many times:

>>> import fmm_cache
>>> plan = fmm_cache.Fmm("linear", tolerance=1e-9).plan([[0, 0, 0], [3, 4, 0]])
>>> plan.evaluate([1, 2]).round(6).tolist()
[10.0, 5.0]

The M2L operators come from a cache that is shared with the command line. Warnings go to the
logger ``fmm_cache``. ``fmm_cache.compat`` stands in for fmm3dpy and exafmm.
"""

from . import _native
from ._cache import Cache
from ._fmm import Fmm
from ._maxwell import MaxwellField, maxwell
from ._monitor import Progress, monitor
from ._outputs import Outputs
from ._plan import Field, Plan
from ._reports import (
    ArchiveInfo,
    BuildReport,
    ConeInfo,
    Evaluation,
    Finding,
    GcReport,
    LevelReport,
    OperatorInfo,
    Report,
    Timings,
    VerifyReport,
)
from ._threads import get_threads, set_threads

__all__ = [
    "ArchiveInfo",
    "BuildReport",
    "Cache",
    "ConeInfo",
    "Evaluation",
    "Field",
    "Finding",
    "Fmm",
    "GcReport",
    "LevelReport",
    "MaxwellField",
    "OperatorInfo",
    "Outputs",
    "Plan",
    "Progress",
    "Report",
    "Timings",
    "VerifyReport",
    "get_threads",
    "maxwell",
    "monitor",
    "set_threads",
]
__version__: str = _native.VERSION
