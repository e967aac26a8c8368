"""What the fits of one leg share: results that would else be computed again, and spare cores.

Outside `one_leg`, nothing is kept and no thread is started.
"""

import contextlib
import contextvars
import functools
import weakref
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar, cast

from alchemcore._tasks import are_shared_out, call_each
from alchemcore.data import Floats, StatePoint

In = TypeVar("In")
Out = TypeVar("Out")
Starts = dict[tuple[StatePoint, ...], Floats]
_WORTH_THREADS = 4_000_000  # numbers
_WORTH_PROCESSES = 20_000  # samples


@dataclass(frozen=True)
class Shared:
    """What one leg's fits have in common.

    Attributes:
        threads: How many may work on a large array.
        is_refit: The fit is one of many, of which only the estimate and its error are wanted.
        starts: The latest free energies of each list of states, to start the next solve from.
        answers: By `remembered`'s key, weak references to its objects, and the answer.
    """

    threads: int = 1
    is_refit: bool = False
    starts: Starts = field(default_factory=dict)
    answers: dict[Hashable, tuple[Sequence[object], object]] = field(default_factory=dict)


_shared: contextvars.ContextVar[Shared | None] = contextvars.ContextVar("shared", default=None)


def shared() -> Shared:
    return _shared.get() or Shared()


def is_refit() -> bool:
    return shared().is_refit


@contextlib.contextmanager
def _using(sharing: Shared) -> Iterator[None]:
    token = _shared.set(sharing)
    try:
        yield
    finally:
        _shared.reset(token)
        sharing.answers.clear()


def one_leg(threads: int = 1) -> contextlib.AbstractContextManager[None]:
    return _using(Shared(threads))


def refitting(
    threads: int | None = None, starts: Starts | None = None
) -> contextlib.AbstractContextManager[None]:
    """For fits of slices or replicates, which start from `starts` or else the leg's solution."""
    leg = shared()
    return _using(Shared(threads or leg.threads, is_refit=True, starts=dict(starts or leg.starts)))


def refit_each(
    tasks: Sequence[Callable[[], Out]], starts: Sequence[Starts], n_samples: int
) -> Iterable[Out]:
    """Call each task while `refitting`; in other processes, if the leg's samples are many."""
    elsewhere = are_shared_out() and n_samples >= _WORTH_PROCESSES

    def alone(task: Callable[[], Out], start: Starts) -> Out:
        with refitting(1 if elsewhere else None, start):
            return task()

    ready = [functools.partial(alone, *pair) for pair in zip(tasks, starts, strict=True)]
    return call_each(ready) if elsewhere else (task() for task in ready)


def remembered(name: Hashable, of: Sequence[object], compute: Callable[[], Out]) -> Out:
    """`compute()`, called once in a leg for these very objects, which must be immutable.

    The answer is forgotten as soon as one of them is gone.
    """
    leg = shared()
    if leg.is_refit:
        return compute()
    answers, key = leg.answers, (name, *map(id, of))
    if key in answers:
        return cast(Out, answers[key][1])
    answer = compute()
    with contextlib.suppress(TypeError):  # a plugin's own records may allow no weak reference
        watches = [weakref.ref(given, lambda _: answers.pop(key, None)) for given in of]
        answers[key] = (watches, answer)
    return answer


def threads_for(size: int) -> int:
    """How many threads should share the work on `size` numbers."""
    return shared().threads if size >= _WORTH_THREADS else 1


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
            under_way.append(pool.submit(contextvars.copy_context().run, task, item))
            if len(under_way) > 2 * threads:
                yield under_way.pop(0).result()
        yield from (future.result() for future in under_way)
