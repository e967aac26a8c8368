"""The steps of one job: read, assemble, preprocess, fit, judge."""

import contextlib
from collections.abc import Sequence

import numpy as np

from alchemcore import registry
from alchemcore._plugins.faults import blame, expect
from alchemcore.analysis.fitted import LegAnalyses, LegData
from alchemcore.analysis.path_ranges import within_range
from alchemcore.config.settings import Job, Settings
from alchemcore.data import Finding, Fit
from alchemcore.data.reported import REPORTED
from alchemcore.data.series import source_of_record
from alchemcore.errors import CoreError, PluginError, UnsupportedError
from alchemcore.hookspecs import Estimator
from alchemcore.io.paths import InputFile
from alchemcore.io.reading import Reading, main_family, read_files
from alchemcore.io.request import Request
from alchemcore.numerics.uncertainty import UncertaintyOptions
from alchemcore.options import describe_options
from alchemcore.prep.common_start import CommonStart, find_common_start
from alchemcore.prep.leg import PrepOptions
from alchemcore.progress import under_way
from alchemcore.results.run import JobResult
from alchemcore.runner.leg_inputs import LegInputs
from alchemcore.runner.reported import read_selected, reported_result
from alchemcore.runner.verdict import judge
from alchemcore.text import some


@np.errstate(all="ignore")  # absurd values are refused where a result is built, by name
def analyse(job: Job, files: Sequence[InputFile], settings: Settings) -> JobResult:
    """Run one job. An estimator that fails costs no other.

    Raises:
        CoreError: The files cannot be read, or no estimator gives a result.
    """
    request = request_for(job, settings)
    if job.files.select:
        return reported_result(job, read_selected(files, request, job.files.select), settings)
    reading = read_files(files, request)
    if all(record.kind == REPORTED for record in reading.records) and reading.records:
        return reported_result(job, reading, settings)
    names, left_out = (job.estimators, {}) if job.estimators else _possible_estimators(reading)
    inputs = LegInputs(reading, settings.prep, job.files.chosen_range())
    if settings.prep.common_start:
        inputs.common_start = _common_start(names, inputs, settings)
    leg, errors = _fit_all(names, inputs, settings, by_data=not job.estimators)
    if not leg.analyses:
        raise _shared_cause(errors, reading)

    warnings = list(reading.warnings)
    failed = {name: str(error) for name, error in errors.items()}
    best = leg.analyses[0]
    if not job.estimators:  # the user asked for none of them, so none has failed
        left_out, failed = {**failed, **left_out}, {}
        for name, error in errors.items():
            if isinstance(error, PluginError):
                warnings.append(Finding("estimator-failed", f"{name}: {error}", "info"))
    elif not best.kind.timed and settings.prep != PrepOptions(sort=settings.prep.sort):
        warnings.append(Finding("prep-ignored", best.kind.prep_refusal, "info"))

    results = [judge(analysis, warnings, reading, settings) for analysis in leg.analyses]
    # Both refer back to the leg, and would keep its samples alive while the next is read.
    leg.analyses.clear()
    for error in errors.values():
        error.__traceback__ = error.__context__ = None
    if job.estimators:
        results.sort(key=lambda result: names.index(result.estimator))
    return JobResult(
        results=tuple(results),
        recommended=best.estimator.name,
        left_out=left_out,
        failed=failed,
        unasked=() if job.estimators else tuple(result.estimator for result in results[1:]),
    )


def request_for(job: Job, settings: Settings) -> Request:
    kinds = {registry.estimators[name].takes for name in job.estimators} or None
    return Request.build(
        job.files.parser, settings.parsers, job.files.temperature, kinds, settings.prep.sort
    )


