"""How code below the runner has its tasks shared among workers, if the run has any."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

from alchemcore.progress import in_steps

T = TypeVar("T")
TaskMapper = Callable[[Sequence[Callable[[], Any]], str], list[Any]]

_mapper: ContextVar[TaskMapper | None] = ContextVar("task_mapper", default=None)


@contextlib.contextmanager
def tasks_mapped_by(mapper: TaskMapper | None) -> Iterator[None]:
    token = _mapper.set(mapper)
    try:
        yield
    finally:
        _mapper.reset(token)


def map_tasks(tasks: Sequence[Callable[[], T]], label: str, worth_workers: bool = True) -> list[T]:
    """Call tasks that do not depend on each other, and show their progress under `label`.

    The results come in order. Each must hold all that its task makes, and be fit to pickle.
    """
    mapper = _mapper.get()
    if mapper and worth_workers:
        return mapper(tasks, label)
    return [task() for task in in_steps(tasks, label)]
