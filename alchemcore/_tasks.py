"""The one way in which work is shared out: tasks, for the executor that the run has chosen."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from alchemcore.errors import CoreError, LimitError
from alchemcore.progress import in_steps, shown_by

T = TypeVar("T")
_MOST_FORKED = 4  # refits and figures are few and short, so more workers only cost their start


class Raised(NamedTuple):
    """What a task returns in the place of an exception, which might not survive pickling."""

    cause: str


@dataclass(frozen=True, eq=False)
class Task:
    """A piece of work for an executor. Call it with no arguments, and hand back what it returns.

    Attributes:
        memory: Gives a guess of the bytes that the task will need.
    """

    _number: int
    _work: Callable[[], object]
    memory: Callable[[], float] = float

    def __call__(self) -> tuple[int, object]:
        # A forked worker has inherited its parent's progress line and its parent's workers.
        with shown_by(None), using_workers(None):
            try:
                return self._number, self._work()
            except Exception as error:
                return self._number, Raised(f"{type(error).__name__}: {error}")


class Workers(NamedTuple):
    """So many workers of an executor. `asked`: the user gave their number, so they are used."""

    map: Callable[[Sequence[Task], int], Iterable[Any]]
    number: int
    asked: bool
    forks: Callable[[], bool]


_workers: ContextVar[Workers | None] = ContextVar("workers", default=None)


@contextlib.contextmanager
def using_workers(workers: Workers | None) -> Iterator[None]:
    """Inside the block `map_tasks` may use them. Outside any, no process is started."""
    token = _workers.set(workers)
    try:
        yield
    finally:
        _workers.reset(token)


def map_tasks(
    calls: Sequence[Callable[[], T]], label: str, worth_workers: bool = True, portable: bool = False
) -> list[T]:
    """Make calls that do not depend on each other, and show their progress under `label`.

    The results come in order. Each must hold all that its call makes, and be fit to pickle. Calls
    that are not `portable` cannot be pickled themselves, so only forked workers can share them.
    """
    workers, done = _workers.get(), {}
    if workers and min(workers.number, len(calls)) > 1:
        tasks = [Task(number, call) for number, call in enumerate(calls)]
        if portable and (worth_workers or workers.asked):
            try:
                done = dict(in_steps(workers.map(tasks, workers.number), label, len(tasks)))
            except LimitError as error:
                raise LimitError(f"{error}; try --jobs 1") from error
        elif worth_workers and workers.forks():
            with contextlib.suppress(CoreError):  # these are small, and are done here instead
                results = workers.map(tasks, min(workers.number, _MOST_FORKED))
                done.update(in_steps(results, label, len(tasks)))
    # What has raised in a worker is called again here, for its error with the traceback.
    left = [n for n in range(len(calls)) if n not in done or isinstance(done[n], Raised)]
    for number in in_steps(left, label) if left else ():
        done[number] = calls[number]()
    return [done[number] for number in range(len(calls))]
