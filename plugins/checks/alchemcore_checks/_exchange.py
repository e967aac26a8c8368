"""Whether replicas that change state travel the whole path, and where they are held up."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol, runtime_checkable

import numpy as np

from alchemcore import Figure, Finding, option
from alchemcore.analysis import Analysis
from alchemcore.data import Ints, state_of
from alchemcore.numerics import find_chains
from alchemcore.text import counted
from alchemcore_checks._shared import SeriesCheck

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from alchemcore.results import EstimatorResult

_FEWEST_MOVES = 3  # fewer are a scan from window to window, there and back


@dataclass(frozen=True)
class ExchangeOptions:
    min_round_trips: int = option(
        3, "few-round-trips: the fewest round trips, of all replicas together.", minimum=0
    )


@runtime_checkable
class _Replica(Protocol):
    """A series that holds all of a trajectory, as ATM's does. Each side is a path of its own."""

    @property
    def state_ids(self) -> Ints: ...
    @property
    def sides(self) -> Mapping[int, object]: ...


class Mixing(NamedTuple):
    """`crossings[k]` is how often a replica has passed between the states k and k + 1."""

    states: list[str]
    replicas: int
    round_trips: int
    crossings: list[int]

    @property
    def bottleneck(self) -> str:
        k = self.crossings.index(min(self.crossings))
        return f"{self.states[k]} to {self.states[k + 1]}"


class ExchangeCheck(SeriesCheck[ExchangeOptions]):
    """Replicas must go from one end of the path to the other, and back."""

    name = "exchange"
    Options = ExchangeOptions

    def findings(self, analysis: Analysis, options: ExchangeOptions) -> Iterator[Finding]:
        mixing = _mixing(analysis)
        if mixing is None or mixing.round_trips >= options.min_round_trips:
            return
        message = (
            f"{_summary(mixing)}; a motion that is free at only one end cannot reach the other"
        )
        remedy = "add states at the bottleneck, or run longer"
        finding = Finding("few-round-trips", message, place=mixing.bottleneck, remedy=remedy)
        # At worst, each state gets only one new sample from each round trip.
        size = math.inf
        if analysis.noise:
            samples = sum(series.n_samples for series in analysis.series) / len(mixing.states)
            size = math.sqrt(
                analysis.noise.independent_variance * samples / (mixing.round_trips + 1)
            )
        yield finding.sized(size)

    def details(self, analysis: Analysis) -> Mapping[str, object]:
        mixing = _mixing(analysis)
        if mixing is None:
            return {}
        measured = {**mixing._asdict(), "bottleneck": mixing.bottleneck}
        return {"mixing": _summary(mixing), "exchange": measured}


def _summary(mixing: Mixing) -> str:
    return (
        f"{counted(mixing.round_trips, 'round trip')} by {counted(mixing.replicas, 'replica')}; "
        f"the bottleneck is {mixing.bottleneck}, with {counted(min(mixing.crossings), 'crossing')}"
    )


def _mixing(analysis: Analysis) -> Mixing | None:
    """None unless the files show trajectories that wander between states."""
    return analysis.once((_mixing, id(analysis.data)), lambda: _measure(*_walks(analysis)))


class _Walks(NamedTuple):
    """Each trajectory's `positions` among the `states`, and the `ends` that a trip goes between."""

    states: list[str]
    positions: list[Ints]
    ends: list[tuple[int, int]]


def _walks(analysis: Analysis) -> _Walks:
    # Before any cut or thinning, which would hide trips that were made.
    series = [item.original for item in analysis.prepared.items] if analysis.prepared else []
    if replicas := [own for own in series if isinstance(own, _Replica)]:
        ids = np.unique(np.concatenate([own.state_ids for own in replicas]))
        sides = {k: side for own in replicas for k, side in own.sides.items()}
        paths = [np.flatnonzero([sides[k] == side for k in ids]) for side in set(sides.values())]
        return _Walks(
            [f"state {k}" for k in ids],
            [np.searchsorted(ids, own.state_ids) for own in replicas],
            [(path[0], path[-1]) for path in paths if len(path)],
        )
    sampled = [state_of(own) for own in series]
    path = analysis.fit.matrix.states if analysis.fit.matrix else ()
    states = [state for state in path if state in sampled]
    if not states or not any(own.chain for own in series):
        return _Walks([], [], [])
    position = {state: k for k, state in enumerate(states)}
    labels = [
        np.full(own.n_samples, position.get(state, -1) if state else -1, float)
        for own, state in zip(series, sampled, strict=True)
    ]
    walks = [chain.join(labels).astype(np.intp) for chain in find_chains(series)]
    names = [f"lambda {state}" for state in states]
    return _Walks(names, [walk[walk >= 0] for walk in walks], [(0, len(states) - 1)])


def _measure(states: list[str], walks: list[Ints], ends: list[tuple[int, int]]) -> Mixing | None:
    moves = [np.diff(walk) for walk in walks]
    if not any(min((step > 0).sum(), (step < 0).sum()) >= _FEWEST_MOVES for step in moves):
        return None
    trips = []
    for path in ends:
        at_ends = (walk[np.isin(walk, path)] for walk in walks)
        trips.append(sum(int(np.count_nonzero(np.diff(own))) // 2 for own in at_ends))
    crossings = [
        sum(int(np.count_nonzero(np.diff(walk > k))) for walk in walks)
        for k in range(len(states) - 1)
    ]
    return Mixing(states, len(walks), min(trips), crossings)


class ExchangeFigure(Figure["EstimatorResult"]):
    """How often each boundary between states was crossed."""

    name = "exchange"
    title = "Mixing of the replicas"
    caption = "The lowest bar is the bottleneck, which limits the round trips from end to end."
    rank = 65
    needs = ()

    def applies(self, result: "EstimatorResult") -> bool:
        return "mixing" in result.details and "exchange" in result.details

    def draw(self, ax: "Axes", result: "EstimatorResult") -> None:
        from alchemcore.drawing import COLOURS

        measured = result.details["exchange"]
        crossings = measured["crossings"]
        colours = [COLOURS[1] if count == min(crossings) else COLOURS[0] for count in crossings]
        ax.bar(np.arange(len(crossings)) + 0.5, crossings, color=colours)
        ax.set(xlabel="state, in the order of the path", ylabel="crossings")
        ax.set_title(counted(measured["round_trips"], "round trip"))
