"""The text for legs: each in full, or many as a table."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from alchemcore import registry
from alchemcore.data import ReportedEstimate, format_lambda, verdict_of
from alchemcore.results import CombinedResult, EstimatorResult, LegSummary, RunResult
from alchemcore.text import counted, some, with_error
from alchemcore_text._layout import (
    SPACING_NOTE,
    columns,
    detail_rows,
    has_poor_spacing,
    in_kcal_too,
    marked_value,
    value_of,
    verdict_with_codes,
    wrapped,
)

_ONE_LINE = 88  # characters, after the label
_SAME = 1e-4  # of the error bar
_WINDOW_KINDS = {"dhdl", "u_nk"}  # one run can give both


def leg_lines(
    leg: LegSummary, results: Mapping[str, EstimatorResult], verbose: bool, with_kcal: bool
) -> Iterator[str]:
    if leg.recommended is None:
        yield from (f"{leg.name}: missing", "")
        return
    best = results[leg.recommended]
    provenance, how = best.provenance, best.estimator
    method = provenance.estimator_options.get("uncertainty")
    if method not in (None, "none"):
        how += f", {method} error"
    in_kcal = f" = {in_kcal_too(best, best.temperature_k)} kcal/mol" if with_kcal else ""
    yield f"{leg.name}: {value_of(best)} {best.units}{in_kcal} ({how})"
    if best.stages:
        yield from wrapped("  stages: ", stage_values(best))
    labels = [label.removesuffix("-lambda") for label in best.lambda_labels or ()]
    name = f"lambda ({', '.join(labels)}) from" if len(labels) > 1 else "lambda"
    samples = f"{provenance.samples_kept:,} of {provenance.samples_in:,} samples kept"
    if best.estimator == ReportedEstimate.kind:
        samples = "no samples"
    yield from wrapped(
        "  ",
        f"{name} {format_lambda(best.from_lambda)} to {format_lambda(best.to_lambda)}, "
        f"{best.temperature_k:g} K, {counted(len(provenance.inputs), 'file')} "
        f"({', '.join(provenance.parsers)}) from {some(leg.inputs, 2)}, {samples}",
    )
    if verbose:
        yield from wrapped("  files: ", some(provenance.inputs, 10))
    if best.repeats:
        yield from wrapped("  repeats: ", some(map(value_of, best.repeats), 10))
    yield from error_lines(best)
    for key, text in detail_rows(best):
        yield from wrapped(f"  {key}: ", text)
    with_overlaps = (r for r in (best, *results.values()) if any(e.overlap for e in r.edges))
    if overlap := _overlap(next(with_overlaps, best), verbose):
        yield f"  overlap: {overlap}"
    shown = results if verbose else worth_showing(leg, results)
    if len(shown) > 1:
        yield from columns([(name, value_of(r), _remark(r, best)) for name, r in shown.items()])
    if reasons := _left_out([leg], verbose):
        yield from wrapped("  left out: ", reasons)
    yield ""


def stage_values(result: EstimatorResult | CombinedResult) -> str:
    return ", ".join(f"{s.name} {with_error(s.delta_f, s.uncertainty)}" for s in result.stages)


def _overlap(result: EstimatorResult, verbose: bool) -> str:
    figures = []
    if overlaps := [edge.overlap for edge in result.edges if edge.overlap is not None]:
        figures.append(f"at least {min(overlaps):.3f} between neighbours")
    if result.overlap and (verbose or not figures):
        figures.append(f"scalar {result.overlap.scalar:.3f}")
    return ", ".join(figures)


def worth_showing(
    leg: LegSummary, results: Mapping[str, EstimatorResult]
) -> Mapping[str, EstimatorResult]:
    """Of estimators that nobody asked for, not one that runs backwards or repeats another."""
    if leg.estimators_were_named or leg.recommended is None:
        return results
    best = results[leg.recommended]
    shown = {leg.recommended: best}
    for name, result in results.items():
        nearest = min(abs(result.delta_f - other.delta_f) for other in shown.values())
        if not result.reversed and nearest > _SAME * (best.uncertainty or 0):
            shown[name] = result
    return shown


def _left_out(legs: Sequence[LegSummary], verbose: bool) -> str:
    """Why estimators were not run: all of them, or those that would have been recommended."""
    reasons: dict[str, str] = {}
    for leg in legs:
        for name, reason in leg.left_out.items():
            if verbose or _would_be_better(name, leg.recommended):
                reasons.setdefault(name, reason)
    by_reason = defaultdict(list)
    for name, reason in reasons.items():
        by_reason[reason].append(name)
    text = "; ".join(f"{', '.join(names)} ({reason})" for reason, names in by_reason.items())
    return (
        text if verbose or len(text) < _ONE_LINE else f"{', '.join(reasons)} (--verbose says why)"
    )


def _would_be_better(name: str, recommended: str | None) -> bool:
    if name not in registry.estimators or recommended not in registry.estimators:
        return False
    other, used = registry.estimators[name], registry.estimators[recommended or ""]
    same_family = other.takes == used.takes or {other.takes, used.takes} <= _WINDOW_KINDS
    return same_family and other.rank < used.rank


def error_lines(result: EstimatorResult | CombinedResult) -> Iterator[str]:
    """How repeats, its own and those of like legs, have entered its error bar."""
    if result.repeats:
        yield (
            f"  error of the mean: {_rough(result.within_run_uncertainty)} within runs, "
            f"{_rough(result.between_repeat_uncertainty)} between them "
            f"(spread {_rough(result.repeat_spread)})"
        )
    if scatter := result.scatter:
        text = f"  error bar: {scatter.own_uncertainty:.2g} times {scatter.factor:.2f}"
        if scatter.like_legs:
            text += f", learned with {counted(scatter.like_legs, 'like leg')}"
        low, high = (
            with_error(end, result.uncertainty).partition(" ")[0]
            for end in (scatter.low_95, scatter.high_95)
        )
        yield f"{text}; 95% interval {low} to {high}"


def _rough(value: float | None) -> str:
    return "n/a" if value is None else f"{value:.2g}"


def _remark(result: EstimatorResult, best: EstimatorResult) -> str:
    remarks, warnings = [], result.warnings
    if result.reversed:
        remarks.append("last state to first")
    if {result.from_lambda, result.to_lambda} != {best.from_lambda, best.to_lambda}:
        ends = (format_lambda(result.from_lambda), format_lambda(result.to_lambda))
        remarks.append(f"lambda {' to '.join(ends)}")
        warnings = tuple(warning for warning in warnings if warning.code != "partial-range")
    if verdict_of(warnings) != "ok":
        remarks.append(verdict_with_codes(warnings))
    return "; ".join(remarks)


def leg_table(run: RunResult, verbose: bool) -> Iterator[str]:
    by_leg = run.by_leg()
    shown = [
        result
        for leg in run.legs
        for result in (
            by_leg[leg.name] if verbose else worth_showing(leg, by_leg[leg.name])
        ).values()
    ]
    best = {leg.name: by_leg[leg.name][leg.recommended] for leg in run.legs if leg.recommended}
    names = list(dict.fromkeys(r.estimator for r in (*best.values(), *shown)))
    rows = [[f"leg ({run.results[0].units})" if run.results else "leg", *names, "files", "verdict"]]
    for leg in run.legs:
        results = by_leg[leg.name]
        cells = [marked_value(results[name]) if name in results else "-" for name in names]
        if leg.name in best:
            rows.append([leg.name, *cells, str(len(best[leg.name].provenance.inputs)), leg.verdict])
        else:
            rows.append([leg.name, *cells, "-", "missing"])
    if len({result.estimator for result in best.values()}) > 1:
        rows[0].append("recommended")
        for row, leg in zip(rows[1:], run.legs, strict=True):
            row.append(leg.recommended or "-")
    yield from columns(rows, "")
    if any(map(has_poor_spacing, shown)):
        yield SPACING_NOTE
    for name, result in best.items():
        if result.stages:
            yield from wrapped(f"{name}: ", stage_values(result))
        if result.repeats and result.repeat_spread is not None:
            yield (
                f"{name}: {len(result.repeats)} repeats, spread {_rough(result.repeat_spread)}; "
                f"error {_rough(result.within_run_uncertainty)} within runs"
            )
    if backwards := {result.estimator for result in shown if result.reversed}:
        yield f"{some(sorted(backwards))} runs from the last state to the first."
    if reasons := _left_out(run.legs, verbose):
        yield from wrapped("Left out: ", reasons)
    yield ""
