"""The variance of the sum of a correlated series."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from alchemcore.data import Floats, Ints, StatePoint, TimeSeries, state_of
from alchemcore.data.graph import connected_groups
from alchemcore.data.series import chain_of
from alchemcore.numerics.threads import map_in_threads, threads_for

_MOST_GROUPS = 3
_USUAL_LAGS = 2048
_FIRST_LAGS = 16  # taken one by one, which spares most short or uncorrelated series the FFT
_ROUNDING = 1e-10  # of the variance


@functools.lru_cache(maxsize=256)
def fft_size(needed: int) -> int:
    """The least quick length from `needed` on: a power of two times a few 3s and 5s."""
    sizes = []
    for size in (1, 3, 5, 9, 15, 25, 27, 45):
        while size < needed:
            size *= 2
        sizes.append(size)
    return min(sizes)


def lagged_products(x: Floats, lags: int | None = None) -> Floats:
    """The sum of x[i] x[i + t] for t = 0, 1, ..., by FFT. All lags, unless fewer are asked for."""
    lags = len(x) if lags is None else min(lags, len(x))
    size = fft_size(len(x) + lags)
    spectrum = np.fft.rfft(x, size)
    return np.fft.irfft(spectrum.real**2 + spectrum.imag**2, size)[:lags]


class LongRun(NamedTuple):
    """The variance of a series' sum; the same were its samples independent; the lags used."""

    variance: float
    independent: float
    lags: int

    @property
    def g(self) -> float:
        """The statistical inefficiency."""
        return self.variance / self.independent if self.independent > 0 else 1.0


def long_run_variance(*series: Floats) -> LongRun:
    """Geyer's initial monotone sequence estimate, for a series already centred on a fitted mean.

    C. J. Geyer, Statistical Science 7, 473 (1992). Fitting the mean lowers every autocovariance
    by the mean's variance, and the result is scaled up to undo that. Lags are summed in pairs, or
    in wider groups where the sequence is long: the noise of a fast process then does not end the
    sum before a slow one has decayed.

    Several series are independent runs that share the fitted mean. Their autocovariances are
    pooled, and the result is for the sum of them all.

    Examples:
        Each value comes four times in a row, so four samples are worth one:

        >>> x = np.repeat(np.random.default_rng(0).normal(size=5000), 4)
        >>> round(long_run_variance(x - x.mean()).g)
        4
    """
    n, longest = sum(map(len, series)), max(map(len, series))
    independent = sum(float(x @ x) for x in series)
    if longest < 4 or not independent > 0:
        return LongRun(independent, independent, 0)
    products = np.zeros(min(longest, _FIRST_LAGS))
    for x in series:
        if len(x):
            products += np.correlate(np.concatenate((x, np.zeros(len(products) - 1))), x)
    width = 2
    while True:
        for lags in (min(longest // 8, _USUAL_LAGS), longest):  # a shorter transform mostly does
            if lags > len(products) and (_groups(products, width) > 0).all():
                products = np.zeros(lags)
                for x in series:
                    products[: len(x)] += lagged_products(x, lags)
        groups = _groups(products, width)
        positive = max(int(np.append(groups > 0, False).argmin()), 1)  # how many lead the sequence
        noise = independent * math.sqrt(width * positive / n)
        if positive <= _MOST_GROUPS or groups[:positive].sum() - independent < 3 * noise:
            break
        width *= 2
    variance = 2 * np.minimum.accumulate(groups[:positive]).sum() - products[0]
    lags = width * positive - 1
    kept = max((1 - lags / n) * (1 - (lags + 1) / n), 0.25)
    return LongRun(max(float(variance) / kept, independent / 4), independent, lags)


def _groups(products: Floats, width: int) -> Floats:
    sums: Floats = products[: len(products) // width * width].reshape(-1, width).sum(axis=1)
    return sums


class Chain(NamedTuple):
    """One independent trajectory: the series cut from it, and their samples' order in time."""

    members: list[int]
    order: Ints | slice

    def join(self, values: Sequence[Floats]) -> Floats:
        """One value a sample for all series of a leg, as one series along this chain."""
        if len(self.members) == 1:
            return np.asarray(values[self.members[0]])[self.order]
        return np.concatenate([values[member] for member in self.members])[self.order]

    def among_first(self, series: Sequence[TimeSeries], count: int) -> list[int]:
        """How many of the chain's first `count` samples each member holds."""
        sizes = [series[member].n_samples for member in self.members]
        if len(sizes) == 1:
            return [min(count, sizes[0])]
        owners = np.repeat(np.arange(len(sizes)), sizes)[self.order][:count]
        counts: list[int] = np.bincount(owners, minlength=len(sizes)).tolist()
        return counts


def find_chains(series: Sequence[TimeSeries]) -> list[Chain]:
    """Group `series` by trajectory. Each is its own, unless it shares a `chain` with others."""
    groups: dict[str | int, list[int]] = {}
    for index, member in enumerate(series):
        groups.setdefault(chain_of(member) or index, []).append(index)
    chains = []
    for members in groups.values():
        order: Ints | slice = slice(None)
        if len(members) > 1:
            order = np.argsort(np.concatenate([series[m].time_ps for m in members]), kind="stable")
        chains.append(Chain(members, order))
    return chains


def chain_variances(
    series: Sequence[TimeSeries], chains: Sequence[Chain], influence: Sequence[Floats]
) -> list[LongRun]:
    """Each chain's part of the variance. Chains that visit the same states share one g: none of
    them is centred by itself, and each alone would overstate it."""
    visited = [{state_of(series[member]) for member in chain.members} for chain in chains]
    negligible = _ROUNDING * sum(float(x @ x) for x in influence)

    def of_group(members: Sequence[int]) -> dict[int, LongRun]:
        joined = [chains[k].join(influence) for k in members]
        squares = [float(x @ x) for x in joined]
        pooled = LongRun(0.0, 0.0, 0)  # influences that are only the solver's rounding have no g
        if sum(squares) > negligible:
            pooled = long_run_variance(*joined)
        parts = (LongRun(pooled.g * square, square, pooled.lags) for square in squares)
        return dict(zip(members, parts, strict=True))

    runs: dict[int, LongRun] = {}
    groups = _sharing_states(visited)
    for group in map_in_threads(of_group, groups, threads_for(sum(map(len, influence)))):
        runs.update(group)
    return [runs[k] for k in range(len(chains))]


def _sharing_states(visited: Sequence[set[StatePoint | None]]) -> list[list[int]]:
    """The groups of chains that are linked by the states that they visit."""
    links = np.eye(len(visited), dtype=bool)
    first_visitor: dict[StatePoint | None, int] = {}
    for chain, states in enumerate(visited):
        for state in states:
            other = first_visitor.setdefault(state, chain)
            links[chain, other] = links[other, chain] = True
    return [list(map(int, group)) for group in connected_groups(links)]
