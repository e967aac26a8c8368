"""The steps of a job whose files hold finished estimates, on which no estimator runs."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from alchemcore import registry
from alchemcore._plugins.faults import blame, expect
from alchemcore.campaign import ReportedLeg
from alchemcore.config.impossible_options import check_option_classes
from alchemcore.config.settings import Job, Settings
from alchemcore.data import Finding, Record, ReportedEstimate
from alchemcore.data.reported import REPORTED
from alchemcore.errors import InputError, UnsupportedError
from alchemcore.io.file_cache import file_cache
from alchemcore.io.paths import InputFile
from alchemcore.io.reading import Reading, read_files
from alchemcore.io.request import Request
from alchemcore.options import option_values
from alchemcore.prep.leg import PrepOptions
from alchemcore.results import EstimatorResult, Provenance
from alchemcore.results.codec import plain
from alchemcore.results.run import JobResult
from alchemcore.text import some, suggest


def read_selected(files: Sequence[InputFile], request: Request, select: str) -> Reading:
    """The estimates of the leg `select`, which may be given by any of its names."""

    def read_all() -> tuple[Reading, dict[str, list[Record]]]:
        reading = read_files(files, request._replace(kinds=frozenset([REPORTED])))
        by_name: dict[str, list[Record]] = defaultdict(list)
        for record in reading.records:
            if isinstance(record, ReportedEstimate):
                for name in {record.leg, record.name, record.full_name}:
                    by_name[name].append(record)
        return reading, by_name

    reading, by_name = file_cache().same_as_last((files, request), read_all)
    if select not in by_name:
        names = {record.name for record in reading.records if isinstance(record, ReportedEstimate)}
        hint = suggest(select, names)
        raise InputError(f"{some(reading.used, 3)}: no estimate of {select!r}; {hint}")
    return replace(reading, records=by_name[select])


def reported_result(job: Job, reading: Reading, settings: Settings) -> JobResult:
    """What the plugin that describes this kind of data makes of the estimates."""
    files, finish = some(reading.used, 3), registry.kind_of(REPORTED).finish
    if finish is None:
        raise UnsupportedError(f"{files}: finished estimates need the plugin `reported`")
    if part := job.files.chosen_range():
        raise UnsupportedError(f"{files}: {part.key} needs samples, and these are estimates")
    thresholds = {}
    for cls in check_option_classes():
        thresholds.update(option_values(settings.check_options(cls)))
    records = [record for record in reading.records if isinstance(record, ReportedEstimate)]
    leg = ReportedLeg(job.leg, records, _provenance(reading), thresholds)
    with blame("the plugin for reported estimates"):
        result = finish(leg)
    expect(result, EstimatorResult, "the plugin for reported estimates")
    warnings = [*reading.warnings, *result.warnings]
    harmless = {"sort": True, "common_start": False, "u_nk_observable": "auto"}
    if option_values(settings.prep) | harmless != option_values(PrepOptions()) | harmless:
        message = "preprocessing does not apply to reported estimates"
        warnings.append(Finding("prep-ignored", message, "info"))
    result = replace(result, warnings=tuple(dict.fromkeys(warnings)))
    return JobResult(results=(result,), recommended=REPORTED, left_out={}, failed={})


def _provenance(reading: Reading) -> Provenance:
    parsers = sorted(set(reading.used.values()))
    plugins = [registry.parsers.plugin(parser) for parser in parsers]
    prep = plain(option_values(PrepOptions()))
    del prep["u_nk_observable"]
    return replace(
        Provenance.without_samples(REPORTED, temperature_k=0),
        prep=prep,
        plugins={plugin.name: plugin.version for plugin in plugins},
        parsers={parser: plain(option_values(reading.options[parser])) for parser in parsers},
    )
