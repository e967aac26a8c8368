"""Parts of a leg's path: its stages, and the range of states that the user asks for."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from alchemcore.data import Finding, Fit, StatePath, StatePoint
from alchemcore.errors import ConfigError, StateError
from alchemcore.text import some, suggest

RangeKey = Literal["stage", "lambda_range", "state_range"]
RANGE_KEYS: tuple[RangeKey, ...] = ("stage", "lambda_range", "state_range")
_FORMS = {
    "stage": "a stage's name or FIRST:LAST, such as coul or coul:vdw",
    "lambda_range": "FIRST:LAST, such as 0.2:0.8, or 1,0:1,1 for lambda vectors",
    "state_range": "FIRST:LAST in whole numbers, such as 3:10",
}
_MOST_LISTED = 40


class StageSpan(NamedTuple):
    """A stage's name, and the positions of its first and last state on the path."""

    name: str
    first: int
    last: int


def stage_spans(states: Sequence[StatePoint], labels: Sequence[str] | None) -> list[StageSpan]:
    """A stage lasts while the same components move in the same direction.

    Examples:
        >>> path = [StatePoint(pair, 300) for pair in [(0, 0), (0.5, 0), (1, 0), (1, 1), (0, 1)]]
        >>> [tuple(span) for span in stage_spans(path, ["coul-lambda", "vdw-lambda"])]
        [('coul', 0, 2), ('vdw', 2, 3), ('coul-2', 3, 4)]
    """
    lambdas = np.array([state.lambdas for state in states])
    labels = labels or [f"lambda{number + 1}" for number in range(lambdas.shape[1])]
    components = [label.removesuffix("-lambda") for label in labels]
    spans: list[StageSpan] = []
    times_seen: Counter[str] = Counter()
    current = np.zeros(len(components))
    for step, directions in enumerate(np.sign(np.diff(lambdas, axis=0))):
        if directions.any() and not np.array_equal(directions, current):
            current = directions
            name = "+".join(components[k] for k in np.flatnonzero(directions))
            times_seen[name] += 1
            if times_seen[name] > 1:
                name = f"{name}-{times_seen[name]}"
            spans.append(StageSpan(name, step if spans else 0, step + 1))
        elif spans:  # a step in which no lambda changes belongs to the stage before it
            spans[-1] = spans[-1]._replace(last=step + 1)
    return spans


