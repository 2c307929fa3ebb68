"""Time the Coulomb forces of periodic water, beside the sum in free space and OpenMM's CPU PME.

    pip install openmm
    python against_pme.py [--side 32] [--tolerance 1e-5]

Each time is the least of several for one step: from positions to forces, with a warm cache. Errors
are relative L2 errors of all forces, against our sum at 1e-10. PME gets the fastest of several
cutoffs, each with the loosest `ewaldErrorTolerance` that keeps its error within our tolerance, which
is more than we use of it. The exit status is 1 if a target is missed.
"""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import openmm

import fmm_cache

sys.path.insert(0, str(Path(__file__).parents[1] / "examples"))
from periodic_water import CHARGES, COULOMB, SPACING, Array, water

# The most that we may take over the sum in free space, and the least that PME must take over us.
MOST_OVER_FREE = {"cube": 2, "triclinic": 3}
LEAD = 3
CUTOFFS = (10, 12, 14, 17)


def best(works: list[Callable[[], Array]], runs: int) -> list[float]:
    """Return the least seconds of each. They take turns, so that noise hits all alike."""
    seconds = np.empty((runs, len(works)))
    for run, index in np.ndindex(seconds.shape):
        start = time.perf_counter()
        works[index]()
        seconds[run, index] = time.perf_counter() - start
    return list(seconds.min(axis=0))


def ours(atoms: Array, cell: Array | None, tolerance: float) -> Array:
    """Plan and evaluate."""
    charges = np.resize(CHARGES, len(atoms))
    fmm = fmm_cache.Fmm("laplace", tolerance=tolerance, gradient=True, periodic=cell)
    gradients = fmm.plan(atoms).evaluate_with(charges).gradients
    assert gradients is not None
    return np.asarray(-4 * np.pi * COULOMB * charges[:, None] * gradients)


def pme(atoms: Array, cell: Array, cutoff: float, tolerance: float) -> Callable[[], Array]:
    """Set up OpenMM, whose lengths are in nm, for the same sum."""
    system, force = openmm.System(), openmm.NonbondedForce()
    system.setDefaultPeriodicBoxVectors(*(cell / 10))
    for charge in np.resize(CHARGES, len(atoms)):
        system.addParticle(1)
        force.addParticle(charge, 1, 0)
    force.setNonbondedMethod(force.PME)
    force.setCutoffDistance(cutoff / 10)
    force.setEwaldErrorTolerance(tolerance)
    force.setUseDispersionCorrection(False)
    system.addForce(force)
    platform = openmm.Platform.getPlatformByName("CPU")
    context = openmm.Context(system, openmm.VerletIntegrator(0.001), platform)
    # The atoms never move, so its list of neighbours is built once and not timed.
    context.setPositions(atoms / 10)
    return lambda: np.asarray(context.getState(forces=True).getForces(asNumpy=True)._value) / 10


def error(forces: Array, exact: Array) -> float:
    """Return the relative L2 error."""
    return float(np.linalg.norm(forces - exact) / np.linalg.norm(exact))


def fastest_pme(atoms: Array, cell: Array, exact: Array, goal: float) -> Callable[[], Array]:
    """Try each cutoff, and return the fastest that reaches the goal or else the most accurate."""
    tried = []
    for cutoff in CUTOFFS:
        for tolerance in goal * 10 / 2 ** np.arange(8):
            forces = pme(atoms, cell, cutoff, tolerance)
            if (found := error(forces(), exact)) <= goal:
                break
        tried.append((max(found, goal), best([forces], 3)[0], cutoff, tolerance))
    return pme(atoms, cell, *min(tried)[2:])


def main() -> None:
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description="Time periodic water against PME.")
    parser.add_argument("--side", type=int, default=32, help="molecules along an edge")
    parser.add_argument("--tolerance", type=float, default=1e-5)
    arguments = parser.parse_args()
    atoms, tolerance = water(arguments.side).reshape(-1, 3), arguments.tolerance
    # Whole layers of molecules shift past one another, so that none overlap.
    tilts = np.tril(np.round(arguments.side * np.array([[0, 0, 0], [0.3, 0, 0], [-0.25, 0.3, 0]])))
    cube = SPACING * arguments.side * np.eye(3)
    print(f"{len(atoms)} atoms on {fmm_cache.get_threads()} threads. Seconds for one step.\n")
    print("| Cell | Free space | Periodic | Ratio | Error | PME | Error | Times as fast |")
    print("|---" * 8 + "|")
    met = []
    with tempfile.TemporaryDirectory() as os.environ["FMM_CACHE_DIR"]:
        for name, cell in (("cube", cube), ("triclinic", cube + SPACING * tilts)):
            exact, works = ours(atoms, cell, 1e-10), [partial(ours, atoms, None, tolerance)]
            works += [partial(ours, atoms, cell, tolerance), fastest_pme(atoms, cell, exact, tolerance)]
            free, periodic, theirs = best(list(works), 12)
            errors = [error(work(), exact) for work in works[1:]]
            print(
                f"| {name} | {free:.3f} | {periodic:.3f} | {periodic / free:.2f} | {errors[0]:.1e} "
                f"| {theirs:.3f} | {errors[1]:.1e} | {theirs / periodic:.1f} |",
                flush=True,
            )
            met += [periodic <= MOST_OVER_FREE[name] * free, theirs >= LEAD * periodic]
            met.append(errors[0] <= tolerance)
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
