"""Whether different estimators, on one leg, give the same answer."""

import math
from collections.abc import Mapping
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from alchemcore.analysis.checks import CheckOptions, graded
from alchemcore.data import DeltaFMatrix, Finding, Fit, StatePoint

_NEGLIGIBLE_KT = 0.05
_SERIOUS_KT = 1.0
_QUADRATURE_MARGIN = 2.0  # the quadrature error is itself a rough estimate


class Compared(NamedTuple):
    """A fit, and the factor that makes its error bars allow for correlation."""

    fit: Fit
    inflation: float


def _position(matrix: DeltaFMatrix, state: StatePoint) -> int | None:
    if state in matrix.states:
        return matrix.states.index(state)
    return next((k for k, other in enumerate(matrix.states) if other.matches(state)), None)


def _span(one: Compared, first: int, last: int) -> tuple[float, float, float]:
    """The value between two states, its standard error and its quadrature error."""
    assert one.fit.matrix is not None
    part, errors = one.fit.matrix.between(first, last), one.fit.quadrature_errors
    quadrature = 0.0 if errors is None else float(np.abs(errors[first:last]).sum())
    error = math.nan if part.uncertainty is None else part.uncertainty * one.inflation
    return part.delta_f, error, quadrature


def check_agreement(fits: Mapping[str, Compared], limits: CheckOptions) -> list[Finding]:
    """Compare each pair over the range that both cover. The worst pair is reported."""
    found = [
        result
        for names in combinations(fits, 2)
        if (result := _compare(names, fits[names[0]], fits[names[1]], limits))
    ]
    return [max(found)[1]] if found else []


def _compare(
    names: tuple[str, str], a: Compared, b: Compared, limits: CheckOptions
) -> tuple[float, Finding] | None:
    if a.fit.matrix is None or b.fit.matrix is None:
        return None
    states = a.fit.matrix.states
    common = [(i, j) for i, s in enumerate(states) if (j := _position(b.fit.matrix, s)) is not None]
    if len(common) < 2:
        return None

    def gap(start: tuple[int, int], end: tuple[int, int]) -> tuple[float, float, float]:
        (x, ex, qx), (y, ey, qy) = _span(a, start[0], end[0]), _span(b, start[1], end[1])
        allowed = limits.disagreement_sigma * math.hypot(ex, ey) + _QUADRATURE_MARGIN * (qx + qy)
        return x, y, allowed + _NEGLIGIBLE_KT

    x, y, allowed = gap(common[0], common[-1])
    if not abs(x - y) > allowed:
        return None
    steps = [gap(start, end) for start, end in pairwise(common)]
    worst = max(range(len(steps)), key=lambda k: abs(steps[k][0] - steps[k][1]))
    place = f"{states[common[worst][0]]} to {states[common[worst + 1][0]]}"
    message = (
        f"{names[0]} gives {x:.2f} kT and {names[1]} {y:.2f} kT from lambda {states[common[0][0]]} "
        f"to {states[common[-1][0]]}, where their errors explain {allowed:.2g} kT; the worst "
        f"interval is {place} ({steps[worst][0]:.2f} against {steps[worst][1]:.2f} kT); add "
        "windows there, and check that all windows ran with the same settings"
    )
    serious = abs(x - y) > max(2 * allowed, _SERIOUS_KT) or abs(x - y) > allowed + 2 * _SERIOUS_KT
    return abs(x - y) - allowed, Finding("estimators-disagree", message, graded(serious), place)
