import numpy as np
import pytest

import alchemcore as ac
import alchemcore_mbar
from alchemcore.testing import HarmonicModel, check_plugin
from alchemcore_mbar import MbarEstimator, MbarOptions
from support import near

MODEL = HarmonicModel((0, 0.25, 0.5, 0.75, 1), shift=4)


def test_contract():
    check_plugin(alchemcore_mbar)
    assert list(ac.registry.estimators) == ["mbar"]


@pytest.mark.parametrize("counts", [[300] * 5, [500, 0, 40, 300, 0], [0, 200, 200, 1, 200]])
def test_the_whole_matrix_matches_pymbar(counts):
    pymbar = pytest.importorskip("pymbar")
    windows = MODEL.u_nk(MODEL.sample(counts))
    u_kn = np.concatenate([w.data for w in windows]).T.copy()
    peer = pymbar.MBAR(u_kn, counts, relative_tolerance=1e-12)
    expected, fit = peer.compute_free_energy_differences(), MbarEstimator().fit(windows)
    assert fit.matrix.values == near(expected["Delta_f"])
    assert fit.matrix.uncertainties == near(expected["dDelta_f"])
    assert fit.overlap.values == near(peer.compute_overlap()["matrix"])
    assert ("missing-window" in [w.code for w in fit.warnings]) == (0 in counts)


def test_infinite_energy_is_zero_weight():
    """Boxes of widths 1 and 2: the answer is the share of the wide one's samples in the narrow."""
    x = np.random.default_rng(0).uniform(size=(2, 1000)) * [[1], [2]]
    u_kn = np.array([np.where(x.ravel() < 1, 0, np.inf), np.zeros(2000)])
    fit = MbarEstimator().fit(ac.windows_from_u_kn(u_kn, [1000, 1000], 300))
    assert fit.estimate.delta_f == near(np.log(np.mean(x[1] < 1)))


def test_states_with_no_overlap_are_named():
    model = HarmonicModel((0, 0.01, 0.99, 1), shift=100)
    with pytest.raises(ac.NoOverlapError, match=r"\[0, 0.01\] and \[0.99, 1\]"):
        MbarEstimator().fit(model.u_nk(model.sample(100)))


def test_unconverged_numbers_are_never_returned():
    with pytest.raises(ac.ConvergenceError, match="max_iterations"):
        MbarEstimator(max_iterations=1, tolerance=1e-12).fit(MODEL.u_nk(MODEL.sample(100)))


@pytest.mark.parametrize(
    "options",
    [{"initial_f_k": [0, 300, -200, 50, 0]}, {"parallel": True}, {"compute_uncertainty": False}],
)
def test_options_do_not_move_the_answer(options):
    windows = MODEL.u_nk(MODEL.sample(200))
    estimate = MbarEstimator(MbarOptions(**options)).fit(windows).estimate
    assert estimate.delta_f == near(MbarEstimator().fit(windows).estimate.delta_f)
    assert (estimate.uncertainty is None) == ("compute_uncertainty" in options)


def test_extrapolating_far_to_an_end_with_no_window_is_unreliable():
    model = HarmonicModel((0, 0.1, 1), shift=8)
    found = MbarEstimator().fit(model.u_nk(model.sample([500, 500, 0]))).warnings[-1]
    assert (found.code, found.severity, found.place) == ("poor-overlap", "unreliable", "0.1 to 1")
