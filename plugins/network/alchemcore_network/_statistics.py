"""Comparing a network's ligands and edges with their measured values."""

import math
from collections.abc import Sequence

import numpy as np

from alchemcore.data import Floats, Ints
from alchemcore.results import (
    Correlation,
    EdgeResult,
    EdgeStatistics,
    Statistic,
    Statistics,
    energy,
)

_BOOTSTRAP_SAMPLES = 1000
_FEWEST_MEASURED = 3


def aligned(calculated: Floats, measured: Floats, components: Ints) -> Floats:
    """A network gives no absolute values, so each of its parts is moved onto its measured mean.

    `measured` is NaN where there is no measurement, and so is the result for a part that has none.
    """
    known, moved = np.isfinite(measured), np.full(len(measured), np.nan)
    for component in np.unique(components[known]):
        inside = components == component
        moved[inside] = calculated[inside] + (measured - calculated)[inside & known].mean()
    return moved


def compare_with_experiment(
    calculated: Floats, measured: Floats, components: Ints
) -> Statistics | None:
    """RMSE, MUE, Kendall's tau-b, R² and Spearman's rho, with 95% intervals by a bootstrap."""
    from scipy.stats import rankdata

    known = np.isfinite(measured)
    per_part = np.bincount(components, known)
    known &= per_part[components] > 1  # one value only fixes the offset of its part
    count = int(known.sum())
    if count < _FEWEST_MEASURED:
        return None
    # Each part is centred once. Centred anew in every draw, a part of two ligands would often
    # fit perfectly, and the interval would lie below the value itself.
    x, y = (_centred(values[known], components[known]) for values in (calculated, measured))
    draws = np.random.default_rng(0).integers(count, size=(_BOOTSTRAP_SAMPLES, count))
    replicates = np.array([_scores(x[draw], y[draw]) for draw in draws])
    rmse, mue, tau = _scores(x, y)
    rmse_draws, mue_draws, tau_draws = replicates.T
    with_whole = np.vstack([np.arange(count), draws])
    pearson = _correlations(x[with_whole], y[with_whole])
    spearman = _correlations(*(rankdata(values[with_whole], axis=1) for values in (x, y)))
    return Statistics(
        ligands=count,
        rmse=_statistic(rmse, rmse_draws),
        mue=_statistic(mue, mue_draws),
        kendall_tau=_correlation(tau, tau_draws),
        r_squared=_correlation(pearson[0] ** 2, pearson[1:] ** 2),
        spearman_rho=_correlation(spearman[0], spearman[1:]),
    )


def _correlations(x: Floats, y: Floats) -> Floats:
    """Pearson's r for each row; NaN where all of a row's values are equal."""
    varies = (np.ptp(x, axis=1) > 0) & (np.ptp(y, axis=1) > 0)
    x, y = x - x.mean(axis=1, keepdims=True), y - y.mean(axis=1, keepdims=True)
    sizes = np.sqrt((x * x).sum(axis=1) * (y * y).sum(axis=1))
    r: Floats = np.clip((x * y).sum(axis=1) / np.where(varies, sizes, np.nan), -1, 1)
    return r


def _correlation(value: float, replicates: Floats) -> Correlation:
    low, high = _interval(replicates)
    return Correlation(value=float(value) if math.isfinite(value) else None, low=low, high=high)


def compare_edges(edges: Sequence[EdgeResult]) -> EdgeStatistics | None:
    """RMSE and MUE of the edges as calculated, with intervals from a bootstrap over edges."""
    misses = np.array(
        [
            edge.delta_f - edge.experimental
            for edge in edges
            if edge.delta_f is not None and edge.experimental is not None
        ]
    )
    count = len(misses)
    if not count:
        return None
    samples = _BOOTSTRAP_SAMPLES if count >= _FEWEST_MEASURED else 0
    drawn = misses[np.random.default_rng(0).integers(count, size=(samples, count))]
    return EdgeStatistics(
        edges=count,
        rmse=_statistic(math.sqrt(np.mean(misses**2)), np.sqrt(np.mean(drawn**2, axis=1))),
        mue=_statistic(float(np.abs(misses).mean()), np.abs(drawn).mean(axis=1)),
    )


def _centred(values: Floats, components: Ints) -> Floats:
    means = np.bincount(components, values) / np.maximum(np.bincount(components), 1)
    centred: Floats = values - means[components]
    return centred


def _scores(x: Floats, y: Floats) -> tuple[float, float, float]:
    from scipy.stats import kendalltau

    tau = kendalltau(x, y, method="asymptotic").statistic
    return math.sqrt(np.mean((x - y) ** 2)), float(np.abs(x - y).mean()), float(tau)


def _interval(replicates: Floats) -> tuple[float | None, float | None]:
    finite = replicates[np.isfinite(replicates)]
    if not len(finite):
        return None, None
    low, high = np.percentile(finite, [2.5, 97.5])
    return float(low), float(high)


def _statistic(value: float, replicates: Floats) -> Statistic:
    low, high = _interval(replicates)
    return Statistic(value=energy(value), low=energy(low), high=energy(high))
