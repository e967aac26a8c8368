"""Reading in worker processes, which hand large arrays over in memory that they share with this
one. Through a pipe they would be copied four times, and a worker would wait meanwhile."""

import contextlib
import functools
import mmap
import os
import pickle
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar, cast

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


def map_with_large_results(
    task: Callable[[In], Out], items: Sequence[In], sizes: Sequence[int], workers: int
) -> Iterator[Out]:
    """The results in order. `sizes` are guesses, in bytes; what does not fit takes the pipe."""
    global _inherited
    _inherited = rooms = _reserve(sizes) if pool.forks() else {}
    try:
        packing = functools.partial(_call_and_pack, task)
        packs = pool.map_in_processes(packing, list(enumerate(items)), workers)
        with contextlib.closing(packs):
            for number, packed in enumerate(packs):
                room = memoryview(rooms.pop(number, b""))
                arrays = [room[place] for place in packed.places]
                yield cast(Out, pickle.loads(packed.rest, buffers=arrays))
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


def _call_and_pack(task: Callable[[In], Out], numbered: tuple[int, In]) -> _Packed:
    number, item = numbered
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
