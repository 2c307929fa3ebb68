"""The stand-in for fmm3dpy, against the real package."""

import inspect
import logging

import fmm3dpy as real
import numpy as np
import pytest

from fmm_cache import Fmm
from fmm_cache.compat import _plans, forget_plans
from fmm_cache.compat import fmm3dpy as ours
from reference import assert_close, draw

N, M = 60, 45
SOURCES, TARGETS = np.split(np.random.default_rng(2).random((3, N + M)), [N], axis=1)
K = 1.3 + 0.1j
FUNCTIONS = [name for name, value in vars(real).items() if inspect.isfunction(value)]
OUTPUTS = [name for name in vars(real.Output) if not name.startswith("_") and name != "ier"]

SCALAR = [["charges"], ["dipvec"], ["charges", "dipvec"]]
STOKES = [["stoklet"], ["strslet", "strsvec"], ["rotlet", "rotvec"], ["doublet", "doubvec"]]
STOKES.append([name for names in STOKES for name in names])
MAXWELL = [["h_current"], ["e_current"], ["e_charge"], ["h_current", "e_current", "e_charge"]]


def strengths(rng, names, dtype=float, nd=1, count=N):
    sides = (nd,) if nd > 1 else ()
    return {
        name: draw(rng, dtype, *sides, *(() if "charge" in name else (3,)), count) for name in names
    }


def assert_same(found, expected, tolerance=1e-9):
    assert found.ier == expected.ier == 0
    assert any(getattr(expected, name) is not None for name in OUTPUTS)
    for name in OUTPUTS:
        mine, theirs = getattr(found, name), getattr(expected, name)
        assert (mine is None) == (theirs is None), name
        if theirs is not None:
            assert (mine.shape, mine.dtype) == (theirs.shape, theirs.dtype), name
            assert mine.flags.f_contiguous == theirs.flags.f_contiguous, name
            # The floor is for what vanishes, as the pressure of a rotlet does.
            assert np.linalg.norm(mine - theirs) <= tolerance * np.linalg.norm(theirs) + 1e-9, name


def compare(name, reference=None, **arguments):
    expected = getattr(real, reference or name)(**arguments)
    assert_same(getattr(ours, name)(**arguments), expected)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_keywords_and_defaults(name):
    def keywords(module):
        parameters = inspect.signature(getattr(module, name)).parameters.values()
        return [(each.name, each.kind, each.default) for each in parameters]

    assert keywords(ours) == keywords(real)


@pytest.mark.parametrize("nd", [1, 2])
@pytest.mark.parametrize("names", SCALAR, ids="+".join)
@pytest.mark.parametrize(
    ("letter", "level"), [("l", 1), ("l", 2), ("l", 3), ("h", 1), ("h", 2)], ids=str
)
def test_laplace_and_helmholtz(rng, letter, level, names, nd):
    given = strengths(rng, names, complex if letter == "h" else float, nd)
    given |= {"sources": SOURCES, "nd": nd} | ({"zk": K} if letter == "h" else {})
    compare(f"{letter}fmm3d", eps=1e-10, pg=level, **given)
    compare(f"{letter}fmm3d", eps=1e-10, targets=TARGETS, pgt=level, **given)
    compare(f"{letter}fmm3d", eps=1e-10, targets=TARGETS, pg=level, pgt=level, **given)
    compare(f"{letter}3ddir", targets=TARGETS, pgt=level, **given)


@pytest.mark.parametrize("nd", [1, 2])
@pytest.mark.parametrize("names", STOKES, ids="+".join)
@pytest.mark.parametrize("levels", [(1, 0), (0, 2), (3, 1), (2, 3)], ids=str)
def test_stokes(rng, levels, names, nd):
    given = strengths(rng, names, nd=nd) | {"eps": 1e-10, "sources": SOURCES, "nd": nd}
    given |= {"ifppreg": levels[0], "ifppregtarg": levels[1]}
    compare("stfmm3d", targets=TARGETS, **given)
    compare("stfmm3d", **given)
    # The real direct sum fails unless there are as many targets as sources.
    compare("st3ddir", "stfmm3d", targets=TARGETS, **given)


