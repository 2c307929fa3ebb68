"""Ctrl-C, the log and progress during a call."""

import logging
import os
import signal
import threading
import time

import numpy as np
import pytest

from fmm_cache import Cache, Fmm, monitor, set_threads
from reference import SOURCES, N, assert_close, matrix

MANY = np.random.default_rng(3).random((100_000, 3))


class Enough(Exception):
    """Raised to end a call."""


@pytest.fixture(autouse=True)
def two_threads():
    """Keep the calls long on any machine."""
    set_threads(2)
    yield
    set_threads(None)


def slow_build(cache):
    return Fmm("helmholtz:k=9", tolerance=1e-12, root_width=4, hessian=True, cache=cache).build


@pytest.fixture(scope="module")
def slow_plan():
    """Make a plan whose near field has 1e10 pairs."""
    return Fmm("helmholtz:k=1", accuracy=2, depth=1).plan(MANY)


def seconds_to_stop(call):
    """Press Ctrl-C during a call."""
    sent = []

    def press():
        sent.append(time.monotonic())
        os.kill(os.getpid(), signal.SIGINT)

    # A shell leaves the signal ignored in its background jobs.
    before, timer = (
        signal.signal(signal.SIGINT, signal.default_int_handler),
        threading.Timer(0.4, press),
    )
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            call()
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, before)
    return time.monotonic() - sent[0]


def test_ctrl_c_stops_a_build_and_leaves_the_cache_sound(tmp_path):
    cache = Cache(tmp_path)
    assert seconds_to_stop(slow_build(cache)) < 1
    assert cache.verify().is_sound
    assert not list(tmp_path.glob("v1/locks/*"))
    plan = Fmm("laplace", tolerance=1e-4, depth=2, cache=cache).plan(SOURCES)
    assert plan.report.misses == 1
    assert_close(plan.evaluate(np.ones(N)), matrix("laplace", SOURCES).sum(axis=1))


def test_ctrl_c_stops_sums(slow_plan):
    charges = np.ones(len(MANY))
    before = slow_plan.direct(charges, targets=MANY[:3]).values
    assert seconds_to_stop(lambda: slow_plan.evaluate(charges)) < 1
    assert seconds_to_stop(lambda: slow_plan.direct(charges, targets=MANY)) < 1
    assert np.array_equal(slow_plan.direct(charges, targets=MANY[:3]).values, before)


def test_the_log_arrives_while_a_build_runs(tmp_path, caplog):
    def stop_once_logged(progress):
        if "building" in caplog.text and progress.step.startswith("building"):
            raise Enough

    with (
        caplog.at_level(logging.INFO, "fmm_cache"),
        monitor(stop_once_logged),
        pytest.raises(Enough),
    ):
        slow_build(Cache(tmp_path))()
    assert Cache(tmp_path).inspect() == []


def test_a_handler_sees_the_fraction_rise(slow_plan):
    fractions = []

    def note(progress):
        if progress.step == "evaluating":
            fractions.append(progress.fraction)
        if len(set(fractions)) == 3:
            raise Enough

    with monitor(note), pytest.raises(Enough):
        slow_plan.evaluate(np.ones(len(MANY)))
    assert fractions == sorted(fractions)
    assert 0 < fractions[-1] < 1


def test_the_line_of_progress_is_drawn_and_erased(slow_plan, capsys, monkeypatch):
    monkeypatch.setattr("fmm_cache._monitor._Line.PAUSE", 0)
    with monitor():
        seconds_to_stop(lambda: slow_plan.evaluate(np.ones(len(MANY))))
    *_, last, blank, rest = capsys.readouterr().err.split("\r")
    assert last.startswith("[")
    assert last.rstrip().endswith(("% done] evaluating", "preparing"))
    assert (blank, rest) == (" " * len(last.rstrip()), "")


def test_an_evaluation_counts_the_archives_that_it_built(tmp_path):
    cache = Cache(tmp_path)
    plan = Fmm("yukawa:kappa=0.1", tolerance=1e-3, depth=2, cache=cache).plan(SOURCES)
    field, before = plan.field(np.ones(N)), len(cache.inspect())
    assert field.at(8 * SOURCES).misses == len(cache.inspect()) - before > 0
    assert field.at(8 * SOURCES).misses == 0
