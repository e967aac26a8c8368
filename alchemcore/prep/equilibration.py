"""Equilibration detection: the origin t0 that maximises Neff = (N - t0) / g.

J. D. Chodera, J. Chem. Theory Comput. 12, 1799 (2016). The result is that of trying every origin,
at a cost close to N. The lagged products of all suffixes are suffix sums, so origins go through
the lags together, and each leaves when its correlation turns non-positive or its Neff can no
longer win. They go in groups: the last origin of each is evaluated exactly, and bounds Neff for the
rest. Only groups that might hold the maximum are split and taken through again.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from alchemcore.data import Bools, Floats, Ints
from alchemcore.errors import ConfigError
from alchemcore.numerics.correlation import fft_size
from alchemcore.prep.inefficiency import MIN_LAG, lag_schedule, normalised

_GROUPS = 64  # evaluated together
_REFINED = 8  # neighbouring groups that are split together
_FIRST_LAGS = 16
_DIRECT_LAGS = 64  # more lags than this, in a row, are cheaper by FFT


class EquilibrationResult(NamedTuple):
    """The first equilibrated index, and g and the effective samples from there on."""

    t0: int
    g: float
    neff_max: float


def detect_equilibration(
    series: ArrayLike, fast: bool = False, nskip: int = 1
) -> EquilibrationResult:
    """Find where `series` has equilibrated. Only the origins 0, nskip, 2 nskip, ... are tried.

    Examples:
        The first 100 samples are far from the rest:

        >>> series = np.random.default_rng(0).normal(size=1000)
        >>> series[:100] += 50
        >>> round(detect_equilibration(series).t0, -1)
        100
    """
    if nskip < 1:
        raise ConfigError(f"nskip: must be at least 1, got {nskip}")
    x = normalised(series)
    if len(x) < 3 or not x.any():
        return EquilibrationResult(0, 1.0, float(len(x)))
    return _Search(x, fast).run(nskip)


class _Candidates(NamedTuple):
    """Origins that are still to be tried. A heap gives first those that could do best."""

    minus_ceiling: float  # the negated upper bound on their Neff
    first: int
    origins: Ints


def _suffix_sums(values: Floats) -> Floats:
    """The sum of `values[t:]`, for every t."""
    return np.cumsum(values[::-1], axis=0)[::-1]


def _counted_sum(
    correlations: Floats, lags: Ints, widths: Ints, lengths: Floats
) -> tuple[Floats, Bools]:
    """Each row's part of g from these lags, and whether its sum goes on after them."""
    counts = ((correlations > 0) | (lags <= MIN_LAG)) & (lags < lengths[:, None] - 1)
    np.logical_and.accumulate(counts, axis=1, out=counts)
    return (correlations * counts) @ (2.0 * widths), counts[:, -1]