@pytest.mark.parametrize("nd", [1, 2])
@pytest.mark.parametrize("level", [1, 2, 3])
def test_direct_stokes_with_as_many_targets_as_sources(rng, level, nd):
    given = strengths(rng, STOKES[-1], nd=nd) | {"sources": SOURCES, "targets": SOURCES + 0.1}
    compare("st3ddir", eps=1e-10, ifppregtarg=level, nd=nd, **given)


@pytest.mark.parametrize("nd", [1, 2])
@pytest.mark.parametrize("names", MAXWELL, ids="+".join)
@pytest.mark.parametrize("flags", list(np.ndindex(2, 2, 2))[1:], ids=str)
def test_maxwell(rng, flags, names, nd):
    given = strengths(rng, names, complex, nd) | {"sources": SOURCES, "targets": TARGETS}
    given |= dict(zip(("ifE", "ifcurlE", "ifdivE"), flags, strict=True))
    compare("emfmm3d", eps=1e-10, zk=K, nd=nd, **given)
    # The real direct sum fails whatever it is given.
    compare("em3ddir", "emfmm3d", eps=1e-10, zk=K, nd=nd, **given)


@pytest.mark.parametrize(
    ("name", "names", "options"),
    [
        ("lfmm3d", SCALAR[-1], {"pg": 2, "pgt": 2}),
        ("hfmm3d", SCALAR[-1], {"pg": 1, "pgt": 1, "zk": K}),
        ("stfmm3d", STOKES[-1], {"ifppregtarg": 2}),
        ("emfmm3d", MAXWELL[-1], {"ifE": 1, "ifcurlE": 1, "ifdivE": 1, "zk": K}),
    ],
)
def test_sums_with_a_far_field(rng, name, names, options):
    count, sample = 20_000, 20
    sources, targets = rng.random((2, 3, count))
    given = strengths(rng, names, complex if "zk" in options else float, count=count) | options
    found = getattr(ours, name)(eps=1e-3, sources=sources, targets=targets, **given)
    assert sum(level.pairs for level in _plans._kept[0][1].report.levels) > 0
    # The real package is slow, so it gets only a few of the targets.
    given.pop("pg", None)
    expected = getattr(real, name)(eps=1e-5, sources=sources, targets=targets[:, :sample], **given)
    for output in OUTPUTS:
        if (exact := getattr(expected, output)) is not None:
            whole = getattr(found, output)
            allowed = 1e-3 * np.linalg.norm(whole) * np.sqrt(sample / count)
            assert np.linalg.norm(whole[..., :sample] - exact) <= allowed


@pytest.mark.parametrize("levels", [(1, 0), (0, 2), (3, 3), (2, 1)])
def test_comperr(rng, levels):
    given = {"sources": SOURCES, "targets": TARGETS, "eps": 1e-9, "pg": 3, "pgt": 3, "nd": 2}
    out, outex = (real.lfmm3d(**strengths(rng, ["charges"], nd=2), **given) for _ in range(2))
    given = {"ntest": 7, "out": out, "outex": outex, "pg": levels[0], "pgt": levels[1], "nd": 2}
    assert ours.comperr(**given) == pytest.approx(real.comperr(**given))


@pytest.mark.parametrize("scale", [1.0, 2.0**-30, 1024.0])
@pytest.mark.parametrize("gap", [0.5, 0.95, 1.0, 1.5])
def test_pairs_closer_than_the_threshold_are_left_out(gap, scale):
    points = scale * np.array([[0, 1, 0], [0, 0.5, gap * 2.0**-51], [0, 0.25, 0]])
    compare("lfmm3d", eps=1e-9, sources=points, charges=np.ones(3), pg=2)
    given = {"sources": points[:, :2], "targets": points[:, 2:], "charges": np.ones(2)}
    compare("lfmm3d", eps=1e-9, pgt=2, **given)


def test_targets_that_equal_the_sources_up_to_rounding(rng):
    lattice = np.indices((5, 5, 5)).reshape(3, -1) / 4.1
    given = strengths(rng, ["charges"], count=125) | {"eps": 1e-9, "sources": lattice}
    moved = np.nextafter(lattice, rng.choice([-1.0, 2.0], lattice.shape))
    for targets in (moved, np.hstack([moved[:, ::-2], TARGETS])):
        compare("lfmm3d", targets=targets, pgt=2, **given)
    found = ours.lfmm3d(targets=moved, pg=1, pgt=1, **given)
    assert_close(found.pottarg, found.pot, 1e-9)


