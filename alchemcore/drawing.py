"""What figures share: colours, markers, labels of states and stages, and the finish of an Axes.

It never imports Matplotlib, so a plugin may import it at load.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from alchemcore._tasks import map_tasks
from alchemcore.data import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.colors import Normalize

    from alchemcore.results import Lambda, Stage

__all__ = [
    "COLOURS",
    "GREY",
    "MARKERS",
    "RESIZABLE",
    "Span",
    "ask_for_room",
    "draw_each",
    "finish",
    "literal",
    "mark_spans",
    "mark_stages",
    "numbers",
    "overlap_cells",
    "result_band",
    "state_ticks",
]

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness."""
MARKERS = "os^Dv<>"
"""One marker for each of the colours."""
GREY = "#777777"
"""For guide lines and bands."""
RESIZABLE = "alchemcore-resizable"
"""The label of a Matplotlib figure that `ask_for_room` may enlarge, as the report's are."""

_MOST_LAMBDA_TICKS = 10
_MOST_NUMBER_TICKS = 14
_MOST_STATES_IN_A_SMALL_MATRIX = 12
_SMALLEST_CELL_FOR_A_VALUE_INCHES = 0.18
_LETTERS_ALONG_AN_AXIS = 40

T = TypeVar("T")


class Span(NamedTuple):
    """A named part of an axis."""

    name: str
    start: float
    end: float


def draw_each(tasks: Sequence[Callable[[], T]]) -> list[T]:
    """Call each task, which draws one figure for a writer, and show the progress.

    If the run may use worker processes, they share the tasks. So a task must return all that it
    makes, in a form that can be pickled.
    """
    return map_tasks(tasks, "Figures")


def numbers(values: Iterable[float | None]) -> Floats:
    """The values as an array. None becomes NaN, which is not drawn."""
    return np.array(list(values), dtype=float)


def literal(text: object) -> str:
    r"""Text that is drawn as it is. Matplotlib would read it as a formula between dollar signs.

    Examples:
        >>> print(literal("$x$"))
        \$x\$
    """
    return "".join(c if c.isprintable() else "?" for c in str(text)).replace("$", r"\$")


