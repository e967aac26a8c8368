"""The pool of local processes: which task goes to a worker, and when.

`concurrent.futures` will not do. There, one killed worker breaks the whole pool, and a busy worker
cannot be stopped before Python 3.14.
"""

import multiprocessing
from collections.abc import Iterable, Iterator, Sequence
from multiprocessing.connection import wait
from typing import NamedTuple

from alchemcore import LimitError
from alchemcore.hookspecs import Task
from alchemcore_workers._worker import Worker, WorkerLost, end_if_script_is_run_again

_IDLE_WORKER_BYTES = 50e6  # Python with NumPy and the plugins


def map_in_processes(tasks: Sequence[Task], workers: int, memory: float) -> Iterator[object]:
    """The result of each task as it finishes. The tasks in flight fit in `memory` bytes.

    Raises:
        LimitError: Some task has cost two workers their lives. All others have been given by then.
    """
    end_if_script_is_run_again()
    if multiprocessing.current_process().daemon:  # as in a user's own pool; it may have no children
        yield from (task() for task in tasks)
        return
    together = _Pool(tasks, workers, memory)
    yield from together.run(range(len(tasks)))
    # When memory runs out, the system may kill any worker. Alone, its task may well fit.
    alone = _Pool(tasks, 1, memory)
    yield from alone.run(together.lost)
    if alone.lost:
        raise LimitError("; or ".join(dict.fromkeys(alone.lost.values())))


class _InFlight(NamedTuple):
    number: int
    memory: float


class _Pool:
    """Workers are started as they are needed. `lost` says, by task, what became of its worker."""

    def __init__(self, tasks: Sequence[Task], size: int, memory: float) -> None:
        self.tasks = tasks
        self.size = size
        self.memory = memory
        self.workers: list[Worker] = []
        self.busy: dict[Worker, _InFlight] = {}
        self.lost: dict[int, str] = {}

    def run(self, numbers: Iterable[int]) -> Iterator[object]:
        """However it ends, by an error, Ctrl-C or being closed, no worker is left."""
        try:
            for number in numbers:
                needed = self.tasks[number].memory() + _IDLE_WORKER_BYTES
                while not self._has_room_for(needed):
                    yield from self._next_results()
                if worker := self._idle_worker():
                    self.busy[worker] = _InFlight(number, needed)
                    worker.give(number)
                else:
                    yield self.tasks[number]()
            while self.busy:
                yield from self._next_results()
        finally:
            for worker in self.workers:
                worker.kill()
            for worker in self.workers:
                worker.close()

    def _has_room_for(self, needed: float) -> bool:
        if not self.busy:  # the need is only a guess, so any task may try alone
            return True
        taken = sum(task.memory for task in self.busy.values())
        return len(self.busy) < self.size and taken + needed <= self.memory

    def _idle_worker(self) -> Worker | None:
        """None if the system allows no more processes, as under `ulimit -u`."""
        for worker in self.workers:
            if worker not in self.busy:
                return worker
        try:
            self.workers.append(Worker(self.tasks))
        except OSError:
            return None
        return self.workers[-1]

    def _next_results(self) -> Iterator[object]:
        """Wait until some workers have finished or died."""
        ready = wait([worker.socket for worker in self.busy])
        for worker in [worker for worker in self.busy if worker.socket in ready]:
            number = self.busy.pop(worker).number
            try:
                result = worker.result()
            except WorkerLost as fate:
                self.lost[number] = str(fate)
                self.workers.remove(worker)
                worker.close()
            else:
                yield result
