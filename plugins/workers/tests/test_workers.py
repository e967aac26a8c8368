"""The local pool under each way of starting a process, and its bound on memory."""

import functools
import multiprocessing
import os
import subprocess
import sys
import time

import numpy as np
import pytest

import alchemcore_workers
from alchemcore.errors import LimitError
from alchemcore.hookspecs import Task
from alchemcore.testing import check_plugin
from alchemcore_workers._memory import available_memory
from alchemcore_workers._pool import map_in_processes

METHODS = multiprocessing.get_all_start_methods()
needs_fork = pytest.mark.skipif(METHODS[0] != "fork", reason="its tasks cannot be pickled")


def script(tmp_path, method, body):
    path = tmp_path / "script.py"
    start = f"import multiprocessing\nmultiprocessing.set_start_method({method!r}, force=True)\n"
    path.write_text(start + body)
    return subprocess.run([sys.executable, path], capture_output=True, text=True, timeout=200)


def test_contract():
    check_plugin(alchemcore_workers, tables={"processes": {}})


def test_large_arrays_arrive_whole():
    tasks = [Task(n, functools.partial(np.arange, n, 500_000.0)) for n in range(4)]
    results = dict(map_in_processes(tasks, 2, np.inf))
    assert all(np.array_equal(results[n], np.arange(n, 500_000.0)) for n in range(4))


LOSING_A_WORKER = """
import functools, os, signal
from alchemcore import LimitError, registry
from alchemcore.hookspecs import Task

def work(number):
    if number == 1:
        os.kill(os.getpid(), signal.SIGKILL)
    return number

if __name__ == "__main__":
    executor, done = registry.executors["processes"], []
    tasks = [Task(n, functools.partial(work, n)) for n in range(4)]
    try:
        for number, _ in executor.map(tasks, 2, executor.Options()):
            done.append(number)
    except LimitError as error:
        print(sorted(done), error)
"""


@pytest.mark.parametrize("method", METHODS)
def test_a_task_that_kills_its_worker_costs_no_other(tmp_path, method):
    printed = script(tmp_path, method, LOSING_A_WORKER).stdout
    assert printed == "[0, 2, 3] its worker process was killed, perhaps for lack of memory\n"


@pytest.mark.parametrize("method", METHODS)
def test_a_script_with_no_guard_is_told_so(tmp_path, method):
    config = os.path.abspath(f"{__file__}/../../../../fixtures/campaign/run.toml")
    done = script(tmp_path, method, f"import alchemcore\nalchemcore.run({config!r}, jobs=2)\n")
    assert (done.returncode == 0) == (method == "fork")
    assert method == "fork" or 'if __name__ == "__main__":' in done.stderr.splitlines()[-1]
    assert "memory" not in done.stderr


def spans_of_time(memory):
    def work():
        start = time.monotonic()
        time.sleep(0.2)
        return start, time.monotonic()

    tasks = [Task(n, work, memory=lambda: 1e9) for n in range(3)]
    return sorted(span for _, span in map_in_processes(tasks, 3, memory))


@needs_fork
def test_tasks_that_do_not_fit_together_take_turns():
    first, second, third = spans_of_time(memory=1.5e9)
    assert first[1] <= second[0] and second[1] <= third[0]


@needs_fork
def test_tasks_that_fit_together_run_together():
    barrier = multiprocessing.Barrier(3)
    tasks = [Task(n, lambda: barrier.wait(60), memory=lambda: 1e9) for n in range(3)]
    assert sorted(place for _, place in map_in_processes(tasks, 3, 4e9)) == [0, 1, 2]


@needs_fork
def test_a_worker_that_exits_is_not_said_to_lack_memory():
    with pytest.raises(LimitError, match=r"exit code 3$"):
        list(map_in_processes([Task(0, lambda: os._exit(3))], 2, np.inf))


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/job/step",
            "sys/fs/cgroup/job/memory.max": "4000",
            "sys/fs/cgroup/job/memory.current": "1500",
            "sys/fs/cgroup/job/memory.stat": "anon 1000\ninactive_file 500",
            "sys/fs/cgroup/job/step/memory.max": "max",
        },
        {
            "proc/self/cgroup": "3:cpu:/other\n4:memory:/job",
            "sys/fs/cgroup/memory/job/memory.limit_in_bytes": "4000",
            "sys/fs/cgroup/memory/job/memory.usage_in_bytes": "1000",
        },
    ],
)
def test_the_limit_of_a_control_group_counts(tmp_path, files):
    for name, text in {"proc/meminfo": "MemAvailable: 8 kB", **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert available_memory(tmp_path) == 3000
    (tmp_path / "proc/self/cgroup").unlink()
    assert available_memory(tmp_path) == 8192
