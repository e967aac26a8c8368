"""R. W. Zwanzig, J. Chem. Phys. 22, 1420 (1954)."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import ClassVar, Literal

import numpy as np

from alchemcore import (
    DeltaFMatrix,
    Estimator,
    Finding,
    Fit,
    NoOverlapError,
    StateError,
    UncertaintyOptions,
    UNkMatrix,
    option,
)
from alchemcore.numerics import Edges, ExponentialAverage, apply_uncertainty, exponential_average

_FEWEST_CARRYING = 5


@dataclass(frozen=True)
class ExpOptions(UncertaintyOptions):
    """The `[estimators.exp]` and `[estimators.dexp]` tables."""

    path: Literal["adjacent", "direct"] = option(
        "adjacent", "Sum the steps between neighbours, or go from end to end in one."
    )


class ExpEstimator(Estimator[ExpOptions]):
    """Exponential averaging, from the first state to the last.

    With `path = "direct"`, `matrix.values[i, j]` is the one-step estimate from the samples of
    state i, and NaN where there is none.
    """

    name = "exp"
    aliases: ClassVar[tuple[str, ...]] = ("iexp",)
    takes = "u_nk"
    Options = ExpOptions
    adjacent_only = True
    rank = 80
    _backwards: ClassVar[bool] = False

    def fit(self, data: Sequence[UNkMatrix]) -> Fit:
        edges, options = Edges(data), self.options
        path, order = edges.path, -1 if self._backwards else 1
        stops = path.sampled[::order]
        last = range(len(path.states))[::order][-1]
        if options.path == "direct":
            route = [stops[0], last]
            if stops[0] == last or not edges.reaches(*route):
                raise StateError(
                    f"the window at lambda {path.states[stops[0]]} has no energies at the far end "
                    "of the path, which path = direct needs (calc-lambda-neighbors = -1)"
                )
        else:
            # The far end needs no window of its own, if it is the very next state.
            onward = stops[-1] + order == last and edges.reaches(stops[-1], last)
            route = edges.route(stops + [last] * onward, edges.reaches)
        steps = [self._step(edges, start, end) for start, end in pairwise(route)]
        for number, (step, start, end) in enumerate(zip(steps, route, route[1:], strict=False)):
            edge = len(steps) - 1 - number if self._backwards else number
            edges.record(edge, edges.work(start, end), order * step.influence)
        ascending = route[::order]
        warnings = path.coverage(path.states[ascending[0]], path.states[ascending[-1]])
        warnings += _carried_by_few(edges, route, steps)
        if options.path == "direct":
            matrix, ends = _one_step_matrix(edges), (route[0], route[-1])
        else:
            matrix = _summed_matrix(edges, route, steps, order)
            ends = (-1, 0) if self._backwards else (0, -1)
            warnings += edges.unused(route)
        if path.counts[route[:-1]].min() < 2:
            matrix = replace(matrix, uncertainties=None)
        fit = Fit(matrix.between(*ends), matrix, warnings=warnings, reversed=self._backwards)
        plain = type(self)(replace(options, uncertainty="none"))
        return apply_uncertainty(
            fit, data, options, lambda index: edges.response(index, len(route)), plain.fit
        )

    @staticmethod
    def _step(edges: Edges, start: int, end: int) -> ExponentialAverage:
        try:
            return exponential_average(edges.work(start, end).values)
        except NoOverlapError as error:
            first, second = edges.path.pick([start, end])
            raise NoOverlapError(f"lambda {first} to {second}: {error}") from None


class DexpEstimator(ExpEstimator):
    """Exponential averaging, from the last state to the first."""

    name = "dexp"
    aliases = ()
    rank = 81
    _backwards = True


def _summed_matrix(
    edges: Edges, route: list[int], steps: list[ExponentialAverage], order: int
) -> DeltaFMatrix:
    f_k = np.cumsum([0, *(step.delta_f for step in steps)])[::order]
    variance = np.cumsum([0, *(step.variance for step in steps)])[::order]
    covariance = np.minimum.outer(variance, variance)  # each step has samples of its own
    states = edges.path.pick(route[::order])
    return DeltaFMatrix.from_free_energies(f_k, covariance, states, edges.path.lambda_labels)


def _one_step_matrix(edges: Edges) -> DeltaFMatrix:
    path = edges.path
    values, errors = np.full((2, len(path.states), len(path.states)), np.nan)
    for start in path.sampled:
        for end in range(len(path.states)):
            if edges.reaches(start, end):
                with contextlib.suppress(NoOverlapError):
                    step = exponential_average(edges.work(start, end).values)
                    values[start, end], errors[start, end] = step.delta_f, step.variance**0.5
    return DeltaFMatrix(values, errors, path.states, path.lambda_labels)


def _carried_by_few(
    edges: Edges, route: list[int], steps: list[ExponentialAverage]
) -> tuple[Finding, ...]:
    at = min(range(len(steps)), key=lambda k: steps[k].effective_samples)
    carrying, total = steps[at].effective_samples, len(steps[at].influence)
    if carrying >= min(_FEWEST_CARRYING, total / 2):
        return ()
    first, second = edges.path.pick(route[at : at + 2])
    message = (
        f"lambda {first} to {second}: only {carrying:.1f} of {total} samples carry the "
        "exponential average, which is then biased; use an estimator that works in both directions"
    )
    place = f"{first} to {second}"
    return (Finding("few-samples", message, "unreliable" if carrying < 1.5 else "caution", place),)
