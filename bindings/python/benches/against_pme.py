"""Time the Coulomb forces of periodic water, beside the sum in free space and OpenMM's CPU PME.

    pip install openmm
    python against_pme.py [--side 32] [--tolerance 1e-5]

Each time is the least of several, with a warm cache. A step goes from new positions to forces: we
plan, and PME lists its pairs. Times in brackets are for the same positions again, with the plan or
the list kept. Errors are relative L2 errors of all forces, against our sum at 1e-10. PME gets its
fastest setting that is as accurate as we are, or else within a tenth of the best that it reaches in
single precision. The exit status is 1 if a step misses a target.
"""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Callable
from itertools import cycle, product
from pathlib import Path

import numpy as np
import openmm

import fmm_cache

sys.path.insert(0, str(Path(__file__).parents[1] / "examples"))
from periodic_water import CHARGES, COULOMB, SPACING, Array, water

# The most that we may take over the sum in free space, and the least that PME must take over us.
MOST_OVER_FREE = {"cube": 2, "triclinic": 3}
LEAD = 3
CUTOFFS = (8, 10, 12, 14)

Forces = Callable[[], Array]


def best(works: list[Forces], runs: int) -> list[float]:
    """Return the least seconds of each. They take turns, so that noise hits all alike."""
    seconds = np.empty((runs, len(works)))
    for run, index in np.ndindex(seconds.shape):
        start = time.perf_counter()
        works[index]()
        seconds[run, index] = time.perf_counter() - start
    return list(seconds.min(axis=0))


def ours(atoms: Array, cell: Array | None, tolerance: float) -> list[Forces]:
    """Return the forces with a new plan, and with one that is kept."""
    charges = np.resize(CHARGES, len(atoms))
    fmm = fmm_cache.Fmm("laplace", tolerance=tolerance, gradient=True, periodic=cell)

    def forces(plan: fmm_cache.Plan) -> Array:
        gradients = plan.evaluate_with(charges).gradients
        assert gradients is not None
        return np.asarray(-4 * np.pi * COULOMB * charges[:, None] * gradients)

    kept = fmm.plan(atoms)
    return [lambda: forces(fmm.plan(atoms)), lambda: forces(kept)]


def pme(atoms: Array, cell: Array, cutoff: float, tolerance: float) -> list[Forces]:
    """Return the same for OpenMM, whose lengths are in nm, and its list of pairs."""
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
    context.setPositions(atoms / 10)
    places = cycle([(atoms + SPACING) / 10, atoms / 10])

    def forces() -> Array:
        return np.asarray(context.getState(forces=True).getForces(asNumpy=True)._value) / 10

    def step() -> Array:
        # Moving all atoms alike leaves the forces as they are, but outdates the list.
        context.setPositions(next(places))
        return forces()

    return [step, forces]


def error(forces: Array, exact: Array) -> float:
    """Return the relative L2 error."""
    return float(np.linalg.norm(forces - exact) / np.linalg.norm(exact))


def fastest_pme(atoms: Array, cell: Array, exact: Array, goal: float) -> list[Forces]:
    """Try each cutoff with each tolerance. Steps and repeats may have different best settings."""
    tried = []
    for setting in product(CUTOFFS, goal * 8 / 2 ** np.arange(5)):
        works = pme(atoms, cell, *setting)
        tried.append((error(works[1](), exact), best(works, 2), setting))
    goal = max(goal, 1.1 * min(found for found, _, _ in tried))
    good = [(seconds, setting) for found, seconds, setting in tried if found <= goal]
    return [pme(atoms, cell, *min(good, key=lambda x: x[0][i])[1])[i] for i in range(2)]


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
    print(f"{len(atoms)} atoms on {fmm_cache.get_threads()} threads. Seconds for a step.\n")
    print("| Cell | Free space | Periodic | Ratio | Error | PME | Error | Times as fast |")
    print("|---" * 8 + "|")
    met = []
    with tempfile.TemporaryDirectory() as os.environ["FMM_CACHE_DIR"]:
        for name, cell in (("cube", cube), ("triclinic", cube + SPACING * tilts)):
            exact, works = ours(atoms, cell, 1e-10)[1](), ours(atoms, cell, tolerance)
            found = error(works[1](), exact)
            works += fastest_pme(atoms, cell, exact, found)
            free, step, again, theirs, kept = best([ours(atoms, None, tolerance)[0], *works], 12)
            print(
                f"| {name} | {free:.3f} | {step:.3f} ({again:.3f}) | {step / free:.2f} "
                f"| {found:.1e} | {theirs:.3f} ({kept:.3f}) | {error(works[3](), exact):.1e} "
                f"| {theirs / step:.1f} ({kept / again:.1f}) |",
                flush=True,
            )
            met += [step <= MOST_OVER_FREE[name] * free, theirs >= LEAD * step, found <= tolerance]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
