"""A leg's path as the planner sees it: how long each step is, and how slow each window.

The *thermodynamic length* of a step is the standard deviation, in kT, of the work of taking it. It
is measured at both ends of the step. Steps of equal length have about equal overlap and error.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from alchemcore import DhdlSeries, StatePoint, UNkMatrix
from alchemcore.analysis import Analysis
from alchemcore.data import Floats

PATH_KEY = "thermodynamic_path"
"""Where a result's `details` hold what `measure_path` gives."""
_SHORTEST = 1e-3  # a step that changes nothing still needs a place on the path


@dataclass(frozen=True, eq=False)
class Path:
    """Windows in the order of the path.

    Attributes:
        lambdas: A row for each window.
        times_ps: How long each ran.
        sample_ps: How long each takes to give one independent sample.
        spreads: For each step, its length as seen from its first and from its second window.
        variance: Of the result, in kT², as its samples gave it.
        method: "mbar", "pairs" (such as BAR) or "ti", by the recommended estimator.
    """

    lambdas: Floats
    times_ps: Floats
    sample_ps: Floats
    spreads: Floats
    variance: float
    method: str

    @classmethod
    def of(cls, runs: Sequence[Mapping[str, Any]]) -> "Path":
        """One typical run, from the measurements of the repeats that share a schedule."""
        runs = [run for run in runs if run["lambdas"] == runs[0]["lambdas"]]

        def mean(key: str, power: int = 1) -> Any:
            return np.mean([np.array(run[key], float) ** power for run in runs], axis=0)

        return cls(
            np.array(runs[0]["lambdas"], float),
            mean("times_ps"),
            mean("sample_ps"),
            np.sqrt(mean("spreads", 2)),
            float(mean("variance")),
            runs[0]["method"],
        )

    @cached_property
    def steps(self) -> Floats:
        """The length of each step.

        1/spread is taken to change evenly along a step. That is exact for a spring that stiffens,
        where the spread can fall tenfold within the first step.
        """
        first, second = self.spreads.T
        steps: Floats = first * _log_mean_ratio(first / second)
        return steps

    @cached_property
    def positions(self) -> Floats:
        """The length from the start to each window."""
        return np.append(0, np.cumsum(self.steps))

    @cached_property
    def corners(self) -> list[int]:
        """The ends, and the windows at which other components of lambda start or stop moving."""
        moving = np.sign(np.diff(self.lambdas, axis=0).round(6))
        turns = np.flatnonzero((moving[1:] != moving[:-1]).any(axis=1)) + 1
        return [0, *turns.tolist(), len(self.lambdas) - 1]

    def lambdas_at(self, positions: Floats) -> Floats:
        step = np.clip(np.searchsorted(self.positions, positions) - 1, 0, len(self.steps) - 1)
        along = (positions - self.positions[step]) / self.steps[step]
        ratio = self.spreads[step, 0] / self.spreads[step, 1]
        share = along * _log_mean_ratio(ratio) / _log_mean_ratio(ratio**along)
        lambdas: Floats = self.lambdas[step] + share[:, None] * np.diff(self.lambdas, axis=0)[step]
        return lambdas

    @cached_property
    def _log_sample_ps(self) -> Floats:
        """Without the differences between windows that the noise of measuring them explains."""
        logs = np.log(self.sample_ps)
        usual = float(np.median(logs))
        gaps = logs - usual
        # About the variance of each logarithm. Its upper tail is long, hence the wide margin.
        noise = 8 * np.exp(usual + gaps / 2) / self.times_ps
        smoothed: Floats = usual + gaps * np.maximum(1 - 6 * noise / (gaps**2 + 1e-12), 0)
        return smoothed

    def sample_ps_at(self, positions: Floats) -> Floats:
        return np.exp(np.interp(positions, self.positions, self._log_sample_ps))


def _log_mean_ratio(ratio: Floats) -> Floats:
    """ln(r) / (r - 1), which is 1 at r = 1."""
    safe = np.where(np.abs(ratio - 1) < 1e-9, 1 + 1e-9, ratio)
    factors: Floats = np.log(safe) / (safe - 1)
    return factors


class _Window(NamedTuple):
    series: list[Any]
    time_ps: float
    independent: float


