"""Threads, the GIL, forks and imports."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fmm_cache
from reference import N, far_plan


def run(script):
    subprocess.run([sys.executable, "-c", script], check=True, timeout=300)


def test_results_do_not_depend_on_the_threads(rng):
    plan, charges, default = far_plan(), rng.random(N), fmm_cache.get_threads()
    expected = plan.evaluate(charges)
    for count in (1, 3, None):
        fmm_cache.set_threads(count)
        assert fmm_cache.get_threads() == (count or default)
        with ThreadPoolExecutor(4) as pool:
            assert all(np.array_equal(f, expected) for f in pool.map(plan.evaluate, [charges] * 8))
    with pytest.raises(ValueError, match="at most"):
        fmm_cache.set_threads(10**6)


def test_evaluation_releases_the_gil(rng):
    plan, charges, finished = far_plan(), rng.random(N), threading.Event()

    def evaluate():
        for _ in range(100):
            plan.evaluate(charges)
        finished.set()

    # With no forced switches, this thread gets past `start` only when the other lets go of the GIL.
    interval, thread = sys.getswitchinterval(), threading.Thread(target=evaluate)
    sys.setswitchinterval(1000)
    thread.start()
    overlapped = not finished.is_set()
    sys.setswitchinterval(interval)
    thread.join()
    assert overlapped
    assert finished.is_set()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_can_use_its_parents_plan():
    run("""
import os, signal, numpy as np, fmm_cache
plan = fmm_cache.Fmm("laplace", accuracy=3, depth=2).plan(np.random.rand(3000, 3))
expected = plan.evaluate(np.ones(3000))
if os.fork() == 0:
    signal.alarm(120)
    os._exit(not np.array_equal(plan.evaluate(np.ones(3000)), expected))
assert os.wait()[1] == 0
""")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_forked_during_a_build_does_not_hang(tmp_path):
    run(f"""
import glob, os, signal, threading, fmm_cache
fmm = fmm_cache.Fmm("stokes", tolerance=1e-6, cache=fmm_cache.Cache({str(tmp_path)!r}))
builder = threading.Thread(target=fmm.build)
builder.start()
while not glob.glob({str(tmp_path / "v1/locks/*")!r}):
    assert builder.is_alive()
if os.fork() == 0:
    signal.alarm(240)
    os._exit(len(fmm.build().archives) != 1)
assert os.wait()[1] == 0
builder.join()
""")


def test_scipy_is_optional():
    run("""
import sys
sys.modules["scipy"] = None
import fmm_cache
assert fmm_cache.Fmm("linear").plan([[0, 0, 0], [3, 4, 0]]).evaluate([0, 1]).round(3)[0] == 5
""")
