"""The steps of a job whose files hold estimates and no samples: choose, judge, average."""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from alchemcore import registry
from alchemcore._version import __version__
from alchemcore.campaign.repeats import average_repeats, repeat_left_out
from alchemcore.config.scope import check_option_classes
from alchemcore.config.settings import Job, Settings
from alchemcore.data import Finding, ReportedEstimate, graded, same_temperature
from alchemcore.data.reported import REPORTED
from alchemcore.data.series import source_of_record
from alchemcore.errors import InputError, StateError, UnsupportedError
from alchemcore.io.finding import InputFile
from alchemcore.io.parsing import Request
from alchemcore.io.reading import Reading, read_files
from alchemcore.io.reported import samples_behind, samples_note, without_copies, without_summaries
from alchemcore.options import option_values
from alchemcore.prep.leg import PrepOptions
from alchemcore.results import EstimatorResult
from alchemcore.results.codec import energy, plain
from alchemcore.results.estimate import Provenance
from alchemcore.results.run import JobResult
from alchemcore.text import counted, some, suggest
from alchemcore.units import Energy


class Estimates:
    """The reported estimates among what was read, under each name that `select` may give."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.records = [r for r in reading.records if isinstance(r, ReportedEstimate)]
        others = {source_of_record(r) for r in reading.records if r.kind != REPORTED}
        self.own_samples = samples_behind(self.records, sorted(others)) if self.records else []
        self.are_all = bool(self.records) and len(self.own_samples) == len(others)
        self.by_name: dict[str, list[ReportedEstimate]] = defaultdict(list)
        for record in self.records:
            for name in {record.leg, record.name, record.full_name}:
                self.by_name[name].append(record)

    def give_way(self) -> None:
        """Take them out of the reading, as the leg has samples that are not theirs."""
        reading, sources = self.reading, sorted({record.source for record in self.records})
        if sources:
            reading.records = [record for record in reading.records if record.kind != REPORTED]
            reading.used = {name: p for name, p in reading.used.items() if name not in sources}
            message = f"skipped {some(sources, 3)}: finished estimates, in a leg that has samples"
            reading.warnings.append(
                Finding("file-skipped", message, "info", sources[0], topic="estimates")
            )


_last_read: list[tuple[object, Estimates]] = []


def read_estimates(files: Sequence[InputFile], request: Request) -> Estimates:
    """One table may hold every leg of a network, so the files last read are kept for the next."""
    stats = [os.stat(file.path) for file in files if os.path.exists(file.path)]
    stamps = [(stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns) for stat in stats]
    parsers = [(type(ready.parser), ready.options) for ready in request.parsers]
    key = (list(files), stamps, parsers, request.temperature_k)
    for known, estimates in _last_read:
        if known == key:
            return estimates
    estimates = Estimates(read_files(files, request._replace(kinds=frozenset([REPORTED]))))
    _last_read[:] = [(key, estimates)]
    return estimates


def reported_result(job: Job, estimates: Estimates, settings: Settings) -> JobResult:
    """The mean of the repeats of the job's leg. Raises `CoreError` if there is none."""
    records, summaries = without_summaries(_selected(job, estimates))
    records, copies = without_copies(records)
    name, files = records[0].name, some(dict.fromkeys(r.source for r in records), 3)
    if len(legs := dict.fromkeys(record.full_name for record in records)) > 1:
        raise InputError(
            f"{files}: estimates of several legs ({some(legs)}); choose one with `select`, or let "
            "`alchemcore init` write the legs"
        )
    if part := job.files.chosen_range():
        raise UnsupportedError(f"{files}: {part.key} needs samples, and these are estimates")
    findings = [*estimates.reading.warnings, *summaries, *copies]
    findings += samples_note(estimates.own_samples) + _differences(name, records)
    runs = []
    for number, record in enumerate(records, 1):
        if record.delta_f is None:
            why = f"{record.source} reports that it failed"
            findings.append(repeat_left_out(f"repeat {number}", name, why))
        else:
            run = _result(record, record.delta_f, estimates.reading, settings)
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
        result, _ = average_repeats(job.leg, runs, settings.false_alarm_rate)
        inputs = tuple(dict.fromkeys(result.provenance.inputs))
        provenance = replace(result.provenance, inputs=inputs)
        result = replace(result, provenance=provenance, details={"selected": records[0].full_name})
    if result.uncertainty is None:
        message = f"{files}: {name} has no error bar"
        remedy = "give the results of the single runs, or run repeats"
        findings.append(Finding("not-checked", message, "caution", name, remedy))
    findings += _limits(settings)
    result = replace(result, warnings=tuple(dict.fromkeys([*findings, *result.warnings])))
    return JobResult(results=(result,), recommended=REPORTED, left_out={}, failed={})


