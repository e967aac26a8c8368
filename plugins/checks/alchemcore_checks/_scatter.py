"""A campaign learns how much its repeats scatter beyond their error bars.

A leg's *ratio* is the variance of its repeats over that which their error bars give. Two or three
repeats fix it badly, so it is averaged with the ratio of like legs: complex with complex.
"""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import median_low
from typing import NamedTuple

import numpy as np

from alchemcore.campaign import phase_of
from alchemcore.results import EstimatorResult, Scatter, Stage
from alchemcore.units import Energy

_PRIOR_FREEDOM = 6  # what the like legs are worth at most, since legs do differ
_UNLIKE = 0.001  # a ratio that the like legs would give this seldom is the leg's own affair


class _Leg(NamedTuple):
    """`error` is that of the mean, from the runs' own error bars."""

    error: float
    ratio: float
    freedom: int


class _Learned(NamedTuple):
    """`half_width` is that of the 95% interval, over the error that the runs give."""

    factor: float
    half_width: float
    like_legs: int
    is_explained: bool


def with_learned_errors(legs: Mapping[str, EstimatorResult]) -> dict[str, EstimatorResult]:
    likes: dict[str, dict[str, EstimatorResult]] = defaultdict(dict)
    for name, result in legs.items():
        if _measured(result.repeats or [result]):
            likes[phase_of(name, result) or _plain_name(name)][name] = result
    revised = {}
    for like, members in likes.items():
        revised.update(_revised(like, members))
    return revised


def _plain_name(name: str) -> str:
    """With no word for a phase, the legs of "a~b/x" and "a~c/x" are taken to be alike."""
    return re.sub(r"\d", "", name.rpartition("/")[2]) if "/" in name else ""


def _measured(runs: Sequence[EstimatorResult | Stage]) -> _Leg | None:
    errors = np.array([run.uncertainty or 0.0 for run in runs])
    if not errors.all():
        return None
    variance, n = float(np.mean(errors**2)), len(runs)
    spread = float(np.var([run.delta_f for run in runs], ddof=1)) if n > 1 else 0.0
    return _Leg(math.sqrt(variance / n), spread / variance, n - 1)


def _revised(like: str, members: Mapping[str, EstimatorResult]) -> dict[str, EstimatorResult]:
    wholes: dict[str, _Leg] = {}
    stages: dict[str, dict[str, _Leg]] = defaultdict(dict)  # each stage learns from its namesakes
    for name, result in members.items():
        runs = result.repeats or [result]
        if whole := _measured(runs):
            wholes[name] = whole
        for k, stage in enumerate(result.stages):
            if part := _measured([run.stages[k] for run in runs]):
                stages[stage.name][name] = part
    stage_errors = {
        (name, stage): Energy(learned.factor * parts[name].error)
        for stage, parts in stages.items()
        for name, learned in _learn(parts).items()
    }
    revised = {}
    for name, learned in _learn(wholes).items():
        result, error = members[name], wholes[name].error
        scatter = Scatter(
            own_uncertainty=Energy(error),
            factor=learned.factor,
            like=like,
            like_legs=learned.like_legs,
            low_95=Energy(result.delta_f - learned.half_width * error),
            high_95=Energy(result.delta_f + learned.half_width * error),
            is_explained=learned.is_explained,
        )
        own_stages = tuple(
            replace(stage, uncertainty=stage_errors.get((name, stage.name), stage.uncertainty))
            for stage in result.stages
        )
        uncertainty = Energy(learned.factor * error)
        revised[name] = replace(result, uncertainty=uncertainty, stages=own_stages, scatter=scatter)
    return revised


def _learn(legs: Mapping[str, _Leg]) -> dict[str, _Learned]:
    """For each leg that has repeats, or whose like have."""
    from scipy.special import chdtri, stdtrit

    repeated = {name: leg for name, leg in legs.items() if leg.freedom}
    if not repeated:
        return {}
    # One wild leg must neither widen all the others, nor be narrowed by them.
    typical = median_low(x.ratio * x.freedom / chdtri(x.freedom, 0.5) for x in repeated.values())
    limits = {
        name: max(float(typical), 1) * float(chdtri(leg.freedom, _UNLIKE)) / leg.freedom
        for name, leg in repeated.items()
    }
    squares = {name: min(x.ratio, limits[name]) * x.freedom for name, x in repeated.items()}
    all_squares, all_freedom = sum(squares.values()), sum(x.freedom for x in repeated.values())

    learned = {}
    for name, leg in legs.items():
        others = all_freedom - leg.freedom
        ratio, freedom, prior = leg.ratio, float(leg.freedom), 0
        if others and leg.ratio <= limits.get(name, 0):
            prior = min(_PRIOR_FREEDOM, others)
            share = prior / (prior + leg.freedom)
            ratio = share * (all_squares - squares.get(name, 0)) / others + (1 - share) * leg.ratio
            # Satterthwaite's rule, for a weighted mean of two variances.
            freedom = 1 / (share**2 / others + (1 - share) ** 2 / max(leg.freedom, 1))
        # Repeats that agree better than their error bars say do so by luck.
        excess = max(ratio - 1, 0)
        if prior:
            excess *= 1 + 2 / freedom  # about the variance of Student's t
        learned[name] = _Learned(
            factor=math.sqrt(1 + excess),
            half_width=max(
                1.96 * math.sqrt(1 + excess), stdtrit(freedom, 0.975) * math.sqrt(ratio)
            ),
            like_legs=len(repeated) - (name in repeated) if prior else 0,
            is_explained=prior == _PRIOR_FREEDOM,
        )
    return learned
