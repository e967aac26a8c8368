"""Bennett's acceptance ratio, summed over neighbouring windows."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from alchemcore import (
    ConvergenceError,
    DeltaFMatrix,
    Estimator,
    Finding,
    Fit,
    StateError,
    UncertaintyOptions,
    UNkMatrix,
    hookimpl,
    option,
)
from alchemcore.data import Floats, graded
from alchemcore.numerics import (
    BarMethod,
    Edges,
    apply_uncertainty,
    bennett_root,
    exponential_average,
    response_covariance,
)
from alchemcore.text import counted, some

__all__ = ["BarEstimator", "BarMethod", "BarOptions"]
ALCHEMCORE_API = 1

_FEWEST_CARRYING = 20  # more than EXP asks, as no overlap can be measured on such an interval


@dataclass(frozen=True)
class BarOptions(UncertaintyOptions):
    """The `[estimators.bar]` table."""

    method: BarMethod = option(BarMethod.FALSE_POSITION, "The root finder for each edge.")
    max_iterations: int = option(1000, "Give up on an edge after this many steps.", minimum=1)
    tolerance: float = option(1e-10, "The accuracy of each edge, in kT.", above=0)


class BarEstimator(Estimator[BarOptions]):
    """Bennett acceptance ratio between neighbouring windows.

    Two edges that meet at a window use the same samples, so their covariance is part of every
    uncertainty that spans both. An interval with works in one direction only is taken by their
    exponential average, and is named in a warning.

    Examples:
        >>> from alchemcore.testing import HarmonicModel
        >>> model = HarmonicModel()
        >>> estimate = BarEstimator().fit(model.u_nk(model.sample(1000))).estimate
        >>> abs(estimate.delta_f - model.delta_f) < 3 * estimate.uncertainty
        True
    """

    name = "bar"
    takes = "u_nk"
    Options = BarOptions
    adjacent_only = True
    rank = 20
    cross_checked = True

    def fit(self, data: Sequence[UNkMatrix]) -> Fit:
        edges, options = Edges(data), self.options
        path = edges.path
        route = _route(edges)
        states, steps = path.pick(route), [0.0]
        one_way: list[_OneWay] = []
        for edge, (start, end) in enumerate(pairwise(route)):
            try:
                if _both_ways(edges, start, end):
                    steps.append(self._bennett_step(edges, edge, start, end))
                else:
                    one_way.append(_exponential_step(edges, edge, start, end))
                    steps.append(one_way[-1].delta_f)
            except ConvergenceError as error:
                raise type(error)(f"lambda {states[edge]} to {states[edge + 1]}: {error}") from None

        def response(index: int) -> tuple[Floats, Floats]:
            return edges.response(index, len(route))

        counts = [*path.counts[route], *(step.samples for step in one_way)]
        known = options.uncertainty != "none" and 1 not in counts
        covariance = response_covariance(response, [1.0] * len(data)) if known else None
        matrix = DeltaFMatrix.from_free_energies(
            np.cumsum(steps), covariance, states, path.lambda_labels
        )
        warnings = path.coverage(states[0], states[-1]) + edges.unused(route)
        warnings += _one_way_findings(one_way)
        fit = Fit(matrix.between(0, -1), matrix, warnings=warnings)
        plain = BarEstimator(replace(options, uncertainty="none"))
        return apply_uncertainty(fit, data, options, response, plain.fit)

    def _bennett_step(self, edges: Edges, edge: int, start: int, end: int) -> float:
        ahead, back, options = edges.work(start, end), edges.work(end, start), self.options
        root = bennett_root(
            ahead.values, back.values, options.method, options.tolerance, options.max_iterations
        )
        edges.record(edge, ahead, root.forward)
        edges.record(edge, back, root.reverse)
        return root.delta_f


class _OneWay(NamedTuple):
    """An interval with works in one direction only, and how many of its samples carry it."""

    place: str
    lacking: str
    delta_f: float
    samples: int
    carrying: float


def _both_ways(edges: Edges, start: int, end: int) -> bool:
    return edges.reaches(start, end) and edges.reaches(end, start)


def _route(edges: Edges) -> list[int]:
    """The states to go through: by intervals with works in both directions, if there is a way."""
    path = edges.path
    stops = path.sampled
    # A series that lists just one other state was run for that interval, so the interval counts
    # even if its far state has no samples.
    if all(len(columns) == 2 for columns in path.columns):
        stops = list(range(len(path.states)))
    with contextlib.suppress(StateError):
        return edges.route(stops, lambda a, b: _both_ways(edges, a, b))
    route = edges.route(stops, lambda a, b: edges.reaches(a, b) or edges.reaches(b, a))
    if not any(edges.reaches(end, start) for start, end in pairwise(route)):
        first = edges.windows[0].source or "window 0"
        raise StateError(
            f"{first}: no window has energies at the state before it, and BAR needs two windows "
            "with energies at each other's state; add a backward run, or use exp"
        )
    return route


def _exponential_step(edges: Edges, edge: int, start: int, end: int) -> _OneWay:
    """The limit of Bennett's equation as one side loses all its samples."""
    first, second = edges.path.pick([start, end])
    if edges.reaches(start, end):
        work, sign, lacking = edges.work(start, end), 1, f"{second} to {first}"
    else:
        work, sign, lacking = edges.work(end, start), -1, f"{first} to {second}"
    average = exponential_average(work.values)
    edges.record(edge, work, sign * average.influence)
    return _OneWay(
        place=f"{first} to {second}",
        lacking=lacking,
        delta_f=sign * average.delta_f,
        samples=len(work.values),
        carrying=average.effective_samples,
    )


def _one_way_findings(steps: list[_OneWay]) -> tuple[Finding, ...]:
    if not steps:
        return ()
    remedy = "add the windows of the other direction"
    message = (
        f"there are no works from lambda {some((step.lacking for step in steps), 12)}, so the "
        f"exponential average of the other direction is used for {counted(len(steps), 'interval')}"
    )
    place = some((step.place for step in steps), 12)
    findings = [Finding("one-way-interval", message, "info", place, remedy)]
    for step in steps:
        if step.carrying < min(_FEWEST_CARRYING, step.samples / 2):
            message = (
                f"lambda {step.place} has works in one direction only, and {step.carrying:.1f} of "
                f"{step.samples} samples carry their exponential average, which is then biased"
            )
            severity = graded(step.carrying < 1.5)
            finding = Finding("few-samples", message, severity, step.place, remedy)
            # One sample's weight among the rest says how far the average rests on luck.
            size = math.log(step.samples / step.carrying)
            findings.append(finding.sized(size, may_be_excused=False))
    return tuple(findings)


@hookimpl
def alchemcore_estimators() -> list[type[BarEstimator]]:
    return [BarEstimator]
