"""One job: files, windows, preprocessing, fits, checks. Its summary is plain data, in kT."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from alchemcore import registry
from alchemcore._loading import blame, expect
from alchemcore.data import Finding, Fit
from alchemcore.errors import CoreError, PluginError, UnsupportedError
from alchemcore.hookspecs import Estimator
from alchemcore.io.assembly import assemble, has_gaps
from alchemcore.io.finding import InputFile
from alchemcore.io.reading import WINDOW_KINDS, Mapper, Reading, Request, kind_name, read_files
from alchemcore.options import describe_options
from alchemcore.prep.leg import PreparedLeg, PrepOptions, prepare_leg
from alchemcore.runner.config import NO_PREP_FOR_SWITCHES
from alchemcore.runner.judging import Fitted, judge
from alchemcore.runner.settings import Job, Settings
from alchemcore.text import printable, some

Summary = dict[str, Any]


class _Data(NamedTuple):
    series: list[Any]
    prepared: PreparedLeg | None
    warnings: list[Finding]


def make_estimator(name: str, settings: Settings) -> Estimator[Any]:
    cls, values = registry.estimators[name], dict(settings.estimators.get(name, {}))
    for spec in describe_options(cls.Options):
        if spec.name == "uncertainty" and settings.uncertainty in spec.choices:
            values.setdefault("uncertainty", settings.uncertainty)
    with blame(f"the estimator {name!r}"):
        return cls(**values)


def request_for(job: Job, settings: Settings) -> Request:
    kinds = {registry.estimators[name].takes for name in job.estimators} or None
    return Request.build(job.files.parser, settings.parsers, job.files.temperature, kinds)


def main_family(records: Sequence[Any]) -> tuple[str, ...]:
    """The kinds of data that a leg is made of, where its files could be read in several ways."""
    sources: dict[tuple[str, ...], set[str]] = defaultdict(set)
    for record in records:
        family = WINDOW_KINDS if record.kind in WINDOW_KINDS else (record.kind,)
        sources[family].add(getattr(record, "source", ""))
    # A switch can look like a window at its first lambda. Many files at just the ends are switches.
    states = {record.states for record in records if record.kind == "dhdl"}
    piled = len(states) <= 2 and len(sources.get(WINDOW_KINDS, ())) > max(len(states), 1)
    if (
        (piled or len(states) == 1)
        and ("switches",) in sources
        and all(r.kind != "u_nk" for r in records)
    ):
        return ("switches",)
    return max(sources, key=lambda f: (len(sources[f]), f == WINDOW_KINDS), default=())


class _Leg:
    """The data of one job, assembled and preprocessed once for all estimators that can share it."""

    def __init__(self, reading: Reading, prep: PrepOptions) -> None:
        self.reading, self.prep = reading, prep
        self.ready: dict[tuple[str, bool], _Data | CoreError] = {}

    def data(self, estimator: Estimator[Any]) -> _Data:
        kind = estimator.takes
        records = self.reading.of_kind(kind)
        adjacent = estimator.adjacent_only and kind == "u_nk" and any(map(has_gaps, records))
        if (kind, adjacent) not in self.ready:
            try:
                self.ready[kind, adjacent] = self.prepare(kind, records, adjacent)
            except CoreError as error:
                self.ready[kind, adjacent] = error
        found = self.ready[kind, adjacent]
        if isinstance(found, CoreError):
            raise found
        return found

    def prepare(self, kind: str, records: list[Any], adjacent: bool) -> _Data:
        warnings: list[Finding] = []
        if kind in WINDOW_KINDS:
            records, warnings = assemble(records, adjacent)
        if not hasattr(records[0], "time_ps"):
            return _Data(records, None, warnings)
        prepared = prepare_leg(records, self.prep)
        if self.prep.u_nk_observable == "auto" and prepared.observable == "epot":
            message = "energies at a neighbouring state overflow, so the windows are judged by epot"
            warnings.append(Finding("observable-fallback", message, "info"))
        return _Data(prepared.data, prepared, warnings)


@np.errstate(all="ignore")  # absurd values are refused where a result is built, by name
def analyse(
    job: Job, files: Sequence[InputFile], settings: Settings, mapper: Mapper = map
) -> Summary:
    """Run one job. An estimator that fails costs no other.

    Raises:
        CoreError: The files cannot be read, or no estimator gives a result.
    """
    reading = read_files(files, request_for(job, settings), mapper)
    leg = _Leg(reading, settings.prep)
    names, left_out = (job.estimators, {}) if job.estimators else _possible(reading)
    fitted: list[Fitted] = []
    errors: dict[str, CoreError] = {}
    for name in names:
        try:
            fitted.append(_fit(make_estimator(name, settings), leg))
        except CoreError as error:
            errors[name] = error
    if not fitted:
        raise next(
            iter(errors.values()),
            UnsupportedError(f"{some(reading.used, 3)}: no estimator takes these data"),
        )
    fitted.sort(key=lambda one: one.estimator.rank)
    warnings, failed = list(reading.warnings), {name: str(error) for name, error in errors.items()}
    if not job.estimators:
        left_out, failed = {**failed, **left_out}, {}
        warnings += [
            Finding("estimator-failed", f"{name}: {error}", "info")
            for name, error in errors.items()
            if isinstance(error, PluginError)
        ]
    elif fitted[0].prepared is None and settings.prep != PrepOptions():
        warnings.append(Finding("prep-ignored", NO_PREP_FOR_SWITCHES, "info"))
    results = judge(fitted, warnings, reading, settings, automatic=not job.estimators)
    if job.estimators:
        results.sort(key=lambda result: names.index(result["provenance"]["estimator"]))
    return {
        "results": results,
        "recommended": fitted[0].estimator.name,
        "left_out": left_out,
        "failed": failed,
    }


def _possible(reading: Reading) -> tuple[tuple[str, ...], dict[str, str]]:
    family = main_family(reading.records) or tuple(reading.lacks)
    used = {r.source for r in reading.records if r.kind in family and hasattr(r, "source")}
    others = {getattr(r, "source", "") for r in reading.records if r.kind not in family} - used
    if others:
        message = f"skipped {some(sorted(others))}: another kind of data than the rest of the leg"
        reading.warnings.append(Finding("file-skipped", message, "caution", min(others)))
    classes = []
    left_out = {}
    for name in registry.estimators:
        try:
            classes.append(registry.estimators[name])
        except PluginError as error:
            left_out[name] = printable(str(error))
    classes.sort(key=lambda cls: cls.rank)
    for cls in classes:
        if cls.takes not in family:
            left_out[cls.name] = f"needs {kind_name(cls.takes)}"
    return tuple(cls.name for cls in classes if cls.takes in family), left_out


def _fit(estimator: Estimator[Any], leg: _Leg) -> Fitted:
    data = leg.data(estimator)
    who = f"the estimator {estimator.name!r}"
    with blame(who):
        fit = estimator.fit(list(data.series))
    expect(fit, Fit, who)
    if fault := fit.fault(data.series):
        raise PluginError(f"{who} returned a Fit whose {fault}")
    return Fitted(estimator, fit, data.series, data.prepared, data.warnings)
