"""What the influence of each sample says of a fit: its variance by window, and drift."""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from alchemcore.data import Fit, Floats, TimeSeries
from alchemcore.data.windows import series_name
from alchemcore.numerics.correlation import LongRun, find_chains, long_run_variance

_BINS = 128
_MODES = 40
_FEWEST_MODES = 6
_TREND_MODES = 3


class ChainNoise(NamedTuple):
    """One independent trajectory's part in an estimate."""

    members: list[int]
    name: str
    influence: Floats
    run: LongRun

    @property
    def effective_samples(self) -> float:
        return len(self.influence) / max(self.run.g, 1)


class Noise(NamedTuple):
    """All the trajectories of a fit."""

    chains: list[ChainNoise]

    @classmethod
    def of(cls, fit: Fit, data: Sequence[Any]) -> "Noise | None":
        if fit.influence is None or not hasattr(data[0], "time_ps"):
            return None
        chains = []
        for chain in find_chains(data):
            influence = chain.join(fit.influence)
            first: TimeSeries = data[chain.members[0]]
            names = {series_name(data[member]) for member in chain.members}
            name = names.pop() if len(names) == 1 else first.source
            chains.append(ChainNoise(chain.members, name, influence, long_run_variance(influence)))
        return cls(chains)

    @property
    def variance(self) -> float:
        """Of the estimate, allowing for correlation."""
        return sum(chain.run.variance for chain in self.chains)

    @property
    def g(self) -> float:
        """The factor by which correlation raises the variance."""
        independent = sum(chain.run.independent for chain in self.chains)
        return self.variance / independent if independent > 0 else 1.0

    def shares(self, fit: Fit) -> dict[int, float]:
        """Each series' share of the variance. A chain's share is split among its series."""
        shares, total = {}, self.variance
        for chain in self.chains:
            for member in chain.members:
                own = (fit.influence or ())[member]
                shares[member] = float(own @ own) * chain.run.g / total if total > 0 else 0.0
        return shares


def student_p(t: float, freedom: float) -> float:
    """The two-sided tail of Student's t, by Wallace's normal approximation (1959)."""
    z = math.sqrt(freedom * math.log1p(t * t / freedom)) * (8 * freedom + 1) / (8 * freedom + 3)
    return math.erfc(z / math.sqrt(2))


class Drift(NamedTuple):
    """A test of whether a series trends.

    The cosine coefficients of a stationary series are independent, and the slow ones have equal
    variance. A trend puts nearly all its weight in the first, so that is compared with the next
    few. Unlike a variance from the autocovariance, this yardstick does not grow with the trend.
    """

    coefficients: Floats
    modes: int
    shift: float  # the estimate from second halves minus that from first halves

    @classmethod
    def of(cls, influence: Floats) -> "Drift":
        n = len(influence)
        sums = np.append(0, np.cumsum(influence - influence.mean()))
        bins = np.diff(np.interp(np.linspace(0, n, _BINS + 1), np.arange(n + 1), sums))
        coefficients = _cosines() @ bins
        rest = bins - coefficients[:_TREND_MODES] @ _cosines()[:_TREND_MODES] * (2 / _BINS)
        run = long_run_variance(rest)
        memory = max(run.g, run.lags, _BINS / n)
        modes = int(min(max(_BINS / (3 * memory), _FEWEST_MODES), _MODES))
        return cls(coefficients, modes, -4 * float(bins[: _BINS // 2].sum()))

    @classmethod
    def total(cls, drifts: Sequence["Drift"]) -> "Drift":
        modes = sorted(drift.modes for drift in drifts)[len(drifts) // 2]
        coefficients = np.sum([drift.coefficients for drift in drifts], axis=0)
        return cls(coefficients, modes, sum(drift.shift for drift in drifts))

    @property
    def variance(self) -> float:
        """Of the series' sum, without the trend."""
        return 2 * float(np.mean(self.coefficients[1 : self.modes + 1] ** 2))

    @property
    def p_value(self) -> float:
        if not self.variance > 0:
            return 1.0
        return student_p(float(self.coefficients[0]) / math.sqrt(self.variance / 2), self.modes)


@functools.cache
def _cosines() -> Floats:
    return np.cos(np.pi / _BINS * np.outer(np.arange(1, _MODES + 2), np.arange(_BINS) + 0.5))
