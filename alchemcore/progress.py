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
    done: int | None = 0

    def __str__(self) -> str:
        if self.done is None:
            return self.label
        return f"{self.label} {self.done}" + (f"/{self.length}" if self.length else "")


@dataclass
class _Display:
    """One line with the steps under way, from the outermost in."""

    draw: Callable[[str], None]
    steps: list[_Step] = field(default_factory=list)
    next_draw: float = field(default_factory=lambda: time.monotonic() + _QUIET_SECONDS)
    is_drawn: bool = False

    @contextlib.contextmanager
    def showing(self, step: _Step) -> Iterator[None]:
        self.steps.append(step)
        try:
            self.update(is_news=len(self.steps) == 1)
            yield
        finally:
            self.steps.remove(step)

    def update(self, is_news: bool) -> None:
        """News, the start or end of an outermost step, never waits for the next redraw."""
        if time.monotonic() >= self.next_draw or (is_news and self.is_drawn):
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
    with display.showing(step):
        for done, item in enumerate(items, 1):
            yield item
            step.done = done
            display.update(is_news=display.steps == [step] and done == step.length)


@contextlib.contextmanager
def under_way(label: str) -> Iterator[None]:
    """For a step that cannot be counted."""
    display, step = _display.get(), _Step(label, None, done=None)
    if display is None:
        yield
        return
    with display.showing(step):
        yield


def expect_long() -> None:
    """Show progress from now on, as the very first step may take a while."""
    if display := _display.get():
        display.next_draw = 0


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
