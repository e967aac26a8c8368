"""Drawing the registry's figures as images for the page."""

import base64
import functools
import io
import threading
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import matplotlib
import matplotlib.figure
from matplotlib.backends.backend_svg import FigureCanvasSVG

from alchemcore import DataWarning, Figure, registry
from alchemcore.drawing import RESIZABLE, draw_each
from alchemcore.results import EstimatorResult, NetworkResult, RunResult
from alchemcore.text import printable
from alchemcore_report._cycle_figure import CycleFigure, cycles_of

_SIZE_INCHES = (4.8, 3.6)

# The settings of Matplotlib and of `warnings` belong to the whole process. Two threads that each
# change and restore them would leave them changed.
_DRAWING = threading.RLock()


class Picture(NamedTuple):
    """A figure as an image at `uri`, or the `fault` that kept it from being drawn.

    A `wide` one takes a whole row of the page.
    """

    title: str
    caption: str = ""
    uri: str = ""
    fault: str = ""
    wide: bool = False


class _Attempt(NamedTuple):
    """A figure's picture, unless it does not apply, and the warnings that drawing it gave."""

    picture: Picture | None
    warned: Sequence[tuple[str, type[Warning]]]


def run_pictures(runs: Sequence[Sequence[EstimatorResult]]) -> list[list[Picture]]:
    """The figures of each run. A run's recommended result is first."""
    return _pictures([{"result": results, "comparison": [tuple(results)]} for results in runs])


def cycle_pictures(run: RunResult) -> list[Picture]:
    figure: Figure[Any] = CycleFigure()
    with _DRAWING:
        return draw_each(
            [functools.partial(_picture, figure.title, figure, c) for c in cycles_of(run)]
        )


def network_pictures(network: NetworkResult) -> list[Picture]:
    return _pictures([{"network": [network]}])[0]


def _pictures(subjects: Sequence[Mapping[str, Sequence[object]]]) -> list[list[Picture]]:
    """The pictures of each subject, which lists its candidates by a figure's `shows`."""
    figures = sorted(registry.figures.in_order(), key=lambda figure: figure.rank)
    owners, tasks = [], []
    for number, candidates in enumerate(subjects):
        for figure in figures:
            if figure.shows in candidates:
                owners.append(number)
                tasks.append(functools.partial(_attempt, figure, candidates[figure.shows]))
    pictures: list[list[Picture]] = [[] for _ in subjects]
    with _DRAWING:
        attempts = draw_each(tasks)
    for number, attempt in zip(owners, attempts, strict=True):
        for message, category in attempt.warned:
            warnings.warn(message, category, stacklevel=1)
        if attempt.picture:
            pictures[number].append(attempt.picture)
    return pictures


def _attempt(figure: Figure[object], candidates: Sequence[object]) -> _Attempt:
    """Draw the first of the candidates that the figure applies to, perhaps in a worker process."""
    title = str(figure.title)  # a subclass of str could pass for markup
    try:
        with warnings.catch_warnings(record=True) as raised:
            shown = next(filter(figure.applies, candidates), None)
            picture = None if shown is None else _picture(title, figure, shown)
    except (Exception, SystemExit) as error:
        plugin = registry.figures.plugin(figure.name).name
        fault = printable(
            f"the figure {figure.name!r} of the plugin {plugin} failed, and is left out: "
            f"{type(error).__name__}: {error}"
        )
        return _Attempt(Picture(title, fault=fault), [(f"[plugin-failed] {fault}", DataWarning)])
    # A plugin's own class of warning might not survive the way back from a worker.
    warned = [
        (str(warning.message), DataWarning if warning.category is DataWarning else UserWarning)
        for warning in raised
    ]
    return _Attempt(picture, warned)


def _picture(title: str, figure: Figure[object], shown: object) -> Picture:
    """As an image, so that no text in a figure can become part of the page."""
    canvas = matplotlib.figure.Figure(figsize=_SIZE_INCHES, layout="constrained")
    canvas.set_label(RESIZABLE)
    stream = io.BytesIO()
    style = matplotlib.rc_context(
        {
            "font.size": 9,
            "svg.hashsalt": "alchemcore",
            "text.usetex": False,
            "axes.formatter.useoffset": False,
        }
    )
    with style, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.draw(canvas.subplots(), shown)
        canvas.set_dpi(200)
        # `savefig` would draw it all twice, the first time only for the layout.
        FigureCanvasSVG(canvas).print_svg(stream, metadata={"Date": None})  # type: ignore[no-untyped-call]
    uri = "data:image/svg+xml;base64," + base64.b64encode(stream.getvalue()).decode()
    return Picture(title, str(figure.caption), uri, wide=canvas.get_figwidth() > _SIZE_INCHES[0])
