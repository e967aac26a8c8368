"""The figure of what TI integrated."""

from __future__ import annotations

from typing import TYPE_CHECKING

from alchemcore import Figure
from alchemcore.drawing import COLOURS, GREY, MARKERS, Span, finish, mark_spans, numbers
from alchemcore_ti._estimator import TiEstimator

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from alchemcore.results import EstimatorResult, Interval, Stage

_GAP = 0.25  # between the lambda ranges of two components


class DhdlFigure(Figure["EstimatorResult"]):
    """The mean dH/dlambda of each window, and the curve that TI integrated.

    The components of a lambda vector stand side by side, each over its own lambda.
    """

    name = "dhdl"
    needs = ()
    title = "dH/dλ"
    caption = "The shaded area is the TI result. Sharp bends between points need more windows."
    rank = 20
    needs = ()

    def applies(self, result: EstimatorResult) -> bool:
        return result.estimator == TiEstimator.name and bool(result.details.get("dhdl"))

    def draw(self, ax: Axes, result: EstimatorResult) -> None:
        spans: list[Span] = []
        ticks: dict[float, str] = {}
        stretches = sorted(
            result.details["dhdl"], key=lambda stretch: _first_move(result, stretch["component"])
        )
        for k, stretch in enumerate(stretches):
            colour = COLOURS[k % len(COLOURS)]
            lambdas, curve = numbers(stretch["curve_lambda"]), numbers(stretch["curve"])
            low, high = lambdas.min(), lambdas.max()
            shift = spans[-1].end + _GAP - low if spans else 0.0
            ax.fill_between(lambdas + shift, curve, color=colour, alpha=0.12, linewidth=0)
            ax.plot(lambdas + shift, curve, color=colour, linewidth=1)
            ax.errorbar(
                numbers(stretch["lambda"]) + shift,
                numbers(stretch["mean"]),
                numbers(stretch["standard_error"]),
                fmt=MARKERS[k % len(MARKERS)],
                color=colour,
                ms=4,
            )
            if stretch["component"]:
                spans.append(
                    Span(_stage_name(result, stretch["component"]), low + shift, high + shift)
                )
                marked = (low, (low + high) / 2, high) if high - low > 0.75 else (low, high)
                ticks.update({value + shift: f"{value:.2g}" for value in marked})
        if len(spans) > 1:
            ax.set_xticks(list(ticks), list(ticks.values()))
        mark_spans(ax.xaxis, spans)
        ax.axhline(0, color=GREY, linewidth=0.6)
        finish(ax, "λ", f"⟨dH/dλ⟩ ({result.units})")


def _moves(result: EstimatorResult, component: str | None, part: Interval | Stage) -> bool:
    labels = result.lambda_labels or ()
    start, end = part.from_lambda, part.to_lambda
    if component not in labels or not (isinstance(start, tuple) and isinstance(end, tuple)):
        return False
    column = labels.index(component)
    return start[column] != end[column]


def _first_move(result: EstimatorResult, component: str | None) -> int:
    """The number of the first interval in which the component moves."""
    return next((k for k, edge in enumerate(result.edges) if _moves(result, component, edge)), 0)


def _stage_name(result: EstimatorResult, component: str) -> str:
    """The name of the stage in which only this component moves, or else the component's own."""
    for stage in result.stages:
        moving = [label for label in result.lambda_labels or () if _moves(result, label, stage)]
        if moving == [component]:
            return stage.name
    return component
