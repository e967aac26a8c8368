"""Reading files in this process and in workers at once.

A process pool would queue files for a worker while the others stand idle, and is slower to
start and stop.
"""

import contextlib
import mmap
import multiprocessing
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Generic, TypeVar, cast

from alchemcore.errors import LimitError
from alchemcore.runner import pool
from alchemcore.runner.shared_memory import Packed, pack, reserve

In = TypeVar("In")
Out = TypeVar("Out")
Rooms = dict[int, mmap.mmap]


def map_in_processes(
    task: Callable[[In], Out], items: Sequence[In], sizes: Sequence[int], processes: int
) -> Iterator[Out]:
    """The results in order. This is one of the `processes`, as its own share needs no handing over.

    `sizes` are guesses of the results' sizes in bytes. An error waits for its turn, so that it is
    always the first bad file that is named.
    """
    work = _Work(task, items, reserve(sizes) if pool.forks() else {})
    workers: list[multiprocessing.Process] = []
    threads: list[threading.Thread] = []
    try:
        for _ in range(processes - 1):
            ours, theirs = multiprocessing.Pipe()
            worker = multiprocessing.Process(target=_serve, args=(task, items, work.rooms, theirs))
            worker.start()
            theirs.close()
            workers.append(worker)
            threads.append(threading.Thread(target=work.feed, args=(ours,), daemon=True))
        for thread in threads:  # only now, as it is unsafe to fork beside threads
            thread.start()
        for number in range(len(items)):
            yield work.result(number)
    except BaseException:
        for worker in workers:
            worker.kill()
        raise
    for thread in threads:
        thread.join()


class _Work(Generic[In, Out]):
    """The items that nobody has taken yet, and for each a place to leave its outcome."""

    def __init__(self, task: Callable[[In], Out], items: Sequence[In], rooms: Rooms) -> None:
        self.task, self.items, self.rooms = task, items, rooms
        self.waiting = deque(range(len(items)))
        self.outcomes: list[SimpleQueue[Out | Exception | Packed | None]] = [
            SimpleQueue() for _ in items
        ]

    def take(self) -> int | None:
        try:
            return self.waiting.popleft()
        except IndexError:
            return None

    def feed(self, pipe: Connection) -> None:
        """Keep one worker busy, and at the end tell it to stop."""
        with pipe:
            while (number := self.take()) is not None:
                try:
                    pipe.send(number)
                    self.outcomes[number].put(pipe.recv())
                except (EOFError, OSError, MemoryError):
                    cause = "a worker process was killed, perhaps for lack of memory; try --jobs 1"
                    self.outcomes[number].put(LimitError(cause))
                    return
            with contextlib.suppress(OSError):
                pipe.send(None)

    def result(self, number: int) -> Out:
        """Until it is there, this process works on other items."""
        while self.outcomes[number].empty() and (other := self.take()) is not None:
            try:
                self.outcomes[other].put(self.task(self.items[other]))
            except Exception as error:
                self.outcomes[other].put(error)
        outcome, room = self.outcomes[number].get(), self.rooms.pop(number, None)
        if isinstance(outcome, Exception):
            raise outcome
        if outcome is None:  # it failed in the worker; here the error comes with its traceback
            return self.task(self.items[number])
        return cast(Out, outcome.unpack(room)) if isinstance(outcome, Packed) else outcome


def _serve(task: Callable[[In], Out], items: Sequence[In], rooms: Rooms, pipe: Connection) -> None:
    pool.start_worker()
    with contextlib.suppress(EOFError, OSError):  # the parent has ended
        while (number := pipe.recv()) is not None:
            try:
                packed = pack(task(items[number]), rooms.pop(number, None))
            except Exception:
                packed = None
            pipe.send(packed)
