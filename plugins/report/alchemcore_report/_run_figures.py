"""The figures of one run that any estimator can have."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from alchemcore import Figure, registry
from alchemcore.data import format_lambda
from alchemcore.drawing import (
    COLOURS,
    GREY,
    MARKERS,
    finish,
    literal,
    mark_stages,
    numbers,
    overlap_cells,
    result_band,
    state_ticks,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from alchemcore.results import EstimatorResult, Lambda, Trace

_MOST_INTERVALS_FOR_ALL = 15
_MOST_TRACES = 48
_MOST_STATES_READ_OFF_THE_MATRIX = 12
_MOST_TICKS = 12
_LONGEST_LAMBDAS_IN_A_LEGEND = 30
_USUAL_LEAST_OVERLAP = 0.03


class Overlap(Figure["EstimatorResult"]):
    """The overlap matrix."""

    name = "overlap"
    needs = ("overlap",)
    title = "Overlap"
    caption = (
        "A break in the band along the diagonal is a gap. Cells next to the diagonal should hold "
        "0.03 or more, unless the band is many cells wide."
    )
    rank = 10
    needs = ("overlap",)

    def applies(self, result: EstimatorResult) -> bool:
        return result.overlap is not None

    def draw(self, ax: Axes, result: EstimatorResult) -> None:
        from matplotlib.colors import PowerNorm

        assert result.overlap is not None
        matrix, lambdas = result.overlap.matrix, result.overlap.lambdas
        overlap_cells(ax, matrix, PowerNorm(0.5, 0, matrix.max()))
        x_name, y_name = state_ticks(ax.xaxis, lambdas), state_ticks(ax.yaxis, lambdas)
        ax.set(xlabel=f"evaluated at {x_name}", ylabel=f"sampled at {y_name}")
        mark_stages(ax.xaxis, lambdas, result.stages)
        mark_stages(ax.yaxis, lambdas, result.stages)


class NeighbourOverlap(Figure["EstimatorResult"]):
    """The overlap across each interval, where a matrix has too many cells to read it off."""

    name = "neighbour-overlap"
    needs = ()
    title = "Overlap of neighbours"
    caption = "All the overlap that crosses each interval. A point under the dotted line is a gap."
    rank = 12
    needs = ()

    def applies(self, result: EstimatorResult) -> bool:
        known = [edge for edge in result.edges if edge.overlap is not None]
        return len(known) >= _MOST_STATES_READ_OFF_THE_MATRIX and _is_a_row_of_windows(result)

    def draw(self, ax: Axes, result: EstimatorResult) -> None:
        overlaps = numbers(edge.overlap for edge in result.edges)
        states = [result.edges[0].from_lambda, *(edge.to_lambda for edge in result.edges)]
        ax.plot(np.arange(len(overlaps)) + 0.5, overlaps, "o-", color=COLOURS[0], ms=2.5, lw=0.8)
        k = int(np.nanargmin(overlaps))
        start, end = format_lambda(states[k]), format_lambda(states[k + 1])
        if len(start + end) > _LONGEST_LAMBDAS_IN_A_LEGEND:
            start, end = f"state {k}", f"state {k + 1}"
        label = f"lowest: {overlaps[k]:.2g}, from {start} to {end}"
        ax.plot(k + 0.5, overlaps[k], "v", color=COLOURS[1], label=label, clip_on=False)
        usual = _USUAL_LEAST_OVERLAP
        ax.axhline(usual, color=COLOURS[1], linestyle=":", linewidth=1, label=f"{usual:g}")
        ax.set_ylim(bottom=0)
        mark_stages(ax.xaxis, states, result.stages)
        finish(ax, state_ticks(ax.xaxis, states), "overlap")


def _is_a_row_of_windows(result: EstimatorResult) -> bool:
    """A path that is joined from parts is not."""
    estimator = registry.estimators.get(result.estimator)
    return not (estimator and estimator.takes not in ("dhdl", "u_nk") and result.side_results)


class EdgeComparison(Figure[Sequence["EstimatorResult"]]):
    """Each interval between lambda windows by each estimator, relative to the first."""

    name = "edge-comparison"
    needs = ()
    title = "Estimators by interval"
    caption = "Points that part by more than their bars mark a doubtful interval."
    shows = "comparison"
    rank = 30
    needs = ()

    def applies(self, results: Sequence[EstimatorResult]) -> bool:
        return bool(results[0].edges) and _is_a_row_of_windows(results[0])

    def draw(self, ax: Axes, results: Sequence[EstimatorResult]) -> None:
        first = results[0]
        ends = [(edge.from_lambda, edge.to_lambda) for edge in first.edges]
        drawn = [result for result in results if result.edges]
        if len(ends) > _MOST_INTERVALS_FOR_ALL:
            drawn = drawn[:3]
        baseline, quantity = np.zeros(len(ends)), "ΔF of the interval"
        if len(drawn) > 1:
            baseline = numbers(edge.delta_f for edge in first.edges)
            quantity += f" \N{MINUS SIGN} {literal(first.estimator)}"
        for k, result in enumerate(drawn):
            by_ends = {(edge.from_lambda, edge.to_lambda): edge for edge in result.edges}
            edges = [by_ends.get(pair) for pair in ends]
            ax.errorbar(
                np.arange(len(ends)) + 0.15 + 0.7 * (k + 0.5) / len(drawn),
                numbers(edge.delta_f if edge else None for edge in edges) - baseline,
                numbers(edge.uncertainty if edge else None for edge in edges),
                fmt=MARKERS[k % len(MARKERS)],
                color=COLOURS[k % len(COLOURS)],
                ms=4 if len(ends) < 20 else 2.5,
                elinewidth=0.7,
                label=literal(result.estimator),
            )
        ax.axhline(0, color=GREY, linewidth=0.6)
        states = [first.edges[0].from_lambda, *(edge.to_lambda for edge in first.edges)]
        mark_stages(ax.xaxis, states, first.stages)
        finish(ax, state_ticks(ax.xaxis, states), f"{quantity} ({first.units})", columns=6)


class Convergence(Figure["EstimatorResult"]):
    """The estimate from ever more of the start of each trajectory, and of its end."""

    name = "convergence"
    needs = ("convergence",)
    title = "Convergence"
    caption = "Both series should settle in the grey band well before all data are used."
    rank = 40
    needs = ("convergence",)

    def applies(self, result: EstimatorResult) -> bool:
        series = result.convergence
        return bool(series and series.forward and series.reverse)

    def draw(self, ax: Axes, result: EstimatorResult) -> None:
        assert result.convergence is not None
        sides = {"forward": result.convergence.forward, "reverse": result.convergence.reverse}
        for k, (side, points) in enumerate(sides.items()):
            # The two series are set apart by one per cent, so that both sets of bars show.
            ax.errorbar(
                numbers(100 * (point.stop - point.start) + k - 0.5 for point in points),
                numbers(point.delta_f for point in points),
                numbers(point.uncertainty for point in points),
                fmt=MARKERS[k] + "-",
                color=COLOURS[k],
                ms=4,
                lw=1,
                label=side,
            )
        result_band(ax, result.delta_f, result.uncertainty)
        finish(ax, "share of each trajectory used (%)", f"ΔF ({result.units})")


class TimeSeries(Figure["EstimatorResult"]):
    """Each window's observable along time, with the part that was dropped."""

    name = "time-series"
    needs = ("traces",)
    title = "Time series"
    caption = "Each line should be level after its cut; a slope means it still drifts."
    rank = 50
    needs = ("traces",)

    def applies(self, result: EstimatorResult) -> bool:
        return bool(result.traces)

    def draw(self, ax: Axes, result: EstimatorResult) -> None:
        traces = result.traces or ()
        count = min(len(traces), _MOST_TRACES)
        rows = np.unique(np.linspace(0, len(traces) - 1, count).astype(int))
        _draw_traces(ax, [traces[row] for row in rows])
        lambdas = [window.state for window in result.windows]
        if len(lambdas) == len(traces) and None not in lambdas:
            row_name, clock = state_ticks(ax.yaxis, [lambdas[row] for row in rows]), "time (ps)"
            if row_name != "λ":
                row_name = "window number"
                _number_rows(ax, rows.tolist())
            heights = np.interp(range(len(traces)), rows, range(len(rows)))
            mark_stages(ax.yaxis, lambdas, result.stages, heights.tolist())
        else:
            row_name, clock = "replica", "sample"
            _number_rows(ax, rows.tolist())
        ax.locator_params("x", nbins=6)
        finish(ax, clock, f"{_signal_name(traces[0])}, rescaled, by {row_name}")


