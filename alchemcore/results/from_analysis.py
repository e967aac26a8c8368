"""From a judged fit to its typed result."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from alchemcore import registry
from alchemcore._version import __version__
from alchemcore.analysis import Analysis, PreparedLeg
from alchemcore.analysis.convergence import Convergence, Slice
from alchemcore.analysis.noise import variance_shares
from alchemcore.analysis.overlap import overlap_eigenvalues
from alchemcore.analysis.path_ranges import stage_spans
from alchemcore.data import (
    Advice,
    Finding,
    Fit,
    Frames,
    OverlapMatrix,
    StatePoint,
    frozen_array,
    series_name,
    state_of,
)
from alchemcore.errors import CoreError, ShapeError
from alchemcore.io.mixing import system_of
from alchemcore.io.reading import Reading
from alchemcore.options import option_values
from alchemcore.prep.leg import PrepOptions, signal_of
from alchemcore.results.codec import Json, energy, plain
from alchemcore.results.estimate import (
    ConvergencePoint,
    ConvergenceSeries,
    EstimatorResult,
    Interval,
    Lambda,
    OverlapSummary,
    Provenance,
    Stage,
    Trace,
    WindowResult,
)
from alchemcore.units import Energy

_TRACE_POINTS = 150


def build_result(
    analysis: Analysis,
    reading: Reading,
    warnings: Sequence[Finding],
    advice: Sequence[Advice],
    details: Mapping[str, Json],
) -> EstimatorResult:
    """The parts that every result has. The rest are added where `[analysis]` asks for them."""
    fit, estimate = analysis.fit, analysis.fit.estimate
    return EstimatorResult(
        delta_f=Energy(estimate.delta_f),
        uncertainty=energy(estimate.uncertainty),
        from_lambda=_lambda(estimate.from_state),
        to_lambda=_lambda(estimate.to_state),
        lambda_labels=(fit.matrix and fit.matrix.lambda_labels) or None,
        reversed=bool(fit.reversed),
        provenance=_provenance(analysis, reading),
        warnings=tuple(warnings),
        edges=_intervals(analysis),
        stages=_stages(fit),
        windows=_windows(analysis),
        details=details,
        advice=tuple(advice),
        system=system_of([r for r in reading.records if isinstance(r, Frames)]) or None,
    )


def _lambda(state: StatePoint) -> Lambda:
    return state.lambdas[0] if len(state.lambdas) == 1 else state.lambdas


def _provenance(analysis: Analysis, reading: Reading) -> Provenance:
    estimator, prepared = analysis.estimator, analysis.prepared
    samples_in = after_burnin = kept = len(analysis.data)
    if prepared:
        samples_in = prepared.samples_in
        after_burnin = sum(window.after_burnin for window in prepared.items)
        kept = sum(series.n_samples for series in prepared.data)
    prep = plain(option_values(prepared.options if prepared else PrepOptions()))
    del prep["u_nk_observable"]
    parsers = sorted(set(reading.used.values()))
    plugins = [registry.estimators.plugin(estimator.name), *map(registry.parsers.plugin, parsers)]
    if prepared and prepared.observable and prepared.options.needs_signal:
        plugins.append(registry.observables.plugin(prepared.observable))
    return Provenance(
        estimator=estimator.name,
        temperature_k=analysis.fit.estimate.from_state.temperature_k,
        prep=prep,
        u_nk_observable=prepared.observable if prepared else None,
        windows=len({state_of(record) or number for number, record in enumerate(analysis.data)}),
        samples_in=samples_in,
        samples_after_burnin=after_burnin,
        samples_kept=int(analysis.fit.samples_used or kept),
        version=__version__,
        plugins={plugin.name: plugin.version for plugin in plugins},
        estimator_options=plain(option_values(estimator.options)),
        parsers={name: plain(option_values(reading.options[name])) for name in parsers},
        inputs=tuple(reading.used),
    )


def _intervals(analysis: Analysis) -> tuple[Interval, ...]:
    """Always from the lower state to the higher, so that estimators can be compared."""
    matrix, backwards = analysis.fit.matrix, analysis.fit.reversed
    if matrix is None:
        return ()
    overlaps = {frozenset((link.first, link.second)): link.overlap for link in analysis.links}
    intervals = []
    for lower, higher in pairwise(range(matrix.n_states)):
        start, end = (higher, lower) if backwards else (lower, higher)
        if math.isfinite(matrix.values[start, end]):
            step = matrix.between(start, end)
            intervals.append(
                Interval(
                    delta_f=Energy(-step.delta_f if backwards else step.delta_f),
                    uncertainty=energy(step.uncertainty),
                    from_lambda=_lambda(matrix.states[lower]),
                    to_lambda=_lambda(matrix.states[higher]),
                    overlap=overlaps.get(frozenset((step.from_state, step.to_state))),
                )
            )
    return tuple(intervals)


def _stages(fit: Fit) -> tuple[Stage, ...]:
    """In the direction of the estimate, so that they add up to it."""
    matrix, total = fit.matrix, fit.estimate
    if matrix is None or not {total.from_state, total.to_state} <= set(matrix.states):
        return ()
    start, end = matrix.states.index(total.from_state), matrix.states.index(total.to_state)
    offset = min(start, end)
    spans = stage_spans(matrix.states[offset : max(start, end) + 1], matrix.lambda_labels)
    ends = {span.name: (offset + span.first, offset + span.last) for span in spans}
    if start > end:
        ends = {name: (last, first) for name, (first, last) in reversed(ends.items())}
    summed = sum(matrix.values[first, last] for first, last in ends.values())
    # An estimate that leaps from end to end is not the sum of any stages.
    if len(ends) < 2 or not math.isclose(summed, total.delta_f, rel_tol=1e-9, abs_tol=1e-9):
        return ()
    steps = {name: matrix.between(first, last) for name, (first, last) in ends.items()}
    return tuple(
        Stage(
            name=name,
            delta_f=Energy(step.delta_f),
            uncertainty=energy(step.uncertainty),
            from_lambda=_lambda(step.from_state),
            to_lambda=_lambda(step.to_state),
        )
        for name, step in steps.items()
    )


def _windows(analysis: Analysis) -> tuple[WindowResult, ...]:
    noise, influence = analysis.noise, analysis.fit.influence
    shares: dict[int, float] = {}
    measured_g: dict[int, float] = {}
    if noise and influence and not analysis.fit.series:
        shares = variance_shares(noise, influence)
        measured_g = {m: max(chain.run.g, 1.0) for chain in noise.chains for m in chain.members}
    windows = []
    for index, window in enumerate(analysis.prepared.items if analysis.prepared else ()):
        state, g = state_of(window.series), window.g or measured_g.get(index)
        windows.append(
            WindowResult(
                state=_lambda(state) if state else None,
                source=str(window.series.source),
                samples_in=int(window.original.n_samples),
                t0=window.t0,
                t0_ps=float(window.series.time_ps[0]),
                g=g,
                effective_samples=window.after_burnin / g if g else None,
                samples_kept=int(window.series.n_samples),
                variance_share=shares.get(index),
            )
        )
    return tuple(windows)


def overlap_summary(matrix: OverlapMatrix) -> OverlapSummary:
    if matrix.n_states < 2:
        raise ShapeError("an overlap needs at least two states")
    eigenvalues = overlap_eigenvalues(matrix).tolist()
    return OverlapSummary(
        scalar=1 - eigenvalues[1],
        eigenvalues=tuple(eigenvalues),
        lambdas=tuple(map(_lambda, matrix.states)),
        matrix=frozen_array(matrix.values.round(6), "the overlap"),
    )


def convergence_series(convergence: Convergence) -> ConvergenceSeries:
    def points(slices: list[Slice]) -> tuple[ConvergencePoint, ...]:
        return tuple(
            ConvergencePoint(
                start=part.start,
                stop=part.stop,
                delta_f=energy(part.delta_f),
                uncertainty=energy(part.uncertainty),
            )
            for part in slices
        )

    return ConvergenceSeries(
        forward=points(convergence.forward),
        reverse=points(convergence.reverse),
        blocks=points(convergence.blocks),
    )


def traces(analysis: Analysis, prepared: PreparedLeg) -> tuple[Trace, ...]:
    """Block means of the series that preprocessing judges, before any cut."""
    thinned = []
    for window in prepared.items:
        try:
            signal = signal_of(window.original, analysis.kind, prepared.observable or "de")
        except CoreError:
            continue
        starts = np.unique(np.linspace(0, len(signal), _TRACE_POINTS, endpoint=False).astype(int))
        sizes = np.diff(starts, append=len(signal))
        thinned.append(
            Trace(
                name=series_name(window.series),
                observable=prepared.observable or analysis.kind.name,
                label=prepared.observable or analysis.kind.signal_name,
                t0_ps=float(window.series.time_ps[0]),
                time_ps=tuple(window.original.time_ps[starts + sizes // 2].tolist()),
                values=tuple(map(energy, np.add.reduceat(signal, starts) / sizes)),
            )
        )
    return tuple(thinned)
