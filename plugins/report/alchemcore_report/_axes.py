"""What the figures share: colours, labels of states, and legends."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from alchemcore import UnsupportedError
from alchemcore.data import Floats

Record = Mapping[str, Any]
# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^Dv<>"
GREY = "#777777"
_MOST_TICKS = 14


def needed(record: Record, *keys: str) -> Any:
    value: Any = record
    for key in keys:
        value = value.get(key) if value else None
    if not value:
        raise UnsupportedError(f"this result has no `{'.'.join(keys)}` to draw")
    return value


def numbers(values: Any) -> Floats:
    """None becomes NaN, which is not drawn."""
    return np.array(list(values), dtype=float)


def literal(text: object) -> str:
    """Matplotlib would read text between dollar signs as a formula."""
    return "".join(c if c.isprintable() else "?" for c in str(text)).replace("$", r"\$")


def state_ticks(axis: Any, lambdas: Sequence[Any], positions: Sequence[float] | None = None) -> str:
    """Label states by lambda, or by number if they are vectors. Returns what the labels are."""
    scalar = all(isinstance(value, int | float) for value in lambdas)
    at = range(len(lambdas)) if positions is None else positions
    step = math.ceil(len(lambdas) / (_MOST_TICKS - 4 * scalar))
    labels = [f"{value:.3g}" if scalar else str(k) for k, value in enumerate(lambdas)]
    axis.set_ticks(list(at)[::step], labels[::step])
    return "λ" if scalar else "state number"


def finish(ax: Axes, x: str, y: str, columns: int = 4) -> None:
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    if ax.get_legend_handles_labels()[0]:
        place: Any = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.2}
        spacing: Any = {"columnspacing": 1, "handlelength": 1.5, "handletextpad": 0.4}
        ax.legend(ncols=columns, frameon=False, fontsize="small", **place, **spacing)
