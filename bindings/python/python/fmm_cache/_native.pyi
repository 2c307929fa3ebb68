from datetime import timedelta
from os import PathLike
from pathlib import Path
from typing import TypeAlias, final

from ._arguments import Array, Flat, Points
from ._reports import ArchiveInfo, BuildReport, GcReport, Report, Timings, VerifyReport

__all__ = ["VERSION", "Cache", "Field", "Options", "Plan", "get_threads", "set_threads"]

_Sums: TypeAlias = tuple[list[Array], float | None, int, Timings]

VERSION: str

def set_threads(count: int) -> None: ...
def get_threads() -> int: ...

@final
class Cache:
    def __new__(cls, directory: str | PathLike[str] | None, mode: str, access: str) -> Cache: ...
    @property
    def directory(self) -> Path | None: ...
    def archives(self) -> list[ArchiveInfo]: ...
    def verify(self, repair: bool) -> VerifyReport: ...
    def gc(self, max_size: int | None, older_than: timedelta | None, dry_run: bool) -> GcReport: ...

@final
class Options:
    def __new__(
        cls,
        kernel: str,
        *,
        tolerance: float | None,
        accuracy: int | None,
        variant: str,
        compression: str,
        cache: Cache,
        periodic: str | None,
        root_width: float | None,
        depth: int | None,
        leaf_size: int | None,
        gradient: bool,
        hessian: bool,
        pressure: bool,
        dipoles: bool,
        stresslets: bool,
        right_hand_sides: int,
        safeguard: bool,
        warm_start: bool,
        absolute_tolerance: float,
    ) -> Options: ...
    @property
    def kernel(self) -> str: ...
    @property
    def canonical_kernel(self) -> str: ...
    @property
    def is_complex(self) -> bool: ...
    @property
    def components(self) -> int: ...
    def reflected(self) -> Options | None: ...
    def plan(self, sources: Points, targets: Points | None) -> Plan: ...
    def build(self) -> BuildReport: ...
    def build_for(self, sources: Points, targets: Points | None) -> BuildReport: ...

@final
class Plan:
    def report(self) -> Report: ...
    def outputs(self) -> list[bool]: ...
    def evaluate(self, strengths: Flat, wanted: list[bool], direct_at: Points | None) -> _Sums: ...
    def field(self, strengths: Flat) -> Field: ...

@final
class Field:
    def at(self, targets: Points, wanted: list[bool]) -> _Sums: ...
