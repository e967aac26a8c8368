"""What several checks use."""

import math
from collections.abc import Container, Iterable
from typing import TypeVar

import numpy as np

from alchemcore import Check, DataKind, Estimator
from alchemcore.analysis import Analysis
from alchemcore.data import series_name
from alchemcore.text import some

SERIOUS_KT = 1.0
"""A fault of this size changes what a chemist would decide."""
OptionsT = TypeVar("OptionsT")
_ANGLES = 1024


class SeriesCheck(Check[OptionsT]):
    """A check of data that are series in time."""

    def applies(self, estimator: type[Estimator[object]], kind: DataKind) -> bool:
        return kind.timed


def place_of(names: Iterable[str]) -> str:
    """The `place` of a finding, from the names of its series."""
    return some((name.removeprefix("lambda ") for name in names), 12)


def student_p(t: float, freedom: float, threshold: float) -> float:
    """The two-sided tail of Student's t, to be compared with `threshold`.

    Far above the threshold, Wallace's normal approximation will do. Otherwise it is integrated
    here, as importing SciPy takes as long as a whole ordinary analysis.
    """
    z = math.sqrt(freedom * math.log1p(t * t / freedom)) * (8 * freedom + 1) / (8 * freedom + 3)
    rough = math.erfc(z / math.sqrt(2))
    if rough > max(5 * threshold, 1e-5):
        return rough
    # The normal tail is the mean of exp(-t^2 / (2 sin^2)) over a quarter turn. This is that,
    # averaged over the chi-square distribution of the variance.
    sines = np.sin((np.arange(_ANGLES) + 0.5) * (np.pi / 2 / _ANGLES))
    return float(np.exp(-freedom / 2 * np.log1p(t * t / freedom / sines**2)).mean())


def error_if_frozen(analysis: Analysis, names: Container[str]) -> float:
    """The error that the series of these names would give, were each worth only one sample."""
    if analysis.noise is None:
        return math.inf
    variance = 0.0
    for chain in analysis.noise.chains:
        if any(series_name(analysis.series[member]) in names for member in chain.members):
            variance += len(chain.influence) * chain.run.independent
    return math.sqrt(variance)
