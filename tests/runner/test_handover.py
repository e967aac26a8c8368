"""Files that are read in several processes."""

import mmap
import multiprocessing
import os
import subprocess
import sys
import time

import numpy as np
import pytest

from alchemcore.errors import LimitError, ParseError
from alchemcore.runner.handover import map_in_processes

pytestmark = pytest.mark.skipif(
    multiprocessing.get_all_start_methods()[0] != "fork", reason="workers are not forked here"
)
PARENT = os.getpid()


def arrays(seed):
    values = np.random.default_rng(seed).normal(size=(30_001, 3))
    frozen = np.asfortranarray(values)
    frozen.flags.writeable = False
    return [np.ones(70_001, np.uint8), frozen, values, values[::2], values[:5]]


def slow_arrays(seed):
    time.sleep(0.05)
    return os.getpid(), arrays(seed)


def is_shared(array):
    while isinstance(array, np.ndarray):
        array = array.base
    return isinstance(array, memoryview) and isinstance(array.obj, mmap.mmap)


@pytest.mark.parametrize(("room", "n_shared"), [(0, 0), (1 << 20, 2), (1 << 24, 3)])
def test_results_arrive_whole_and_in_order_whatever_room_there_is(room, n_shared):
    results = list(map_in_processes(slow_arrays, range(8), [room] * 8, 2))
    for seed, (process, received) in enumerate(results):
        for array, expected in zip(received, arrays(seed), strict=True):
            assert np.array_equal(array, expected) and array.flags.aligned
        assert received[1].flags.f_contiguous and not received[1].flags.writeable
        assert sum(map(is_shared, received)) == (0 if process == PARENT else n_shared)
    assert len({process for process, _ in results}) == 2


def fail(number):
    time.sleep(0 if os.getpid() == PARENT else 0.2)
    raise ParseError(f"file {number}")


def test_the_first_bad_file_is_named_whoever_read_it():
    with pytest.raises(ParseError, match="file 0"):
        list(map_in_processes(fail, range(8), [0] * 8, 2))


def die_in_a_worker(number):
    if os.getpid() != PARENT:
        os._exit(1)
    time.sleep(0.05)
    return number


def test_a_killed_worker_is_reported():
    with pytest.raises(LimitError, match="try --jobs 1"):
        list(map_in_processes(die_in_a_worker, range(8), [0] * 8, 2))


STOPPED_WHILE_SENDING = """
import os, time
from alchemcore.runner.handover import map_in_processes
parent = os.getpid()

def task(number):
    if number == 0:
        time.sleep(0.2)
        raise ValueError
    if os.getpid() == parent:
        time.sleep(0.05)
    return bytes(20_000_000)

try:
    list(map_in_processes(task, range(99), [0] * 99, 4))
except ValueError:
    print("stopped")
"""


def test_an_error_ends_the_run_while_a_worker_sends_its_result():
    for _ in range(3):
        command = [sys.executable, "-c", STOPPED_WHILE_SENDING]
        done = subprocess.run(command, capture_output=True, text=True, timeout=60)
        assert (done.stdout, done.stderr) == ("stopped\n", "")
