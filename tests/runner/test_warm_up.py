"""A small run goes to a worker while the report's libraries are loaded."""

import multiprocessing
import os
import warnings

import pytest

import alchemcore as ac
from alchemcore import progress
from alchemcore.runner import pool
from alchemcore.runner.forking import call_in_copy
from support import FIXTURES, invoke

pytest.importorskip("matplotlib")
pytestmark = pytest.mark.skipif(
    multiprocessing.get_all_start_methods()[0] != "fork", reason="workers are not forked here"
)
LEG = FIXTURES / "amber-harmonic"


@pytest.fixture
def warm_ups(monkeypatch):
    """A warm-up that fails, which must cost nothing."""
    calls = []

    def warm_up(self):
        calls.append(os.getpid())
        raise RuntimeError("cold")

    monkeypatch.setattr(pool, "cores", lambda: 2)
    monkeypatch.setattr(type(ac.registry.writers["html"]), "warm_up", warm_up)
    return calls


def test_the_run_is_the_same(tmp_path, warm_ups):
    seen = []
    for flags in (["--jobs", 1], []):
        assert not warm_ups
        run = invoke("analyze", LEG, "--report", tmp_path / "report.html", *flags)
        seen.append((run.exit_code, run.output, (tmp_path / "report.html").read_text()))
    assert warm_ups == [os.getpid()] and seen[0] == seen[1]


def test_an_error_keeps_its_traceback(tmp_path, warm_ups):
    with pytest.raises(ac.CoreError, match="1 K was given") as raised:
        invoke("--debug", "mbar", LEG, "--temperature", 1, "--report", tmp_path / "report.html")
    assert warm_ups and "temperature" in [entry.name for entry in raised.traceback]


def test_the_copy_shows_its_progress_and_warnings(tmp_path):
    def draw(line):
        with open(tmp_path / "lines", "a") as lines:
            print(line, file=lines)

    def task():
        progress.expect_long()
        with progress.under_way("Working"):
            warnings.warn("take care", stacklevel=1)
        return os.getpid()

    with progress.shown_by(draw), pytest.warns(UserWarning, match="take care"):
        assert call_in_copy(task, lambda: None) != os.getpid()
    assert (tmp_path / "lines").read_text() == "Working\n\n"


def test_a_copy_that_dies_costs_nothing():
    parent = os.getpid()

    def task():
        if os.getpid() != parent:
            os._exit(1)
        return "done"

    assert call_in_copy(task, lambda: None) == "done"
