"""Sharing effort among things whose variances add, and each fall as one over their effort."""

from collections.abc import Callable

import numpy as np

from alchemcore.data import Floats


def factors_for_budget(variances: Floats, costs: Floats, budget: float, least: float) -> Floats:
    """The factor on each one's effort, at least `least`, that leaves the smallest variance."""
    return _factors(variances, costs, least, lambda own: float(own @ costs) >= budget)


def factors_for_variance(variances: Floats, costs: Floats, wanted: float) -> Floats:
    """The cheapest factors, each at least 1, that reach the variance `wanted`."""
    return _factors(variances, costs, 1, lambda factors: (variances / factors).sum() <= wanted)


def _factors(
    variances: Floats, costs: Floats, least: float, is_enough: Callable[[Floats], bool]
) -> Floats:
    """At the best, each that grows gains the same for its last unit of cost."""
    need = np.sqrt(variances / costs)
    need = need / need.max() if need.max() > 0 else np.ones(len(need))
    scale = least_scale(lambda scale: is_enough(np.maximum(scale * need, least)), least)
    return np.maximum(scale * need, least)


def least_scale(is_enough: Callable[[float], bool], low: float, steps: int = 40) -> float:
    """The smallest number from `low` up that is enough, by bisection of its logarithm."""
    if is_enough(low):
        return low
    high = low * 1e12
    for _ in range(steps):
        middle = (low * high) ** 0.5
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high
