"""One start for a whole leg, by the marginal standard error rule.

A start that is weak in each window and common to all shows in the sum of their influences. One cut
for all also cannot pick a quiet stretch of each window, which would shrink the error bar.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from alchemcore.data import Floats, TimeSeries
from alchemcore.numerics.correlation import find_chains
from alchemcore.numerics.timeline import chain_times, lay_out, time_step


class CommonStart(NamedTuple):
    """Where every trajectory of a leg is cut.

    Attributes:
        time_ps: The time since the start of each.
        t0: The same, as an index of `summed`.
        summed: The influences of all trajectories before the cut, added at equal times.
    """

    time_ps: float
    t0: int
    summed: Floats


def find_common_start(series: Sequence[TimeSeries], influence: Sequence[Floats]) -> CommonStart:
    """`influence` is how far each sample of each series moves a first estimate, from all data."""
    timeline = lay_out(series, from_starts=True)
    summed = timeline.add_evenly(influence)
    t0 = _least_marginal_error(summed)
    return CommonStart(t0 * timeline.step_ps, t0, summed)


def _least_marginal_error(x: Floats) -> int:
    """The t0 in the first half that minimises the variance of x[t0:] over its length."""
    x = x - np.median(x)  # so that the difference of squares below loses no digits
    # The mean and variance of x[t0:] for every t0 at once, from sums that start at the end.
    lengths = np.arange(len(x), 0, -1)
    means = np.cumsum(x[::-1])[::-1] / lengths
    variances = np.cumsum(x[::-1] ** 2)[::-1] / lengths - means**2
    return int((variances / lengths)[: len(x) // 2 + 1].argmin())


def samples_before(series: Sequence[TimeSeries], time_ps: float) -> list[int]:
    """How many samples each series loses at this start. No trajectory loses more than half."""
    lost = [0] * len(series)
    for chain in find_chains(series):
        times = chain_times(series, chain)
        count = min(round(time_ps / time_step(times)), len(times) // 2)
        for member, own in zip(chain.members, chain.among_first(series, count), strict=True):
            lost[member] = own
    return lost
