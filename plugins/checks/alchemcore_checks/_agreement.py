"""Whether different estimators give the same answer, and whether a quadrature is fine enough."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from alchemcore import DeltaFMatrix, Finding, StatePoint, option
from alchemcore.analysis import Analysis
from alchemcore.data import energy_text, graded
from alchemcore_checks._shared import SERIOUS_KT, SeriesCheck

_NEGLIGIBLE_KT = 0.05
_QUADRATURE_MARGIN = 2.0  # the quadrature error is itself a rough estimate


@dataclass(frozen=True)
class AgreementOptions:
    disagreement_sigma: float = option(
        3.0,
        "estimators-disagree, quadrature-error: standard errors allowed.",
        above=0,
        data="dhdl",
        compares=True,
    )


class QuadratureCheck(SeriesCheck[AgreementOptions]):
    """The spacing of the windows must not bias an integral."""

    name = "quadrature"
    Options = AgreementOptions

    def findings(self, analysis: Analysis, options: AgreementOptions) -> Iterator[Finding]:
        matrix = analysis.fit.matrix
        if matrix is None or analysis.fit.quadrature_errors is None:
            return
        bias, measured = _spacing_bias(analysis, options.disagreement_sigma)
        if not bias:
            return
        worst = int(np.argmax(np.abs(analysis.fit.quadrature_errors)))
        place = f"{matrix.states[worst]} to {matrix.states[worst + 1]}"
        yield Finding(
            "quadrature-error",
            "the spacing of the windows cannot support the integral: it is off by "
            + ("" if measured else "perhaps ")
            + energy_text(bias, ".2g")
            + f", which is not in the error bar; most of that is at lambda {place}",
            graded(bias > 2 * SERIOUS_KT),
            place,
            remedy="add windows there, or record the energies that BAR and MBAR need",
        )


def _spacing_bias(analysis: Analysis, sigmas: float) -> tuple[float, bool]:
    """The size of a quadrature's error if that matters, else 0; and whether it was measured."""
    fit = analysis.fit
    if fit.quadrature_errors is None or fit.matrix is None or fit.estimate.uncertainty is None:
        return 0.0, False
    # The estimate for each interval is rough, so errors of opposite signs cannot be trusted to
    # cancel. They count with half of their sizes.
    errors = fit.quadrature_errors
    bias = max(abs(float(np.sum(errors))), float(np.abs(errors).sum()) / 2)
    noise, measured = fit.estimate.uncertainty * analysis.inflation, False
    best = analysis.all_fits[0]
    if best.fit.quadrature_errors is None and best.estimator.cross_checked and best.fit.matrix:
        own, other = _Path(analysis, fit.matrix), _Path(best, best.fit.matrix)
        common = own.shared_with(other)
        if len(common) > 1:
            x, y = own.span(common[0], common[-1]), other.span(common[0], common[-1])
            gap = abs(x.delta_f - y.delta_f)
            # A gap that the curvature cannot explain is for `AgreementCheck` to report.
            is_plain = gap > sigmas * math.hypot(x.error, y.error)
            if is_plain and bias < gap <= _QUADRATURE_MARGIN * x.quadrature_error + sigmas * noise:
                bias, measured = gap, True
    return (bias, measured) if bias > max(sigmas * noise, SERIOUS_KT / 2) else (0.0, False)


class AgreementCheck(SeriesCheck[AgreementOptions]):
    """Estimators must agree over the range that they share. The worst pair is reported."""

    name = "agreement"
    Options = AgreementOptions

    def findings(self, analysis: Analysis, options: AgreementOptions) -> list[Finding]:
        return analysis.once(self, lambda: _worst_pair(analysis, options.disagreement_sigma))


class _Span(NamedTuple):
    """One estimator's value between two states, with its errors."""

    delta_f: float
    error: float
    quadrature_error: float


class _Path:
    """An estimator's free energies, looked up by state."""

    def __init__(self, analysis: Analysis, matrix: DeltaFMatrix) -> None:
        self.name = analysis.estimator.name
        self.analysis = analysis
        self.matrix = matrix
        self._positions = {state: k for k, state in enumerate(matrix.states)}

    def position(self, state: StatePoint) -> int | None:
        if state in self._positions:
            return self._positions[state]
        return next((k for other, k in self._positions.items() if other.matches(state)), None)

    def shared_with(self, other: "_Path") -> list[StatePoint]:
        return [state for state in self.matrix.states if other.position(state) is not None]

    def span(self, start: StatePoint, end: StatePoint) -> _Span:
        first, last = self.position(start) or 0, self.position(end) or 0
        errors, quadrature = self.matrix.uncertainties, self.analysis.fit.quadrature_errors
        return _Span(
            float(self.matrix.values[first, last]),
            math.nan if errors is None else float(errors[first, last]) * self.analysis.inflation,
            0.0 if quadrature is None else float(np.abs(quadrature[first:last]).sum()),
        )


class _Disagreement(NamedTuple):
    excess: float  # by how much more than their errors explain
    finding: Finding


def _worst_pair(analysis: Analysis, sigmas: float) -> list[Finding]:
    paths = []
    for other in analysis.all_fits:
        # An integral that its spacing cannot support says nothing against a better estimator.
        is_unsupported = not other.recommended and _spacing_bias(other, sigmas)[0]
        if other.estimator.cross_checked and other.fit.matrix and not is_unsupported:
            paths.append(_Path(other, other.fit.matrix))
    compared = [_compare(a, b, sigmas) for a, b in combinations(paths, 2)]
    disagreements = [pair for pair in compared if pair is not None]
    return [max(disagreements).finding] if disagreements else []


def _compare(a: _Path, b: _Path, sigmas: float) -> _Disagreement | None:
    common = a.shared_with(b)
    if len(common) < 2:
        return None
    start, end = common[0], common[-1]
    x, y = a.span(start, end), b.span(start, end)
    gap = abs(x.delta_f - y.delta_f)
    allowed = sigmas * math.hypot(x.error, y.error)
    allowed += _QUADRATURE_MARGIN * (x.quadrature_error + y.quadrature_error) + _NEGLIGIBLE_KT
    if not gap > allowed:
        return None
    worst = max(
        pairwise(common), key=lambda step: abs(a.span(*step).delta_f - b.span(*step).delta_f)
    )
    place = " to ".join(map(str, worst))
    message = (
        f"{a.name} gives "
        + energy_text(x.delta_f, ".2f")
        + f" and {b.name} "
        + energy_text(y.delta_f, ".2f")
        + f" from lambda {start} to {end}, where their errors explain "
        + energy_text(allowed, ".2g")
        + f"; the worst interval is {place} ("
        + energy_text(a.span(*worst).delta_f, ".2f", with_unit=False)
        + " against "
        + energy_text(b.span(*worst).delta_f, ".2f")
        + ")"
    )
    serious = gap > max(2 * allowed, SERIOUS_KT) or gap > allowed + 2 * SERIOUS_KT
    remedy = "add windows there, and check that all windows ran with the same settings"
    finding = Finding("estimators-disagree", message, graded(serious), place, remedy, "", gap)
    return _Disagreement(gap - allowed, finding)