def measure_path(analysis: Analysis) -> dict[str, object] | None:
    """The arguments of `Path`, for JSON. None unless the data are windows, each at its state."""
    fit, noise = analysis.fit, analysis.noise
    # dH/dlambda is the better measure, as a clash at a neighbour's state does not touch it.
    fits = [own for own in analysis.all_fits if own.kind.name == "dhdl"] + [analysis]
    if noise is None or fit.matrix is None:
        return None
    by_source = [_windows(own) for own in fits]
    states = [state for state in fit.matrix.states if _find(by_source[-1], state)]
    for known in by_source:
        windows = [window for state in states if (window := _find(known, state))]
        if len(windows) == len(states) > 1:
            spreads = [
                (_spread(first, a, b), _spread(second, b, a))
                for (a, first), (b, second) in pairwise(zip(states, windows, strict=True))
            ]
            return {
                "lambdas": [state.lambdas for state in states],
                "times_ps": [window.time_ps for window in windows],
                "sample_ps": [window.time_ps / window.independent for window in windows],
                "spreads": [_both_known(*pair) for pair in spreads],
                "variance": noise.g * noise.independent_variance,
                "method": _method(analysis),
            }
    return None


def _method(analysis: Analysis) -> str:
    if analysis.kind.name == "dhdl":
        return "ti"
    return "mbar" if analysis.fit.overlap else "pairs"


def _find(windows: Mapping[StatePoint, _Window], state: StatePoint) -> _Window | None:
    return windows.get(state) or next((w for own, w in windows.items() if own.matches(state)), None)


def _windows(analysis: Analysis) -> dict[StatePoint, _Window]:
    if analysis.noise is None or analysis.prepared is None or analysis.fit.series:
        return {}
    g = {k: max(chain.run.g, 1) for chain in analysis.noise.chains for k in chain.members}
    parts = defaultdict(list)
    for k, item in enumerate(analysis.prepared.items):
        if isinstance(item.series, DhdlSeries | UNkMatrix):
            own = _Window([item.series], _duration(item.original), item.series.n_samples / g[k])
            parts[item.series.sampled_state].append(own)
    return {
        state: _Window(
            [part.series[0] for part in own],
            sum(part.time_ps for part in own),
            sum(part.independent for part in own),
        )
        for state, own in parts.items()
    }


def _duration(series: Any) -> float:
    """A replica visits a state only now and then, so its frames are counted, not their span."""
    gaps = np.diff(series.time_ps)
    if not (gaps > 0).any():
        return float(series.n_samples)
    return float(series.n_samples * (gaps[gaps > 0].min() if series.chain else gaps.mean()))


def _spread(window: _Window, own: StatePoint, other: StatePoint) -> float:
    """The standard deviation of the work from `own` to `other`; NaN if it is not recorded."""
    works = []
    for series in window.series:
        if isinstance(series, DhdlSeries):
            slopes = series.values.reshape(series.n_samples, -1)
            works.append(slopes @ np.subtract(other.lambdas, own.lambdas))
        else:
            columns = {state: k for k, state in enumerate(series.evaluated_states)}
            if other in columns:
                work = series.data[:, columns[other]] - series.data[:, columns[own]]
                works.append(_without_clashes(work[np.isfinite(work)]))
    joined = np.concatenate([np.empty(0), *works])
    return float(joined.std()) if len(joined) > 1 else math.nan


def _without_clashes(works: Floats) -> Floats:
    """A huge work only means that the other state never sees that sample."""
    if not len(works):
        return works
    thinned = np.sort(works[:: len(works) // 1000 + 1])
    low, middle = thinned[len(thinned) // 6], thinned[len(thinned) // 2]
    capped: Floats = np.minimum(works, middle + max(6 * (middle - low), 1))
    return capped


def _both_known(first: float, second: float) -> tuple[float, float]:
    """A side that recorded no works takes the other's spread."""
    larger = float(np.nanmax([first, second, _SHORTEST]))
    # Where lambda is scaled smoothly, nothing changes at the very end. That says little of a step.
    first, second = (larger if math.isnan(x) else max(x, larger / 30) for x in (first, second))
    return first, second
