"""exafmm's sums of exp(ikr)/(4πr)."""

from .._kernels import helmholtz, number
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
    "HelmholtzFmm",
    "clear_values",
    "evaluate",
    "init_sources",
    "init_targets",
    "setup",
    "update_charges",
]


class HelmholtzFmm(Options):
    """The expansion order `p` and the wavenumber. `ncrit` and `filename` have no effect."""

    def __init__(self, p: int, ncrit: int, wavek: complex, filename: str | None = None) -> None:
        super().__init__(helmholtz(number("wavek", wavek)), p, ncrit)
