#!/usr/bin/env python3
"""Time fmm-cache's command line against the peers that pip installs.

    pip install numpy ferreus-bbfmm==0.3.0 fmm3dpy==2.1.0
    cargo build --release
    python benches/peers.py target/release/fmm-cache [CASE ...] [--curve]

Prints a Markdown table. The exit status is 1 if a case misses its tolerance or its target.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

RESULTS = Path(__file__).resolve().parent.parent / "target" / "bench-results"
COUNTS = {"cube": 1_000_000, "sphere": 168_931, "plummer": 200_000}
CHECKED_TARGETS = 400


class Measurement(NamedTuple):
    """The time of one sum, and its relative error."""

    seconds: float
    error: float


@dataclass(frozen=True)
class Problem:
    """A sum at its own sources: Helmholtz with this wavenumber, or Laplace if it is 0."""

    geometry: str
    count: int
    wavenumber: float

    @property
    def kernel(self) -> str:
        """The kernel as the command line writes it."""
        return f"helmholtz:k={self.wavenumber}" if self.wavenumber else "laplace"

    def error(self, result: Array) -> float:
        """Measure the relative L2 error at the first targets, which are a fair sample."""
        exact = direct_sums(self)
        return float(np.linalg.norm(result[: len(exact)] - exact) / np.linalg.norm(exact))


@cache
def sources(problem: Problem) -> tuple[Array, Array]:
    """Seeded points, and charges in [-0.5, 0.5)."""
    rng, count = np.random.default_rng(0), problem.count
    if problem.geometry == "cube":
        points = rng.random((count, 3))
    else:
        points = rng.standard_normal((count, 3))
        points /= np.linalg.norm(points, axis=1, keepdims=True)
        # A Plummer cluster holds the mass s**3 within r, where s = r / sqrt(1 + r**2).
        s = np.cbrt(0.999 * rng.random((count, 1)))
        points *= 32.0 if problem.geometry == "sphere" else s / np.sqrt(1 - s**2)
    return points, rng.random(count) - 0.5


@cache
def direct_sums(problem: Problem) -> Array:
    """Sum directly at the first targets."""
    points, charges = sources(problem)
    x, y, z = np.ascontiguousarray(points.T)

    def at(i: int) -> complex:
        r = np.sqrt((x - x[i]) ** 2 + (y - y[i]) ** 2 + (z - z[i]) ** 2)
        wave = np.exp(1j * problem.wavenumber * r) if problem.wavenumber else 1.0
        r[i] = np.inf
        return np.sum(charges * wave / r) / (4 * np.pi)

    return np.array([at(i) for i in range(min(CHECKED_TARGETS, problem.count))])


@dataclass(frozen=True)
class Ferreus:
    """ferreus-bbfmm, a Chebyshev FMM with the paper's IAblk."""

    order: int
    leaf_size: int

    def __str__(self) -> str:
        return f"ferreus-bbfmm, order {self.order}"

    def run(self, problem: Problem) -> tuple[float, Array]:
        """Return the seconds of set-up and evaluation together, and the sums."""
        import ferreus_bbfmm as peer

        points, charges = sources(problem)
        points, weights = np.asfortranarray(points), charges.reshape(-1, 1).copy()
        laplace = peer.KernelParams(peer.FmmKernelType.Laplacian)
        options = peer.FmmParams(
            max_points_per_cell=self.leaf_size,
            compression_type=peer.M2LCompressionType.ACA,
            epsilon=10.0**-self.order,
            eval_chunk_size=1024,
        )
        start = time.perf_counter()
        tree = peer.FmmTree(points, self.order, laplace, True, params=options)
        tree.set_weights(weights)
        tree.set_local_coefficients()
        sums = tree.evaluate_leaves(weights, points)
        return time.perf_counter() - start, sums.ravel() / (4 * np.pi)


@dataclass(frozen=True)
class Fmm3d:
    """FMM3D's Helmholtz sum, from its Python wheel."""

    epsilon: float

    def __str__(self) -> str:
        return f"fmm3dpy, eps {self.epsilon}"

    def run(self, problem: Problem) -> tuple[float, Array]:
        """Return the seconds of set-up and evaluation together, and the sums."""
        from fmm3dpy import hfmm3d

        points, charges = sources(problem)
        columns, weights = np.asfortranarray(points.T), charges.astype(complex)
        wavenumber = complex(problem.wavenumber)
        start = time.perf_counter()
        sums = hfmm3d(eps=self.epsilon, zk=wavenumber, sources=columns, charges=weights, pg=1)
        return time.perf_counter() - start, sums.pot


