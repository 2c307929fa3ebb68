"""The Coulomb energy and forces of periodic water, without the pairs inside each molecule.

    python periodic_water.py [MOLECULES_PER_EDGE]

Lengths are in Å, charges in e and energies in kJ/mol. One force is checked against the change of
the energy as its atom moves.
"""

import sys

import numpy as np
from numpy.typing import NDArray

import fmm_cache

Array = NDArray[np.float64]

SPACING = 3.1
CHARGES = np.array([-0.834, 0.417, 0.417])  # O, H, H of TIP3P
COULOMB = 1389.35458  # e²/(4πε₀)


def water(side: int) -> Array:
    """Place side³ molecules, turned at random, in a cube of width SPACING · side.

    The shape is (molecules, 3 atoms, 3 coordinates). Molecules are whole, so some stick out.
    """
    rng = np.random.default_rng(0)
    oxygen = SPACING * np.indices((side,) * 3).reshape(3, -1).T + rng.normal(0, 0.3, (side**3, 3))
    rotations = np.linalg.qr(rng.standard_normal((side**3, 3, 3))).Q
    molecule = np.array([[0, 0, 0], [0.586, 0.757, 0], [0.586, -0.757, 0]])
    return np.asarray(oxygen[:, None] + molecule @ rotations.swapaxes(1, 2))


def coulomb(fmm: fmm_cache.Fmm, atoms: Array) -> tuple[float, Array]:
    """Return the energy, and the force on each atom."""
    sums = fmm.plan(atoms.reshape(-1, 3)).evaluate_with(np.tile(CHARGES, len(atoms)))
    assert sums.gradients is not None
    # The kernel is 1/(4πr).
    potentials = 4 * np.pi * sums.values.reshape(-1, 3)
    gradients = 4 * np.pi * sums.gradients.reshape(atoms.shape)
    # An atom still feels the images of its own molecule.
    for step in (1, 2):
        d, others = atoms - np.roll(atoms, step, axis=1), np.roll(CHARGES, step)
        r = np.linalg.norm(d, axis=2)
        potentials -= others / r
        gradients += (others / r**3)[..., None] * d
    return 0.5 * COULOMB * np.sum(CHARGES * potentials), -COULOMB * CHARGES[:, None] * gradients


def main() -> None:
    """Print the energy and the forces, and fail if they do not belong together."""
    side = int(sys.argv[1]) if len(sys.argv) > 1 else 12
    fmm = fmm_cache.Fmm("laplace", tolerance=1e-9, gradient=True, periodic=SPACING * side)
    atoms = water(side)
    energy, forces = coulomb(fmm, atoms)
    print(f"{len(atoms)} molecules: {energy / len(atoms):.4f} kJ/mol each")
    print(f"root-mean-square force {np.sqrt(np.mean(forces**2) * 3):.3f} kJ/(mol Å)")

    step = np.zeros_like(atoms)
    step[0, 1, 0] = 0.01
    slope = (coulomb(fmm, atoms + step)[0] - coulomb(fmm, atoms - step)[0]) / 0.02
    print(f"on the first hydrogen along x: {forces[0, 1, 0]:.3f}, and from the energy {-slope:.3f}")
    if abs(slope + forces[0, 1, 0]) > 0.05:
        sys.exit("the force is not the slope of the energy")


if __name__ == "__main__":
    main()
