"""A motion that is about as slow as the run is long.

The usual estimates of a variance then see only its beginning. But such a motion also leaves a mark
on the faster waves of the series, whose power falls as the square of their frequency. So the
spectrum is fitted as noise plus one motion that decays, and the fit is carried on to the mean.
"""

import numpy as np

from alchemcore.data import Floats

_MOST_WAVES = 48
_FEWEST_WAVES = 8
_MOST_POINTS = 4096
_SLOWEST_CORNER = 0.35  # in waves: a motion whose correlation time is the length of the run
_SLOW_CORNER = 4  # one that leaves fewer than about six independent samples
_STRONG = 3  # times the noise
_LIKELY, _LIKELY_IF_EXPECTED = 0.7, 0.2
_STRENGTHS = np.append(0, np.geomspace(0.5, 1000, 15))


def slow_motion_variance(x: Floats, is_expected: bool) -> float:
    """The variance of the sum of `x` if it shows signs of such a motion, and else zero.

    The data seldom fix the motion's time and strength, so the variance is averaged over a grid of
    both, each point weighted by its likelihood (Whittle's). Half of the prior is on no motion.
    Noise often looks a little like one, so weak signs count only where one `is_expected`.
    """
    count = min(_MOST_WAVES, len(x) // 2)
    if count < _FEWEST_WAVES:
        return 0.0
    power = cosine_power(x, count)
    if not power.sum() > 0:
        return 0.0
    corners = np.geomspace(_SLOWEST_CORNER, count, 10)[:, None]
    waves = np.arange(1, count + 1)
    shapes = 1 + _STRENGTHS[:, None] / (1 + (waves / corners[..., None]) ** 2)
    levels = (power / shapes).sum(axis=-1)  # of the noise, times the number of waves
    log_likelihood = -0.5 * (np.log(shapes).sum(axis=-1) + count * np.log(levels))
    prior = np.where(_STRENGTHS > 0, 1, len(_STRENGTHS) - 1)
    weights = prior * np.exp(log_likelihood - log_likelihood.max())
    weights /= weights.sum()
    chance = weights[(corners < _SLOW_CORNER) & (_STRENGTHS > _STRONG)].sum()
    if chance < (_LIKELY_IF_EXPECTED if is_expected else _LIKELY):
        return 0.0
    length = np.pi * corners  # of the run, in correlation times
    in_the_mean = 1 + _STRENGTHS * (1 + np.expm1(-length) / length)
    return float((weights * levels / (count - 2) * in_the_mean).sum())


def cosine_power(x: Floats, count: int) -> Floats:
    """Of the slowest cosine waves. For white noise, each is on average the variance of the sum."""
    if len(x) > _MOST_POINTS:  # slow waves do not feel the detail
        x = np.add.reduceat(x, np.linspace(0, len(x), _MOST_POINTS, endpoint=False).astype(int))
    n, waves = len(x), np.arange(1, count + 1)
    spectrum = np.fft.rfft(x, 2 * n)[1 : count + 1] * np.exp(-0.5j * np.pi * waves / n)
    power: Floats = 2 * spectrum.real**2
    return power