class StateRange(NamedTuple):
    """A range as the user wrote it. Both ends belong to it; an empty one is the path's own end."""

    key: RangeKey
    first: str
    last: str

    @classmethod
    def parse(cls, key: RangeKey, text: str, prefix: str = "") -> "StateRange":
        """Raises `ConfigError` for what is wrong whatever the data."""
        ends = [end.strip() for end in text.split(":")]
        if key == "stage" and len(ends) == 1:
            ends = [ends[0], ends[0]]
        if len(ends) != 2 or not any(ends) or not all(_is_end(key, end) for end in ends if end):
            raise ConfigError(f"{prefix}{key}: expected {_FORMS[key]}; got {text!r}")
        return cls(key, *ends)

    def states_on(self, path: StatePath) -> tuple[StatePoint, ...]:
        """Raises `StateError` unless the range holds two or more of the path's states."""
        first, last = self.first, self.last
        numbers = _state_numbers(path.states)
        if self.key == "state_range" and numbers[0] > numbers[-1]:  # lambda falls as they rise
            first, last = last, first
        # An end can name several states: a stage's two ends, or a lambda that the path revisits.
        starts = self._positions(first, path) if first else [0]
        stops = self._positions(last, path) if last else [len(path.states) - 1]
        start, stop = starts[0], stops[-1]
        if start >= stop and starts[-1] > stops[0]:
            raise self._error(f"it runs against the path; write {self.last}:{self.first}")
        if start == stop:
            raise self._error(f"it holds only lambda {path.states[start]}, and two are needed")
        if not path.counts[start : stop + 1].any():
            raise self._error("no window was sampled in it")
        return path.states[start : stop + 1]

    def cautions(self, path: StatePath) -> list[Finding]:
        """For a stage named after a component that also moves, with others, just outside it."""
        if self.key != "stage":
            return []
        spans = stage_spans(path.states, path.lambda_labels)
        chosen = self.states_on(path)
        inside = [span for span in spans if set(path.pick([span.first, span.last])) <= set(chosen)]
        findings = []
        for before, after in pairwise(spans):
            own, other = (before, after) if before in inside else (after, before)
            if own in inside and other not in inside and own.name in other.name.split("+"):
                message = f"{own.name} also moves in the stage {other.name}, which is left out"
                remedy = "name both stages, as FIRST:LAST, or give a range of states"
                findings.append(Finding("partial-range", message, place=other.name, remedy=remedy))
        return findings

    def _positions(self, end: str, path: StatePath) -> list[int]:
        """The states that one end names, in path order."""
        if self.key == "stage":
            return self._stage_ends(end, path)
        if self.key == "state_range":
            numbers = _state_numbers(path.states)
            if int(end) not in numbers:
                raise self._error(
                    f"there is no state {end}; they are numbered {min(numbers)} to {max(numbers)}"
                )
            return [numbers.index(int(end))]
        lambdas = _lambdas(end)
        positions = [
            position
            for position, state in enumerate(path.states)
            if state.matches(StatePoint(lambdas, state.temperature_k, state.variant))
        ]
        if not positions:
            listed = some(path.states, _MOST_LISTED)
            raise self._error(f"there is no state at lambda {end}; the states are {listed}")
        exact = [position for position in positions if path.states[position].lambdas == lambdas]
        return exact or positions

    def _stage_ends(self, name: str, path: StatePath) -> list[int]:
        if len(path.states[0].lambdas) == 1 and not path.lambda_labels:
            raise self._error("a path with one lambda has no stages; use lambda_range")
        spans = stage_spans(path.states, path.lambda_labels)
        for span in spans:
            if span.name.casefold() == name.casefold().replace("-lambda", ""):
                return [span.first, span.last]
        names = [span.name for span in spans]
        raise self._error(f"there is no stage {name!r}; {suggest(name, names)}")

    def _error(self, cause: str) -> StateError:
        is_one_stage = self.key == "stage" and self.first == self.last
        text = self.first if is_one_stage else f"{self.first}:{self.last}"
        return StateError(f"{self.key} {text}: {cause}")


def _lambdas(end: str) -> tuple[float, ...]:
    return tuple(float(part) for part in end.strip("()[]").split(","))


def _is_end(key: RangeKey, end: str) -> bool:
    if key == "lambda_range":
        try:
            return all(map(math.isfinite, _lambdas(end)))
        except ValueError:
            return False
    return key == "stage" or (end.isdecimal() and len(end) < 10)


def _state_numbers(states: Sequence[StatePoint]) -> list[int]:
    """The engine's own numbers where the files give them; else the positions, from 0."""
    known = {k: state.index for k, state in enumerate(states) if state.index is not None}
    if len(set(known.values())) == len(states):
        return list(known.values())
    # A state that has no window has no number of its own, so count on from those that have.
    offsets = {index - position for position, index in known.items()}
    offset = max(offsets.pop(), 0) if len(offsets) == 1 else 0
    return [offset + position for position in range(len(states))]


def within_range(fit: Fit, states: Sequence[StatePoint]) -> Fit:
    """A fit of the chosen `states`. That it covers no more is a note; less remains a caution."""
    ends = fit.estimate.from_state, fit.estimate.to_state
    asked = f"{states[0]} to {states[-1]}"
    if not all(any(map(end.matches, states)) for end in ends):
        raise StateError(
            f"this method runs from lambda {ends[0]} to {ends[1]}, so it cannot be restricted to "
            f"{asked}"
        )
    if all(any(map(state.matches, ends)) for state in (states[0], states[-1])):
        message = f"only the states from lambda {asked} are in the result, as was asked"
        note = Finding("range-restricted", message, "info", asked)
    else:
        message = f"the result runs from lambda {ends[0]} to {ends[1]}, but {asked} was asked for"
        remedy = "end the range at states that have windows"
        note = Finding("partial-range", message, place=asked, remedy=remedy)
    others = [finding for finding in fit.warnings if finding.code != "partial-range"]
    return replace(fit, warnings=(*others, note))
