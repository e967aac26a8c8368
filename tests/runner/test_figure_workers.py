"""Figures that are drawn in worker processes."""

import multiprocessing
import os
import warnings

import pytest

import alchemcore as ac
from alchemcore import registry
from alchemcore._tasks import using_workers
from alchemcore.config.settings import RunOptions
from alchemcore.drawing import draw_each
from alchemcore.runner.workers import workers_for
from support import FIXTURES, invoke, plugin

pytest.importorskip("matplotlib")
pytestmark = pytest.mark.skipif(
    multiprocessing.get_all_start_methods()[0] != "fork", reason="workers are not forked here"
)
LEG = FIXTURES / "amber-harmonic"


class Telling(ac.Figure):
    """Its warning says which process drew it."""

    name = title = caption = "telling"

    def applies(self, result):
        return True

    def draw(self, ax, result):
        warnings.warn(f"drawn by {os.getpid()}.", ac.DataWarning, stacklevel=1)


class Faulty(Telling):
    name = title = "faulty"

    def draw(self, ax, result):
        raise ValueError("no ink")


def test_workers_give_the_same_page_and_notes(tmp_path):
    pages, notes = [], []
    with registry.isolated():
        registry.register(plugin(figure=Telling()), "telling")
        registry.register(plugin(figure=Faulty()), "faulty")
        # A plugin that was registered by hand gets workers only if their executor is named.
        for flags in ([], ["--executor", "processes"]):
            run = invoke("analyze", LEG, "--jobs", 2, *flags, "--report", tmp_path / "report.html")
            pages.append((tmp_path / "report.html").read_text())
            notes.append(run.stderr)
    assert pages[0] == pages[1] and pages[0].count("data:image/svg") > 3
    assert all("no ink" in text and "drawn by" in text for text in notes)
    assert [f"drawn by {os.getpid()}." in text for text in notes] == [True, False]


def test_python_starts_no_process_unasked(tmp_path):
    with registry.isolated():
        registry.register(plugin(figure=Telling()), "telling")
        with pytest.warns(ac.DataWarning, match=f"drawn by {os.getpid()}[.]"):
            ac.analyze(LEG, report=tmp_path / "report.html")


def test_a_worker_that_dies_costs_no_figure():
    parent = os.getpid()

    def fatal_in_a_worker():
        if os.getpid() != parent:
            os._exit(1)
        return "second"

    with using_workers(workers_for(RunOptions(jobs=2), {}, automatic=False)):
        drawn = draw_each([lambda: "first", fatal_in_a_worker, lambda: "third"])
    assert drawn == ["first", "second", "third"]
