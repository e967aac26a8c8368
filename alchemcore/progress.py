"""Saying how far a long step has come. On a terminal, the command line shows it."""

import contextlib
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

__all__ = ["in_steps"]
T = TypeVar("T")
_QUIET_SECONDS = 0.5
_REDRAW_SECONDS = 0.1


@dataclass(eq=False)
class _Step:
    label: str
    length: int | None
    done: int = 0

    def __str__(self) -> str:
        return f"{self.label} {self.done}" + (f"/{self.length}" if self.length else "")


@dataclass
class _Display:
    """One line with the steps under way, from the outermost in."""

    draw: Callable[[str], None]
    steps: list[_Step] = field(default_factory=list)
    next_draw: float = field(default_factory=lambda: time.monotonic() + _QUIET_SECONDS)
    is_drawn: bool = False

    def update(self, is_last: bool) -> None:
        if time.monotonic() >= self.next_draw or (is_last and self.is_drawn):
            self.draw(", ".join(map(str, self.steps)))
            self.next_draw, self.is_drawn = time.monotonic() + _REDRAW_SECONDS, True


_display: ContextVar[_Display | None] = ContextVar("display", default=None)


def in_steps(items: Iterable[T], label: str, length: int | None = None) -> Iterator[T]:
    """`items`, counted under `label` as each is finished. Loops may be nested.

    Examples:
        >>> [2 * number for number in in_steps([1, 2], "Doubling")]
        [2, 4]
    """
    display = _display.get()
    if display is None:
        yield from items
        return
    step = _Step(label, len(items) if isinstance(items, Sized) else length)
    display.steps.append(step)
    try:
        display.update(is_last=False)
        for item in items:
            yield item
            step.done += 1
            display.update(is_last=display.steps == [step] and step.done == step.length)
    finally:
        display.steps.remove(step)


@contextlib.contextmanager
def shown_by(draw: Callable[[str], None] | None) -> Iterator[None]:
    """Once the work has proved long, `draw` is given each new line, and an empty one at the end."""
    display = _Display(draw) if draw else None
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)
        if display and display.is_drawn:
            display.draw("")


def shown_afresh() -> contextlib.AbstractContextManager[None]:
    """For a worker process that takes over its parent's line, and must clear it at the end."""
    display = _display.get()
    return shown_by(display.draw if display else None)


def show_nothing() -> None:
    """For a worker process, which may have inherited its parent's display."""
    _display.set(None)