class _Search:
    """The sums of every suffix of a series, and the best origin so far."""

    def __init__(self, x: Floats, fast: bool) -> None:
        self.n, self.fast = len(x), fast
        self.lags, self.widths = lag_schedule(self.n, fast)
        # Zeros after the end make every lag the same length.
        self.x, self.sums, self.square_sums = np.zeros((3, 2 * self.n + 1))
        self.x[: self.n] = x
        self.sums[: self.n] = _suffix_sums(x)
        self.square_sums[: self.n] = _suffix_sums(x * x)
        # For each origin t0: the length of x[t0:], its mean, and its summed squared deviations.
        self.lengths = np.arange(self.n, 0, -1.0)
        self.means = self.sums[: self.n] / self.lengths
        self.squares = self.square_sums[: self.n] - self.sums[: self.n] * self.means
        self.best = EquilibrationResult(self.n, 1.0, 0.0)

    def offer(self, origins: Ints, g: Floats) -> None:
        """Keep the best of these origins if it beats the best so far. The earlier wins a tie."""
        if len(origins):
            g = np.maximum(g, 1)
            neff = self.lengths[origins] / g
            k = neff.argmax()
            if (neff[k], -origins[k]) > (self.best.neff_max, -self.best.t0):
                self.best = EquilibrationResult(int(origins[k]), float(g[k]), float(neff[k]))

    def run(self, nskip: int) -> EquilibrationResult:
        origins = np.arange(0, self.n - 1, nskip)
        # A series may end in a constant stretch, which has no correlation to measure: g is 1.
        varying = int(np.append(self.squares[origins] > 0, False).argmin())
        self.offer(origins[varying:], np.ones(len(origins) - varying))
        # From the end backwards: short suffixes are cheap, and hold the maximum if x drifts.
        queue: list[_Candidates] = []
        stop, size = varying, _GROUPS
        while stop > 0:
            queue += self.evaluate(origins[max(stop - size, 0) : stop])
            stop, size = stop - size, 4 * (varying - stop + size)
        heapq.heapify(queue)
        while queue and -queue[0].minus_ceiling >= self.best.neff_max:
            for candidates in self.evaluate(heapq.heappop(queue).origins):
                heapq.heappush(queue, candidates)
        return self.best

    def evaluate(self, origins: Ints) -> list[_Candidates]:
        """Offer one origin of each group. Returns the runs of groups that might hold a better."""
        size = math.ceil(len(origins) / _GROUPS)
        ends = np.arange(len(origins) - 1, -1, -size)[::-1]
        starts = np.maximum(ends - size + 1, 0)
        firsts, lasts = origins[starts], origins[ends]
        # How far the mean from any origin of a group is from the mean from its last.
        shifts = np.maximum(
            np.maximum.reduceat(self.means[origins], starts) - self.means[lasts],
            self.means[lasts] - np.minimum.reduceat(self.means[origins], starts),
        )
        # `g` is that of each group's last origin, and `floor` is a lower bound for the others.
        # `exact` and `bounded` say for which groups each of those sums still goes on.
        g, floor = np.ones((2, len(lasts)))
        exact, bounded = np.ones(len(lasts), bool), firsts < lasts
        done = 0
        while done < len(self.lags) and len(alive := np.flatnonzero(exact | bounded)):
            batch = slice(done, max(2 * done, _FIRST_LAGS))
            lags, widths = self.lags[batch], self.widths[batch]
            rows = slice(alive[0], alive[-1] + 1)
            products = self.products(lasts[rows], lags)
            lengths, squares = self.lengths[lasts[rows]], self.squares[lasts[rows], None]
            more, going = _counted_sum(products / squares, lags, widths, lengths)
            g[rows] += more * exact[rows]
            self.offer(lasts[rows][exact[rows] & ~going], g[rows][exact[rows] & ~going])
            exact[rows] &= going
            if bounded.any():
                lowest = products - self.slack(firsts[rows], lasts[rows], shifts[rows], lags)
                lowest /= np.where(lowest > 0, self.squares[firsts[rows], None], squares)
                more, going = _counted_sum(lowest, lags, widths, lengths)
                floor[rows] += more * bounded[rows]
                bounded[rows] &= going
            # More lags only raise g, so whatever is behind the best now will stay behind.
            exact &= self.lengths[lasts] >= self.best.neff_max * g
            bounded &= self.lengths[firsts] >= self.best.neff_max * floor
            done += len(lags)
        self.offer(lasts[exact], g[exact])
        # The highest Neff that a group could hold: its most samples, at its least g.
        ceilings = self.lengths[firsts] / np.maximum(floor, 1)
        hopeful = np.flatnonzero((firsts < lasts) & (ceilings >= self.best.neff_max))
        runs = np.split(hopeful, np.flatnonzero(np.diff(hopeful // _REFINED)) + 1)
        return [
            _Candidates(
                -ceilings[run].max(), firsts[run[0]], origins[starts[run[0]] : ends[run[-1]]]
            )
            for run in runs
            if len(run)
        ]

    def products(self, origins: Ints, lags: Ints) -> Floats:
        """The sum of (x[i] - mean) (x[i + lag] - mean) from each evenly spaced origin on."""
        last = int(origins[-1])
        raw = [self.blocks(last, self.n - last, 1, lags)]
        if len(origins) > 1:
            raw.insert(0, self.blocks(origins[0], origins[1] - origins[0], len(origins) - 1, lags))
        mean = self.means[origins, None]
        rest = self.sums[origins[:, None] + lags] - self.sums[self.n - lags] + lags * mean
        centred: Floats = _suffix_sums(np.concatenate(raw)) - mean * rest
        return centred

    def blocks(self, start: int, size: int, count: int, lags: Ints) -> Floats:
        """The sum of x[i] x[i + lag] over each of `count` blocks in a row."""
        x, stop = self.x, start + size * count
        own = x[start:stop].reshape(count, size)
        if self.fast or len(lags) <= _DIRECT_LAGS:
            shifted = (x[start + lag : stop + lag].reshape(count, size) for lag in lags.tolist())
            return np.array([np.vecdot(own, other) for other in shifted]).T
        reach = size + len(lags) - 1
        later = sliding_window_view(x[start + lags[0] : stop + lags[-1]], reach)[::size]
        length = fft_size(int(reach))
        spectrum = np.fft.rfft(own, length).conj() * np.fft.rfft(later, length)
        return np.fft.irfft(spectrum, length)[:, : len(lags)]

    def slack(self, firsts: Ints, lasts: Ints, shifts: Floats, lags: Ints) -> Floats:
        """How much lower `products` can be at an earlier origin of each group.

        That origin adds the products that start in the group, which Cauchy-Schwarz bounds; and it
        moves the mean by up to `shifts`, which the sums of the centred series multiply.
        """
        mean, shift, head = self.means[lasts, None], shifts[:, None], (lasts - firsts)[:, None]
        lags = np.append(0, lags)
        a, b = firsts[:, None] + lags, lasts[:, None] + lags
        later = self.sums[b]
        raw_squares = self.square_sums[a] - self.square_sums[b]
        squares = raw_squares - mean * (2 * (self.sums[a] - later) - head * mean)
        rounding = 1e-10 * self.square_sums[firsts, None]
        norm = np.sqrt(np.maximum(squares, 0) + rounding)
        sums = np.abs(later - (self.n - b) * mean) + np.abs(self.sums[self.n - lags] - lags * mean)
        total: Floats = norm * (norm[:, :1] + shift * np.sqrt(head)) + shift * (sums + lags * shift)
        return total[:, 1:]
