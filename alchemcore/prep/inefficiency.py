"""The statistical inefficiency g, and subsampling by it.

J. D. Chodera et al., J. Chem. Theory Comput. 3, 26 (2007).
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from alchemcore.data.arrays import Floats, Ints, frozen_array, require_finite
from alchemcore.errors import ShapeError
from alchemcore.numerics.correlation import lagged_products

MIN_LAG = 3
"""Lags up to this always count; after it, the sum stops at the first that is not positive."""


def normalised(series: ArrayLike) -> Floats:
    """A checked series, moved to end at 0 and scaled by a power of two against overflow."""
    x = frozen_array(series, "the series", ndim=1)
    if not len(x):
        raise ShapeError("the series is empty")
    require_finite(x, "the series")
    x = np.ldexp(x, -math.frexp(np.abs(x).max())[1])
    # Large energies that vary little would lose their digits in sums of squares.
    shifted: Floats = x - x[-1]
    return shifted


def lag_schedule(n: int, fast: bool) -> tuple[Ints, Ints]:
    """The lags summed for `n` samples, and how many lags each stands for."""
    if not fast:
        lags = np.arange(1, n - 1)
        return lags, np.ones_like(lags)
    # The lags 1, 2, 4, 7, 11, ...: each step is one longer than the last, as in pymbar.
    widths = np.arange(1, math.isqrt(2 * n) + 2)
    lags = 1 + widths * (widths - 1) // 2
    return lags[lags < n - 1], widths[lags < n - 1]


def statistical_inefficiency(series: ArrayLike, fast: bool = False) -> float:
    """How many samples of `series` are worth one independent sample; at least 1.

    With `fast`, the step between the lags that are summed grows by one each time.

    Examples:
        Each value comes four times in a row:

        >>> series = np.repeat(np.random.default_rng(0).normal(size=5000), 4)
        >>> round(statistical_inefficiency(series))
        4
    """
    x = normalised(series)
    if not x.any():  # a constant series
        return 1.0
    products = lagged_products(x - x.mean())
    lags, widths = lag_schedule(len(x), fast)
    correlations = products[lags] / products[0]
    # g = 1 + 2 (the sum of the correlations). Once they reach zero the rest is noise: stop there.
    is_noise = (correlations <= 0) & (lags > MIN_LAG)
    stop = np.append(is_noise, True).argmax()
    return max(1 + 2 * float(correlations[:stop] @ widths[:stop]), 1.0)


def subsample_indices(n: int, g: float, conservative: bool = True) -> Ints:
    """Every ceil(g)-th of `n` indices; or, if not `conservative`, the rounded multiples of g."""
    if conservative:
        return np.arange(0, n, math.ceil(g))
    indices: Ints = np.rint(np.arange(math.ceil(n / g) + 1) * g).astype(np.intp)
    return indices[indices < n]