class Case(NamedTuple):
    """One comparison with a peer."""

    geometry: str
    goal: str
    """Our option for the accuracy."""
    bound: float
    """The largest error that we may have."""
    peer: Ferreus | Fmm3d
    target: float
    """How many times as fast as the peer we mean to be."""
    wavenumber: float = 0.0


CASES = {
    "cube-3": Case("cube", "--tol=1e-3", 1e-3, Ferreus(3, 128), 5),
    "cube-6": Case("cube", "--tol=1e-6", 1e-6, Ferreus(7, 128), 6),
    "cube-9": Case("cube", "--tol=1e-9", 1e-9, Ferreus(10, 400), 3.5),
    "sphere-6": Case("sphere", "--tol=1e-6", 1e-6, Ferreus(7, 128), 3),
    "plummer-6": Case("plummer", "--tol=1e-6", 1e-6, Ferreus(7, 128), 4.5),
    "helmholtz-4": Case("sphere", "--tol=1e-4", 1e-4, Fmm3d(1e-3), 4, wavenumber=1.0),
    "cube-acc-7": Case("cube", "--acc=7", 3e-6, Ferreus(7, 128), 2),
}

CURVE = [Ferreus(3, 128), Ferreus(5, 128), Ferreus(7, 128), Ferreus(10, 400)]


@cache
def measure_peer(peer: Ferreus | Fmm3d, problem: Problem) -> Measurement:
    """Run a peer, once for each problem."""
    seconds, sums = peer.run(problem)
    return Measurement(seconds, problem.error(sums))


def measure_ours(binary: str, goal: str, problem: Problem) -> Measurement:
    """Plan plus evaluate from a warm cache, as the command's own report gives them."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        points, sums, report = folder / "points.npy", folder / "sums.npy", folder / "report.json"
        np.save(points, np.column_stack(sources(problem)))

        def command(*words: str | Path) -> None:
            options = ["--kernel", problem.kernel, goal, "--cache-dir", str(folder / "cache"), "-q"]
            subprocess.run([binary, *words, *options], check=True, stdout=subprocess.DEVNULL)

        command("build", "--for", points)
        command("eval", points, "--cache-mode", "require", "--report", report, "-o", sums)
        seconds = json.loads(report.read_text(encoding="utf-8"))["seconds"]
        return Measurement(seconds["plan"] + seconds["evaluate"], problem.error(np.load(sums)))


def compare(binary: str, names: list[str], shrink: int) -> bool:
    """Print the table, and say whether every case met its target."""
    print("Seconds of one run each. Ours are from a warm cache, and a peer's include its set-up.\n")
    print("| Case | Ours, s | Our error | Peer | Peer, s | Its error | Times as fast | Target |")
    print("|---" * 8 + "|")
    all_met = True
    for name in names:
        case = CASES[name]
        problem = Problem(case.geometry, COUNTS[case.geometry] // shrink, case.wavenumber)
        ours, peer = measure_ours(binary, case.goal, problem), measure_peer(case.peer, problem)
        ratio = peer.seconds / ours.seconds
        met = ratio >= case.target and ours.error <= case.bound
        all_met &= met
        print(
            f"| {name} | {ours.seconds:.3f} | {ours.error:.1e} "
            f"| {case.peer} | {peer.seconds:.2f} | {peer.error:.1e} "
            f"| {ratio:.1f} | {case.target}{'' if met else ', **missed**'} |",
            flush=True,
        )
    return all_met


def write_curve(folder: Path, shrink: int) -> None:
    """Write ferreus-bbfmm's time against its error on the cube, for plots.py."""
    problem = Problem("cube", COUNTS["cube"] // shrink, 0.0)
    lines = ["order,error,seconds"]
    for peer in CURVE:
        seconds, error = measure_peer(peer, problem)
        lines.append(f"{peer.order},{error},{seconds}")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "peer-tolerance.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")


def main() -> int:
    """Run the chosen cases, and return the exit status."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("binary", help="the fmm-cache executable")
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"from {', '.join(CASES)}")
    parser.add_argument("--curve", action="store_true", help="also write the peer's curve as CSV")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, which are not judged")
    args = parser.parse_intermixed_args()
    if unknown := [name for name in args.cases if name not in CASES]:
        parser.error(f"{unknown[0]!r} is not a case: choose from {', '.join(CASES)}")

    shrink = 50 if args.quick else 1
    try:
        met = compare(args.binary, args.cases or list(CASES), shrink)
        if args.curve:
            write_curve(RESULTS / "quick" if args.quick else RESULTS, shrink)
    except (ImportError, OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: {error}")
    return 0 if met or args.quick else 1


if __name__ == "__main__":
    sys.exit(main())
