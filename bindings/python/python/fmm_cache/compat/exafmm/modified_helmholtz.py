"""exafmm's sums of exp(−kr)/(4πr)."""

from .._kernels import number
from ._shared import (
    Options,
    clear_values,
    evaluate,
    init_sources,
    init_targets,
    setup,
    update_charges,
)

__all__ = [
    "ModifiedHelmholtzFmm",
    "clear_values",
    "evaluate",
    "init_sources",
    "init_targets",
    "setup",
    "update_charges",
]


class ModifiedHelmholtzFmm(Options):
    """The expansion order `p` and a real k. `ncrit` and `filename` have no effect."""

    def __init__(self, p: int, ncrit: int, wavek: float, filename: str | None = None) -> None:
        k = number("wavek", wavek)
        if k.imag:
            raise ValueError(f"wavek is {wavek}, but must be real")
        super().__init__(f"yukawa:kappa={k.real!r}", p, ncrit)
