"""From the outcomes of a leg's jobs to its results, failures and warnings."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from alchemcore import registry
from alchemcore.campaign.repeats import (
    average_repeats,
    repeat_left_out,
    unusable_repeats,
    why_not_repeats,
)
from alchemcore.data import Finding, verdict_of
from alchemcore.data.contents import MissingTemperature
from alchemcore.data.findings import SEVERITIES
from alchemcore.results import EstimatorResult, Failure, LegSummary, RunWarning
from alchemcore.results.run import Outcome


class Leg(NamedTuple):
    """One result for each estimator: that of the leg's only run, or the mean of its repeats."""

    results: list[EstimatorResult]
    failures: list[Failure]
    warnings: list[RunWarning]
    summary: LegSummary

    def excused(self) -> "Leg":
        """Without its failure, for a leg that the run can do without."""
        return Leg([], [], [], replace(self.summary, verdict="ok"))


class _Subject(NamedTuple):
    """What a warning is about. `message` is set where the rest does not tell two apart."""

    repeat: str | None
    code: str
    place: str
    message: str | None = None


class _Log:
    """What went wrong in one leg. Estimators that find one fault at one place give one warning."""

    def __init__(self, leg: str) -> None:
        self.leg = leg
        self.failures: list[Failure] = []
        self.warnings: dict[_Subject, RunWarning] = {}

    def note(
        self, finding: Finding, repeat: str | None, estimator: str | None, aside: bool = False
    ) -> None:
        """`aside` is for an estimator that nobody asked for: it leaves the verdict alone."""
        subject = _Subject(repeat, finding.code, finding.place)
        is_plugins_fault = finding.code == "plugin-failed"
        if estimator is None or is_plugins_fault:
            subject = subject._replace(message=finding.message)
        if aside:
            finding = finding.prefixed(f"{estimator}: ")._replace(severity="info")
        known = self.warnings.get(subject)
        if known and known.estimator == estimator and known.finding.message != finding.message:
            # One estimator has found two faults of a kind at one place.
            subject = subject._replace(message=finding.message)
            known = self.warnings.get(subject)
        if known is None or _is_worse(finding, known.finding):
            self.warnings[subject] = RunWarning(
                finding=finding,
                leg=self.leg,
                repeat=repeat,
                estimator=estimator,
                aside=aside and not is_plugins_fault,
            )

    def fail(
        self, message: str, repeat: str | None = None, estimator: str | None = None, topic: str = ""
    ) -> None:
        failure = Failure(leg=self.leg, repeat=repeat, estimator=estimator, message=message)
        self.failures.append(failure)
        finding = Finding("leg-failed", message, "unreliable", topic=topic)
        if estimator:
            finding = Finding("estimator-failed", f"{estimator}: {message}", "unreliable")
        self.note(finding, repeat, None)

    def leave_out(self, repeat: str, why: str, estimator: str | None = None) -> Finding:
        caution = repeat_left_out(f"repeat {repeat}", self.leg, why)
        self.note(caution, repeat, estimator)
        return caution


def _is_worse(finding: Finding, other: Finding) -> bool:
    return SEVERITIES.index(finding.severity) > SEVERITIES.index(other.severity)


def phase_of(name: str, result: EstimatorResult) -> str:
    """A leg's phase, such as "complex", by its name or else by its folders; or nothing."""
    for path in (name, *result.provenance.inputs[:1]):
        for layout in registry.layouts.in_order():
            if phase := layout.phase_of(path):
                return phase
    return ""


def leg_of(outcomes: Sequence[Outcome], false_alarm_rate: float) -> Leg:
    """`outcomes` has one entry for each repeat of the leg."""
    log = _Log(outcomes[0].leg)
    unusable = unusable_repeats(outcomes)
    cautions = [log.leave_out(repeat, why) for repeat, why in unusable.items()]
    used = [outcome for outcome in outcomes if str(outcome.repeat) not in unusable]
    runs, lacking = _by_estimator(used, log)

    # A mean that lacked a repeat with no caution would pass for the whole.
    complete = [name for name in runs if len(runs[name]) + len(lacking[name]) == len(used)]
    chosen_by_data = any(outcome.result and outcome.result.unasked for outcome in used)
    results = []
    for estimator in complete:
        own = runs[estimator]
        if own[0].repeat is None:
            results.append(replace(own[0], leg=log.leg))
        elif fault := why_not_repeats(own):
            log.fail(fault, estimator=estimator)
        else:
            mean, findings = average_repeats(log.leg, own, false_alarm_rate)
            for finding in findings:
                log.note(finding, None, estimator, chosen_by_data and estimator != complete[0])
            warnings = (*mean.warnings, *cautions, *lacking[estimator])
            results.append(replace(mean, leg=log.leg, warnings=warnings))
    if not results and not log.failures:
        log.fail("no estimator gave a result for every repeat")
    summary = _summary(outcomes, used, results, log)
    return Leg(results, log.failures, list(log.warnings.values()), summary)


def _by_estimator(
    outcomes: Sequence[Outcome], log: _Log
) -> tuple[dict[str, list[EstimatorResult]], dict[str, list[Finding]]]:
    """Each estimator's result for each repeat, and its caution for each repeat that it lacks."""
    for outcome in outcomes:
        if outcome.error:
            topic = "temperature" if isinstance(outcome.error, MissingTemperature) else ""
            log.fail(str(outcome.error), outcome.repeat, topic=topic)
    jobs = {outcome.repeat: outcome.result for outcome in outcomes if outcome.result}
    working = {result.estimator for job in jobs.values() for result in job.results}
    runs, lacking = defaultdict(list), defaultdict(list)
    for repeat, job in jobs.items():
        for estimator, message in job.failed.items():
            if estimator in working:
                why = f"{estimator} gave no result for it: {message}"
                lacking[estimator].append(log.leave_out(str(repeat), why, estimator))
            else:
                log.fail(message, repeat, estimator)
        for result in job.results:
            for finding in result.warnings:
                log.note(finding, repeat, result.estimator, result.estimator in job.unasked)
            runs[result.estimator].append(replace(result, repeat=repeat))
    return runs, lacking


def _summary(
    outcomes: Sequence[Outcome], used: Sequence[Outcome], results: list[EstimatorResult], log: _Log
) -> LegSummary:
    jobs = [outcome.result for outcome in used if outcome.result]
    names = [result.estimator for result in results]
    preferred = [job.recommended for job in jobs] + names
    return LegSummary(
        name=log.leg,
        inputs=tuple(path for outcome in outcomes for path in outcome.inputs),
        recommended=next((name for name in preferred if name in names), None),
        left_out={name: why for job in jobs for name, why in job.left_out.items()},
        reused=all(outcome.reused for outcome in outcomes),
        verdict=verdict_of(warning.finding for warning in log.warnings.values()),
    )
