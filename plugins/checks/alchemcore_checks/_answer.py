"""In a campaign it is the answer that is judged, and not each run that went into it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from alchemcore import Advice
from alchemcore.analysis import CheckOptions
from alchemcore.campaign import phase_of
from alchemcore.data import verdict_of
from alchemcore.results import CombinedResult, EstimatorResult, RunResult, RunWarning


class _Answer(NamedTuple):
    """`weights` has the factor of every leg, mean and sum that it is made of."""

    weights: Mapping[str, float]
    negligible_kt: float


def reviewed(run: RunResult, options: CheckOptions) -> RunResult:
    best = run.recommended()
    if excused := _excused(run, best, options):
        run = _with_notes(run, excused, best)
    return _with_advice(run, best)


Best = Mapping[str, EstimatorResult | CombinedResult]


def _weights(terms: Mapping[str, float], best: Best) -> dict[str, float]:
    weights: dict[str, float] = defaultdict(float)
    for name, factor in terms.items():
        weights[name] += abs(factor)
        if isinstance(total := best.get(name), CombinedResult):
            for inner, weight in _weights(total.terms, best).items():
                weights[inner] += abs(factor) * weight
    return weights


def _answers(run: RunResult, best: Best, options: CheckOptions) -> Iterator[_Answer]:
    """The edges, and each sum, mean or leg that is no part of another."""

    def answer(terms: Mapping[str, float], error: float | None, temperature_k: float) -> _Answer:
        weights = _weights(terms, best)
        negligible = options.negligible_kt(error, temperature_k)
        # An error bar that repeats have checked already holds what sets the runs apart.
        if any(best[name].repeats for name in weights if name in best):
            negligible = max(negligible, error or 0)
        return _Answer(weights, negligible)

    parts = {term for total in run.combined for term in total.terms}
    for edge in run.network.edges if run.network else ():
        if run.network and edge.delta_f is not None:
            parts |= set(edge.terms)
            yield answer(edge.terms, edge.uncertainty, run.network.temperature_k)
    for name, result in best.items():
        is_answer = name not in parts or (isinstance(result, CombinedResult) and result.kd)
        if is_answer and result.temperature_k:
            yield answer({name: 1}, result.uncertainty, result.temperature_k)


def _subject(warning: RunWarning) -> str:
    """The leg or mean that it is about."""
    return warning.leg or warning.finding.place


def _excused(run: RunResult, best: Best, options: CheckOptions) -> set[int]:
    """The positions of the warnings that need not be cautions."""
    effects: dict[str, dict[int, float]] = defaultdict(dict)  # on each leg or mean
    explained = set()
    for k, warning in enumerate(run.warnings):
        finding, result = warning.finding, best.get(_subject(warning))
        if finding.severity != "caution" or finding.effect_kt is None or result is None:
            continue
        if finding.code == "repeats-disagree" and result.scatter and result.scatter.is_explained:
            explained.add(k)  # the campaign has measured this scatter well, and the bar holds it
        else:
            share = 1 / len(result.repeats) if warning.repeat and result.repeats else 1
            effects[_subject(warning)][k] = share * finding.effect_kt

    # Effects are added, as repeats that all drift one way would not scatter for it.
    small: set[int] = set()
    large: set[int] = set()
    for answer in _answers(run, best, options):
        by_code: dict[str, dict[int, float]] = defaultdict(dict)
        for name, weight in answer.weights.items():
            for k, effect in effects.get(name, {}).items():
                by_code[run.warnings[k].finding.code][k] = weight * effect
        for own in by_code.values():
            (small if sum(own.values()) < answer.negligible_kt else large).update(own)
    return explained | (small - large)


def _with_notes(run: RunResult, excused: set[int], best: Best) -> RunResult:
    """The record of each single run keeps its own verdict, which goes with its own error bar."""
    warnings = tuple(
        replace(own, finding=own.finding._replace(severity="info")) if k in excused else own
        for k, own in enumerate(run.warnings)
    )
    left = defaultdict(list)
    for warning in warnings:
        if warning.finding.severity != "info":
            left[_subject(warning) if _subject(warning) in best else ""].append(warning.finding)

    def judged(total: CombinedResult) -> CombinedResult:
        names = ["", *_weights({total.name: 1}, best)]  # "" has those that may concern any sum
        if total is best[total.name] and total.verdict == "caution":
            return total if any(left[name] for name in names) else replace(total, verdict="ok")
        return total

    def of_mean(result: EstimatorResult) -> EstimatorResult:
        notes = {run.warnings[k].finding for k in excused if run.warnings[k].leg == result.leg}
        own = (w._replace(severity="info") if w in notes else w for w in result.warnings)
        return replace(result, warnings=tuple(own))

    return replace(
        run,
        results=tuple(of_mean(result) if result.repeats else result for result in run.results),
        combined=tuple(map(judged, run.combined)),
        legs=tuple(
            replace(leg, verdict=verdict_of(left[leg.name])) if leg.name in best else leg
            for leg in run.legs
        ),
        warnings=warnings,
        verdict=verdict_of(warning.finding for warning in warnings),
    )


def _with_advice(run: RunResult, best: Best) -> RunResult:
    """In a protein, all windows of a run can share an offset that no test of that run can see."""
    message = "Run two more repeats: in a protein they scatter about twice their error bar."
    advice = Advice("run-repeats", message, {"repeats": 2})
    single, results = set(run.single_runs()), []
    for result in run.results:
        leg = result.leg or ""
        applies = leg in single and result is best.get(leg) and phase_of(leg, result) == "complex"
        results.append(replace(result, advice=(advice, *result.advice)) if applies else result)
    return replace(run, results=tuple(results))
