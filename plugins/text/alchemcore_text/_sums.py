"""The text for sums of legs, and for means of repeats."""

from collections.abc import Iterator, Mapping, Sequence

from alchemcore.results import BoreschRelease, CombinedResult, EstimatorResult, RunResult
from alchemcore.text import concentration, some, with_error
from alchemcore_text._layout import columns, in_kcal_too, value_of, wrapped
from alchemcore_text._legs import error_lines, stage_values

_MOST_IN_FULL = 3


def combined_lines(
    sums: Mapping[str, Sequence[CombinedResult]], run: RunResult, with_kcal: bool, in_full: bool
) -> Iterator[str]:
    """Each sum by its estimators. Many make a table, with the formula of the first."""
    values = run.recommended()
    if len(sums) > _MOST_IN_FULL and not in_full:
        yield from _table([best for best, *_ in sums.values()], with_kcal)
        first = next(iter(sums.values()))[0]
        if not first.repeats:
            yield f"Each is made as {first.name} is; --verbose shows all:"
            yield from _formula(first, values)
        yield ""
        return
    for name, (best, *others) in sums.items():
        how = best.estimator + (f", mean of {len(best.repeats)} repeats" if best.repeats else "")
        yield f"{name}: {_value(best, with_kcal)} ({how})"
        if best.kd:
            yield f"  Kd: {_kd(best)}"
        if best.repeats:
            if best.stages:
                yield from wrapped("  stages: ", stage_values(best))
            yield from wrapped("  repeats: ", some(best.repeats, 10))
            yield from error_lines(best)
            for leg, why in best.left_out.items():
                yield from wrapped("  left out: ", f"{leg} ({why})")
        else:
            yield from _formula(best, values)
        if others:
            yield from wrapped("  ", "; ".join(_beside(total, best) for total in others))
        yield ""


def _value(total: CombinedResult, with_kcal: bool) -> str:
    if total.delta_f is None:
        return value_of(total)
    text = f"{value_of(total)} {total.units}"
    return f"{text} = {in_kcal_too(total, total.temperature_k)} kcal/mol" if with_kcal else text


def _kd(total: CombinedResult) -> str:
    if total.kd is None:
        return ""
    text = f"{concentration(total.kd.molar)} at {total.temperature_k:g} K"
    if total.kd.low_molar and total.kd.high_molar:
        low, high = concentration(total.kd.low_molar), concentration(total.kd.high_molar)
        text += f" ({low} to {high} within one standard error)"
    return text


def _table(sums: Sequence[CombinedResult], with_kcal: bool) -> Iterator[str]:
    rows = [["", "free energy", "Kd" if any(total.kd for total in sums) else "", "verdict"]]
    for total in sums:
        kd = concentration(total.kd.molar) if total.kd else ""
        rows.append([total.name, _value(total, with_kcal), kd, total.verdict])
    return columns(rows, "")


def _formula(
    total: CombinedResult, values: Mapping[str, EstimatorResult | CombinedResult]
) -> Iterator[str]:
    """Each term with its own value, and where the signs came from."""
    rows = []
    for name, factor in total.terms.items():
        term = values.get(name)
        count = f"mean of {len(term.repeats)}" if term and term.repeats else ""
        rows.append([factor_text(factor), name, value_of(term) if term else "missing", count])
    rows[0][0] = "= " + rows[0][0].removeprefix("+")
    yield from columns([[sign.strip().rjust(3), *rest] for sign, *rest in rows])
    for released in total.boresch or ():
        yield _release_line(released, total)
    for applied in total.corrections or ():
        is_shown = any(
            abs(r.factor * r.integral - applied.value) < 1e-9 for r in total.boresch or ()
        )
        if not is_shown:
            term_text = with_error(applied.value, applied.uncertainty or None)
            yield f"  {applied.label}: {term_text} {total.units} (included)"
    for constant in total.constants:
        yield f"  {constant.label}: {constant.value:+.4f} {total.units} (included)"
    for line in total.basis or ():
        yield from wrapped("  ", line)


def _beside(total: CombinedResult, best: CombinedResult) -> str:
    """Another estimator's sum, with its verdict if that is its own."""
    is_worse = total.delta_f is not None and total.verdict not in ("ok", best.verdict)
    return f"{total.estimator} {value_of(total)}" + (f" ({total.verdict})" if is_worse else "")


def _release_line(released: BoreschRelease, total: CombinedResult) -> str:
    label = "Boresch release"
    if released.name != total.name:
        label += f" of {released.name}"
    how = {1.0: "added", -1.0: "subtracted"}.get(released.factor, f"times {released.factor:g}")
    return (
        f"  {label}, {how}: {released.integral:+.4f} {total.units} "
        f"(closed form {released.closed_form:+.4f})"
    )


def factor_text(factor: float) -> str:
    return {1.0: "+", -1.0: "-"}.get(factor, f"{factor:+.3g}")
