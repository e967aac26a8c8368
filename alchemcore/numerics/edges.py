"""The path of `u_nk` windows, laid out for estimators that work from state to state."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from alchemcore.data import (
    Finding,
    Floats,
    StatePath,
    UNkMatrix,
    trace_path,
)
from alchemcore.data.arrays import freeze
from alchemcore.data.path import source_of
from alchemcore.errors import (
    NonFiniteError,
    ShapeError,
    StateError,
    UnsupportedError,
)
from alchemcore.numerics.leg_cache import leg_cache
from alchemcore.text import some


def trace_u_nk(windows: Sequence[UNkMatrix]) -> StatePath:
    """`trace_path`, for windows that must be `UNkMatrix` objects."""
    for window in windows:
        if not isinstance(window, UNkMatrix):
            raise UnsupportedError(f"expected UNkMatrix windows, got {type(window).__name__}")
    return leg_cache().remembered("path", tuple(windows), lambda: trace_path(windows))


class Work(NamedTuple):
    """u(target) - u(sampled) in kT, over all windows of one state that evaluate the target."""

    values: Floats
    windows: list[int]


class Edges:
    """Work values between pairs of states, and the sum of estimates along a route of them."""

    def __init__(self, windows: Sequence[UNkMatrix]) -> None:
        self.windows = windows
        self.path = trace_u_nk(windows)
        self._columns = [{k: c for c, k in enumerate(row)} for row in self.path.columns]
        self._at: dict[int, list[int]] = {position: [] for position in self.path.sampled}
        for index, position in enumerate(self.path.positions):
            self._at[position].append(index)
        self._influences: list[dict[int, Floats]] = [{} for _ in windows]

    def _having(self, start: int, end: int) -> list[int]:
        return [index for index in self._at.get(start, ()) if end in self._columns[index]]

    def reaches(self, start: int, end: int) -> bool:
        """Whether samples of the state `start` have been evaluated at the state `end`."""
        return bool(self._having(start, end))

    def work(self, start: int, end: int) -> Work:
        having, states = self._having(start, end), self.path.states
        windows = [self.windows[index] for index in having]
        name = ("work", states[start], states[end])
        works = leg_cache().remembered(name, windows, lambda: self._works(having, start, end))
        return Work(works, having)

    def _works(self, having: list[int], start: int, end: int) -> Floats:
        parts = []
        for index in having:
            data, column = self.windows[index].data, self._columns[index]
            if not np.isfinite(data[:, column[start]]).all():
                raise NonFiniteError(
                    f"{source_of(self.windows, index)}: a sample has infinite energy at its own "
                    "state"
                )
            parts.append(data[:, column[end]] - data[:, column[start]])
        return freeze(np.concatenate(parts))

    def route(self, stops: Sequence[int], linked: Callable[[int, int], bool]) -> list[int]:
        """The way from the first of `stops` to the last that visits the most of them."""
        if len(stops) < 2:
            only = self.path.states[self.path.sampled[0]]
            raise ShapeError(
                f"{source_of(self.windows, 0)}: only lambda {only} was sampled; "
                "a free energy needs at least two windows"
            )
        best = {stops[0]: [stops[0]]}
        for stop in stops[1:]:
            longest_first = sorted(best.values(), key=len, reverse=True)
            way = next((way for way in longest_first if linked(way[-1], stop)), None)
            if way is not None:
                best[stop] = [*way, stop]
        if stops[-1] not in best:
            furthest = max(stops.index(stop) for stop in best)
            raise StateError(self._gap(stops, furthest))
        return best[stops[-1]]

    def _gap(self, stops: Sequence[int], at: int) -> str:
        start, end = stops[at], stops[at + 1]
        states, between = self.path.states, range(min(start, end), max(start, end) + 1)
        absent = [states[k] for k in between if k not in self._at]
        files = some(source_of(self.windows, i) for k in (start, end) for i in self._at.get(k, ()))
        cause = "the files do not hold the energies at each other's state that this method needs"
        if absent:
            cause = f"no window was sampled at lambda {some(absent)} (missing-window), and {cause}"
        return f"nothing links lambda {states[start]} to {states[end]} ({files}): {cause}"

    def record(self, edge: int, work: Work, influence: Floats) -> None:
        """Note how the samples in `work` move the estimate of edge number `edge` of a route."""
        bounds = np.cumsum([0] + [self.windows[index].n_samples for index in work.windows])
        for index, (start, stop) in zip(work.windows, pairwise(bounds), strict=True):
            self._influences[index][edge] = influence[start:stop]

    def response(self, index: int, stops: int) -> tuple[Floats, Floats]:
        """The `Response` of the free energies along a route with this many stops."""
        parts = self._influences[index]
        x = np.array(list(parts.values())).reshape(len(parts), self.windows[index].n_samples)
        return x.T, (np.arange(stops) > np.array(list(parts))[:, None]).astype(np.float64)

    def unused(self, route: list[int]) -> tuple[Finding, ...]:
        """A warning for the windows that `route` passes over, or that list no neighbour on it."""
        near = {
            k: route[max(at - 1, 0) : at] + route[at + 1 : at + 2] for at, k in enumerate(route)
        }
        idle = [
            index
            for index, position in enumerate(self.path.positions)
            if not any(k in self._columns[index] for k in near.get(position, ()))
        ]
        if not idle:
            return ()
        left = some(self.path.pick(sorted({self.path.positions[index] for index in idle})))
        files = some(dict.fromkeys(source_of(self.windows, index) for index in idle), 3)
        message = (
            f"{sum(self.windows[index].n_samples for index in idle):,} samples at lambda {left} "
            f"are not used ({files}): they and their neighbours do not list each other's states"
        )
        remedy = "if they belong to this leg, rerun with one lambda list"
        return (Finding("window-unused", message, place=left, remedy=remedy),)
