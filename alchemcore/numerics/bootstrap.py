"""Drawing bootstrap replicates in circular blocks of time."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from alchemcore.data import Floats, Ints, TimeSeries
from alchemcore.numerics.correlation import Chain, LongRun
from alchemcore.numerics.timeline import LegVariance

SeriesT = TypeVar("SeriesT", bound=TimeSeries)


class Track(NamedTuple):
    """Series that are drawn together.

    Attributes:
        slots: By the index of each series, the place in time of each of its samples.
        influence: The sum of the influence values at each place.
        length: Of the blocks, in places.
    """

    slots: dict[int, Ints]
    influence: Floats
    length: int

    @property
    def variance(self) -> float:
        """The variance that these circular blocks give the sum of the influence values."""
        x, length = self.influence, self.length
        sums = np.cumsum(np.concatenate(([0], x, x[: length - 1])))
        return float(np.var(sums[length:] - sums[:-length])) * len(x) / length

    def draw(self, series: Sequence[SeriesT], generator: "np.random.Generator") -> list[SeriesT]:
        """One replicate of its series, without those that got no sample."""
        total = len(self.influence)
        starts = generator.integers(total, size=math.ceil(total / self.length))
        picks = (starts[:, None] + np.arange(self.length)).ravel()[:total] % total
        times_drawn = np.bincount(picks, minlength=total)
        drawn = []
        for member, slots in self.slots.items():
            rows = np.repeat(np.arange(len(slots)), times_drawn[slots])
            if len(rows):
                drawn.append(series[member].take(rows))
        return drawn


def tracks_to_resample(
    series: Sequence[TimeSeries], influence: Sequence[Floats], noise: LegVariance
) -> list[Track]:
    """One for each trajectory; or one for all, if they are correlated with each other."""
    timeline = noise.timeline
    if noise.coupled:
        slots = {}
        for chain, own in zip(timeline.chains, timeline.slots, strict=True):
            slots.update(_by_member(series, chain, own))
        return [_track(slots, noise.summed, noise.together)]
    tracks = []
    for chain, run in zip(timeline.chains, noise.apart, strict=True):
        joined = chain.join(influence)
        tracks.append(_track(_by_member(series, chain, np.arange(len(joined))), joined, run))
    # The random numbers follow the data, not the order in which it was given.
    return sorted(tracks, key=lambda track: round(float(np.abs(track.influence).sum()), 9))


def _track(slots: dict[int, Ints], influence: Floats, run: LongRun) -> Track:
    """Blocks are 2 g long, but there are at least four of them."""
    length = math.ceil(2 * run.g) if run.g > 1.5 else 1
    return Track(slots, influence, max(min(length, len(influence) // 4), 1))


def _by_member(series: Sequence[TimeSeries], chain: Chain, in_time_order: Ints) -> dict[int, Ints]:
    slots = np.empty_like(in_time_order)
    slots[chain.order] = in_time_order
    bounds = np.cumsum([series[member].n_samples for member in chain.members])[:-1]
    return dict(zip(chain.members, np.split(slots, bounds), strict=True))
