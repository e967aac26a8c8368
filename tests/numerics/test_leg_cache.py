"""What the fits of one leg share changes no number."""

import gc
import weakref

import numpy as np
import pytest

import alchemcore as ac
from alchemcore import progress
from alchemcore.numerics import threads
from alchemcore.numerics.leg_cache import leg_cache, one_leg
from alchemcore.testing import HarmonicModel
from model_files import write_xvg_leg, xvg_text

MODEL = HarmonicModel()
MBAR = ac.registry.estimators["mbar"]


def test_threads_and_warm_starts_give_the_numbers_of_a_fit_alone(monkeypatch):
    monkeypatch.setattr(threads, "_WORTH_THREADS", 1000)
    windows = MODEL.u_nk(MODEL.sample(5000, tau=3))
    cut = [window.take(slice(500, None)) for window in windows]
    alone = MBAR(uncertainty="correlated").fit(cut)
    with one_leg(), threads.using_threads(2):
        assert threads.threads_for(sum(window.data.size for window in cut)) == 2
        MBAR().fit(windows)
        warm = MBAR(uncertainty="correlated").fit(cut)
    assert warm.matrix.values == pytest.approx(alone.matrix.values, abs=1e-7)
    assert warm.matrix.uncertainties == pytest.approx(alone.matrix.uncertainties, abs=1e-7)


def test_a_refit_is_the_fit_of_its_slice():
    windows = MODEL.u_nk(MODEL.sample(2000, tau=3))
    mbar = MBAR(uncertainty="correlated")
    with one_leg():
        blocks = ac.convergence(mbar, windows, points=2, blocks=4).blocks
    for number, block in enumerate(blocks):
        rows = slice(500 * number, 500 * (number + 1))
        alone = mbar.fit([window.take(rows) for window in windows]).estimate
        assert block.delta_f == pytest.approx(alone.delta_f, abs=1e-7)
        # The covariance is taken before the last step, which may be 3e-6 kT.
        assert block.uncertainty == pytest.approx(alone.uncertainty, rel=1e-5)


def test_an_answer_lives_no_longer_than_its_data():
    with one_leg():
        data = np.ones(3)
        answer = weakref.ref(leg_cache().remembered("twice", [data], lambda: np.full(3, 2.0)))
        assert leg_cache().remembered("twice", [data], pytest.fail) is answer()
        del data
        assert answer() is None


def test_each_long_step_shows_progress(monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "_REDRAW_SECONDS", 0)
    windows, lines = MODEL.u_nk(MODEL.sample(100)), []
    with progress.shown_by(lines.append):
        MBAR(uncertainty="bootstrap", bootstrap_samples=3).fit(windows)
        ac.convergence(MBAR(), windows, points=2, blocks=2)
    for start in ("Solving, step 1", "Bootstrap 2/3, Solving", "Convergence 1/3"):
        assert any(line.startswith(start) for line in lines), start
    assert lines[-1] == ""


@pytest.mark.parametrize("neighbours_only", [False, True])
def test_a_finished_leg_holds_no_samples(tmp_path, neighbours_only):
    def windows_alive():
        return sum(type(thing) is ac.UNkMatrix for thing in gc.get_objects())

    model = HarmonicModel((0, 0.3, 0.6, 1))
    for k, x in enumerate(model.sample(100)):
        own = range(max(k - 1, 0), min(k + 2, 4)) if neighbours_only else None  # then MBAR fails
        (tmp_path / f"{k}.xvg").write_text(xvg_text(model, k, x, listed=own))
    gc.collect()
    gc.disable()
    try:
        before = windows_alive()
        ac.analyze(tmp_path)
        assert windows_alive() == before
    finally:
        gc.enable()


def test_refits_in_other_processes_are_the_same(tmp_path):
    write_xvg_leg(tmp_path, MODEL, MODEL.sample(5000, tau=3))
    alone, shared = (
        ac.analyze(tmp_path, convergence="refit", jobs=jobs).result()["convergence"]
        for jobs in (1, 2)
    )
    assert len(alone["forward"]) == 10
    for name, points in alone.items():
        for point, other in zip(points, shared[name], strict=True):
            assert other == pytest.approx(point, abs=1e-9)


def test_every_step_of_an_analysis_is_named(monkeypatch, tmp_path):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(progress, "_REDRAW_SECONDS", 0)
    write_xvg_leg(tmp_path, MODEL, MODEL.sample(3000))  # too long for the survey to read whole
    lines = []
    with progress.shown_by(lines.append):
        ac.analyze(tmp_path, output=tmp_path / "out.txt")
    steps = ["Finding legs", "Reading", "Joining", "Assembling", "Preprocessing", "Fitting bar"]
    for start in [*steps, "Checking mbar", "Combining legs", "Writing text"]:
        assert any(line.startswith(start) for line in lines), start