def _number_rows(ax: Axes, drawn: Sequence[int]) -> None:
    """Label each row with the number of its series, as some series may not be drawn."""
    step = math.ceil(len(drawn) / _MOST_TICKS)
    ax.set_yticks(range(0, len(drawn), step), [str(number) for number in drawn[::step]])


def _draw_traces(ax: Axes, traces: Sequence[Trace]) -> None:
    """Each is rescaled to fit its row. The rows are one line, broken by NaN, which draws faster."""
    kept, dropped, gap = [], [], np.full((1, 2), np.nan)
    for height, trace in enumerate(traces):
        times, values = numbers(trace.time_ps), numbers(trace.values)
        finite = values[np.isfinite(values)]
        low, middle, high = np.percentile(finite if len(finite) else [0.0], [5, 50, 95])
        y = height + np.clip(0.6 * (values - middle) / ((high - low) or 1), -0.8, 0.8)
        points, cut = np.column_stack((times, y)), int(np.searchsorted(times, trace.t0_ps))
        kept += [points[cut:], gap]
        dropped += [points[: cut + 1 if cut else 0], gap]
    ax.plot(*np.concatenate(kept).T, color=COLOURS[0], lw=0.6, label="kept")
    ax.plot(*np.concatenate(dropped).T, color=COLOURS[4], lw=0.6, label="dropped")
    cuts = [trace.t0_ps for trace in traces]
    ax.plot(cuts, range(len(traces)), "|", color="black", ms=7, label="cut")


