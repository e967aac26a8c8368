"""The one cache of a leg: what its fits and checks would else compute again.

Outside `one_leg`, nothing is kept from one call to the next.
"""

import contextlib
import weakref
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar, cast

from alchemcore.data import Floats, StatePoint

T = TypeVar("T")
Starts = dict[tuple[StatePoint, ...], Floats]
"""The latest free energies of each list of states, to start the next solve from."""


@dataclass(eq=False)
class LegCache:
    """What one leg's fits have in common.

    Attributes:
        is_refit: The fit is one of many, of which only the estimate and its error are wanted.
        starts: Where the next solve starts.
        answers: By `remembered`'s key, the answer, and weak references to what it was made from.
    """

    is_refit: bool = False
    starts: Starts = field(default_factory=dict)
    answers: dict[Hashable, tuple[object, Sequence[object]]] = field(default_factory=dict)

    def remembered(self, name: Hashable, of: Sequence[object], compute: Callable[[], T]) -> T:
        """`compute()`, called once for this `name` and these very objects, which never change.

        The answer is forgotten as soon as one of them is gone, as another may then get its `id`.
        """
        if self.is_refit:  # its slices and replicates are never seen again
            return compute()
        answers, key = self.answers, (name, *map(id, of))
        if key in answers:
            return cast(T, answers[key][0])
        answer = compute()
        with contextlib.suppress(TypeError):  # a plugin's own records may allow no weak reference
            watches = [weakref.ref(given, lambda _: answers.pop(key, None)) for given in of]
            answers[key] = (answer, watches)
        return answer


_current: ContextVar[LegCache | None] = ContextVar("leg_cache", default=None)


def leg_cache() -> LegCache:
    """That of the leg being analysed; outside any, a new one."""
    return _current.get() or LegCache()


@contextlib.contextmanager
def _using(cache: LegCache) -> Iterator[None]:
    token = _current.set(cache)
    try:
        yield
    finally:
        _current.reset(token)
        cache.answers.clear()  # they would keep the leg's samples alive while the next is read


def one_leg() -> contextlib.AbstractContextManager[None]:
    return _using(LegCache())


def refitting(starts: Starts | None = None) -> contextlib.AbstractContextManager[None]:
    """For fits of slices or replicates, which start from `starts` or else the leg's solution."""
    return _using(LegCache(is_refit=True, starts=dict(starts or leg_cache().starts)))