@pytest.mark.parametrize("thresh", [1e-16, 1e-8, 0.3])
def test_the_threshold_of_direct_sums(rng, thresh):
    given = {"sources": SOURCES, "targets": SOURCES + 1e-9 * (np.arange(N) % 2), "thresh": thresh}
    compare("l3ddir", pgt=3, **strengths(rng, SCALAR[-1]), **given)
    compare("h3ddir", zk=K, pgt=2, **strengths(rng, SCALAR[-1], complex), **given)
    compare("st3ddir", eps=1e-9, ifppregtarg=3, **strengths(rng, STOKES[-1]), **given)


def test_a_pair_right_at_the_threshold_counts_unless_it_coincides():
    points = np.array([[0, 0.5], [0, 0], [0, 0]])
    given = {"sources": points, "targets": points, "charges": np.ones(2), "pgt": 1}
    compare("l3ddir", thresh=0.5, **given)
    assert_close(ours.l3ddir(thresh=0, **given).pottarg, np.full(2, 0.5 / np.pi), 1e-14)


def test_single_points_and_other_types(rng):
    compare("lfmm3d", eps=1e-9, sources=SOURCES, targets=TARGETS[:, 0], charges=np.ones(N), pgt=2)
    compare("lfmm3d", eps=1e-9, sources=SOURCES[:, 0], targets=TARGETS, charges=np.ones(1), pgt=2)
    single = np.asfortranarray(SOURCES, np.float32)
    compare("hfmm3d", eps=1e-9, zk=-2, sources=single, charges=np.arange(N), pg=1)


@pytest.fixture
def planned(monkeypatch):
    """Count the plans that are made."""
    calls, plan = [], Fmm.plan
    monkeypatch.setattr(Fmm, "plan", lambda *given: calls.append(given) or plan(*given))
    forget_plans()
    return calls


def test_plans_are_reused_until_the_points_change_in_place(rng, planned):
    # In this order the arrays are read in place.
    sources, targets = np.array(SOURCES, order="F"), np.array(TARGETS, order="F")
    for changed, count in [(None, 1), (None, 1), (sources, 2), (targets, 3), (None, 3)]:
        if changed is not None:
            changed[1, 7] = 0.5
        given = strengths(rng, ["charges"]) | {"sources": sources, "targets": targets}
        compare("lfmm3d", eps=1e-9, pgt=1, **given)
        assert len(planned) == count


def test_kept_plans_are_bounded(planned, monkeypatch):
    def call(shift):
        ours.lfmm3d(eps=1e-3, sources=SOURCES + shift, charges=np.ones(N), pg=1)

    for shift in [0, *range(1, 8), 0, 8, 0]:
        call(shift)
    assert len(planned) == 9
    call(1)
    assert (len(planned), len(_plans._kept)) == (10, 8)
    monkeypatch.setattr(_plans, "MOST_POINTS", 3 * N)
    call(20)
    assert len(_plans._kept) == 3
    forget_plans()
    call(20)
    assert len(planned) == 12


@pytest.mark.parametrize("given", [{"charges": np.ones(N)}, {"pg": 1}])
def test_nothing_to_compute_is_a_warning(given, caplog):
    with caplog.at_level(logging.WARNING, "fmm_cache"):
        assert ours.lfmm3d(eps=1e-3, sources=SOURCES, **given).pot is None
    assert "nothing to compute" in caplog.text


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"sources": SOURCES.T}, "transpose"),
        ({"sources": np.where(np.arange(N) == 4, np.nan, SOURCES)}, "point 4"),
        ({"stoklet": np.ones((N, 3))}, r"stoklet must have shape \(3, 60\)"),
        ({"nd": 2}, "nd=2"),
        ({"nd": 0}, "nd is 0"),
        ({"rotlet": np.ones((3, N))}, "rotlet and rotvec"),
        ({"ifppreg": 4}, "ifppreg is 4"),
        ({"eps": np.nan}, "eps is nan"),
    ],
)
def test_bad_input(given, words):
    good = {"eps": 1e-3, "sources": SOURCES, "stoklet": np.ones((3, N)), "ifppreg": 1}
    with pytest.raises(ValueError, match=words):
        ours.stfmm3d(**good | given)
