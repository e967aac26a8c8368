"""The advice on windows that comes with every result, and the measurements for a plan."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from alchemcore import Advice, Check, DataKind, Estimator, Finding, OverlapMatrix, StatePoint
from alchemcore.analysis import Analysis, ChainNoise, Link, Noise
from alchemcore.data import TimeSeries, format_lambda, state_of, verdict_of
from alchemcore.text import counted, some
from alchemcore_planner._path import PATH_KEY, Path, measure_path
from alchemcore_planner._schedule import SAFE_STEP, new_schedule, with_times
from alchemcore_planner._sharing import factors_for_variance

_AIM = 0.9  # of the target error, as the present error is itself an estimate
_SPARE_OVERLAP = 0.5
_WORTH_A_PLAN = 1.5


class _SeriesCheck(Check[None]):
    def applies(self, estimator: type[Estimator[object]], kind: DataKind) -> bool:
        return kind.timed


class PathCheck(_SeriesCheck):
    """Measures the path for `plan`, and points to that where a new schedule would pay."""

    name = "path"

    def details(self, analysis: Analysis) -> Mapping[str, object]:
        measured = self._measured(analysis)
        return {PATH_KEY: measured} if measured else {}

    def advice(
        self, analysis: Analysis, options: None, findings: Sequence[Finding]
    ) -> Iterator[Advice]:
        if measured := self._measured(analysis):
            path = Path.of([measured])
            is_exchange = analysis.noise is not None and analysis.noise.coupled
            planned = new_schedule(path, equal_lengths=is_exchange)
            gain = with_times(path, path.times_ps).variance / planned.variance
            if gain > _WORTH_A_PLAN:
                message = "`alchemcore plan` has a schedule with a smaller error at the same cost."
                yield Advice("better-schedule", message, {"gain": gain})

    def _measured(self, analysis: Analysis) -> dict[str, object] | None:
        return analysis.once(self, lambda: measure_path(analysis)) if analysis.recommended else None


class WindowsCheck(_SeriesCheck):
    """Says where to insert windows, and which to extend."""

    name = "windows"

    def advice(
        self, analysis: Analysis, options: None, findings: Sequence[Finding]
    ) -> Iterator[Advice]:
        noise, target = analysis.noise, analysis.target_error
        if not analysis.recommended:
            return
        gaps = {finding.place for finding in findings if finding.code == "poor-overlap"}
        for link in analysis.links if gaps else ():
            if link.place in gaps and link.first.lambdas != link.second.lambdas:
                yield _insertion(link)
        if noise is None:
            return
        if target is None:
            yield from _largest_variance(noise, analysis.series)
        elif noise.variance <= target**2:
            yield Advice("target-met", "The target error is met.", {})
        else:
            yield _extension(noise, analysis.series, (_AIM * target) ** 2)


def _insertion(link: Link) -> Advice:
    # Two Gaussians this many standard deviations apart have about the overlap that was found.
    separation = math.sqrt(8 * max(math.log(0.5 / max(link.overlap, 1e-30)), 0))
    steps = max(math.ceil(separation / SAFE_STEP), 2)
    rows = np.linspace(link.first.lambdas, link.second.lambdas, steps + 1)[1:-1].round(4)
    lambdas = (rows[:, 0] if rows.shape[1] == 1 else rows).tolist()
    message = (
        f"Insert {counted(len(lambdas), 'window')} at lambda "
        f"{some(map(format_lambda, lambdas), 12)}: the overlap from {link.place} is "
        f"{link.overlap:.2g}."
    )
    data = {"lambdas": lambdas, "between": [link.first.value, link.second.value]}
    return Advice("insert-window", message, data)


class SpareWindowsCheck(_SeriesCheck):
    """Names the windows that a sound run could do without."""

    name = "spare-windows"

    def advice(
        self, analysis: Analysis, options: None, findings: Sequence[Finding]
    ) -> Iterator[Advice]:
        overlap = analysis.fit.overlap
        is_sound = verdict_of(findings) == "ok" and analysis.target_error is None
        if overlap and analysis.recommended and is_sound and (spare := _spare_states(overlap)):
            message = (
                f"{counted(len(spare), 'window')} could go from the next run, as the rest overlap "
                f"well (TI may still need them): lambda {some(spare, 4)}."
            )
            lambdas = [state.value for state in spare]
            yield Advice("drop-windows", message, {"lambdas": lambdas, "optional": True})


def _spare_states(overlap: OverlapMatrix) -> list[StatePoint]:
    """Those whose neighbours overlap well without them. Corners of the path stay."""
    values = overlap.values
    sampled = np.flatnonzero(values.any(axis=0))
    spare, before = [], sampled[0]
    for here, after in pairwise(sampled[1:]):
        points = np.array([overlap.states[k].lambdas for k in (before, here, after)])
        straight = np.array_equal(*np.sign(np.diff(points, axis=0)))
        across = values[before, after] * values[after, before]
        if straight and across >= _SPARE_OVERLAP**2 * values[before, before] * values[after, after]:
            spare.append(overlap.states[here])
        else:
            before = here
    return spare


def _where(chain: ChainNoise, data: Sequence[TimeSeries]) -> dict[str, object]:
    """For programs: the trajectory's file, and its lambda if it stays at one."""
    state, *others = {state_of(data[member]) for member in chain.members}
    return {
        "lambda": state.value if state and not others else None,
        "source": data[chain.members[0]].source,
    }


def _stay_at_their_states(noise: Noise, data: Sequence[TimeSeries]) -> bool:
    return all(_where(chain, data)["lambda"] is not None for chain in noise.chains)


def _largest_variance(noise: Noise, data: Sequence[TimeSeries]) -> Iterator[Advice]:
    total = sum(chain.run.variance for chain in noise.chains)
    largest = max(noise.chains, key=lambda chain: chain.run.variance)
    dominates = largest.run.variance > max(0.25, 2.5 / len(noise.chains)) * total
    if dominates and _stay_at_their_states(noise, data):
        share = largest.run.variance / total
        message = (
            f"More sampling pays most at {largest.name}: it holds {share:.0%} of the variance."
        )
        yield Advice("largest-variance", message, {**_where(largest, data), "share": share})


def _extension(noise: Noise, data: Sequence[TimeSeries], wanted_variance: float) -> Advice:
    variances = np.array([chain.run.variance for chain in noise.chains])
    variances *= noise.variance / variances.sum()  # the error bar has more than their sum
    sizes = np.array([len(chain.influence) for chain in noise.chains], float)
    if _stay_at_their_states(noise, data):
        factors = factors_for_variance(variances, sizes, wanted_variance)
    else:  # trajectories that change state grow together
        factors = np.full(len(sizes), noise.variance / wanted_variance)
    factors = np.ceil(100 * factors - 1e-6) / 100
    windows, texts = [], []
    for k in np.argsort(-factors, kind="stable")[: int((factors > 1).sum())]:
        chain, more = noise.chains[k], float(factors[k] - 1)
        times = np.concatenate([data[member].time_ps[[0, -1]] for member in chain.members])
        windows.append(
            {
                **_where(chain, data),
                "factor": float(factors[k]),
                "extra_samples": math.ceil(more * sizes[k]),
                "extra_ps": float(more * np.ptp(times) * sizes[k] / max(sizes[k] - 1, 1)),
            }
        )
        texts.append(f"{chain.name} to {factors[k]:.3g} times its length")
    message = (
        f"To reach the target error, extend {some(texts, 4)}: "
        f"{(factors @ sizes) / sizes.sum():.3g} times the sampling in all."
    )
    return Advice("extend-windows", message, {"windows": windows})
