"""Good starts save passes over the samples, and change no number."""

from dataclasses import replace

import numpy as np
import pytest

import alchemcore as ac
from alchemcore.numerics.leg_cache import one_leg
from alchemcore.numerics.multistate import solver
from alchemcore.testing import HarmonicModel

MODEL = HarmonicModel()
MBAR = ac.registry.estimators["mbar"](uncertainty="correlated")


@pytest.fixture
def passes(monkeypatch):
    """The number of samples in each pass that a solve makes."""
    sizes, sum_up = [], solver.sum_up

    def counting(blocks, *rest):
        sizes.append(sum(len(block.u_nk) for block in blocks))
        return sum_up(blocks, *rest)

    monkeypatch.setattr(solver, "sum_up", counting)
    return sizes


def test_a_cold_solve_of_many_samples_takes_two_passes_over_all(passes):
    pymbar = pytest.importorskip("pymbar")
    windows = MODEL.u_nk(MODEL.sample(12_000, tau=3))
    estimate = ac.registry.estimators["mbar"]().fit(windows).estimate
    assert passes.count(12_000 * len(windows)) == 2
    u_kn = np.concatenate([window.data for window in windows]).T
    peer = pymbar.MBAR(u_kn, [12_000] * len(windows)).compute_free_energy_differences()
    assert estimate.delta_f == pytest.approx(peer["Delta_f"][0, -1], abs=1e-7)
    assert estimate.uncertainty == pytest.approx(peer["dDelta_f"][0, -1], abs=1e-7)


def test_each_refit_takes_one_pass(passes):
    windows = MODEL.u_nk(MODEL.sample(4000))
    with one_leg():
        MBAR.fit(windows)
        passes.clear()
        ac.convergence(MBAR, windows, points=4, blocks=2)
    assert len(passes) == 6  # a quarter, a half and three quarters, from either end


def uneven(windows):
    return [window.take(slice(0, 400 + 70 * k)) for k, window in enumerate(windows)]


def with_a_state_unsampled(windows):
    return windows[:3] + windows[4:]


def one_walk(windows):
    """One trajectory that visits the states in turn, so that most slices lack some."""
    return [
        replace(window, time_ps=window.time_ps + 1e6 * k, chain="walk")
        for k, window in enumerate(windows)
    ]


def with_a_wild_start(windows):
    """The first slices lie too far from the whole for its Hessian."""
    data = windows[4].data.copy()
    data[:150, 5:] += 30
    data[:20, 0] = np.inf
    return [*windows[:4], replace(windows[4], data=data), *windows[5:]]


@pytest.mark.parametrize("change", [uneven, with_a_state_unsampled, one_walk, with_a_wild_start])
def test_refits_equal_cold_fits(change):
    windows = change(MODEL.u_nk(MODEL.sample(1000, tau=3)))
    cold = ac.convergence(MBAR, windows)
    with one_leg():
        warm = ac.convergence(MBAR, windows)
    assert len(cold.forward) > 1
    for ours, expected in zip(warm, cold, strict=True):
        assert [part[:2] for part in ours] == [part[:2] for part in expected]
        for part, alone in zip(ours, expected, strict=True):
            assert part.delta_f == pytest.approx(alone.delta_f, abs=1e-7)
            assert part.uncertainty == pytest.approx(alone.uncertainty, rel=1e-5)