def state_ticks(axis: Axis, lambdas: Sequence[float | Sequence[float] | None]) -> str:
    """Label the positions 0, 1, ... by lambda, or by number unless each lambda is one number.

    Returns:
        What the labels are: "λ" or "state number".
    """
    labels = [f"{value:.3g}" for value in lambdas if isinstance(value, int | float)]
    longest = max(map(len, labels), default=1)
    name, most = "λ", min(_MOST_LAMBDA_TICKS, _LETTERS_ALONG_AN_AXIS // longest)
    if len(labels) < len(lambdas):
        labels = [str(number) for number in range(len(lambdas))]
        name, most = "state number", _MOST_NUMBER_TICKS
    step = max(math.ceil(len(labels) / most), 1)
    axis.set_ticks(range(0, len(labels), step), labels[::step])
    return name


def mark_stages(
    axis: Axis,
    lambdas: Sequence[Lambda | None],
    stages: Sequence[Stage],
    positions: Sequence[float] | None = None,
) -> None:
    """Mark and name the `stages` of a result on an axis of states, after `state_ticks`.

    Args:
        axis: `ax.xaxis` or `ax.yaxis`.
        lambdas: The states along it. A stage ends at the one that is nearest to its end.
        stages: `result.stages`. If there are none, nothing is drawn.
        positions: Where each state is on the axis; by default at 0, 1, ...
    """
    if not (stages and lambdas):
        return
    ends = [end for stage in stages for end in (stage.from_lambda, stage.to_lambda)]
    if None in lambdas or len({np.size(state) for state in (*lambdas, *ends) if state}) > 1:
        return  # these are not the states that the stages run through
    states = np.array(lambdas, dtype=float).reshape(len(lambdas), -1)
    places = range(len(lambdas)) if positions is None else positions

    def place_of(state: Lambda) -> float:
        return places[int(np.abs(states - np.array(state)).sum(axis=1).argmin())]

    spans = [
        Span(stage.name, *sorted((place_of(stage.from_lambda), place_of(stage.to_lambda))))
        for stage in stages
    ]
    mark_spans(axis, [span for span in spans if span.start < span.end])


def mark_spans(axis: Axis, spans: Sequence[Span]) -> None:
    """Name each span beyond the tick labels, and draw a dashed line where one meets the next."""
    if not spans:
        return
    ax, spans = axis.axes, sorted(spans, key=lambda span: span.start)
    horizontal = axis is ax.xaxis
    draw_line = ax.axvline if horizontal else ax.axhline
    for before, after in itertools.pairwise(spans):
        draw_line((before.end + after.start) / 2, color=GREY, linestyle="--", linewidth=0.8)
    labels = []
    for span, row in zip(spans, _rows_of_names(spans), strict=True):
        lines = [*([""] * row), literal(span.name)]
        labels.append("\n".join(lines if horizontal else reversed(lines)))
    # As minor ticks, so that Matplotlib makes room for them and moves the axis label aside.
    axis.remove_overlapping_locs = False
    middles = [(span.start + span.end) / 2 for span in spans]
    longest = max((len(label.get_text()) for label in axis.get_majorticklabels()), default=0)
    axis.set_tick_params(which="minor", length=0, pad=19 if horizontal else 13 + 6 * longest)
    style = {} if horizontal else {"rotation": 90, "verticalalignment": "center"}
    axis.set_ticks(middles, labels, minor=True, fontweight="bold", **style)


def _rows_of_names(spans: Sequence[Span]) -> list[int]:
    """Each name goes in the first row in which it does not run into the one before."""
    letter = (spans[-1].end - spans[0].start) / _LETTERS_ALONG_AN_AXIS
    filled_to: dict[int, float] = {}
    rows = []
    for span in spans:
        middle, half = (span.start + span.end) / 2, letter * (len(span.name) + 1) / 2
        row = 0
        while filled_to.get(row, -math.inf) > middle - half:
            row += 1
        filled_to[row] = middle + half
        rows.append(row)
    return rows


def ask_for_room(ax: Axes, width_inches: float, height_inches: float) -> None:
    """Give a crowded figure this size in the report. A figure that a user made keeps its own."""
    from matplotlib.figure import Figure

    if isinstance(ax.figure, Figure) and ax.figure.get_label() == RESIZABLE:
        ax.figure.set_size_inches(width_inches, height_inches)


def result_band(ax: Axes, value: float, error: float | None) -> None:
    """A grey band across the Axes, one standard error to each side of a result."""
    error = error or 0
    ax.axhspan(value - error, value + error, color=GREY, alpha=0.2, linewidth=0, label="result")


def overlap_cells(ax: Axes, matrix: Floats, scale: Normalize) -> None:
    """An overlap matrix, shaded on `scale`, with a colour bar.

    A small one shows its values. A large one asks for room, and shows the values on and next to
    the diagonal if they fit in their cells.
    """
    positions = np.arange(len(matrix))
    small = len(matrix) <= _MOST_STATES_IN_A_SMALL_MATRIX
    if not small:
        ask_for_room(ax, 9.6, 8)
    mesh = ax.pcolormesh(positions, positions, matrix, cmap="Blues", norm=scale)
    mesh.set_rasterized(not small)
    with_value = np.abs(positions[:, None] - positions) <= 1
    if small:
        with_value |= matrix >= 0.005
    cell_inches = min(ax.bbox.width, ax.bbox.height) / ax.figure.dpi / len(matrix)
    if small or cell_inches >= _SMALLEST_CELL_FOR_A_VALUE_INCHES:
        for row, column in np.argwhere(with_value):
            value = matrix[row, column]
            colour = "white" if scale(value) > 0.6 else "black"
            text = f"{value:.2f}".lstrip("0")
            size = "x-small" if small else "small"
            label = ax.text(column, row, text, ha="center", va="center", color=colour, size=size)
            label.set_in_layout(False)  # it lies inside, and measuring it is slow
    ax.invert_yaxis()
    ax.figure.colorbar(mesh, ax=ax, label="overlap", aspect=20 if small else 40)


def finish(ax: Axes, x_label: str, y_label: str, columns: int = 4) -> None:
    """Label the axes, and put a legend of so many `columns` above them if anything has a label."""
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.spines[["top", "right"]].set_visible(False)
    handles, _ = ax.get_legend_handles_labels()
    if handles:
        ax.legend(
            ncols=columns,
            frameon=False,
            fontsize="small",
            loc="lower left",
            bbox_to_anchor=(0, 1),
            borderaxespad=0.2,
            columnspacing=1,
            handlelength=1.5,
            handletextpad=0.4,
        )
