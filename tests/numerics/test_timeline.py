"""Trajectories that are correlated with each other, as by replica exchange."""

import numpy as np
import pytest

import alchemcore as ac
from alchemcore.numerics.bootstrap import tracks_to_resample
from alchemcore.numerics.timeline import lay_out, leg_variance
from alchemcore.testing import correlated_noise

Ti = ac.registry.estimators["ti"]
STATES = [ac.StatePoint(value, 300) for value in np.linspace(0, 1, 5)]
WEIGHTS = np.array([1, 2, 2, 2, 1]) / 8


def series_of(rows, steps=(1,) * 5, starts=(0,) * 5):
    return [
        ac.DhdlSeries(state, start + step * np.arange(len(row)), row)
        for state, row, step, start in zip(STATES, rows, steps, starts, strict=True)
    ]


def sharing_a_motion(seed, n=4000, tau=5):
    """Each window has noise of its own, and the same slow motion. Returns the exact error too."""
    generator = np.random.default_rng(seed)
    rows = generator.normal(size=(5, n)) + correlated_noise(n, tau, generator)
    return rows, np.sqrt((WEIGHTS @ WEIGHTS + 1 / np.tanh(0.5 / tau)) / n)


@pytest.mark.parametrize(("method", "repeats"), [("correlated", 40), ("bootstrap", 6)])
def test_the_error_of_windows_that_move_together(method, repeats):
    ratios = []
    for seed in range(repeats):
        rows, exact = sharing_a_motion(seed)
        fit = Ti(uncertainty=method, bootstrap_samples=60).fit(series_of(rows))
        ratios.append(fit.estimate.uncertainty / exact)
        assert fit.matrix.uncertainties[0, -1] == pytest.approx(fit.estimate.uncertainty)
    assert 0.95 < np.mean(ratios) < 1.3  # window by window, it would be 0.48


def test_the_bootstrap_draws_coupled_windows_at_the_same_times_and_others_apart():
    def drawn_times(rows):
        series, centred = series_of(rows), [row - row.mean() for row in rows]
        tracks = tracks_to_resample(series, centred, leg_variance(series, centred))
        generator = np.random.default_rng(0)
        return {s.time_ps.tobytes() for track in tracks for s in track.draw(series, generator)}

    assert len(drawn_times(sharing_a_motion(0)[0])) == 1
    assert len(drawn_times(np.random.default_rng(0).normal(size=(5, 4000)))) == 5


def test_windows_cut_or_thinned_differently_stay_side_by_side():
    rows, exact = sharing_a_motion(1, n=20_000)
    cuts = (slice(None), slice(300, None), slice(None, None, 2), slice(70, None), slice(None))
    series = [whole.take(rows) for whole, rows in zip(series_of(rows), cuts, strict=True)]
    assert Ti(uncertainty="correlated").fit(series).estimate.uncertainty > 0.9 * exact


def test_windows_that_ran_one_after_another_are_laid_out_from_their_starts():
    series = series_of(np.ones((5, 10)), steps=(2,) * 5, starts=(0, 20, 40, 60, 80))
    timeline = lay_out(series)
    assert timeline.step_ps == 2 and timeline.add([s.values for s in series]).tolist() == [5] * 10


def test_a_jump_of_the_clock_leaves_no_gap():
    times = np.r_[0:50, 1e9 : 1e9 + 50]
    assert lay_out([ac.DhdlSeries(STATES[0], times, times)]).slots[0].tolist() == list(range(100))