def _signal_name(trace: Trace) -> str:
    """The traces of release 0.1.0 have no label, only the name of their observable or kind."""
    if trace.observable == "dhdl":
        return "dH/dλ"
    kind = registry.data_kinds.get(trace.observable)
    return literal(trace.label or (kind.signal_name if kind else trace.observable))


class VarianceShare(Figure["EstimatorResult"]):
    """How much of the variance of the result comes from each state, or each replica."""

    name = "variance-share"
    needs = ()
    title = "Variance share"
    caption = "More sampling pays most where the bars are tallest."
    rank = 60
    needs = ()

    def applies(self, result: EstimatorResult) -> bool:
        shares = [window.variance_share for window in result.windows]
        return bool(shares) and None not in shares

    def draw(self, ax: Axes, result: EstimatorResult) -> None:
        percent: dict[Lambda | str, float] = {}  # by state, or by the file of a replica
        for window in result.windows:
            bar = window.source if window.state is None else window.state
            percent[bar] = percent.get(bar, 0.0) + 100 * (window.variance_share or 0)
        ax.bar(range(len(percent)), list(percent.values()), color=COLOURS[0])
        even = 100 / len(percent)
        ax.axhline(even, color=COLOURS[1], linestyle="--", linewidth=1, label="an even share")
        lambdas = [None if isinstance(bar, str) else bar for bar in percent]
        name = state_ticks(ax.xaxis, lambdas)
        mark_stages(ax.xaxis, lambdas, result.stages)
        finish(ax, "replica" if None in lambdas else name, "share of the variance (%)")
