"""The alchemical path that a set of windows lies on: which states, and in what order."""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from alchemcore.data.arrays import Floats, Ints
from alchemcore.data.findings import Finding
from alchemcore.data.state import StatePoint, same_temperature
from alchemcore.data.windows import DhdlSeries, UNkMatrix
from alchemcore.errors import ShapeError, StateError, UnsupportedError
from alchemcore.text import some


@runtime_checkable
class OnPath(Protocol):
    """What `trace_path` needs of a window."""

    @property
    def sampled_state(self) -> StatePoint: ...
    @property
    def schedule(self) -> tuple[StatePoint, ...]: ...
    @property
    def lambda_labels(self) -> tuple[str, ...] | None: ...
    @property
    def n_samples(self) -> int: ...
    @property
    def source(self) -> str: ...


class StatePath(NamedTuple):
    """Every state that some window samples or lists, in order.

    Attributes:
        states: Ascending for one lambda; in the engine's order for vectors.
        lambda_labels: The names of the components.
        positions: For each window, the position in `states` of its sampled state.
        columns: For each window, the position in `states` of each state that it lists.
        counts: The number of samples at each state.
        copies: The windows that are identical to an earlier one.
    """

    states: tuple[StatePoint, ...]
    lambda_labels: tuple[str, ...] | None
    positions: list[int]
    columns: list[list[int]]
    counts: Ints
    copies: tuple[str, ...] = ()

    @property
    def sampled(self) -> list[int]:
        """The positions of the states that have samples."""
        positions: list[int] = np.flatnonzero(self.counts).tolist()
        return positions

    def windows_at(self, position: int) -> list[int]:
        """The indices of the windows sampled at one state."""
        return [index for index, at in enumerate(self.positions) if at == position]

    def pick(self, positions: Sequence[int]) -> tuple[StatePoint, ...]:
        return tuple(self.states[k] for k in positions)

    def coverage(self, first: StatePoint, last: StatePoint) -> tuple[Finding, ...]:
        """`missing-window` and `partial-range`, for a result from `first` to `last`."""
        findings = []
        if self.copies:
            message = f"{some(self.copies)}: given twice, which makes the error bar too small"
            remedy = "`read_data` counts a copy once"
            findings.append(
                Finding(
                    "duplicate-input", message, "unreliable", remedy=remedy, topic="given-twice"
                )
            )
        unsampled = (self.states[k] for k in np.flatnonzero(self.counts == 0))
        missing = some((state for state in unsampled if not state.reweighted), 12)
        if missing:
            message = f"no window was sampled at lambda {missing}, which the files list"
            remedy = "add the missing files, or check that the other windows overlap"
            findings.append(Finding("missing-window", message, place=missing, remedy=remedy))
        vectors = np.array([state.lambdas for state in self.states])
        moving = np.ptp(vectors, axis=0) > 0 if vectors.shape[1] > 1 else np.array([True])
        span = np.abs(np.subtract(last.lambdas, first.lambdas))
        closed = (span == 0) & (np.ptp(vectors, axis=0) >= 1)  # turned on, and off again
        whole_list = {first, last} == {self.states[0], self.states[-1]}
        if np.any(moving & (span < 1 - 1e-9) & ~(closed & whole_list)):
            message = (
                f"the result runs from lambda {first} to {last}, less than the whole of 0 to 1; "
                "the rest of the path is not in it"
            )
            findings.append(Finding("partial-range", message, place=f"{first} to {last}"))
        return tuple(findings)


def source_of(windows: Sequence[OnPath], index: int) -> str:
    return windows[index].source or f"window {index}"


def trace_path(windows: Sequence[OnPath]) -> StatePath:
    """Find the states of `windows` and put them in order. The windows' own order is ignored.

    Raises:
        StateError: The windows differ in temperature or lambda components, or disagree on the
            order of their states.

    Examples:
        >>> from alchemcore import read_data
        >>> windows = read_data("fixtures/amber-harmonic/*.out", "u_nk")
        >>> path = trace_path(windows[::-1])
        >>> [state.value for state in path.states]
        [0.0, 0.25, 0.5, 0.75, 1.0]
        >>> path.positions
        [4, 3, 2, 1, 0]
    """
    labels = _check_alike(windows)
    known: dict[tuple[tuple[float, ...], int], int] = {}
    states: list[StatePoint] = []
    listed: list[list[int]] = [[] for _ in windows]
    sampled = [0] * len(windows)
    seen: dict[int, list[int]] = {}
    for index in sorted(range(len(windows)), key=lambda i: windows[i].sampled_state.lambdas):
        window = windows[index]
        if id(window.schedule) not in seen:
            row = seen[id(window.schedule)] = _identify(window.schedule, states, known)
            if len(set(row)) < len(row):
                raise StateError(f"{source_of(windows, index)} lists one state twice")
        listed[index] = seen[id(window.schedule)]
        sampled[index] = _identify([window.sampled_state], states, known)[0]
    order = _order(states, list(seen.values()))
    rank = {state: position for position, state in enumerate(order)}
    positions = [rank[state] for state in sampled]
    counts = np.zeros(len(order), np.intp)
    np.add.at(counts, positions, [window.n_samples for window in windows])
    ranked = {id(row): [rank[state] for state in row] for row in seen.values()}
    columns = [ranked[id(row)].copy() for row in listed]
    copies = _copies(windows, positions)
    return StatePath(tuple(states[k] for k in order), labels, positions, columns, counts, copies)


