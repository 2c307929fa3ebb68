"""A kernel and the options of its sums."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

from numpy.typing import ArrayLike

from . import _native
from ._arguments import Points, lattice, natural, points, real
from ._cache import Cache
from ._plan import Plan
from ._reports import BuildReport


@dataclass(frozen=True)
class Fmm:
    """A kernel and the options of its sums, from which plans and archives are made.

    Names are checked at once, and ranges when the options are used.

    Parameters
    ----------
    kernel
        As on the command line: ``laplace``, ``helmholtz:k=2+0.1i``, ``yukawa:kappa=2``,
        ``power:n=4``, ``gauss:sigma=0.5``, ``imq:c=0.1,n=1``, ``multiquadric:c=0.1``, ``linear``,
        ``cubic``, ``matern:nu=1.5,l=0.3``, ``thin-plate``, ``log``, ``stokes``, ``rpy:a=0.1`` or
        ``kelvin:nu=0.3``. Or a formula in r, or in the components x, y and z of target − source,
        such as ``formula:erf(r)/r``.
    tolerance
        A bound on the relative L2 error over all targets, from 1e-12 to 1e-1. The default is 1e-6.
    absolute_tolerance
        With a tolerance, also accepts a result whose root-mean-square error is at most this.
    accuracy
        In place of a tolerance: the order N, from 2 to 16, and ε = 10^−N.
    variant
        The M2L: ``auto``, which is the fastest, ``folded``, or the paper's ``na``, ``nasym``,
        ``nablk``, ``sa``, ``sarcmp``, ``ia``, ``iasym`` or ``iablk``.
    compression
        How operators are brought to low rank when they are built.
    cache
        Where the operators come from. The default is the command line's cache.
    periodic
        Repeats the sources without end: in a cube of this width, in a box of three sides with
        ``inf`` along a free axis, or along one to three lattice vectors, one in each row. It is
        kept as the command line's text for the same lattice, which is accepted too.
    root_width
        The exact width of the root box.
    depth
        Makes the tree uniform, with its leaves at this level. The root is level 0.
    leaf_size
        In place of a depth: splits cells that hold more points than this.
    gradient
        Makes evaluations return gradients, taken at the targets.
    hessian
        Makes them return the gradients and the Hessians of a scalar kernel's sums.
    pressure
        Makes them return the pressure of a Stokes flow.
    dipoles
        Lets plans take dipoles. A dipole v at y contributes v·∇_y K(x − y). For a tensor kernel,
        D contributes Σ D_jk ∂K_ij/∂y_k.
    stresslets
        Lets plans for Stokes take rows of a density μ and a normal ν, which contribute
        3 d (d·μ)(d·ν)/(4πr⁵).
    right_hand_sides
        Tunes the tree for this many at a time. Any number will work.
    safeguard
        Whether an evaluation with a tolerance compares a sample of its results with direct sums,
        and tries again more accurately if they miss.
    warm_start
        Lets the safeguard start each evaluation with the operators that the last one needed, which
        suits an iterative solve. Within the tolerance, results then depend on the calls before.
    """

    kernel: str
    _: KW_ONLY
    tolerance: float | None = None
    absolute_tolerance: float = 0.0
    accuracy: int | None = None
    variant: str = "auto"
    compression: Literal["aca", "svd"] = "aca"
    cache: Cache = field(default_factory=Cache)
    periodic: ArrayLike | None = None
    root_width: float | None = None
    depth: int | None = None
    leaf_size: int | None = None
    gradient: bool = False
    hessian: bool = False
    pressure: bool = False
    dipoles: bool = False
    stresslets: bool = False
    right_hand_sides: int = 1
    safeguard: bool = True
    warm_start: bool = False

    def __post_init__(self) -> None:
        if self.tolerance is not None and self.accuracy is not None:
            raise ValueError("give a tolerance or an accuracy, not both")
        if not isinstance(self.cache, Cache):
            raise TypeError('cache must be a Cache, such as Cache(path) or Cache(mode="off")')
        if self.periodic is not None:
            # As text it is a copy, and leaves the options comparable and hashable.
            object.__setattr__(self, "periodic", lattice(self.periodic))
        self._options()

    def plan(self, sources: ArrayLike, targets: ArrayLike | None = None) -> Plan:
        """Plan sums from sources of shape (N, 3) to targets of shape (M, 3).

        The default targets are the sources. Later changes to the arrays do not reach the plan.
        """
        return Plan(self._options(), *_points(sources, targets))

    def build(self) -> BuildReport:
        """Store all operators that a plan with these options can need, for any points.

        A homogeneous kernel has one archive for all. Any other needs a `root_width`, and gets
        archives for each level down to the `depth`, or else to level 20.
        """
        return self._options().build()

    def build_for(self, sources: ArrayLike, targets: ArrayLike | None = None) -> BuildReport:
        """Store the operators that `plan` needs for these points."""
        return self._options().build_for(*_points(sources, targets))

    def _options(self) -> _native.Options:
        # Made anew each time, because an Fmm that held them could not be pickled.
        return _native.Options(
            self.kernel,
            tolerance=None if self.tolerance is None else real("tolerance", self.tolerance),
            accuracy=None if self.accuracy is None else natural("accuracy", self.accuracy),
            variant=self.variant,
            compression=self.compression,
            cache=self.cache._native,
            periodic=None if self.periodic is None else lattice(self.periodic),
            root_width=None if self.root_width is None else real("root_width", self.root_width),
            depth=None if self.depth is None else natural("depth", self.depth),
            leaf_size=None if self.leaf_size is None else natural("leaf_size", self.leaf_size),
            gradient=self.gradient,
            hessian=self.hessian,
            pressure=self.pressure,
            dipoles=self.dipoles,
            stresslets=self.stresslets,
            right_hand_sides=natural("right_hand_sides", self.right_hand_sides),
            safeguard=self.safeguard,
            warm_start=self.warm_start,
            absolute_tolerance=real("absolute_tolerance", self.absolute_tolerance),
        )


def _points(sources: ArrayLike, targets: ArrayLike | None) -> tuple[Points, Points | None]:
    return points("sources", sources), None if targets is None else points("targets", targets)
