"""The steps from one fit to its result: checks, advice, and what `[analysis]` asks for.

A plugin's fault in any of them costs only that part, and is reported among the findings.
"""

import contextlib
import functools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from alchemcore import registry
from alchemcore._plugins.faults import blame, expect, naming
from alchemcore.analysis import Analysis, CheckOptions
from alchemcore.config.settings import Settings
from alchemcore.data import Advice, Finding, Severity
from alchemcore.data.sentences import as_message
from alchemcore.errors import CoreError
from alchemcore.hookspecs import Check
from alchemcore.io.reading import Reading
from alchemcore.progress import in_steps
from alchemcore.results import EstimatorResult, OverlapSummary, from_analysis
from alchemcore.results.codec import JsonObject, plain


def judge(
    analysis: Analysis, warnings: Sequence[Finding], reading: Reading, settings: Settings
) -> EstimatorResult:
    """`warnings` are those about the leg's files, which all of its results carry."""
    findings = list(analysis.fit.warnings)
    checks = _run_checks(analysis, settings, findings)
    findings = _weighed(findings, analysis, settings.check_options(CheckOptions))
    advice = _advice(analysis, checks, settings, findings)
    details = _details(analysis, checks, findings)
    overlap = _overlap(analysis, findings) if settings.analysis.overlap_summary else None
    convergence = None
    with _contained(f"the convergence of {analysis.estimator.name!r}", findings):
        convergence = analysis.convergence and from_analysis.convergence_series(
            analysis.convergence
        )
    traces = None
    if settings.analysis.traces and analysis.recommended and analysis.prepared:
        traces = from_analysis.traces(analysis, analysis.prepared)
    all_warnings = [*warnings, *analysis.input_warnings, *findings]
    result = from_analysis.build_result(analysis, reading, all_warnings, advice, details)
    return replace(result, overlap=overlap, convergence=convergence, traces=traces)


@contextlib.contextmanager
def _contained(who: str, findings: list[Finding], severity: Severity = "info") -> Iterator[None]:
    try:
        with blame(who):
            yield
    except CoreError as error:
        findings.append(Finding("plugin-failed", f"{naming(who, error)}; it is left out", severity))


def _run_checks(
    analysis: Analysis, settings: Settings, findings: list[Finding]
) -> list[Check[object]]:
    """Add the findings of each check that applies. Returns those that ran."""
    # Some checks only measure or advise.
    if all(type(check).findings is Check.findings for check in registry.checks.in_order()):
        message = "no checks are loaded, so nothing has judged this result"
        remedy = "enable or reinstall the plugin `checks`"
        findings.append(Finding("not-checked", message, remedy=remedy, topic="no-checks"))
    ran = []
    for check in in_steps(registry.checks.in_order(), f"Checking {analysis.estimator.name}"):
        who = f"the check {check.name!r}"
        with _contained(who, findings, "caution"):
            if check.applies(type(analysis.estimator), analysis.kind):
                for finding in check.findings(analysis, settings.check_options(check.Options)):
                    expect(finding, Finding, who)
                    findings.append(finding)
                ran.append(check)
    return ran


def _weighed(findings: list[Finding], analysis: Analysis, options: CheckOptions) -> list[Finding]:
    """Cautions become notes if all those of their code together are too small to matter."""
    estimate = analysis.fit.estimate
    negligible = options.negligible_kt(estimate.uncertainty, estimate.from_state.temperature_k)
    weighed = []
    for finding in findings:
        effect = sum(other.effect_kt or 0 for other in findings if other.code == finding.code)
        is_small = finding.effect_kt is not None and effect < negligible
        is_excused = is_small and finding.severity == "caution"
        weighed.append(finding._replace(severity="info") if is_excused else finding)
    return weighed


def _advice(
    analysis: Analysis, checks: list[Check[object]], settings: Settings, findings: list[Finding]
) -> list[Advice]:
    advice, judged = [], tuple(findings)
    for check in checks:
        who = f"`advice` of the check {check.name!r}"
        with _contained(who, findings):
            options: object = settings.check_options(check.Options)
            advice += _checked_advice(check.advice(analysis, options, judged), who)
    who = f"`advise` of the estimator {analysis.estimator.name!r}"
    with _contained(who, findings):
        own = analysis.estimator.advise(analysis.fit, analysis.data, analysis.target_error)
        advice += _checked_advice(own, who)
    return advice


def _checked_advice(given: Iterable[Advice], who: str) -> list[Advice]:
    advice = []
    for piece in given:
        expect(piece, Advice, who)
        advice.append(Advice(str(piece.code), as_message(piece.message), plain(dict(piece.data))))
    return advice


def _details(
    analysis: Analysis, checks: list[Check[object]], findings: list[Finding]
) -> JsonObject:
    details = {}
    for check in checks:
        with _contained(f"`details` of the check {check.name!r}", findings):
            details.update(plain(dict(check.details(analysis))))
    for key, value in analysis.fit.details.items():
        who = f"`details[{key!r}]` of the estimator {analysis.estimator.name!r}"
        with _contained(who, findings):
            details.update(plain({key: value}))
    return details


def _overlap(analysis: Analysis, findings: list[Finding]) -> OverlapSummary | None:
    matrix = analysis.overlap
    if matrix is None and analysis.recommended and not analysis.windows:  # it speaks for the leg
        matrix = next((other.overlap for other in analysis.all_fits if other.overlap), None)
    try:
        if matrix is None and analysis.windows:
            matrix = analysis.solve_overlap()
        if not matrix:
            return None
        summarise = functools.partial(from_analysis.overlap_summary, matrix)
        return analysis.once((from_analysis.overlap_summary, id(matrix)), summarise)
    except CoreError as error:
        findings.append(
            Finding("overlap-unavailable", f"no overlap summary: {error}", "info", topic="summary")
        )
        return None
