"""Whether there are enough samples, and where more would pay."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from alchemcore import Advice, Finding, option
from alchemcore.analysis import Analysis, ChainNoise, Noise
from alchemcore.data import Floats, TimeSeries, graded, series_name, state_of
from alchemcore.text import some
from alchemcore_checks._shared import SeriesCheck, error_if_frozen, place_of

_AIM = 0.9  # of the target error, as the present error is itself an estimate


@dataclass(frozen=True)
class SamplesOptions:
    min_samples: int = option(50, "few-samples: the fewest samples at a state.", minimum=0)
    min_effective_samples: float = option(
        4.0, "few-samples: the fewest independent samples in the median window.", minimum=0
    )


class SamplesCheck(SeriesCheck[SamplesOptions]):
    """Each state needs enough samples, and enough independent ones."""

    name = "samples"
    Options = SamplesOptions

    def findings(self, analysis: Analysis, options: SamplesOptions) -> list[Finding]:
        too_few = _few_samples(analysis, options.min_samples)
        if not too_few and analysis.noise:
            return _few_independent(analysis.noise, options.min_effective_samples)
        return too_few

    def advice(
        self, analysis: Analysis, options: SamplesOptions, findings: Sequence[Finding]
    ) -> Iterator[Advice]:
        noise, target = analysis.noise, analysis.target_error
        if noise is None or not analysis.recommended:
            return
        if target is None:
            yield from _largest_variance(noise, analysis.series)
        elif noise.variance <= target**2:
            yield Advice("target-met", "The target error is met.", {})
        else:
            yield _extension(noise, analysis.series, (_AIM * target) ** 2)


def _few_samples(analysis: Analysis, least: int) -> list[Finding]:
    counts: dict[str, int] = defaultdict(int)
    for series in analysis.series:
        counts[series_name(series)] += series.n_samples
    few = {name: count for name, count in counts.items() if count < least}
    if not few:
        return []
    message = (
        f"{some(f'{name} has {count}' for name, count in few.items())}: fewer than {least} "
        "samples make the error bar itself uncertain"
    )
    severity = graded(min(few.values()) < least / 5)
    finding = Finding("few-samples", message, severity, place_of(few), "sample longer", "in-all")
    return [finding.sized(error_if_frozen(analysis, few))]


def _few_independent(noise: Noise, least: float) -> list[Finding]:
    effective: dict[str, float] = defaultdict(float)
    for chain in noise.chains:
        effective[chain.name] += chain.effective_samples
    # One window's count is noisy: alone, it must fall far short to be told from bad luck.
    if sorted(effective.values())[len(effective) // 2] >= least:
        least /= 2.5
    short = {name: count for name, count in effective.items() if count < least}
    if not short:
        return []
    message = (
        f"{some(f'{name} has about {count:.0f}' for name, count in short.items())} independent "
        "samples: the run is too short for its correlation time"
    )
    finding = Finding(
        "few-samples", message, place=place_of(short), remedy="sample longer", topic="independent"
    )
    # Their errors are as likely to add up as not, if one slow motion is behind them all.
    errors = [math.sqrt(chain.run.variance) for chain in noise.chains if chain.name in short]
    return [finding.sized(max(sum(errors), 2 * math.hypot(*errors)))]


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


def _cheapest_factors(variances: Floats, sizes: Floats, wanted: float) -> Floats:
    """The factors, each at least 1, that reach the variance `wanted` with the fewest samples."""
    need, grows = np.sqrt(variances / sizes), variances > 0
    while True:
        scale = (need * sizes)[grows].sum() / (wanted - variances[~grows].sum())
        still = grows & (scale * need > 1)
        if still.sum() in (0, grows.sum()):
            return np.where(still, scale * need, 1.0)
        grows = still


def _extension(noise: Noise, data: Sequence[TimeSeries], wanted_variance: float) -> Advice:
    variances = np.array([chain.run.variance for chain in noise.chains])
    sizes = np.array([len(chain.influence) for chain in noise.chains], float)
    if _stay_at_their_states(noise, data):
        factors = _cheapest_factors(variances, sizes, wanted_variance)
    else:  # trajectories that change state grow together
        factors = np.full(len(sizes), noise.variance / wanted_variance)
    factors = np.ceil(100 * factors) / 100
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
