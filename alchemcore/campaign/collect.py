"""From the outcomes of all jobs to the result of the run."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from alchemcore import registry
from alchemcore._plugins.faults import blame, naming
from alchemcore.campaign.legs import leg_of
from alchemcore.campaign.means import add_as_run, average_legs, without_failures
from alchemcore.campaign.review import reviewed, revise_errors, with_revised_errors
from alchemcore.campaign.sums import LegResults, Remarks, combine
from alchemcore.config.settings import Campaign, Values
from alchemcore.data import Finding, verdict_of
from alchemcore.errors import CoreError
from alchemcore.results import NetworkResult, RunResult, RunWarning
from alchemcore.results.codec import Json, plain
from alchemcore.results.run import Outcome


def collect(
    outcomes: Sequence[Outcome], campaign: Campaign, notes: Iterable[Finding], settings: Values
) -> RunResult:
    """Legs, then their means, then sums, then combiners.

    `notes` belong to no leg, and `settings` is the table `[checks]`.
    """
    by_leg = defaultdict(list)
    for outcome in outcomes:
        by_leg[outcome.leg].append(outcome)
    legs = {name: leg_of(own, campaign.false_alarm_rate) for name, own in by_leg.items()}
    means = {}
    for name, repeats in campaign.means.items():
        means[name] = without_failures(repeats, legs)
    for repeats in means.values():
        for name in repeats.left_out:
            if not legs[name].results:  # the mean says why, and the run can do without it
                legs[name] = legs[name].excused()

    results = tuple(result for leg in legs.values() for result in leg.results)
    summaries = tuple(leg.summary for leg in legs.values())
    terms = LegResults(results, summaries, campaign.estimators, campaign.false_alarm_rate)
    remarks = Remarks()
    combined = []
    for name, repeats in means.items():
        sums = [member for member in repeats.members if member in campaign.sums]
        lost = [member for member in sums if not add_as_run(member, campaign.sums[member], terms)]
        left_out = {**repeats.left_out, **dict.fromkeys(lost, "it has no value")}
        combined += average_legs(name, replace(repeats, left_out=left_out), terms, remarks)
    # A run that is in a mean keeps its own error bar.
    averaged = {member for repeats in means.values() for member in repeats.members}
    averaged |= {leg for name in averaged & set(campaign.sums) for leg in campaign.sums[name].legs}
    alike = [name for name, repeats in means.items() if repeats.alike]  # the rest may well scatter
    revise_errors([n for n in (*legs, *alike) if n not in averaged], terms, settings, remarks)
    results = tuple(terms.result(str(own.leg), own.estimator) or own for own in results)
    combined = [with_revised_errors(mean, terms) for mean in combined]
    for name, combination in campaign.sums.items():
        combined += combine(name, combination, terms, remarks)
    network, extras = _call_combiners(campaign.combiners, terms, remarks)
    combined += remarks.sums

    warnings = [RunWarning(finding=note) for note in notes]
    warnings += [warning for leg in legs.values() for warning in leg.warnings]
    warnings += [RunWarning(finding=finding) for finding in remarks.findings]
    failures = [failure for leg in legs.values() for failure in leg.failures]
    run = RunResult(
        results=results,
        combined=tuple(combined),
        network=network,
        extras=extras or None,
        legs=summaries,
        failures=(*failures, *remarks.failures),
        warnings=tuple(warnings),
        verdict=verdict_of(warning.finding for warning in warnings),
    )
    return reviewed(run, settings)


def _call_combiners(
    tables: Mapping[str, object], legs: LegResults, remarks: Remarks
) -> tuple[NetworkResult | None, dict[str, Json]]:
    """The network, which has a place of its own in a result, and whatever else they give."""
    network, extras = None, {}
    for name, options in tables.items():
        who = f"the combiner {name!r}"
        try:
            with blame(who):
                value = registry.combiners[name].combine(legs, options, remarks)
                if isinstance(value, NetworkResult):
                    network = value
                elif value is not None:
                    extras[name] = plain(value, float)
        except CoreError as error:
            remarks.fail(name, naming(who, error))
    return network, extras
