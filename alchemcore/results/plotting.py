"""Drawing one figure of the registry from typed results, or saying why it cannot be drawn."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from alchemcore import registry
from alchemcore._plugins.faults import blame
from alchemcore.drawing import RESIZABLE
from alchemcore.errors import ConfigError, UnsupportedError
from alchemcore.hookspecs import Figure
from alchemcore.results.campaign import NetworkResult
from alchemcore.results.estimate import EstimatorResult
from alchemcore.text import some, suggest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# For each part that `Figure.needs` can name, the key of `[analysis]` and the value that give it.
# The cheapest to compute comes first.
_OPTIONS = {
    "traces": ("traces", True),
    "overlap": ("overlap_summary", True),
    "convergence": ("convergence", "refit"),
}


def subject_of(
    figure: Figure[object], results: Sequence[EstimatorResult], network: NetworkResult | None = None
) -> object | None:
    """The first thing that `figure` applies to, of one run's `results` and the `network`."""
    candidates: Sequence[object] = results
    if figure.shows == "comparison":
        candidates = [tuple(results)] if results else []
    elif figure.shows == "network":
        candidates = [network] if network else []
    with blame(f"the figure {figure.name!r}"):
        return next((shown for shown in candidates if figure.applies(shown)), None)


def draw(figure: Figure[object], shown: object, ax: "Axes | None") -> "Axes":
    """On `ax`, or else on a new pyplot figure, which a notebook shows."""
    try:
        from matplotlib.axes import Axes
    except ImportError:
        raise ConfigError(
            "a figure needs matplotlib, which is in the `report` extra; in alchemcore's folder, "
            "run pip install '.[report]'"
        ) from None
    if ax is None:
        from matplotlib import pyplot

        canvas, ax = pyplot.subplots(layout="constrained")
        canvas.set_label(RESIZABLE)
    elif not isinstance(ax, Axes):
        raise ConfigError(f"ax: expected one Matplotlib Axes, got {type(ax).__name__}")
    with blame(f"the figure {figure.name!r}"):
        figure.draw(ax, shown)
    return ax


def of_repeat(results: Sequence[EstimatorResult], repeat: str) -> list[EstimatorResult]:
    """Each estimator's result for one repeat of a leg."""
    runs = [run for result in results for run in result.repeats or ()]
    if chosen := [run for run in runs if run.repeat == repeat]:
        return chosen
    names = {run.repeat or "" for run in runs}
    raise ConfigError(f"unknown repeat {repeat!r}; {suggest(str(repeat), names)}")


def why_not_drawn(figure: Figure[object], results: Sequence[EstimatorResult]) -> UnsupportedError:
    """The error for a figure that applies to none of a leg's `results`."""
    start = f"the figure {figure.name!r}"
    runs = [run for result in results for run in result.repeats or ()]
    if runs and subject_of(figure, runs) is not None:
        names = some(dict.fromkeys(repr(run.repeat) for run in runs))
        return UnsupportedError(f"{start} shows one repeat; pass `repeat=` with one of {names}")
    lacking = []
    for part in analyses_for(figure):
        if all(getattr(result, part) is None for result in runs or results):
            lacking.append(_how_to_get(part))
    if not lacking:
        return nothing_to_draw(figure, results)
    if figure.needs is None:
        nothing = nothing_to_draw(figure, results)
        return UnsupportedError(f"{nothing}. It may need {'. Or it may need '.join(lacking)}")
    return UnsupportedError(f"{start} needs {'. It also needs '.join(lacking)}")


def _how_to_get(part: str) -> str:
    key, value = _OPTIONS[part]
    keyword = "" if part == "overlap" else f", {key}={value!r}"  # analyze always asks for that
    return (
        f"`{key}`, which this result lacks; where the data allow it, "
        f"alchemcore.analyze(inputs{keyword}) gives it, and so does "
        f"alchemcore.run(config, analysis={{{key!r}: {value!r}}})"
    )


def nothing_to_draw(figure: Figure[object], results: Sequence[EstimatorResult]) -> UnsupportedError:
    """Names the estimators that come with the figure, if none of them is among the `results`."""
    plugin = registry.figures.plugin(figure.name).name
    estimators = [
        name for name in registry.estimators if registry.estimators.plugin(name).name == plugin
    ]
    message = f"this result has nothing to draw in the figure {figure.name!r}"
    if estimators and not any(result.estimator in estimators for result in results):
        message += f", which needs a result of the estimator {' or '.join(estimators)}"
    others = [
        name for name, other in registry.figures.items() if subject_of(other, results) is not None
    ]
    if others:
        message += f"; it has the figures {some(others, 20)}"
    return UnsupportedError(message)


def analyses_for(figure: Figure[object]) -> Sequence[str]:
    """The optional parts of a result that `figure` may draw: any, if it does not say."""
    return tuple(_OPTIONS) if figure.needs is None else figure.needs
