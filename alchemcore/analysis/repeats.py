"""The mean of independent repeats of one leg."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class RepeatMean(NamedTuple):
    """The plain mean, which one run with too small an error bar cannot capture.

    Attributes:
        within: The standard error of the mean, from the runs' own error bars.
        between: The same, from their scatter; None for one repeat.
        spread: The standard deviation of the repeats.
        p_value: The chance of this much scatter if the error bars are right.
    """

    mean: float
    within: float | None
    between: float | None
    spread: float | None
    p_value: float

    @property
    def uncertainty(self) -> float | None:
        """The larger of the two: a few repeats can agree by luck."""
        return max(filter(None, (self.within, self.between)), default=self.within)


def mean_of_repeats(values: Sequence[float], errors: Sequence[float | None]) -> RepeatMean:
    x, n = np.array(values), len(values)
    sigma = np.array(errors, dtype=float)
    within = None if np.isnan(sigma).any() else float(np.linalg.norm(sigma)) / n
    if n == 1:
        return RepeatMean(float(x[0]), within, None, None, 1.0)
    spread, p_value = float(x.std(ddof=1)), 1.0
    if (sigma > 0).all():
        from scipy.special import chdtrc

        scores = (x - np.average(x, weights=sigma**-2)) / sigma
        p_value = float(chdtrc(n - 1, scores @ scores))
    return RepeatMean(float(x.mean()), within, spread / math.sqrt(n), spread, p_value)
