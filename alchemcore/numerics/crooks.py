"""Whether the samples of two states agree with each other, by Crooks' relation.

Let p be the probability that a sample with a given work belongs to the second state, as BAR fits
it. If both states were sampled from their Boltzmann distributions, then for any function h of the
work, the first state's sum of p h has the same mean as the second's sum of (1 - p) h. BAR makes
the two equal for h = 1. This test takes h = p - c, where c removes the part that BAR has fitted.
"""

import math
from typing import NamedTuple

import numpy as np

from alchemcore.data import Floats, WorkPair
from alchemcore.errors import ConvergenceError
from alchemcore.numerics.bennett import bennett_root
from alchemcore.numerics.correlation import LongRun, long_run_variance


class CrooksScore(NamedTuple):
    """A statistic that follows Student's t, with these degrees of freedom, if the states agree."""

    t: float
    freedom: float


_NO_EVIDENCE = CrooksScore(0.0, 1.0)
_ROUNDING = 1e-7  # works that differ by less, in kT, are taken to be equal


def crooks_score(pair: WorkPair, delta_f: float | None = None, rate: float = 1) -> CrooksScore:
    """Test one pair of states. `delta_f` is their BAR value, if it is known.

    With a false-alarm `rate`, a pair that would pass even as independent samples is not examined
    further. Its `t` is then an upper bound.

    Examples:
        Gaussian works obey the relation if their means differ by their variance:

        >>> forward, reverse = np.random.default_rng(0).normal(0.5, 1, (2, 1000))
        >>> abs(crooks_score(WorkPair("0", "1", (forward,), (reverse,))).t) < 2
        True
        >>> abs(crooks_score(WorkPair("0", "1", (forward + 1,), (reverse,))).t) > 5
        True
    """
    forward, reverse = np.concatenate(pair.forward), np.concatenate(pair.reverse)
    if delta_f is None:
        try:
            delta_f = bennett_root(forward, reverse, tolerance=1e-9).delta_f
        except ConvergenceError:
            return _NO_EVIDENCE
    level = delta_f - math.log(len(forward) / len(reverse))
    p_lower, p_upper = _expit(level - forward), _expit(level + reverse)
    p = np.concatenate((p_lower, p_upper))
    weight = p * (1 - p)
    if not weight.sum() > 0:
        return _NO_EVIDENCE
    c = float(weight @ p / weight.sum())
    least_variance = float(weight @ (p - c) ** 2)
    if least_variance < weight.sum() * _ROUNDING**2:
        return _NO_EVIDENCE
    lower, upper = p_lower * (p_lower - c), -(1 - p_upper) * (p_upper - c)
    score = float(lower.sum() + upper.sum())
    if math.erfc(abs(score) / math.sqrt(2 * least_variance)) > rate:
        return CrooksScore(score / math.sqrt(least_variance), float(len(p)))
    runs = _long_run(lower, pair.forward), _long_run(upper, pair.reverse)
    variance = runs[0].variance + runs[1].variance
    independent = runs[0].independent + runs[1].independent
    # Scores are skewed, so a sample that lacks the rare ones understates its own variance.
    g = variance / independent if independent > 1e-12 * least_variance else 1.0
    freedom = float(len(p))
    if g != 1:  # Satterthwaite's rule
        each = [
            n / (2 * run.lags + 1) for n, run in zip((len(lower), len(upper)), runs, strict=True)
        ]
        freedom = variance**2 / (runs[0].variance ** 2 / each[0] + runs[1].variance ** 2 / each[1])
    variance = max(variance, least_variance * max(g, 1))
    return CrooksScore(score / math.sqrt(variance), freedom)


def hysteresis(pair: WorkPair) -> float:
    """How far apart, in kT, two estimates are that lean on the one state and on the other.

    They solve BAR's equation with h = p and with h = 1 - p. Unlike the two exponential averages,
    neither rests on a few samples. It is infinite if the states share no works.
    """
    forward, reverse = np.concatenate(pair.forward), np.concatenate(pair.reverse)
    try:
        delta_f = bennett_root(forward, reverse, tolerance=1e-9).delta_f
    except ConvergenceError:
        return math.inf
    level = delta_f - math.log(len(forward) / len(reverse))
    p_lower, p_upper = _expit(level - forward), _expit(level + reverse)
    p = np.concatenate((p_lower, p_upper))
    weight = p * (1 - p)
    slopes = float(weight @ p), float(weight @ (1 - p))
    if not min(slopes) > 0:
        return math.inf
    imbalance = abs(float(p_lower @ p_lower - (1 - p_upper) @ p_upper))
    return imbalance / slopes[0] + imbalance / slopes[1]


def _expit(x: Floats) -> Floats:
    result: Floats = 0.5 + 0.5 * np.tanh(0.5 * x)
    return result


def _long_run(scores: Floats, runs: tuple[Floats, ...]) -> LongRun:
    bounds = np.cumsum([len(run) for run in runs])[:-1]
    return long_run_variance(*np.split(scores - scores.mean(), bounds))
