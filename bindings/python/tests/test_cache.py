"""Building, inspecting, verifying and trimming a cache, and its modes."""

import logging
import pickle
from datetime import timedelta

import pytest

from fmm_cache import Cache, Fmm
from reference import SOURCES, TARGETS, far_plan


@pytest.fixture
def cache(tmp_path):
    return Cache(tmp_path / "cache")


def build(cache, **options):
    return Fmm("laplace", accuracy=3, variant="iablk", cache=cache, **options).build()


def test_the_default_is_the_command_lines(default_cache):
    far_plan()
    assert Cache().directory == default_cache
    assert Cache(default_cache).inspect()
    assert far_plan().report.misses == 0


def test_build_and_inspect(cache):
    first, second = (build(cache, compression="svd") for _ in range(2))
    assert (first.hits, first.misses, second.hits, second.misses) == (0, 1, 1, 0)
    (archive,) = cache.inspect()
    assert first.archives == [archive]
    assert (archive.kernel, archive.order, archive.compression) == ("laplace", 3, "svd")
    assert (cache.directory / archive.path).stat().st_size == archive.bytes
    assert sum(operator.multiplicity for operator in archive.operators) == 316
    assert archive.operators[0].t == (2, 0, 0)


def test_a_build_for_points_serves_their_plan(cache):
    kernel, required = "imq:c=0.1,n=3", Cache(cache.directory, "require", access="read")
    with pytest.raises(FileNotFoundError, match="no operators"):
        far_plan(kernel, cache=required)
    built = Fmm(kernel, tolerance=1e-4, depth=2, cache=cache).build_for(SOURCES, TARGETS)
    assert built.archives[0].parameters["n"] == 3
    assert far_plan(kernel, cache=required).report.hits == built.misses


@pytest.mark.parametrize("mode", ["read-only", "off"])
def test_modes_that_do_not_write(cache, mode):
    cache = Cache(cache.directory, mode)
    assert far_plan(cache=cache).report.misses > 0
    with pytest.raises(PermissionError, match=mode):
        build(cache)
    assert not cache.directory.exists()


def test_damage_is_logged_reported_and_repaired(cache, caplog):
    path = build(cache).archives[0].path
    assert cache.verify().is_sound
    file = cache.directory / path
    contents = file.read_bytes()
    file.unlink()
    file.write_bytes(contents[:-1])

    caplog.clear()
    assert cache.inspect() == []
    ((logger, level, message),) = caplog.record_tuples
    assert (logger, level) == ("fmm_cache", logging.WARNING)
    assert "damaged" in message
    assert not cache.verify().is_sound
    assert path in [finding.path for finding in cache.verify(repair=True).removed]
    assert cache.verify().is_sound


def test_a_log_handler_may_call_the_library(cache, caplog, monkeypatch):
    seen = []
    monkeypatch.setattr(caplog.handler, "emit", lambda _: seen.append(build(cache).hits))
    with caplog.at_level(logging.INFO, "fmm_cache"):
        build(cache)
    assert seen == [1]


def test_gc(cache):
    (archive,) = build(cache).archives
    assert cache.gc(older_than=timedelta(days=1)).kept == 1
    assert cache.gc(older_than=timedelta(0), dry_run=True).removed == [archive.path]
    assert cache.gc(max_size=2**40).kept_bytes == archive.bytes
    assert cache.gc(max_size=0).removed == [archive.path]
    assert cache.inspect() == []
    with pytest.raises(ValueError, match="negative"):
        cache.gc(max_size=-1)
    with pytest.raises(ValueError, match="negative"):
        cache.gc(older_than=timedelta(days=-1))


def test_bad_directories_and_modes(cache):
    cache.directory.touch()
    with pytest.raises(NotADirectoryError):
        Cache(cache.directory)
    with pytest.raises(OSError, match="cache"):
        build(cache)
    with pytest.raises(ValueError, match="empty"):
        Cache("")
    with pytest.raises(ValueError, match="read-write"):
        Cache(mode="rw")


def test_options_can_be_pickled(cache):
    fmm = Fmm("laplace", accuracy=3, cache=cache)
    copy = pickle.loads(pickle.dumps(fmm))
    assert copy == fmm
    assert copy.build().archives == cache.inspect()
