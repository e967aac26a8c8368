"""Worker processes, signals, the terminal and a cluster."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time

import pytest

import alchemcore as ac
from alchemcore.testing import HarmonicModel
from model_files import write_xvg_leg
from support import FIXTURES, process

psutil = pytest.importorskip("psutil")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")
COMMAND = [sys.executable, "-m", "alchemcore"]
JSON = ["--output-format", "json"]
LEGS = 12


@pytest.fixture(scope="module")
def slow(tmp_path_factory):
    """A campaign whose legs take a moment each, and its local results."""
    folder, model = tmp_path_factory.mktemp("campaign"), HarmonicModel((0, 0.5, 1), shift=1)
    for k in range(LEGS):
        write_xvg_leg(folder / str(k), model, model.sample(200, seed=k))
    tables = "".join(f'[legs.l{k}]\ninputs = ["{k}"]\n' for k in range(LEGS))
    (folder / "run.toml").write_text(
        tables + '[estimators.mbar]\nuncertainty = "bootstrap"\nbootstrap_samples = 150\n'
    )
    return folder / "run.toml", ac.run(folder / "run.toml").results


def until(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return value


def gone(processes):
    def running(one):
        with contextlib.suppress(psutil.NoSuchProcess):
            return one.status() != psutil.STATUS_ZOMBIE

    return until(lambda: not any(map(running, processes)))


def under_way(slow, store, *flags):
    command = [*COMMAND, "run", slow[0], *JSON, "--output-folder", store, *flags]
    child = psutil.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True
    )
    until(lambda: len(list(store.glob("*.json"))) >= 2)
    return child


@pytest.mark.parametrize("method", ["fork", "spawn", "forkserver"])
@pytest.mark.parametrize("name", ["gromacs-methanol", "campaign"])
def test_workers_give_the_same_results(method, name):
    path = FIXTURES / name / "run.toml"
    code = (
        f"import multiprocessing as m, alchemcore.cli as c; "
        f"m.set_start_method({method!r}); c.main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, "run", path, "--jobs", "2", *JSON],
        capture_output=True,
        check=True,
    )
    assert json.loads(done.stdout)["results"] == ac.run(path).results


def test_a_library_call_starts_no_process(monkeypatch):
    monkeypatch.setattr(
        "multiprocessing.process.BaseProcess.start", lambda self: pytest.fail("started")
    )
    assert ac.run(FIXTURES / "campaign/run.toml").verdict == "ok"


def test_ctrl_c_stops_the_workers_and_leaves_no_output(slow, tmp_path):
    child = under_way(slow, tmp_path / "store", "--jobs", "2", "--output", tmp_path / "out.json")
    workers = child.children(recursive=True)
    os.killpg(child.pid, signal.SIGINT)
    assert child.communicate(timeout=60) == (b"", b"\nInterrupted.\n") and child.returncode == 130
    assert workers and gone(workers) and os.listdir(tmp_path) == ["store"]


def test_a_rerun_after_kill_9(slow, tmp_path):
    child = under_way(slow, tmp_path, "--jobs", "2")
    workers = child.children(recursive=True)
    child.kill()
    child.communicate()
    assert gone(workers)
    stored = len(list(tmp_path.glob("*.json")))
    again = json.loads(process("run", slow[0], *JSON, "--output-folder", tmp_path).stdout)
    assert sum(leg["reused"] for leg in again["legs"]) == stored < LEGS
    assert again["results"] == slow[1]


def test_a_killed_local_worker_costs_nothing(slow, tmp_path):
    child = under_way(slow, tmp_path, "--jobs", "2")
    child.children()[-1].kill()
    assert json.loads(child.communicate(timeout=120)[0])["results"] == slow[1]


def test_progress_is_shown_only_on_a_terminal(slow):
    ours, theirs = os.openpty()
    subprocess.run(
        [*COMMAND, "run", slow[0], "--jobs", "1"], stdout=subprocess.PIPE, stderr=theirs, check=True
    )
    assert f"{LEGS}/{LEGS}".encode() in os.read(ours, 1 << 16)
    assert "Legs" not in process("run", slow[0]).stderr


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker(slow, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **options) as cluster:
        child = under_way(slow, tmp_path, "--scheduler", cluster.scheduler_address)
        os.kill(cluster.workers[0].pid, signal.SIGKILL)
        assert len(list(tmp_path.glob("*.json"))) < LEGS
        printed, said = child.communicate(timeout=200)
    assert child.returncode == 0, said
    assert json.loads(printed)["results"] == slow[1]


def test_more_workers_than_legs_still_share_the_legs(slow, monkeypatch):
    calls = []

    def in_turn(self, tasks, workers, options):
        calls.append((len(tasks), workers))
        return [task() for task in tasks]

    monkeypatch.setattr(type(ac.registry.executors["processes"]), "map", in_turn)
    ac.run(slow[0], jobs=LEGS + 1, estimators={"mbar": {"bootstrap_samples": 2}})
    assert calls == [(LEGS, LEGS + 1)]


@pytest.mark.slow
def test_a_scheduler_with_no_workers_is_reported_while_waiting(slow):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=0, **options) as cluster:
        command = [*COMMAND, "run", slow[0], *JSON, "--scheduler", cluster.scheduler_address]
        child = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        assert "has no workers" in child.stderr.readline()
        cluster.scale(1)
        assert json.loads(child.communicate(timeout=200)[0])["results"] == slow[1]