def _copies(windows: Sequence[OnPath], positions: list[int]) -> tuple[str, ...]:
    earlier: dict[int, list[Floats]] = defaultdict(list)
    copies = []
    for index, window in enumerate(windows):
        if not isinstance(window, UNkMatrix | DhdlSeries):
            continue
        values = window.data if isinstance(window, UNkMatrix) else window.values
        same_state = earlier[positions[index]]
        seen = any(np.array_equal(values, other) for other in same_state)
        if seen and (values != values[0]).any():  # constant series are alike without being copies
            copies.append(source_of(windows, index))
        same_state.append(values)
    return tuple(copies)


def _check_alike(windows: Sequence[OnPath]) -> tuple[str, ...] | None:
    if not len(windows):
        raise ShapeError("no windows were given")
    for window in windows:
        if not isinstance(window, UNkMatrix | DhdlSeries | OnPath):
            raise UnsupportedError(f"expected equilibrium windows, got {type(window).__name__}")
    first = windows[0].sampled_state
    named = next((i for i, window in enumerate(windows) if window.lambda_labels), 0)
    labels = windows[named].lambda_labels
    checked: set[int] = set()  # windows share their schedules
    for index, window in enumerate(windows):
        state, here = window.sampled_state, source_of(windows, index)
        if not window.n_samples:
            raise ShapeError(f"{here} (lambda {state}) has no samples")
        unchecked = () if id(window.schedule) in checked else window.schedule
        checked.add(id(window.schedule))
        for other in (state, *unchecked):
            if other.temperature_k != first.temperature_k and not same_temperature(
                other.temperature_k, first.temperature_k
            ):
                raise StateError(
                    f"{here} is at {other.temperature_k:g} K, but {source_of(windows, 0)} is at "
                    f"{first.temperature_k:g} K: the windows of one leg share one temperature"
                )
        if len(state.lambdas) != len(first.lambdas):
            raise StateError(
                f"{here} has {len(state.lambdas)} lambda component(s), but {source_of(windows, 0)}"
                f" has {len(first.lambdas)}: they are on different grids, or from different legs"
            )
        if labels and window.lambda_labels not in (None, labels):
            raise StateError(
                f"{here} varies {some(window.lambda_labels or ())}, but "
                f"{source_of(windows, named)} varies {some(labels)}: they are on different "
                "grids, or from different legs"
            )
    return labels


def _identify(
    grid: Sequence[StatePoint],
    states: list[StatePoint],
    known: dict[tuple[tuple[float, ...], int], int],
) -> list[int]:
    """Number the states of one grid, adding new ones. Two in one grid are never merged."""
    keys = [(state.lambdas, state.variant) for state in grid]
    taken = {known[key] for key in keys if key in known}
    for key, state in zip(keys, grid, strict=True):
        if key not in known:
            others = enumerate(states) if len(taken) < len(states) else ()
            free = (k for k, other in others if k not in taken and other.matches(state))
            known[key] = next(free, len(states))
            if known[key] == len(states):
                states.append(state)
            taken.add(known[key])
    return [known[key] for key in keys]


def _order(states: list[StatePoint], listed: list[list[int]]) -> list[int]:
    numbers = range(len(states))
    if len(states[0].lambdas) == 1:
        return sorted(numbers, key=lambda k: (states[k].lambdas, states[k].variant))
    steps = {pair for row in listed for pair in pairwise(row)}
    indices = {state.index for state in states}
    if not steps and None not in indices and len(indices) == len(states):
        return sorted(numbers, key=lambda k: states[k].index or 0)
    vectors: Floats = np.array([state.lambdas for state in states])
    progress = vectors.sum(axis=1)
    if sum(progress[b] - progress[a] for a, b in steps) < 0:
        progress = -progress
    order = _merge_orders(steps, [float(value) for value in progress])
    if len(order) < len(states):
        stuck = some(states[k] for k in numbers if k not in order)
        raise StateError(f"the files list these states in different orders: {stuck}")
    if not steps and np.any(np.diff(vectors[order], axis=0) < 0):
        raise StateError(
            "the order of these lambda vectors is unknown: give the windows a schedule, or the "
            f"states an index: {some(states)}"
        )
    return order


def _merge_orders(steps: set[tuple[int, int]], progress: list[float]) -> list[int]:
    """A topological sort: the files' orders first, and the sum of the lambdas where they tie."""
    waiting = [0] * len(progress)
    following = defaultdict(list)
    for before, after in steps:
        waiting[after] += 1
        following[before].append(after)
    ready = sorted((progress[k], k) for k, count in enumerate(waiting) if not count)
    order = []
    while ready:
        order.append(heapq.heappop(ready)[1])
        for after in following[order[-1]]:
            waiting[after] -= 1
            if not waiting[after]:
                heapq.heappush(ready, (progress[after], after))
    return order
