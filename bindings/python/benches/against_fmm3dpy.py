"""Time fmm3dpy's four functions against their stand-ins, at equal achieved error.

    pip install fmm3dpy==2.1.0
    python against_fmm3dpy.py [--points N] [--eps E] [FUNCTION ...]

The original runs once. The stand-in gets the loosest power of ten at which its error is no larger,
and its time includes a new plan from a warm cache. Errors are those of the worst output, against
direct sums at some targets. The exit status is 1 if the stand-in is not 10 times as fast.
"""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import fmm3dpy
import numpy as np

import fmm_cache
from fmm_cache import compat

TARGET = 10
SAMPLE = 400

# For each function: its direct version, its strengths, and its other arguments.
CASES: dict[str, tuple[str, list[str], dict[str, Any]]] = {
    "lfmm3d": ("l3ddir", ["charges"], {"pgt": 2}),
    "hfmm3d": ("h3ddir", ["charges"], {"pgt": 1, "zk": 5.0}),
    "stfmm3d": ("st3ddir", ["stoklet"], {"ifppregtarg": 1}),
    "emfmm3d": ("em3ddir", ["h_current", "e_current", "e_charge"], {"ifE": 1, "zk": 5.0}),
}


class Run(NamedTuple):
    """The seconds of one call, and its error."""

    wall: float
    cpu: float
    error: float


def measure(function: Callable[..., Any], given: dict[str, Any], exact: dict[str, Any]) -> Run:
    """Time one call."""
    wall, cpu = time.perf_counter(), time.process_time()
    out = function(**given)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    errors = (
        np.linalg.norm(getattr(out, name)[..., :SAMPLE] - array) / np.linalg.norm(array)
        for name, array in exact.items()
    )
    return Run(wall, cpu, float(max(errors)))


def compare(name: str, count: int, eps: float) -> bool:
    """Print one row, and say whether it meets the target."""
    direct, strengths, options = CASES[name]
    rng = np.random.default_rng(0)
    sources, targets = rng.random((2, 3, count))
    given = {"sources": sources, **options}
    for strength in strengths:
        real, imaginary = rng.standard_normal((2, *(() if "charge" in strength else (3,)), count))
        given[strength] = real + 1j * imaginary if "zk" in options else real
    # Two of the original's direct sums fail here, and those two want an eps that they ignore.
    is_broken = name in ("stfmm3d", "emfmm3d")
    summed = getattr(compat.fmm3dpy if is_broken else fmm3dpy, direct)(
        targets=targets[:, :SAMPLE], **given, **({"eps": eps} if is_broken else {})
    )
    exact = {key: value for key, value in vars(summed).items() if isinstance(value, np.ndarray)}
    given["targets"] = targets

    theirs = measure(getattr(fmm3dpy, name), {**given, "eps": eps}, exact)
    stand_in = getattr(compat.fmm3dpy, name)
    for digits in range(round(-np.log10(eps)), 13):
        given["eps"] = 10.0**-digits
        if measure(stand_in, given, exact).error <= theirs.error:
            break
    compat.forget_plans()
    ours, again = measure(stand_in, given, exact), measure(stand_in, given, exact)
    print(
        f"| `{name}` | {theirs.wall:.1f} ({theirs.cpu:.1f}) | {theirs.error:.0e} "
        f"| 1e-{digits} | {ours.wall:.2f} ({ours.cpu:.2f}) | {ours.error:.0e} "
        f"| {again.wall:.2f} ({again.cpu:.2f}) "
        f"| {theirs.wall / ours.wall:.0f} ({theirs.cpu / ours.cpu:.0f}) |",
        flush=True,
    )
    return ours.error <= theirs.error and theirs.wall >= TARGET * ours.wall


def main() -> None:
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description="Time fmm3dpy against its stand-in.")
    parser.add_argument("functions", nargs="*", metavar="FUNCTION", help=", ".join(CASES))
    parser.add_argument("--points", type=int, default=200_000, help="sources, and as many targets")
    parser.add_argument("--eps", type=float, default=1e-4, help="what fmm3dpy is asked for")
    arguments = parser.parse_args()
    if unknown := set(arguments.functions) - set(CASES):
        parser.error(f"unknown function {unknown.pop()}")
    print(f"{fmm_cache.get_threads()} threads. Wall seconds, and CPU seconds in brackets.\n")
    print("| Function | fmm3dpy | Error | Our `eps` | Ours | Error | Plan kept | Times as fast |")
    print("|---" * 8 + "|")
    with tempfile.TemporaryDirectory() as os.environ["FMM_CACHE_DIR"]:
        names = arguments.functions or CASES
        met = [compare(name, arguments.points, arguments.eps) for name in names]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
