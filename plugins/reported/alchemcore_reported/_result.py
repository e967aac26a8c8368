"""From the estimates of one leg to its result: their mean, and what can be said of it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from alchemcore.campaign import ReportedLeg, average_repeats, repeat_left_out
from alchemcore.data import Finding, ReportedEstimate, differences, graded, same_temperature
from alchemcore.errors import InputError, StateError
from alchemcore.results import EstimatorResult, energy, plain
from alchemcore.text import counted, some
from alchemcore.units import Energy
from alchemcore_reported._duplicates import without_copies, without_summaries

# It holds for every such leg, so it is only a note.
_NO_SAMPLES = Finding(
    "no-samples",
    "the values are as reported, without samples, so their equilibration, convergence and error "
    "bars could not be checked",
    "info",
    remedy="for those checks, analyse the files of samples",
)


def mean_of_estimates(leg: ReportedLeg) -> EstimatorResult:
    """The mean of the repeats. Raises `CoreError` if there is none."""
    records, summaries = without_summaries(leg.estimates)
    records, copies = without_copies(records)
    name, files = records[0].name, some(dict.fromkeys(r.source for r in records), 3)
    if len(legs := dict.fromkeys(record.full_name for record in records)) > 1:
        raise InputError(
            f"{files}: estimates of several legs ({some(legs)}); choose one with `select`, or let "
            "`alchemcore init` write the legs"
        )
    findings = [*summaries, *copies, *_differences(name, records)]
    runs = []
    for number, record in enumerate(records, 1):
        if record.delta_f is None:
            why = f"{record.source} reports that it failed"
            findings.append(repeat_left_out(f"repeat {number}", name, why))
        else:
            run = _result(record, record.delta_f, leg)
            runs.append(replace(run, repeat=str(number)))
    if not runs:
        raise InputError(f"{files}: every run of {name} is reported to have failed")
    temperatures = [run.temperature_k for run in runs]
    if not same_temperature(min(temperatures), max(temperatures)):
        raise StateError(
            f"{files}: the repeats of {name} are at {min(temperatures):g} K and "
            f"{max(temperatures):g} K"
        )
    result = replace(runs[0], repeat=None)
    if len(runs) > 1:
        result, _ = average_repeats(leg.name, runs, leg.thresholds["false_alarm_rate"])
        inputs = tuple(dict.fromkeys(result.provenance.inputs))
        provenance = replace(result.provenance, inputs=inputs)
        result = replace(result, provenance=provenance, details={"selected": records[0].full_name})
    if result.uncertainty is None:
        message = f"{files}: {name} has no error bar"
        remedy = "give the results of the single runs, or run repeats"
        findings.append(Finding("not-checked", message, "caution", name, remedy))
    return replace(result, warnings=(*findings, _NO_SAMPLES, *result.warnings))


def _differences(name: str, records: Sequence[ReportedEstimate]) -> list[Finding]:
    findings = []
    for fact, values in differences({r.source: r.conditions for r in records}).items():
        message = f"the repeats of {name} differ in {fact}: {values}"
        remedy = "analyse each set of runs on its own"
        findings.append(Finding("repeats-differ", message, "caution", name, remedy, topic=fact))
    return findings


def _judged(record: ReportedEstimate, thresholds: Mapping[str, Any]) -> list[Finding]:
    """The figures that the file gives, held to the thresholds of `[checks]`."""
    limits = defaultdict(float, thresholds)  # without the checks' plugin there is no threshold
    findings, place = list(record.warnings), record.source
    if record.overlap is not None and record.overlap < limits["min_overlap"]:
        message = f"{place}: two neighbouring states overlap by {record.overlap:.2g} at most"
        severity = graded(record.overlap < limits["min_overlap"] / 3)
        findings.append(Finding("poor-overlap", message, severity, record.source, "add windows"))
    samples = record.effective_samples
    if samples is not None and samples < limits["min_effective_samples"]:
        message = f"{place}: rests on {counted(round(samples), 'independent sample')} per state"
        findings.append(Finding("few-samples", message, "caution", record.source, "run longer"))
    return findings


def _result(record: ReportedEstimate, delta_f: float, leg: ReportedLeg) -> EstimatorResult:
    provenance = replace(
        leg.provenance, temperature_k=record.temperature_k, inputs=(record.source,)
    )
    return EstimatorResult(
        delta_f=Energy(delta_f),
        uncertainty=energy(record.uncertainty),
        from_lambda=0.0,
        to_lambda=1.0,
        provenance=provenance,
        system=dict(record.model) or None,
        warnings=tuple(_judged(record, leg.thresholds)),
        details=plain({**record.details, "selected": record.full_name}),
    )
