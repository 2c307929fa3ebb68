"""Measure what Python adds to an evaluation: the wall time of a call against the library's own.

Both times come from the same call, so noise in the evaluation does not enter their difference.
"""

import argparse
import statistics
import sys
import time

import numpy as np

import fmm_cache

ALLOWED = 0.05


def main() -> None:
    """Print the overhead, and fail if it is more than is allowed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=7)
    arguments = parser.parse_args()

    rng = np.random.default_rng(1)
    table = rng.random((arguments.points, 4)) - 0.5
    plan = fmm_cache.Fmm("laplace").plan(table[:, :3])
    print(f"laplace, tolerance 1e-6, {len(table)} points, {fmm_cache.get_threads()} threads")

    cases = {
        "contiguous float64": table[:, 3].copy(),
        "a column of a table": table[:, 3],
        "big-endian float32": table[:, 3].astype(">f4"),
    }
    worst = 0.0
    for name, charges in cases.items():
        inside, added = [], []
        for _ in range(arguments.repeats):
            start = time.perf_counter()
            inside.append(plan.evaluate_with(charges).timings.total)
            added.append(time.perf_counter() - start - inside[-1])
        library, python = statistics.median(inside), statistics.median(added)
        worst = max(worst, python / library)
        print(f"{name:20} {library:.3f} s + {1e3 * python:.2f} ms = +{python / library:.2%}")
    if worst > ALLOWED:
        sys.exit(f"Python adds more than {ALLOWED:.0%}")


if __name__ == "__main__":
    main()
