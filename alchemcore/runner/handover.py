"""Reading in this process and in workers, which hand large arrays over in memory that they share
with it. Through a pipe they would be copied four times, and a worker would wait meanwhile."""

import contextlib
import functools
import mmap
import os
import pickle
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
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
    try:
        with pool.local_pool(processes - 1) as executor:
            packing = functools.partial(_call_and_pack, task)
            sent = deque(executor.submit(packing, k, item) for k, item in enumerate(items))
            unstarted = deque(enumerate(sent))
            done_here: dict[int, Future[Out]] = {}
            for number in range(len(items)):
                future = sent.popleft()
                while unstarted and not future.done():
                    other, waiting = unstarted.popleft()
                    if waiting.cancel():
                        done_here[other] = _call_here(functools.partial(task, items[other]))
                room = rooms.pop(number, None)
                if number in done_here:
                    yield done_here.pop(number).result()
                else:
                    yield cast(Out, future.result().unpack(room))
    except BrokenExecutor:
        raise LimitError(
            "a worker process was killed, perhaps for lack of memory; try --jobs 1"
        ) from None
    finally:
        _inherited = {}


def _call_here(task: Callable[[], Out]) -> Future[Out]:
    """An error waits for its turn, so that it is always the first bad file that is named."""
    future: Future[Out] = Future()
    try:
        future.set_result(task())
    except Exception as error:
        future.set_exception(error)
    return future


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
