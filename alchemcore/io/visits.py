"""Where a run is at each time, which tells the replicas of an exchange from repeats."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain, pairwise

import numpy as np

from alchemcore.data import Floats, Frames

_DIGITS = 3  # engines print a lambda with more digits in one place than in another


class Visits:
    """The states that some series are in, and when; of each series only its `first` frames.

    Attributes:
        times: By lambdas, the times at which a series is in that state.
        wanders: One trajectory goes both up and down in lambda, as a replica does.
    """

    def __init__(self, series: Iterable[Frames], first: int | None = None) -> None:
        self.times: dict[tuple[float, ...], list[Floats]] = defaultdict(list)
        walks = defaultdict(list)
        for frames in sorted(filter(len, series), key=lambda frames: frames.time_ps[0]):
            sampled = np.broadcast_to(frames.sampled, len(frames))[:first]
            for k in np.unique(sampled):
                lambdas = tuple(round(value, _DIGITS) for value in frames.states[k].lambdas)
                self.times[lambdas].append(frames.time_ps[:first][sampled == k])
            walks[frames.chain or frames.source].append(sum(frames.states[sampled.max()].lambdas))
        steps = [np.diff(walk) for walk in walks.values()]
        self.wanders = any((step > 0).any() and (step < 0).any() for step in steps)

    @staticmethod
    def run_at_once(runs: Sequence["Visits"]) -> bool:
        """Whether each has frames at the very times of the next."""
        clocks = [np.concatenate([[], *chain(*run.times.values())]) for run in runs]
        return all(np.isin(clock, other).any() for clock, other in pairwise(clocks))

    @staticmethod
    def take_turns(runs: Sequence["Visits"]) -> bool:
        """Whether no two are ever in one state at one time, as is so of replicas in an exchange."""
        for state in {state for run in runs for state in run.times}:
            own = [np.unique(np.concatenate([[], *run.times.get(state, [])])) for run in runs]
            times = np.concatenate(own)
            if len(np.unique(times)) < len(times):
                return False
        return True
