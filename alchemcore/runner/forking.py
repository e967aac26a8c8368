"""Drawing figures and refitting in copies of this process, which need nothing sent to them."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence

from alchemcore import drawing
from alchemcore.numerics.sharing import Caller
from alchemcore.runner import pool

_MOST_WORKERS = 4
_inherited: Sequence[Callable[[], object]] = ()


def drawing_in_processes(workers: int) -> contextlib.AbstractContextManager[None]:
    return drawing.drawn_by(in_copies(workers))


def in_copies(workers: int) -> Caller:
    return functools.partial(_call_each, workers=min(workers, _MOST_WORKERS))


def _call_inherited(number: int) -> object:
    return _inherited[number]()


def _call_each(tasks: Sequence[Callable[[], object]], workers: int) -> Iterator[object]:
    """The results in order. What the workers cannot do or leave undone is done here."""
    from concurrent.futures import BrokenExecutor

    global _inherited
    workers, done = min(workers, len(tasks)), 0
    if workers > 1 and pool.forks():
        _inherited = tasks
        try:
            with contextlib.suppress(BrokenExecutor, OSError), pool.local_pool(workers) as executor:
                for result in executor.map(_call_inherited, range(len(tasks))):
                    done += 1
                    yield result
        finally:
            _inherited = ()
    for task in tasks[done:]:
        yield task()
