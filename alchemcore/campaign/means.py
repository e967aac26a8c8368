"""The mean of legs that are repeats, and that each keep their own results."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import replace

from alchemcore.campaign.legs import Leg
from alchemcore.campaign.repeats import average_repeats, misfits, repeat_left_out, why_not_repeats
from alchemcore.campaign.sums import LegResults, Remarks
from alchemcore.config.settings import Combination
from alchemcore.errors import CoreError
from alchemcore.project import Repeats
from alchemcore.results import CombinedResult, EstimatorResult, energy
from alchemcore.units import Energy


def without_failures(repeats: Repeats, legs: Mapping[str, Leg]) -> Repeats:
    """Those that gave no result are left out. If all failed, nothing is left to speak of."""
    family = [*repeats.members, *repeats.left_out]
    failed = [name for name in family if name in legs and not legs[name].results]
    if failed == family:
        return Repeats(members=())
    left_out = dict(repeats.left_out)
    for name in failed:
        left_out[name] = f"it gave no result: {legs[name].failures[0].message}"
    members = tuple(name for name in repeats.members if name not in left_out)
    return replace(repeats, members=members, left_out=left_out)


def add_as_run(name: str, combination: Combination, results: LegResults) -> bool:
    """Let a sum be averaged as one run of a leg is. Returns whether it has a value."""
    for estimator in results.estimators(combination.legs):
        with contextlib.suppress(CoreError):  # the sum's own entry says why
            total = results.total(combination, estimator)
            parts = [part for leg in combination.legs if (part := results.result(leg, estimator))]
            run = EstimatorResult(
                delta_f=Energy(total.value),
                uncertainty=energy(total.uncertainty),
                from_lambda=0.0,
                to_lambda=1.0,
                provenance=parts[0].provenance,
                warnings=(*(w for part in parts for w in part.warnings), *total.findings),
                system=parts[0].system,
            )
            results.add(name, estimator, run)
    return results.result(name) is not None


def average_legs(
    name: str, repeats: Repeats, results: LegResults, remarks: Remarks
) -> list[CombinedResult]:
    """Their mean by each estimator that all have. It is added to `results`, for sums to use."""
    left_out = dict(repeats.left_out)
    usable = [member for member in repeats.members if member not in left_out]
    if usable:
        left_out |= misfits(_runs(usable, results.estimators(usable)[0], results))
    usable = [leg for leg in usable if leg not in left_out]
    cautions = [repeat_left_out(leg, name, why) for leg, why in left_out.items()]
    remarks.findings += cautions
    if not usable:
        return []

    means: list[CombinedResult] = []
    for estimator in results.estimators(usable):
        runs = _runs(usable, estimator, results)
        if len(runs) < len(usable) or why_not_repeats(runs):
            continue
        mean, findings = average_repeats(
            name, runs, results.false_alarm_rate if repeats.alike else 0
        )
        results.add(name, estimator, replace(mean, warnings=(*mean.warnings, *cautions)))
        if not means:  # the verdict follows the recommended estimator
            remarks.findings += [finding.prefixed(f"{name}: ") for finding in findings]
        means.append(
            CombinedResult(
                name=name,
                estimator=estimator,
                delta_f=mean.delta_f,
                uncertainty=mean.uncertainty,
                terms=dict.fromkeys(usable, 1 / len(usable)),
                verdict=mean.verdict,
                temperature_k=mean.temperature_k,
                repeats=tuple(usable),
                within_run_uncertainty=mean.within_run_uncertainty,
                between_repeat_uncertainty=mean.between_repeat_uncertainty,
                repeat_spread=mean.repeat_spread,
                left_out=left_out,
                stages=mean.stages,
            )
        )
    # The one repeat that is left has its own result already.
    return [] if left_out and len(usable) == 1 else means


def _runs(legs: Sequence[str], estimator: str, results: LegResults) -> list[EstimatorResult]:
    """Each from its first state to its last, as in every sum."""
    runs = []
    for leg in legs:
        if (run := results.result(leg, estimator)) is None:
            continue
        if run.reversed:
            run = replace(
                run,
                delta_f=Energy(-run.delta_f),
                from_lambda=run.to_lambda,
                to_lambda=run.from_lambda,
                reversed=False,
                stages=(),
            )
        runs.append(replace(run, repeat=leg))
    return runs
