"""The text for sums of legs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from alchemcore.results import BoreschRelease, CombinedResult
from alchemcore.text import concentration, some, with_error
from alchemcore_text._layout import value_of, wrapped
from alchemcore_text._legs import error_of_mean, stage_values


def combined_lines(combined: Sequence[CombinedResult]) -> Iterator[str]:
    by_name = defaultdict(list)
    for total in combined:
        by_name[total.name].append(total)
    for name, (best, *others) in by_name.items():
        value = value_of(best) if best.delta_f is None else f"{value_of(best)} {best.units}"
        if best.repeats:
            yield f"{name}: {value} ({best.estimator}, mean of {len(best.repeats)} repeats)"
            if best.stages:
                yield from wrapped("  stages: ", stage_values(best))
            yield from wrapped("  repeats: ", some(best.repeats, 10))
            yield error_of_mean(best)
            for leg, why in best.left_out.items():
                yield from wrapped("  left out: ", f"{leg} ({why})")
        else:
            yield f"{name}: {value} ({best.estimator})"
            terms = " ".join(f"{_factor(factor)} {leg}" for leg, factor in best.terms.items())
            yield from wrapped("  = ", terms.removeprefix("+ "))
        for released in best.boresch or ():
            yield _release_line(released, best)
        releases = {released.name for released in best.boresch or ()}
        for applied in best.corrections or ():
            if not (applied.correction == "boresch" and applied.name in releases):
                term = with_error(applied.value, applied.uncertainty or None)
                yield f"  {applied.label}: {term} {best.units} (included)"
        for constant in best.constants:
            yield f"  {constant.label}: {constant.value:+.4f} {best.units} (included)"
        if others:
            yield from wrapped("  ", "; ".join(_beside(total, best) for total in others))
        if best.kd:
            line = f"  Kd: {concentration(best.kd.molar)} at {best.temperature_k:g} K"
            if best.kd.low_molar and best.kd.high_molar:
                low, high = concentration(best.kd.low_molar), concentration(best.kd.high_molar)
                line += f" ({low} to {high} within one standard error)"
            yield line
        yield ""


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


def _factor(factor: float) -> str:
    return {1.0: "+", -1.0: "-"}.get(factor, f"{factor:+g}")
