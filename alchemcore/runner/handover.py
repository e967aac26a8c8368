"""Reading in this process and in workers, which hand large arrays over in memory that they share
with it. Through a pipe they would be copied four times, and a worker would wait meanwhile."""

import contextlib
import mmap
import os
import pickle
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from typing import NamedTuple, TypeVar, cast

from alchemcore.errors import LimitError
from alchemcore.runner import pool

In = TypeVar("In")
Out = TypeVar("Out")
_WORTH_SHARING_BYTES = 1 << 20
_SMALLEST_ARRAY_BYTES = 1 << 16
_ALIGNMENT = 64
_inherited: dict[int, mmap.mmap] = {}


class _Packed(NamedTuple):
    """A pickle without its large arrays, and where those lie in the shared memory."""

    rest: bytes
    places: list[slice]

    def unpack(self, room: mmap.mmap | None) -> object:
        memory = memoryview(room or b"")
        return pickle.loads(self.rest, buffers=[memory[place] for place in self.places])


def map_in_processes(
    task: Callable[[In], Out], items: Sequence[In], sizes: Sequence[int], processes: int
) -> Iterator[Out]:
    """The results in order. This is one of the `processes`, as its own share needs no handing over.

    `sizes` are guesses of the results' sizes in bytes. What does not fit takes the pipe.
    """
    global _inherited
    _inherited = rooms = _reserve(sizes) if pool.forks() else {}
    waiting = deque(range(len(items)))
    results: list[Future[Out]] = [Future() for _ in items]

    def take_next(call: Callable[[int], Out]) -> bool:
        """An error waits for its turn, so that it is always the first bad file that is named."""
        try:
            number = waiting.popleft()
        except IndexError:
            return False
        try:
            results[number].set_result(call(number))
        except Exception as error:
            results[number].set_exception(error)
        return True

    def in_worker(number: int) -> Out:
        packed = executor.submit(_call_and_pack, task, number, items[number]).result()
        return cast(Out, packed.unpack(rooms.pop(number, None)))

    def keep_a_worker_busy() -> None:
        """One item at a time: any that were queued for it would keep the others waiting."""
        while take_next(in_worker):
            pass

    try:
        with (
            ThreadPoolExecutor(processes - 1) as threads,
            pool.local_pool(processes - 1) as executor,
        ):
            executor.submit(int)  # this forks the workers, which is unsafe once there are threads
            for _ in range(processes - 1):
                threads.submit(keep_a_worker_busy)
            for result in results:
                while not result.done() and take_next(lambda number: task(items[number])):
                    pass
                yield result.result()
    except BrokenExecutor:
        raise LimitError(
            "a worker process was killed, perhaps for lack of memory; try --jobs 1"
        ) from None
    finally:
        _inherited = {}


def _reserve(sizes: Sequence[int]) -> dict[int, mmap.mmap]:
    """Only pages that get written take memory. But a system may count them all against a limit."""
    import resource

    if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
        return {}
    left = os.sysconf("SC_PHYS_PAGES") * mmap.PAGESIZE // 4
    rooms = {}
    with contextlib.suppress(OSError):
        for number, size in enumerate(sizes):
            if _WORTH_SHARING_BYTES <= size <= left:
                rooms[number] = mmap.mmap(-1, size)
                left -= size
    return rooms


def _call_and_pack(task: Callable[[In], Out], number: int, item: In) -> _Packed:
    room = _inherited.pop(number, None)
    places: list[slice] = []

    def stays_in_pickle(buffer: pickle.PickleBuffer) -> bool:
        array = buffer.raw()
        start = places[-1].stop if places else 0
        start += -start % _ALIGNMENT
        place = slice(start, start + len(array))
        if room is None or len(array) < _SMALLEST_ARRAY_BYTES or place.stop > len(room):
            return True
        room[place] = array
        places.append(place)
        return False

    return _Packed(pickle.dumps(task(item), protocol=5, buffer_callback=stays_in_pickle), places)
