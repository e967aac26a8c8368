"""Figures of a bare `Fit`, which first has to become the typed result that figures take."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, cast

from alchemcore import registry
from alchemcore.analysis.fitted import Analysis, LegAnalyses, LegData
from alchemcore.analysis.options import AnalysisOptions
from alchemcore.data import Fit, Record, TimeSeries
from alchemcore.errors import CoreError, UnsupportedError
from alchemcore.hookspecs import Estimator
from alchemcore.io.reading import Reading
from alchemcore.prep.leg import PrepOptions, prepare_leg
from alchemcore.results import from_analysis
from alchemcore.results.codec import energy, plain
from alchemcore.results.estimate import EstimatorResult, Provenance
from alchemcore.results.plotting import analyses_for, draw, nothing_to_draw, subject_of
from alchemcore.units import Energy

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_fit(fit: Fit, name: str, ax: "Axes | None" = None, *, units: str = "kt") -> "Axes":
    """`Fit.plot` as a function.

    Examples:
        >>> from matplotlib.figure import Figure
        >>> from alchemcore import read_data, registry
        >>> series = read_data("fixtures/amber-harmonic/*.out", "dhdl")
        >>> fit = registry.estimators["ti"]().fit(series)
        >>> plot_fit(fit, "dhdl", Figure().subplots(), units="kcal").get_ylabel()
        '⟨dH/dλ⟩ (kcal/mol)'
    """
    if not isinstance(fit, Fit):
        raise UnsupportedError(f"plot_fit takes a Fit, not {type(fit).__name__}; see Results.plot")
    figure = registry.figures[name]
    if figure.shows == "network":
        raise UnsupportedError(f"the figure {name!r} shows a network, which alchemcore.run gives")
    analysis = _analysis_of(fit)
    result = _result_of(fit, analysis)
    if fit.overlap:
        result = replace(result, overlap=from_analysis.overlap_summary(fit.overlap))
    shown = subject_of(figure, [result.in_units(units)])
    failures = []
    for part in analyses_for(figure):
        if shown is not None or analysis is None:  # analyses are slow, so make no needless one
            break
        try:
            result = _with_part(part, result, analysis)
        except CoreError as error:
            failures.append(error)
        shown = subject_of(figure, [result.in_units(units)])
    if shown is not None:
        return draw(figure, shown, ax)
    message = str(nothing_to_draw(figure, [result]))
    if fit.origin is None:
        message += "; only the very Fit that an estimator returned has its data to draw from"
    for failure in failures:
        message += f"; an analysis failed: {failure}"
    raise UnsupportedError(message)


def _with_part(part: str, result: EstimatorResult, analysis: Analysis) -> EstimatorResult:
    """`result` with one of the parts that `Figure.needs` can name, if the data allow it."""
    if analysis.prepared is None:
        return result
    if part == "traces":
        return replace(result, traces=from_analysis.traces(analysis, analysis.prepared))
    if part == "overlap" and result.overlap is None and analysis.windows:
        return replace(result, overlap=from_analysis.overlap_summary(analysis.solve_overlap()))
    if part == "convergence" and analysis.convergence:
        return replace(result, convergence=from_analysis.convergence_series(analysis.convergence))
    return result


def _analysis_of(fit: Fit) -> Analysis | None:
    if fit.origin is None:
        return None
    estimator = cast(Estimator[object], fit.origin.estimator)
    records = cast(Sequence[Record], fit.origin.data)
    kind, prepared = registry.kind_of(estimator.takes, records[0]), None
    if kind.timed:  # with these options, no sample is dropped
        prepared = prepare_leg(cast(Sequence[TimeSeries], records), kind, PrepOptions(), None)
    leg = LegAnalyses(AnalysisOptions(convergence="refit"))
    leg.add(estimator, fit, LegData(kind, records, prepared, ()))
    return leg.analyses[0]


def _result_of(fit: Fit, analysis: Analysis | None) -> EstimatorResult:
    details = plain(dict(fit.details))
    if analysis and analysis.estimator.name in registry.estimators:
        return from_analysis.build_result(analysis, Reading(), fit.warnings, (), details)
    estimate = fit.estimate
    name = analysis.estimator.name if analysis else ""
    provenance = Provenance.without_samples(name, estimate.from_state.temperature_k)
    return EstimatorResult(
        delta_f=Energy(estimate.delta_f),
        uncertainty=energy(estimate.uncertainty),
        from_lambda=estimate.from_state.lambdas,
        to_lambda=estimate.to_state.lambdas,
        provenance=provenance,
        details=details,
    )
