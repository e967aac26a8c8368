"""The mean of independent repeats of one leg, and which of them stay out of it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from alchemcore.data import (
    Finding,
    ReportedEstimate,
    differences,
    energy_text,
    format_lambda,
    graded,
    same_temperature,
)
from alchemcore.results import EstimatorResult, Provenance, Stage
from alchemcore.results.codec import energy
from alchemcore.results.run import Outcome
from alchemcore.text import some
from alchemcore.units import Energy

_MOST_LISTED = 6


class ReportedLeg(NamedTuple):
    """A leg of finished estimates, as `DataKind.finish` is given it.

    Attributes:
        provenance: That of any of its runs, but for the temperature and the inputs.
        thresholds: The value of each key of `[checks]`.
    """

    name: str
    estimates: Sequence[ReportedEstimate]
    provenance: Provenance
    thresholds: Mapping[str, Any]


class RepeatMean(NamedTuple):
    """The plain mean, which one run with too small an error bar cannot capture.

    Attributes:
        within: The standard error of the mean, from the runs' own error bars.
        between: The same, from their scatter; None for one repeat.
        spread: The standard deviation of the repeats.
        p_value: The chance of this much scatter if the error bars are right.
    """

    mean: float
    within: float | None
    between: float | None
    spread: float | None
    p_value: float

    @property
    def uncertainty(self) -> float | None:
        """The larger of the two: a few repeats can agree by luck."""
        return max(filter(None, (self.within, self.between)), default=self.within)


def mean_of_repeats(values: Sequence[float], errors: Sequence[float | None]) -> RepeatMean:
    x, n = np.array(values), len(values)
    sigma = np.array(errors, dtype=float)
    within = None if np.isnan(sigma).any() else float(np.linalg.norm(sigma)) / n
    if n == 1:
        return RepeatMean(float(x[0]), within, None, None, 1.0)
    spread, p_value = float(x.std(ddof=1)), 1.0
    if (sigma > 0).all():
        from scipy.special import chdtrc

        scores = (x - np.average(x, weights=sigma**-2)) / sigma
        p_value = float(chdtrc(n - 1, scores @ scores))
    return RepeatMean(float(x.mean()), within, spread / math.sqrt(n), spread, p_value)


def why_not_repeats(repeats: Sequence[EstimatorResult]) -> str:
    """Why these results cannot be averaged; empty if they can."""
    for a, b in combinations(repeats, 2):
        pair = f"repeats {a.repeat} and {b.repeat}"
        if not same_temperature(a.temperature_k, b.temperature_k):
            return f"{pair} are at {a.temperature_k:g} K and {b.temperature_k:g} K"
        if (a.from_lambda, a.to_lambda) != (b.from_lambda, b.to_lambda):
            return f"{pair} cover different ranges of lambda: {_span(a)} and {_span(b)}"
        if (a.delta_f, a.uncertainty) == (b.delta_f, b.uncertainty):
            return f"{pair} hold the same data"
    return ""


def _span(result: EstimatorResult) -> str:
    return f"{format_lambda(result.from_lambda)} to {format_lambda(result.to_lambda)}"


def _mean_stages(repeats: Sequence[EstimatorResult]) -> tuple[Stage, ...]:
    """Each stage averaged as the total is; none if the repeats divide the path differently."""
    divisions = {tuple((s.name, s.from_lambda, s.to_lambda) for s in r.stages) for r in repeats}
    if len(divisions) > 1:
        return ()
    stages = []
    for runs in zip(*(repeat.stages for repeat in repeats), strict=True):
        mean = mean_of_repeats([run.delta_f for run in runs], [run.uncertainty for run in runs])
        stages.append(
            replace(runs[0], delta_f=Energy(mean.mean), uncertainty=energy(mean.uncertainty))
        )
    return tuple(stages)


def _listed(repeats: Sequence[EstimatorResult]) -> str:
    """Their values, as in "1.0 ± 0.1, 1.6 ± 0.1 kT"."""
    shown, text = repeats[:_MOST_LISTED], ""
    for run in shown:
        is_last = run is shown[-1]
        text += energy_text(
            run.delta_f, error=run.uncertainty, with_unit=is_last, temperature_k=run.temperature_k
        )
        text += "" if is_last else ", "
    if len(repeats) > len(shown):
        text += f" and {len(repeats) - len(shown):,} more"
    return text


def _run_name(run: EstimatorResult) -> str:
    return f"repeat {run.repeat} ({some(run.provenance.inputs, 1)})"


def average_repeats(
    leg: str, repeats: Sequence[EstimatorResult], false_alarm_rate: float
) -> tuple[EstimatorResult, list[Finding]]:
    """Their mean as a result of its own, and `repeats-disagree` if they do."""
    mean = mean_of_repeats([r.delta_f for r in repeats], [r.uncertainty for r in repeats])
    findings = []
    for fact, values in differences({_run_name(run): run.system for run in repeats}).items():
        message = f"the repeats of {leg} differ in {fact.rstrip(',')}: {values}"
        remedy = "analyse each set of runs on its own"
        findings.append(Finding("repeats-differ", message, "caution", leg, remedy, topic=fact))
    if mean.p_value < false_alarm_rate:
        message = "the repeats give " + _listed(repeats)
        message += (
            f", which their error bars do not explain (p = {mean.p_value:.1g}); their scatter is "
            "used instead"
        )
        severity = graded((mean.spread or 0) > 2 and mean.p_value < 1e-6)
        remedy = "run longer, or more repeats"
        findings.append(
            Finding("repeats-disagree", message, severity, leg, remedy, "", mean.spread)
        )
    first = repeats[0]
    provenance = replace(
        first.provenance,
        samples_in=sum(r.provenance.samples_in for r in repeats),
        samples_after_burnin=sum(r.provenance.samples_after_burnin for r in repeats),
        samples_kept=sum(r.provenance.samples_kept for r in repeats),
        inputs=tuple(name for r in repeats for name in r.provenance.inputs),
    )
    result = EstimatorResult(
        delta_f=Energy(mean.mean),
        uncertainty=energy(mean.uncertainty),
        from_lambda=first.from_lambda,
        to_lambda=first.to_lambda,
        lambda_labels=first.lambda_labels,
        reversed=first.reversed,
        provenance=provenance,
        system=first.system,
        stages=_mean_stages(repeats),
        warnings=(*(warning for r in repeats for warning in r.warnings), *findings),
        advice=tuple(
            advice.prefixed(f"Repeat {r.repeat}: ") for r in repeats for advice in r.advice
        ),
        within_run_uncertainty=energy(mean.within),
        between_repeat_uncertainty=energy(mean.between),
        repeat_spread=energy(mean.spread),
        repeats=tuple(repeats),
    )
    return result, findings


def repeat_left_out(repeat: str, leg: str, why: str) -> Finding:
    """The caution for a repeat that is not in the mean of its leg."""
    message = f"{repeat} is not averaged with the other repeats of {leg}: {why}"
    remedy = "check its files, or rename it if it is no repeat"
    return Finding("repeat-left-out", message, "caution", repeat, remedy)


def misfits(runs: Sequence[EstimatorResult]) -> dict[str, str]:
    """Why each run that does not go with the majority, or is a copy, is left out."""

    def agreeing(run: EstimatorResult) -> int:
        return sum(not why_not_repeats([run, other]) for other in runs)

    kept: list[EstimatorResult] = []
    reasons = {}
    for run in sorted(runs, key=agreeing, reverse=True):
        if why := why_not_repeats([*kept, run]):
            reasons[str(run.repeat)] = why
        else:
            kept.append(run)
    return reasons


def unusable_repeats(outcomes: Sequence[Outcome]) -> dict[str, str]:
    """Why each repeat that the leg can do without is left out. If all failed, so does the leg.

    Repeats that differ are left out only where most agree; else nothing says which are right.
    """
    reasons = {}
    results: dict[str, dict[str, EstimatorResult]] = {}
    for outcome in outcomes:
        repeat, job = str(outcome.repeat), outcome.result
        if job and job.results:
            results[repeat] = {r.estimator: replace(r, repeat=repeat) for r in job.results}
        else:
            cause = "; ".join(job.failed.values()) if job else outcome.error
            reasons[repeat] = f"it gave no result: {cause}"
    if not results:
        return {}
    for estimator in next(iter(results.values())):
        if all(estimator in own for own in results.values()):
            odd = misfits([own[estimator] for own in results.values()])
            return reasons | odd if 2 * len(odd) < len(results) else reasons
    return reasons
