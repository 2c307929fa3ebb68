"""exafmm's sums of 1/(4πr)."""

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
    "LaplaceFmm",
    "clear_values",
    "evaluate",
    "init_sources",
    "init_targets",
    "setup",
    "update_charges",
]


class LaplaceFmm(Options):
    """The expansion order `p`. `ncrit` and `filename` have no effect."""

    def __init__(self, p: int, ncrit: int, filename: str | None = None) -> None:
        super().__init__("laplace", p, ncrit)
