"""Handing large arrays over from a forked worker in memory that it shares with its parent.

Through a pipe they would be copied four times, and the worker would wait meanwhile.
"""

import contextlib
import mmap
import os
import pickle
from collections.abc import Sequence
from typing import NamedTuple

_WORTH_SHARING_BYTES = 1 << 20
_SMALLEST_ARRAY_BYTES = 1 << 16
_ALIGNMENT = 64


class Packed(NamedTuple):
    """A pickle without its large arrays, and where those lie in the shared memory."""

    rest: bytes
    places: list[slice]

    def unpack(self, room: mmap.mmap | None) -> object:
        memory = memoryview(room or b"")
        return pickle.loads(self.rest, buffers=[memory[place] for place in self.places])


def reserve(sizes: Sequence[int]) -> dict[int, mmap.mmap]:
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


def pack(value: object, room: mmap.mmap | None) -> Packed:
    """What does not fit into `room` stays in the pickle."""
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

    return Packed(pickle.dumps(value, protocol=5, buffer_callback=stays_in_pickle), places)
