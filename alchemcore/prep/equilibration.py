"""Equilibration detection: the origin t0 that maximises Neff = (N - t0) / g.

J. D. Chodera, J. Chem. Theory Comput. 12, 1799 (2016). The result is that of trying every origin,
at far less than N^2 cost. The lagged products of all suffixes are suffix sums, so all origins go
through the lags together, and each leaves when its correlation turns non-positive or its Neff can
no longer win. A drifting series keeps many origins for very many lags. Those are searched by
branch and bound: one FFT bounds Neff over a whole range of origins, which is dropped or halved.
"""

import heapq
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from alchemcore.data import Floats, Ints
from alchemcore.errors import ConfigError
from alchemcore.numerics.correlation import lagged_products
from alchemcore.prep.inefficiency import MIN_LAG, lag_schedule, normalised, sum_until_negative

_BATCH = 1 << 15  # products at a time
_SWEEP_PASSES = 12  # a sweep may cost this many passes over the series before bounds take over


class EquilibrationResult(NamedTuple):
    """The first equilibrated index, and g and the effective samples from there on."""

    t0: int
    g: float
    neff_max: float


def detect_equilibration(
    series: ArrayLike, fast: bool = False, nskip: int = 1
) -> EquilibrationResult:
    """Find where `series` has equilibrated. Only the origins 0, nskip, 2 nskip, ... are tried."""
    if nskip < 1:
        raise ConfigError(f"nskip: must be at least 1, got {nskip}")
    x = normalised(series)
    if len(x) < 3 or not x.any():
        return EquilibrationResult(0, 1.0, float(len(x)))
    return _Search(x, fast).run(np.arange(0, len(x) - 1, nskip))


def _suffix_sums(values: Floats) -> Floats:
    return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1]