def _possible_estimators(reading: Reading) -> tuple[tuple[str, ...], dict[str, str]]:
    """Those that take the leg's kind of data, the best first; and why each other one does not."""
    family = main_family(reading.records) or tuple(reading.lacks)
    used = {source_of_record(record) for record in reading.records if record.kind in family}
    if others := {source_of_record(record) for record in reading.records} - used:
        message = f"skipped {some(sorted(others))}: another kind of data than the rest of the leg"
        reading.warnings.append(
            Finding("file-skipped", message, "caution", min(others), topic="other-kind")
        )
    classes = sorted(registry.estimators.in_order(), key=lambda cls: cls.rank)
    left_out = {
        cls.name: f"needs {registry.kind_of(cls.takes).description}"
        for cls in classes
        if cls.takes not in family
    }
    return tuple(cls.name for cls in classes if cls.takes in family), left_out


def _common_start(
    names: Sequence[str], inputs: LegInputs, settings: Settings
) -> CommonStart | None:
    """From the influences of a first fit, by the best estimator that gives any."""
    for name in sorted(names, key=lambda name: registry.estimators[name].rank):
        with contextlib.suppress(CoreError):  # the real fit will say why
            estimator = _make_estimator(name, settings)
            if isinstance(estimator.options, UncertaintyOptions):
                with blame(f"the estimator {name!r}"):
                    estimator = type(estimator)(estimator.options, uncertainty="analytic")
            data = inputs.before_detection(estimator)
            if data.prepared is None:
                continue
            fit = _fit(estimator, data)
            if fit.influence and not fit.series:
                return find_common_start(data.prepared.data, fit.influence)
    return None


def _fit_all(
    names: Sequence[str], inputs: LegInputs, settings: Settings, by_data: bool
) -> tuple[LegAnalyses, dict[str, CoreError]]:
    """With `by_data` the user chose no estimator, so each may suit its options to a whole leg."""
    leg = LegAnalyses(settings.analysis, settings.target_unit)
    errors = {}
    for name in names:
        try:
            estimator = _make_estimator(name, settings)
            data = inputs.for_estimator(estimator)
            if by_data and not inputs.states:
                estimator = _suited(estimator, data)
            fit = _fit(estimator, data)
            leg.add(estimator, within_range(fit, inputs.states) if inputs.states else fit, data)
        except CoreError as error:
            errors[name] = error
    return leg, errors


def _shared_cause(errors: dict[str, CoreError], reading: Reading) -> CoreError:
    """Why nothing works. What stops the least demanding estimators stops the others too."""
    if not errors:
        return UnsupportedError(f"{some(reading.used, 3)}: no estimator takes these data")
    held = {record.kind for record in reading.records}
    classes = [registry.estimators[name] for name in errors]
    classes = [cls for cls in classes if cls.takes in held] or classes
    by_kind: dict[str, CoreError] = {}
    for cls in sorted(classes, key=lambda cls: (not cls.adjacent_only, cls.rank)):
        by_kind.setdefault(cls.takes, errors[cls.name])
    first, *others = by_kind.values()
    causes = dict.fromkeys(map(str, (first, *others)))
    return first if len(causes) == 1 else type(first)("; and ".join(causes))


def _make_estimator(name: str, settings: Settings) -> Estimator[object]:
    """With the options of its own table, and else those that the whole run has for it."""
    cls, values = registry.estimators[name], dict(settings.estimators.get(name, {}))
    for spec in describe_options(cls.Options):
        if spec.name == "uncertainty" and settings.uncertainty in spec.choices:
            values.setdefault("uncertainty", settings.uncertainty)
        if spec.name in cls.thresholds and spec.name in settings.checks:
            values.setdefault(spec.name, settings.checks[spec.name])
    with blame(f"the estimator {name!r}"):
        return cls(**values)


def _suited(estimator: Estimator[object], data: LegData) -> Estimator[object]:
    with blame(f"the estimator {estimator.name!r}"):
        values = estimator.options_for(list(data.records))
        return type(estimator)(estimator.options, **values) if values else estimator


def _fit(estimator: Estimator[object], data: LegData) -> Fit:
    who = f"the estimator {estimator.name!r}"
    with blame(who), under_way(f"Fitting {estimator.name}"):
        fit = estimator.fit(list(data.records))
        expect(fit, Fit, who)
        if fault := fit.fault(data.records):
            raise PluginError(f"{who} returned a Fit whose {fault}")
    return fit
