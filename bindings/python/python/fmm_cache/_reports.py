"""Results and reports, as plain data. Times are in seconds of wall-clock time."""

from dataclasses import dataclass, field
from pathlib import Path

from ._arguments import Array


@dataclass(frozen=True, kw_only=True)
class Timings:
    """The time of an evaluation, of each of its passes, and of the safeguard's sums and plans."""

    total: float
    p2m: float
    m2m: float
    m2l: float
    l2l: float
    l2p: float
    m2p: float
    p2l: float
    p2p: float
    images: float = 0.0
    """In a periodic sum: the lattice operator, and the nodes that stand for the near images."""
    safeguard: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Evaluation:
    """The sums at the targets, in the targets' order. `Plan` gives the shapes."""

    values: Array
    """Empty if the evaluation was asked for other outputs only."""
    gradients: Array | None
    """None unless the plan offers them and the evaluation asked for them, as are the next two."""
    hessians: Array | None = None
    """The second derivatives xx, yy, zz, xy, xz, yz."""
    pressures: Array | None = None
    estimated_error: float | None
    """The largest relative error that the safeguard found in its sample, if it ran."""
    misses: int = 0
    """The number of archives that had to be built: for the safeguard, or for a field's targets."""
    timings: Timings


@dataclass(frozen=True, kw_only=True)
class LevelReport:
    """The M2L of one level."""

    level: int
    """The root is level 0."""
    width: float
    """The width of a cell."""
    directional: bool
    """Whether a cell has an expansion for each cone."""
    variant: str
    order: int
    """The interpolation order."""
    cells: int
    """The number of cells that hold sources."""
    expansions: int
    """The number of multipole expansions."""
    transfers: int
    """|T|, the number of transfer vectors that occur."""
    transfers_sym: int
    """|T_sym|, the number of those that differ by more than a symmetry of the cube."""
    mean_rank: float
    """The mean rank of the operators of T_sym."""
    pairs: int
    """The number of pairs of cells whose operator is not zero."""
    flops: float
    """The floating-point operations in the matrix products, for one right-hand side."""


@dataclass(frozen=True, kw_only=True)
class Report:
    """What planning found, and how long it took."""

    plan: float
    """The time of all planning."""
    operators: float
    """The part of it that went on opening or building archives."""
    tree: float
    """The rest: the trees, the interaction lists and the M2L's schedule."""
    hits: int
    """The number of archives that came from the cache."""
    misses: int
    """The number of archives that had to be built."""
    root_width: float
    depth: int
    """The level of the deepest leaf."""
    near_pairs: float
    """The number of pairs of points that are summed directly."""
    levels: list[LevelReport]
    """The levels that have far pairs of cells, from coarse to fine."""


@dataclass(frozen=True, kw_only=True)
class ConeInfo:
    """One of the 6·per_edge² cones of a directional level."""

    per_edge: int
    index: int
    direction: tuple[float, float, float]
    """The unit vector along its axis."""


@dataclass(frozen=True, kw_only=True)
class OperatorInfo:
    """One M2L operator."""

    t: tuple[int, int, int]
    """The transfer vector: the offset from the source cell to the target cell, in cell widths."""
    rank: int
    multiplicity: int
    """The number of transfer vectors that the operator stands for."""
    bytes: int
    singular_values: list[float]
    """Those that were kept, in descending order. Empty where no SVD was taken."""


@dataclass(frozen=True, kw_only=True)
class ArchiveInfo:
    """One archive of operators."""

    id: str
    """The BLAKE3 hash of its bytes, in hexadecimal."""
    path: Path | None
    """The file, relative to the cache directory. None for an archive that is only in memory."""
    bytes: int
    kernel: str
    """The kernel's name, such as ``yukawa``."""
    parameters: dict[str, float]
    """The kernel's parameters, in units of its own length scale where it has one."""
    components: int
    width: float | None
    """The cell's width in the kernel's units. None where one archive serves every width."""
    phase: float
    """The phase k·w of the plane waves across a cell of a directional level, and 0 elsewhere."""
    cone: ConeInfo | None
    """The cone that the archive is limited to, if any."""
    lattice: list[tuple[float, float, float]] = field(default_factory=list)
    """For a lattice operator, the vectors in units of the cube that holds the points."""
    order: int
    """The interpolation order."""
    accuracy: int | None
    """The accuracy that it was built for, unless that was a tolerance."""
    tolerance: float | None
    """The bound on the measured error that it was built for, unless that was an accuracy."""
    derivatives: int
    """How many derivatives of the kernel had to meet the tolerance too."""
    hessians: bool = False
    """Whether two of them act on the target, as a Hessian's do, and not one on each end."""
    epsilon: float
    """The relative threshold at which the operators were truncated."""
    variant: str
    compression: str
    precision: str
    """The type of the stored real numbers: ``f32`` or ``f64``."""
    complex: bool
    measured_error: float
    """The relative error of interpolation and truncation together, at sampled pairs of points."""
    reached: bool
    """Whether the goal was reached. If not, the archive records that and has no operators."""
    basis_ranks: list[int]
    """The number of columns of each basis that the operators share."""
    operators: list[OperatorInfo]


@dataclass(frozen=True, kw_only=True)
class BuildReport:
    """What a build left in the cache."""

    archives: list[ArchiveInfo]
    """All archives that the options need, from coarse levels to fine."""
    hits: int
    """How many of them were there already."""
    misses: int
    """How many were built."""
    time: float


@dataclass(frozen=True, kw_only=True)
class Finding:
    """A file, relative to the cache directory, and what is the matter with it."""

    path: Path
    reason: str


@dataclass(frozen=True, kw_only=True)
class VerifyReport:
    """What `Cache.verify` found."""

    archives: int
    """The number of archives that passed every check."""
    bytes: int
    """Their total size."""
    damaged: list[Finding]
    """Files that failed a check and are still there."""
    removed: list[Finding]
    """Files that failed a check and were removed."""
    unchecked: list[Finding]
    """Files that could not be checked, for lack of permission or of memory, say."""
    unsupported: list[Finding]
    """Files and directories in a newer format or another layout. They are left alone."""
    foreign: list[Path]
    """Links and other files that the store did not write. They are left alone."""

    @property
    def is_sound(self) -> bool:
        """Whether everything could be checked and no damage is left."""
        return not self.damaged and not self.unchecked


@dataclass(frozen=True, kw_only=True)
class GcReport:
    """What `Cache.gc` removed, or would remove. Paths are relative to the cache directory."""

    removed: list[Path]
    """The archives, least recently used first."""
    leftovers: list[Path]
    """Abandoned temporary files and locks, and entries without an archive."""
    freed_bytes: int
    """The total size of both."""
    kept: int
    """The number of archives that stay."""
    kept_bytes: int
    failed: list[Finding]
    """Files that should have gone but could not be removed."""
    unsupported: list[Path]
    """Files and directories in a newer format. They are left alone and not counted."""
