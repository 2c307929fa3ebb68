"""Maxwell's fields, as Helmholtz sums of charges and dipoles.

A dipole v contributes −v·∇S. So each component of E is one sum, and so is div E = div S[j] −
k² S[ρ]. Terms that vanish under a curl or a divergence are left out of it, and add no error there.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import Array, Shape, numeric, sides_of
from ._outputs import Outputs
from ._plan import Plan
from ._reports import Evaluation

# Each component of a cross product, and the two that it is made from.
_CYCLES = ((0, 1, 2), (1, 2, 0), (2, 0, 1))


@dataclass(frozen=True, kw_only=True, eq=False)
class MaxwellField:
    """What `maxwell` returns for M targets. That which was not asked for is None."""

    field: Array | None
    """E, of shape (M, 3)."""
    curl: Array | None
    """curl E, of shape (M, 3)."""
    divergence: Array | None
    """div E, of shape (M,)."""


class Sums(Protocol):
    """Sums as `Plan.evaluate_only` does."""

    def __call__(
        self,
        charges: Array | None = None,
        dipoles: Array | None = None,
        stresslets: Array | None = None,
        *,
        outputs: Outputs,
    ) -> Evaluation: ...


def maxwell(
    plan: Plan,
    *,
    electric: ArrayLike | None = None,
    magnetic: ArrayLike | None = None,
    charges: ArrayLike | None = None,
    field: bool = True,
    curl: bool = False,
    divergence: bool = False,
) -> MaxwellField:
    """Return E = curl S[m] + S[j] + ∇S[ρ], its curl and its divergence, for the Helmholtz sum S.

    Parameters
    ----------
    plan
        A plan for ``helmholtz`` with ``dipoles=True``, and for the curl also ``gradient=True``.
    electric, magnetic
        The currents j and m, of shape (N, 3).
    charges
        ρ, of shape (N,). Any one of the three is enough. With several right-hand sides, they and
        the results have a second axis for those.
    field, curl, divergence
        Whether to compute each.
    """
    if not isinstance(plan, Plan):
        raise TypeError(f"plan must be a Plan, from Fmm.plan, not {type(plan).__name__}")
    name, _, parameter = plan._options.canonical_kernel.partition(":")
    if name != "helmholtz":
        raise ValueError(f"Maxwell's fields need a plan for helmholtz, not for {name}")
    if not (field or curl or divergence):
        raise ValueError("ask for the field, its curl or its divergence")
    given: dict[str, tuple[ArrayLike | None, Shape]] = {
        "electric": (electric, (3,)),
        "magnetic": (magnetic, (3,)),
        "charges": (charges, ()),
    }
    arrays = {key: numeric(key, array) for key, (array, _) in given.items() if array is not None}
    if not arrays:
        raise TypeError("give electric or magnetic currents, or charges")
    count = plan.source_count
    shapes = {sides_of(key, array, count, given[key][1]) for key, array in arrays.items()}
    if len(shapes) > 1:
        raise ValueError(f"{' and '.join(arrays)} differ in their right-hand sides")
    sides = shapes.pop()
    j, m, rho = (
        arrays[key].astype(complex).reshape(count, *(sides or (1,)), *entry)
        if key in arrays
        else None
        for key, (_, entry) in given.items()
    )
    k = complex(parameter.removeprefix("k=").replace("i", "j"))
    shape = (plan.target_count, *(sides or (1,)))
    results = fields(plan.evaluate_only, k, (j, m, rho), (field, curl, divergence), shape)
    e, rotated, spread = (x if x is None or sides else x[:, 0] for x in results)
    return MaxwellField(field=e, curl=rotated, divergence=spread)


def fields(
    sums: Sums,
    k: complex,
    sources: tuple[Array | None, Array | None, Array | None],
    wanted: tuple[bool, bool, bool],
    shape: Shape,
) -> tuple[Array | None, Array | None, Array | None]:
    """Compute E, curl E and div E from j, m and ρ, all of which have an axis of right-hand sides.

    `shape` is that of div E.
    """
    j, m, rho = sources
    e, rotated, spread = (
        np.zeros((*shape, *entry), complex) if is_wanted else None
        for entry, is_wanted in zip(((3,), (3,), ()), wanted, strict=True)
    )
    if rotated is not None:
        if j is not None or m is not None:
            outputs = Outputs.GRADIENTS if e is None else Outputs.GRADIENTS | Outputs.VALUES
            components = _components(sums, j, m, None, outputs)
            assert components.gradients is not None
            jacobian = components.gradients.reshape(*shape, 3, 3)
            for a, b, c in _CYCLES:
                rotated[..., a] = jacobian[..., c, b] - jacobian[..., b, c]
            if e is not None:
                e += components.values.reshape(e.shape)
        if e is not None and rho is not None:
            gradients = sums(rho, outputs=Outputs.GRADIENTS).gradients
            assert gradients is not None
            e += gradients
    elif e is not None and any(source is not None for source in sources):
        e += _components(sums, j, m, rho, Outputs.VALUES).values.reshape(e.shape)
    if spread is not None and (j is not None or rho is not None):
        charges = None if rho is None else k * k * rho
        spread -= sums(charges, j, outputs=Outputs.VALUES).values
    return e, rotated, spread


def _components(
    sums: Sums, j: Array | None, m: Array | None, rho: Array | None, outputs: Outputs
) -> Evaluation:
    """Sum the components of E as three right-hand sides for each of the caller's."""
    count, sides = next(source.shape[:2] for source in (j, m, rho) if source is not None)
    dipoles: Array | None = None
    if m is not None or rho is not None:
        dipoles = np.zeros((count, sides, 3, 3), complex)
        for a, b, c in _CYCLES:
            if m is not None:
                dipoles[..., a, b], dipoles[..., a, c] = -m[..., c], m[..., b]
            if rho is not None:
                dipoles[..., a, a] = -rho
        dipoles = dipoles.reshape(count, 3 * sides, 3)
    return sums(None if j is None else j.reshape(count, 3 * sides), dipoles, outputs=outputs)
