"""Sharing the arithmetic on a large array among threads, which NumPy lets run side by side."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar, copy_context
from typing import TypeVar

In = TypeVar("In")
Out = TypeVar("Out")
_WORTH_THREADS = 4_000_000  # numbers; with fewer, starting threads costs what they save

_allowed: ContextVar[int] = ContextVar("threads", default=1)


@contextlib.contextmanager
def using_threads(threads: int) -> Iterator[None]:
    """Allow so many threads inside the block. Outside any, no thread is started unasked."""
    token = _allowed.set(threads)
    try:
        yield
    finally:
        _allowed.reset(token)


def allowed_threads() -> int:
    return _allowed.get()


def threads_for(size: int) -> int:
    """How many threads should share the work on `size` numbers."""
    return allowed_threads() if size >= _WORTH_THREADS else 1


def map_in_threads(task: Callable[[In], Out], items: Sequence[In], threads: int) -> Iterator[Out]:
    """The results in order. Only a few are made ahead of their use, so they may be large."""
    if threads < 2:
        yield from map(task, items)
        return
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(threads) as pool:
        under_way = []
        for item in items:
            # The context holds NumPy's settings for overflow.
            under_way.append(pool.submit(copy_context().run, task, item))
            if len(under_way) > 2 * threads:
                yield under_way.pop(0).result()
        yield from (future.result() for future in under_way)
