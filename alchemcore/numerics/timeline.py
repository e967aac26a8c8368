"""All trajectories of a leg on one clock, so that what they have in common can be seen.

Windows that exchange configurations are correlated with each other at equal times. Windows that
were started from one structure relax together. Both show in the sum of their influences.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from alchemcore.data import Floats, Ints, TimeSeries
from alchemcore.numerics.correlation import (
    Chain,
    LongRun,
    chain_variances,
    find_chains,
    long_run_variance,
)
from alchemcore.numerics.leg_cache import leg_cache
from alchemcore.numerics.slow_motion import cosine_power, slow_motion_variance

_COUPLED = 2.5  # standard errors
_FEWEST_BATCHES = 10
_SLOWEST_WAVES = 6
_FEW_SAMPLES = 4
_SHORT_RUN = 25  # independent samples
_MOST_SLOTS = 4  # times the samples of the longest trajectory


class Timeline(NamedTuple):
    """Equal spans of time, or slots. `slots` has the slot of each sample of each chain."""

    chains: Sequence[Chain]
    slots: list[Ints]
    step_ps: float

    @property
    def size(self) -> int:
        return max(int(slots[-1]) for slots in self.slots) + 1

    def add(self, values: Sequence[Floats]) -> Floats:
        """The sum in each slot, given one value for each sample of each series."""
        size = self.size
        total = np.zeros(size)
        for chain, slots in zip(self.chains, self.slots, strict=True):
            total += np.bincount(slots, chain.join(values), size)
        return total

    def add_evenly(self, values: Sequence[Floats]) -> Floats:
        """`add`, scaled so that its noise stays level where some trajectories have ended."""
        variance = np.zeros(self.size)
        for chain, slots in zip(self.chains, self.slots, strict=True):
            joined = chain.join(values)
            first, stop = slots[0], slots[-1] + 1
            variance[first:stop] += joined @ joined / (stop - first)
        level = np.sqrt(variance.mean() / np.where(variance > 0, variance, np.inf))
        evened: Floats = self.add(values) * level
        return evened


def chain_times(series: Sequence[TimeSeries], chain: Chain) -> Floats:
    return np.concatenate([series[member].time_ps for member in chain.members])[chain.order]


def time_step(times: Floats) -> float:
    """The usual time between samples. A jump of the clock, as at a restart, does not count."""
    steps = np.diff(times)
    forward = steps[steps > 0]
    if not len(forward):
        return 1.0
    usual = forward
    if forward.max() > 3 * forward.min():  # else the median, which is slow, is not needed
        usual = forward[forward <= 3 * np.median(forward)]
    return float(usual.mean()) * len(forward) / len(steps)  # a coarse clock repeats its times


def lay_out(series: Sequence[TimeSeries], from_starts: bool = False) -> Timeline:
    """Put `series` on one clock, on which each trajectory counts the time since its start.

    Trajectories that ran at the same time keep their own clock, unless `from_starts` is set. They
    then stay side by side even if their starts were cut differently.
    """
    chains = find_chains(series)
    times = [chain_times(series, chain) for chain in chains]
    steps = np.array([time_step(own) for own in times])
    starts = np.array([own[0] for own in times])
    side_by_side = starts.max() < min(own[-1] for own in times)
    offsets = starts - starts.min() if side_by_side and not from_starts else 0 * starts
    sizes = np.array([len(own) for own in times])
    span = float((offsets + steps * sizes).max())
    step_ps = max(float(np.sort(steps)[len(steps) // 2]), span / (_MOST_SLOTS * sizes.max()))
    slots = [
        ((offset + step * (np.arange(size) + 0.5)) / step_ps).astype(np.intp)
        for offset, step, size in zip(offsets, steps, sizes, strict=True)
    ]
    return Timeline(chains, slots, step_ps)


@dataclass(frozen=True, eq=False)
class LegVariance:
    """The variance of an estimate from its influences, found in two ways.

    Attributes:
        timeline: The trajectories.
        apart: Each one's part, were they independent of each other.
        summed: The influences of all, added at equal times.
        together: The variance of the sum of that series, which holds if they exchange too.
        coupled: Whether they are plainly correlated with each other, as exchanging windows are.
    """

    timeline: Timeline
    apart: list[LongRun]
    summed: Floats
    together: LongRun
    coupled: bool

    @cached_property
    def widening(self) -> list[float]:
        """For each trajectory, 1 + 4 / (its independent samples).

        A run that is short for its slowest motion has seen only part of that motion's range, and
        so underrates both the range and the time.
        """
        sizes = [len(slots) for slots in self.timeline.slots]
        return [1 + _FEW_SAMPLES * run.g / n for run, n in zip(self.apart, sizes, strict=True)]

    @cached_property
    def variance_apart(self) -> float:
        return sum(w * run.variance for w, run in zip(self.widening, self.apart, strict=True))

    @cached_property
    def variance(self) -> float:
        """The larger of the two, as each misses what the other sees; more if a motion is very slow.

        For coupled trajectories it rests on one series alone, where a slow motion is easily
        underrated. The part due to coupling is then widened as Student's t is for so few degrees
        of freedom, and the variance is at least what the series' slowest waves show.
        """
        apart, together = self.variance_apart, self.together
        # Exchange can spread a slow motion over all windows, so thinly that none alone shows it.
        is_short = apart > (1 + _FEW_SAMPLES / _SHORT_RUN) * sum(run.variance for run in self.apart)
        variances = [apart, slow_motion_variance(self.summed, self.coupled or is_short)]
        if len(self.apart) > 1:
            variances.append(together.variance)
        if self.coupled:
            freedom = max(len(self.summed) / (2 * together.lags + 1), 2)
            variances.append(apart + (together.variance - apart) * (1 + 2 / freedom))
            waves = min(_SLOWEST_WAVES, max(len(self.summed) - 1, 1))
            variances.append(float(cosine_power(self.summed, waves).mean()))
        return max(variances)

    @property
    def coupling(self) -> float:
        """The factor by which correlation between the trajectories raises the variance."""
        return self.variance / self.variance_apart if self.variance_apart > 0 else 1.0


def leg_variance(series: Sequence[TimeSeries], influence: Sequence[Floats]) -> LegVariance:
    return leg_cache().remembered(
        "variance", (*series, *influence), lambda: _leg_variance(series, influence)
    )


def _leg_variance(series: Sequence[TimeSeries], influence: Sequence[Floats]) -> LegVariance:
    timeline = leg_cache().remembered("timeline", tuple(series), lambda: lay_out(series))
    summed = timeline.add(influence)
    apart = chain_variances(series, timeline.chains, influence)
    coupled = _are_coupled(timeline, influence, apart)
    return LegVariance(timeline, apart, summed, long_run_variance(summed), coupled)


def _are_coupled(timeline: Timeline, influence: Sequence[Floats], apart: list[LongRun]) -> bool:
    """Whether sums over batches of time scatter more for all together than for each alone."""
    independent = sum(run.independent for run in apart)
    if len(apart) == 1 or not independent > 0:
        return False
    g = max(sum(run.variance for run in apart) / independent, 1)
    batches = int(max(timeline.size / (2 * g), min(_FEWEST_BATCHES, timeline.size)))
    width = timeline.size / batches
    sums = np.array(
        [
            np.bincount((slots / width).astype(np.intp), chain.join(influence), batches)
            for chain, slots in zip(timeline.chains, timeline.slots, strict=True)
        ]
    )
    alone = float((sums**2).sum())
    ratio = float((sums.sum(axis=0) ** 2).sum()) / alone if alone > 0 else 1.0
    # For independent ones, the cube root of this ratio is about normal (Wilson and Hilferty).
    return bool(ratio ** (1 / 3) > 1 + _COUPLED * math.sqrt(2 / (9 * batches)))
