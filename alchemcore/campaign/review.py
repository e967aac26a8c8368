"""Asking the checks about a whole campaign. One that fails at this costs only its own part."""

from collections.abc import Sequence
from dataclasses import replace

from alchemcore import registry
from alchemcore._plugins.faults import blame, expect, naming
from alchemcore.campaign.sums import LegResults, Remarks
from alchemcore.config.settings import Values, check_options
from alchemcore.data import Finding
from alchemcore.data.findings import worst
from alchemcore.errors import CoreError
from alchemcore.results import CombinedResult, EstimatorResult, RunResult, RunWarning


def revise_errors(
    names: Sequence[str], results: LegResults, settings: Values, remarks: Remarks
) -> None:
    for check in registry.checks.in_order():
        who = f"`error_bars` of the check {check.name!r}"
        try:
            with blame(who):
                options: object = check_options(settings, check.Options)
                for estimator, legs in results.by_estimator(names).items():
                    for name, result in check.error_bars(legs, options).items():
                        expect(result, EstimatorResult, who)
                        results.add(name, estimator, result)
        except CoreError as error:
            remarks.findings.append(Finding("plugin-failed", naming(who, error)))


def with_revised_errors(mean: CombinedResult, results: LegResults) -> CombinedResult:
    own = results.result(mean.name, mean.estimator)
    if own is None:
        return mean
    return replace(mean, uncertainty=own.uncertainty, stages=own.stages, scatter=own.scatter)


def reviewed(run: RunResult, settings: Values) -> RunResult:
    for check in registry.checks.in_order():
        who = f"`review` of the check {check.name!r}"
        try:
            with blame(who):
                revised = check.review(run, check_options(settings, check.Options))
                expect(revised, RunResult, who)
                run = revised
        except CoreError as error:
            fault = RunWarning(finding=Finding("plugin-failed", naming(who, error)))
            verdict = worst([run.verdict, "caution"])
            run = replace(run, warnings=(*run.warnings, fault), verdict=verdict)
    return run
