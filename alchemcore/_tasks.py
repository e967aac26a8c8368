"""Calling tasks that do not depend on each other. The runner may have them shared out."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from typing import TypeVar, cast

T = TypeVar("T")
Caller = Callable[[Sequence[Callable[[], object]]], Iterable[object]]
"""Calls tasks in copies of this process, and gives their results in order."""

_caller: ContextVar[Caller | None] = ContextVar("caller", default=None)


@contextlib.contextmanager
def called_by(caller: Caller | None) -> Iterator[None]:
    token = _caller.set(caller)
    try:
        yield
    finally:
        _caller.reset(token)


def are_shared_out() -> bool:
    return _caller.get() is not None


def call_each(tasks: Sequence[Callable[[], T]]) -> Iterable[T]:
    """The results in order. They must hold all that the tasks make, and be fit to pickle."""
    caller = _caller.get()
    return cast(Iterable[T], caller(tasks)) if caller else (task() for task in tasks)
