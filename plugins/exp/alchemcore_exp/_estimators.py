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
from alchemcore.data import graded, set_fields
from alchemcore.numerics import Edges, ExponentialAverage, apply_uncertainty, exponential_average
from alchemcore.text import some

_FEWEST_CARRYING = 5
_MOST_OUT_OF_REACH = 0.02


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

    Examples:
        >>> from alchemcore.testing import HarmonicModel
        >>> model = HarmonicModel(shift=1)
        >>> estimate = ExpEstimator().fit(model.u_nk(model.sample(1000))).estimate
        >>> abs(estimate.delta_f - model.delta_f) < 3 * estimate.uncertainty
        True
    """

    name = "exp"
    aliases: ClassVar[tuple[str, ...]] = ("iexp",)
    takes = "u_nk"
    Options = ExpOptions
    adjacent_only = True
    rank = 80
    _backwards: ClassVar[bool] = False

    def __init__(self, options: ExpOptions | None = None, **values: object) -> None:
        super().__init__(options, **values)
        # One step from end to end needs the far column, so a NaN there must cost only its row.
        set_fields(self, adjacent_only=self.options.path == "adjacent")

    def fit(self, data: Sequence[UNkMatrix]) -> Fit:
        edges, options = Edges(data), self.options
        path, order = edges.path, -1 if self._backwards else 1
        route = self._route(edges)
        steps = [self._step(edges, start, end) for start, end in pairwise(route)]
        for number, (start, end) in enumerate(pairwise(route)):
            edge = len(steps) - 1 - number if self._backwards else number
            edges.record(edge, edges.work(start, end), order * steps[number].influence)
        ascending = route[::order]
        warnings = path.coverage(path.states[ascending[0]], path.states[ascending[-1]])
        warnings += _carried_by_few(edges, route, steps) + _out_of_reach(edges, route)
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

    def _route(self, edges: Edges) -> list[int]:
        """The positions of the states to go through, in the direction of the estimate."""
        if self._backwards:
            stops, far_end = edges.path.sampled[::-1], 0
        else:
            stops, far_end = edges.path.sampled, len(edges.path.states) - 1
        if self.options.path == "direct":
            _require_direct_step(edges, stops[0], far_end)
            return [stops[0], far_end]
        # The far end needs no window of its own, if it is the very next state.
        if abs(far_end - stops[-1]) == 1 and edges.reaches(stops[-1], far_end):
            stops = [*stops, far_end]
        return edges.route(stops, edges.reaches)

    @staticmethod
    def _step(edges: Edges, start: int, end: int) -> ExponentialAverage:
        try:
            return exponential_average(edges.work(start, end).values)
        except NoOverlapError as error:
            first, second = edges.path.pick([start, end])
            raise NoOverlapError(f"lambda {first} to {second}: {error}") from None


class DexpEstimator(ExpEstimator):
    """Exponential averaging, from the last state to the first.

    Examples:
        >>> from alchemcore.testing import HarmonicModel
        >>> model = HarmonicModel(shift=1)
        >>> estimate = DexpEstimator().fit(model.u_nk(model.sample(1000))).estimate
        >>> print(estimate.from_state, "to", estimate.to_state)
        1 to 0
        >>> abs(estimate.delta_f + model.delta_f) < 3 * estimate.uncertainty
        True
    """

    name = "dexp"
    aliases = ()
    rank = 81
    _backwards = True


def _require_direct_step(edges: Edges, start: int, far_end: int) -> None:
    if start != far_end and edges.reaches(start, far_end):
        return
    path = edges.path
    index = path.windows_at(start)[0]
    window = f"the window at lambda {path.states[start]}"
    if edges.windows[index].source:
        window = f"{edges.windows[index].source}: {window}"
    if start == far_end:
        raise StateError(
            f"{window} is the only one, and it is at the far end of the path; path = direct needs "
            "a window at the state that it starts from"
        )
    if edges.reaches(far_end, start):
        cause = (
            "the window there does list this one, so that column was left out, as reading with "
            "adjacent_only does if it holds a nan"
        )
    else:
        cause = (
            f"it lists only lambda {some(path.pick(path.columns[index]))}; use path = adjacent, or "
            "evaluate it at every state"
        )
        if hint := edges.windows[index].grid_hint:
            cause += f" ({hint})"
    raise StateError(
        f"{window} has no energies at lambda {path.states[far_end]}, the far end of the path, "
        f"which path = direct needs: {cause}"
    )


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
        "exponential average, which is then biased"
    )
    remedy = "use an estimator that works in both directions"
    finding = Finding(
        "few-samples", message, graded(carrying < 1.5), f"{first} to {second}", remedy
    )
    works = edges.work(route[at], route[at + 1]).values
    return (finding.sized(float(works[np.isfinite(works)].std()), may_be_excused=False),)


def _out_of_reach(edges: Edges, route: list[int]) -> tuple[Finding, ...]:
    """What is forbidden at a step's start is never sampled there, though its end may hold it."""
    findings = []
    for start, end in pairwise(route):
        if edges.reaches(end, start):
            share = float(np.isinf(edges.work(end, start).values).mean())
            if share > _MOST_OUT_OF_REACH:
                first, second = edges.path.pick([start, end])
                message = (
                    f"{share:.0%} of the samples of lambda {second} have infinite energy at lambda "
                    f"{first}, so an exponential average from there misses them, and is biased"
                )
                remedy = "use an estimator that works in both directions"
                place = f"{first} to {second}"
                finding = Finding("poor-overlap", message, graded(share > 0.5), place, remedy)
                findings.append(finding.sized(-float(np.log1p(-share)), may_be_excused=False))
    return tuple(findings)
