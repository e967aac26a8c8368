"""The thermodynamic cycle of an answer, with its numbers."""

import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from alchemcore import Figure
from alchemcore.drawing import COLOURS, ask_for_room, literal
from alchemcore.results import CombinedResult, EdgeResult, RunResult
from alchemcore.text import with_error

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CYCLES = 4
Point = tuple[float, float]


class Cycle(NamedTuple):
    """The answer leads from one state to the other. So do the steps, the long way round."""

    states: tuple[str, str]
    answer: str
    steps: list[str]


def cycles_of(run: RunResult) -> Iterator[Cycle]:
    sums = [best for best, *_ in run.answers().values() if not best.repeats]
    edges = run.network.edges if run.network else ()
    totals: list[CombinedResult | EdgeResult] = [*sums, *edges]
    totals = [total for total in totals if total.delta_f is not None and total.terms]
    units = run.results[0].units if run.results else ""
    for total in totals[:_MOST_CYCLES]:
        answer = f"{total.name}\n{with_error(total.delta_f, total.uncertainty)} {units}"
        if isinstance(total, EdgeResult):
            yield Cycle((total.start, total.end), answer, _steps(total, run))
        elif not any(0 < abs(factor) < 1 for factor in total.terms.values()):  # no shares of poses
            yield Cycle(
                ("apart", "bound") if total.kd else ("start", "end"), answer, _steps(total, run)
            )


def _steps(total: CombinedResult | EdgeResult, run: RunResult) -> list[str]:
    """What is added, then the corrections, and then what is subtracted, each with its sign."""
    values = run.recommended()
    added: list[str] = []
    subtracted: list[str] = []
    for name, factor in total.terms.items():
        term = values.get(name)
        if term is not None and term.delta_f is not None:
            error = term.uncertainty and abs(factor) * term.uncertainty
            label = name if factor > 0 else f"{name}, backwards"
            step = f"{textwrap.fill(label, 24)}\n{with_error(factor * term.delta_f, error)}"
            (added if factor > 0 else subtracted).append(step)
    if isinstance(total, CombinedResult):
        own = [applied for applied in total.corrections or () if applied.name == total.name]
        added += [f"{extra.label}\n{extra.value:+.2f}" for extra in own]
        added += [f"{extra.label}\n{extra.value:+.2f}" for extra in total.constants]
    return added + subtracted[::-1]


class CycleFigure(Figure[Cycle]):
    """The answer along the top, and the legs that make it round the other three sides."""

    name = "cycle"
    title = "Thermodynamic cycle"
    caption = "The steps along the lower way, each with its sign, add up to the answer at the top."

    def draw(self, ax: "Axes", cycle: Cycle) -> None:
        count = len(cycle.steps)
        if count > 4:
            ask_for_room(ax, 9.6, 4.2)
        bottom = (
            [(k / max(count - 2, 1), 0.0) for k in range(count - 1)] if count > 2 else [(0.5, 0.0)]
        )
        corners = [(0.0, 1.0), *bottom[: count - 1], (1.0, 1.0)]
        _arrow(ax, corners[0], corners[-1], cycle.answer, COLOURS[1], (0, 8), "center")
        for number, step in enumerate(cycle.steps):
            start, end = corners[number], corners[number + 1]
            if start[1] == end[1]:
                _arrow(ax, start, end, step, COLOURS[0], (0, -8), "center")
            else:
                offset, align = ((-8, 0), "right") if number == 0 else ((8, 0), "left")
                _arrow(ax, start, end, step, COLOURS[0], offset, align)
        ax.plot(*zip(*corners, strict=True), "o", color="black")
        for state, corner, side in zip(
            cycle.states, (corners[0], corners[-1]), ("right", "left"), strict=True
        ):
            offset = (-7 if side == "right" else 7, 0)
            ax.annotate(
                literal(state), corner, offset, textcoords="offset points", ha=side, weight="bold"
            )
        ax.set(xlim=(-0.75, 1.75), ylim=(-0.45, 1.35))
        ax.set_axis_off()


def _arrow(
    ax: "Axes", start: Point, end: Point, label: str, colour: str, offset: Point, align: str
) -> None:
    style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 5, "shrinkB": 5, "linewidth": 1.5}
    ax.annotate("", end, start, arrowprops=style)
    middle = ((start[0] + end[0]) / 2, (start[1] + end[1]) / 2)
    height = "center" if not offset[1] else "bottom" if offset[1] > 0 else "top"
    text = "\n".join(map(literal, label.splitlines()))
    ax.annotate(text, middle, offset, textcoords="offset points", ha=align, va=height, color=colour)
