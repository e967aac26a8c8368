"""Work in copies of this process, which need nothing sent to them."""

import contextlib
import contextvars
import functools
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar, cast

from alchemcore._tasks import tasks_mapped_by
from alchemcore.progress import in_steps, shown_afresh
from alchemcore.runner import pool

T = TypeVar("T")
_MOST_WORKERS = 4
_inherited: Sequence[Callable[[], object]] = ()


def tasks_in_copies(workers: int) -> contextlib.AbstractContextManager[None]:
    """Have so many workers share the refits or the figures."""

    def mapper(tasks: Sequence[Callable[[], object]], label: str) -> list[object]:
        return list(in_steps(_call_each(tasks, min(workers, _MOST_WORKERS)), label, len(tasks)))

    return tasks_mapped_by(mapper if workers > 1 else None)


@contextlib.contextmanager
def _inheriting(tasks: Sequence[Callable[[], object]]) -> Iterator[None]:
    """Workers that cannot be started, or that die, raise nothing: their work is left undone."""
    from concurrent.futures import BrokenExecutor

    global _inherited
    _inherited = tasks
    try:
        with contextlib.suppress(BrokenExecutor, OSError):
            yield
    finally:
        _inherited = ()


def _call_inherited(number: int) -> object:
    return _inherited[number]()


def _call_each(tasks: Sequence[Callable[[], object]], workers: int) -> Iterator[object]:
    """The results in order. What the workers cannot do or leave undone is done here."""
    workers, done = min(workers, len(tasks)), 0
    if workers > 1 and pool.forks():
        with _inheriting(tasks), pool.local_pool(workers) as executor:
            for result in executor.map(_call_inherited, range(len(tasks))):
                done += 1
                yield result
    for task in tasks[done:]:
        yield task()


def call_in_copy(task: Callable[[], T], meanwhile: Callable[[], None]) -> T:
    """`task()`, with its progress and warnings, while this process calls `meanwhile`."""

    def watched() -> tuple[T, list[str]]:
        with shown_afresh(), warnings.catch_warnings(record=True) as raised:
            return task(), [str(warning.message) for warning in raised]

    if pool.forks():
        as_here = functools.partial(contextvars.copy_context().run, watched)
        with _inheriting([as_here]), pool.local_pool(1) as executor:
            future = executor.submit(_call_inherited, 0)
            meanwhile()
            result, warned = cast(tuple[T, list[str]], future.result())
            for message in warned:
                warnings.warn(message, stacklevel=1)
            return result
    return task()