class _Search:
    def __init__(self, x: Floats, fast: bool) -> None:
        self.n = len(x)
        self.x = np.concatenate((x, np.zeros(self.n)))  # zeros make every lag the same length
        self.lags, self.widths = lag_schedule(self.n, fast)
        self.sums = np.concatenate((_suffix_sums(x), np.zeros(self.n + 1)))
        self.lengths = np.arange(self.n, 0, -1.0)
        self.means = self.sums[: self.n] / self.lengths
        self.squares = _suffix_sums(x * x) - self.sums[: self.n] * self.means
        self.best = EquilibrationResult(self.n, 1.0, 0.0)

    def offer(self, origins: Ints, g: Floats) -> None:
        if len(origins):
            g = np.maximum(g, 1)
            neff = self.lengths[origins] / g
            k = neff.argmax()
            if (neff[k], -origins[k]) > (self.best.neff_max, -self.best.t0):
                self.best = EquilibrationResult(int(origins[k]), float(g[k]), float(neff[k]))

    def run(self, origins: Ints) -> EquilibrationResult:
        constant = self.squares[origins] <= 0
        self.offer(origins[constant], np.ones(constant.sum()))
        origins = origins[~constant]
        if len(origins):  # a good first Neff lets the sweep drop most origins at once
            self.bound(origins[len(origins) // 16 :][:1])
        left = self.sweep(origins, None, _SWEEP_PASSES * self.n + 4 * _BATCH)
        queue = [(-np.inf, 0, left)] if len(left) else []
        while queue and -queue[0][0] >= self.best.neff_max:
            _, _, group = heapq.heappop(queue)
            ceiling, lags, products = self.bound(group)
            if ceiling < self.best.neff_max or len(group) == 1:
                continue
            if lags * (group[-1] - group[0]) < _SWEEP_PASSES * self.lengths[group[0]] + _BATCH:
                self.sweep(group[:-1], (int(group[-1]), products), np.inf)
                continue
            middle = np.searchsorted(group, (group[0] + group[-1]) / 2)
            for half in (group[:middle], group[middle:-1]):
                if len(half):
                    heapq.heappush(queue, (-ceiling, -int(half[0]), half))
        return self.best

    def bound(self, group: Ints) -> tuple[float, int, Floats]:
        """Evaluate the last origin of `group`, and bound Neff for the others.

        Returns the bound, the number of lags that count, and the sums of x[i] x[i + t] from the
        last origin on.
        """
        first, last = int(group[0]), int(group[-1])
        mean, length = self.means[last], self.n - last
        centred = self.x[first : self.n] - mean
        head = last - first
        count = np.searchsorted(self.lags, length - 1)
        lags, widths = self.lags[:count], self.widths[:count]
        products = lagged_products(centred[head:])
        g = sum_until_negative(products[lags] / products[0], lags, widths)
        self.offer(group[-1:], np.array([g]))
        # An earlier origin adds products that start in the head (Cauchy-Schwarz bounds them), and
        # shifts the mean (the partial sums bound what that changes).
        energy = np.concatenate(([0], np.cumsum(centred**2)))
        added = np.sqrt(energy[head] * np.maximum(energy[lags + head] - energy[lags], 0))
        shift = np.abs(self.means[group] - mean).max()
        partial = np.cumsum(centred[head:])
        reach = np.abs(centred[:head]).sum()
        ends = np.abs(partial[length - 1 - lags]) + np.maximum.accumulate(np.abs(partial))[lags]
        lowest = products[lags] - added - shift * (ends + 2 * reach) - 1e-9 * energy[-1]
        scale = np.where(lowest > 0, self.squares[first], self.squares[last])
        floor = sum_until_negative(lowest / scale, lags, widths) if count > MIN_LAG else 1.0
        ceiling = self.lengths[first] / floor
        used = int(np.append((products[lags] <= 0) & (lags > MIN_LAG), True).argmax()) + 1
        every = np.arange(length)
        around = self.sums[last] - self.sums[self.n - every] + self.sums[last + every]
        raw = products + mean * around - (length - every) * mean**2
        return float(ceiling), used, np.concatenate((raw, np.zeros(last + 1)))

    def sweep(self, origins: Ints, tail: tuple[int, Floats] | None, budget: float) -> Ints:
        """Take `origins` through the lags together. Returns those undecided within `budget`.

        `tail` gives the lagged products from some later origin on, so that they are not redone.
        """
        g, done = np.ones(len(origins)), 0
        while len(origins) and done < len(self.lags):
            bounded = g if done and self.lags[done - 1] >= MIN_LAG else 1
            hopeful = self.lengths[origins] >= self.best.neff_max * np.maximum(bounded, 1)
            origins, g = origins[hopeful], g[hopeful]
            if not len(origins) or budget < 0:
                return origins
            start = int(origins[0])
            stop = int(origins[-1]) + 1 if tail is None else tail[0]
            batch = min(max(_BATCH // (stop - start), 1), done + 4)
            lags, widths = self.lags[done : done + batch], self.widths[done : done + batch]
            correlation = self.correlations(origins, lags, stop, tail)
            counts = (correlation > 0) | (lags <= MIN_LAG)[:, None]
            if lags[-1] >= self.lengths[origins[-1]] - 1:
                counts &= lags[:, None] < self.lengths[origins] - 1
            if len(lags) > 1:
                counts = np.logical_and.accumulate(counts, axis=0)
            g = g + (2.0 * widths) @ (correlation * counts)
            going = counts[-1]
            if not going.all():
                self.offer(origins[~going], g[~going])
                origins, g = origins[going], g[going]
            done += len(lags)
            budget -= len(lags) * (stop - start + (self.n - stop) / 16)
        self.offer(origins, g)
        return origins[:0]

    def correlations(
        self, origins: Ints, lags: Ints, stop: int, tail: tuple[int, Floats] | None
    ) -> Floats:
        """C(t) (1 - t/n) of each suffix, shape (lags, origins)."""
        x, start = self.x, int(origins[0])
        span = stop - start
        shifted = sliding_window_view(x, span)[start + lags]
        products = _suffix_sums(shifted * x[start:stop])
        if tail is None:
            beyond = np.array([x[stop : self.n] @ x[stop + t : self.n + t] for t in lags])
        else:
            beyond = tail[1][lags]
        wanted = slice(len(origins)) if origins[-1] - start < len(origins) else origins - start
        later = sliding_window_view(self.sums, span)[start + lags][:, wanted]
        mean = self.means[start:stop][wanted]
        # sum (x_i - m)(x_i+t - m), where the suffix's own sum is its length times m
        later -= self.sums[self.n - lags, None] - lags[:, None] * mean
        result: Floats = products[:, wanted] + beyond[:, None] - mean * later
        return result / self.squares[start:stop][wanted]
