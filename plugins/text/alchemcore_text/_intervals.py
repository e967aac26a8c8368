"""The table of a leg's intervals, by estimator."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from alchemcore.data import format_lambda
from alchemcore.results import EstimatorResult, Interval, Lambda
from alchemcore.text import with_error
from alchemcore_text._layout import SPACING_NOTE, columns, has_poor_spacing


class _Step(NamedTuple):
    """An interval's ends as printed. `visit` tells apart intervals whose ends print alike."""

    start: str
    end: str
    visit: int


def interval_lines(results: Mapping[str, EstimatorResult]) -> Iterator[str]:
    """One table for the results of a leg, or one for each of its repeats, after a blank line."""
    by_repeat: dict[str | None, dict[str, EstimatorResult]] = {}
    for estimator, result in results.items():
        for run in result.repeats or (result,):
            by_repeat.setdefault(run.repeat, {})[estimator] = run
    for repeat, runs in by_repeat.items():
        first = next(iter(results.values()))
        title = f"Intervals of {first.leg}" if first.leg else "Intervals"
        if repeat is not None:
            title += f", repeat {repeat}"
        intervals = {}
        for estimator, run in runs.items():
            if run.edges:
                intervals[estimator + (" *" if has_poor_spacing(run) else "")] = _by_step(run)
        yield ""
        if intervals:
            yield f"{title}, in {first.units}:"
            yield from columns(_table(intervals))
            if any(map(has_poor_spacing, runs.values())):
                yield SPACING_NOTE
        else:
            yield f"{title}: none from {' or '.join(runs)}"


def _table(intervals: Mapping[str, Mapping[_Step, Interval]]) -> list[list[str]]:
    overlaps: dict[_Step, float] = {}
    for own in intervals.values():
        for step, interval in own.items():
            if interval.overlap is not None:
                overlaps.setdefault(step, interval.overlap)
    rows = [["from", "to", *intervals, "overlap" if overlaps else ""]]
    for step in _in_path_order(intervals):
        values = [
            with_error(own[step].delta_f, own[step].uncertainty) if step in own else "-"
            for own in intervals.values()
        ]
        overlap = f"{overlaps[step]:.3f}" if step in overlaps else ""
        rows.append([step.start, step.end, *values, overlap])
    return rows


def _by_step(result: EstimatorResult) -> dict[_Step, Interval]:
    visits: Counter[tuple[str, str]] = Counter()
    intervals = {}
    for interval in result.edges:
        start, end = _printed(interval.from_lambda), _printed(interval.to_lambda)
        visits[start, end] += 1
        intervals[_Step(start, end, visits[start, end])] = interval
    return intervals


def _printed(state: Lambda) -> str:
    """To four decimals, as an engine may print one state with more in one place than another."""
    if isinstance(state, tuple):
        return format_lambda([round(value, 4) for value in state])
    return format_lambda(round(state, 4))


def _in_path_order(intervals: Mapping[str, Mapping[_Step, Interval]]) -> list[_Step]:
    """The steps of all estimators. One may leap over a state, or reach further than another."""
    steps: list[_Step] = []
    for own in sorted(intervals.values(), key=len, reverse=True):
        at = 0
        for step in own:
            if step not in steps:
                same_start = [k for k, other in enumerate(steps) if other.start == step.start]
                steps.insert(max(at, same_start[0] + 1) if same_start else at, step)
            at = steps.index(step) + 1
    return steps
