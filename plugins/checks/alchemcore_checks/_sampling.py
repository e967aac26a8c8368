"""Whether there are enough samples."""

import math
from collections import defaultdict
from dataclasses import dataclass

from alchemcore import Finding, option
from alchemcore.analysis import Analysis, Noise
from alchemcore.data import graded, series_name
from alchemcore.text import some
from alchemcore_checks._shared import SeriesCheck, error_if_frozen, place_of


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