def _selected(job: Job, estimates: Estimates) -> list[ReportedEstimate]:
    select = job.files.select
    if not select:
        return estimates.records
    if select not in estimates.by_name:
        hint = suggest(select, sorted({record.name for record in estimates.records}))
        raise InputError(f"{some(estimates.reading.used, 3)}: no estimate of {select!r}; {hint}")
    return estimates.by_name[select]


def _differences(name: str, records: Sequence[ReportedEstimate]) -> list[Finding]:
    texts: dict[str, dict[str, str]] = defaultdict(dict)
    for record in records:
        for condition, text in record.conditions.items():
            texts[condition].setdefault(text, record.source)
    findings = []
    for condition, sources in texts.items():
        if len(sources) > 1:
            listed = some((f"{text} in {source}" for text, source in sources.items()), 3)
            message = f"the repeats of {name} differ in {condition}: {listed}"
            remedy = "analyse each set of runs on its own"
            findings.append(Finding("repeats-differ", message, "caution", name, remedy))
    return findings


def _limits(settings: Settings) -> list[Finding]:
    """What cannot be done without samples. It holds for every such leg, so it is only a note."""
    message = (
        "the values are as reported, without samples, so their equilibration, convergence and "
        "error bars could not be checked"
    )
    remedy = "for those checks, analyse the files of samples"
    notes = [Finding("no-samples", message, "info", remedy=remedy)]
    harmless = {"sort": True, "common_start": False, "u_nk_observable": "auto"}
    if option_values(settings.prep) | harmless != option_values(PrepOptions()) | harmless:
        message = "preprocessing does not apply to reported estimates"
        notes.append(Finding("prep-ignored", message, "info"))
    return notes


def _judged(record: ReportedEstimate, settings: Settings) -> list[Finding]:
    """The figures that the file gives, held to the thresholds of `[checks]`."""
    limits: dict[str, float] = defaultdict(float)
    for cls in check_option_classes():
        for key, value in option_values(settings.check_options(cls)).items():
            if isinstance(value, int | float):
                limits[key] = value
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


def _result(
    record: ReportedEstimate, delta_f: float, reading: Reading, settings: Settings
) -> EstimatorResult:
    parser = reading.used.get(record.source) or next(iter(reading.used.values()))
    plugin = registry.parsers.plugin(parser)
    prep = plain(option_values(PrepOptions()))
    del prep["u_nk_observable"]
    provenance = Provenance(
        estimator=REPORTED,
        temperature_k=record.temperature_k,
        prep=prep,
        windows=0,
        samples_in=0,
        samples_after_burnin=0,
        samples_kept=0,
        version=__version__,
        plugins={plugin.name: plugin.version},
        estimator_options={},
        parsers={parser: plain(option_values(reading.options[parser]))},
        inputs=(record.source,),
    )
    return EstimatorResult(
        delta_f=Energy(delta_f),
        uncertainty=energy(record.uncertainty),
        from_lambda=0.0,
        to_lambda=1.0,
        provenance=provenance,
        warnings=tuple(_judged(record, settings)),
        details=plain({**record.details, "selected": record.full_name}),
    )
