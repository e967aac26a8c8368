"""Whether neighbouring states agree with each other. Their overlap cannot tell."""

from collections.abc import Sequence

import numpy as np

from alchemcore import Check, Finding
from alchemcore.analysis import Analysis, CheckOptions
from alchemcore.data import WorkPair
from alchemcore.numerics import crooks_score, hysteresis
from alchemcore_checks._shared import place_of, student_p

_OF_SAMPLING = (
    "hysteresis had left them in different conformations",
    "run repeats from other starting structures; if they differ, run longer or with exchange",
)
_OF_SCALE = (
    "the energies were in another unit",
    "check the units and the temperature, then run repeats from other starting structures",
)


class NeighboursCheck(Check[CheckOptions]):
    """The works between two states must obey Crooks' relation."""

    name = "neighbours"
    Options = CheckOptions

    def findings(self, analysis: Analysis, options: CheckOptions) -> list[Finding]:
        pairs = analysis.pairs
        if analysis.recommended and not pairs:  # the other fits' data are of the same trajectories
            pairs = next((other.pairs for other in analysis.all_fits if other.pairs), ())
        return analysis.once((self, id(pairs)), lambda: _test(pairs, options.false_alarm_rate))


def _test(pairs: Sequence[WorkPair], rate: float) -> list[Finding]:
    failing = {}
    for k, pair in enumerate(pairs):
        threshold = rate / len(pairs)
        score = crooks_score(pair, rate=threshold)
        if student_p(score.t, score.freedom, threshold) < threshold:
            failing[k] = abs(score.t)
    gaps = {k: hysteresis(pairs[k]) for k in failing}
    # Energies in too large a unit shrink the result, and every sign of a fault with it. But they
    # leave a gap that is larger than the variance of the works.
    out_of_scale = [k for k in failing if gaps[k] > _variance(pairs[k])]
    is_out_of_scale = 2 * len(out_of_scale) > len(pairs)

    findings = []
    for k, sigmas in failing.items():
        pair = pairs[k]
        cause, remedy = _OF_SCALE if is_out_of_scale else _OF_SAMPLING
        finding = Finding(
            "neighbours-disagree",
            f"the samples of {pair.first} and {pair.second} contradict each other (Crooks' "
            f"relation fails by {sigmas:.1f} standard errors), as if {cause}",
            place=f"{place_of([pair.first])} to {place_of([pair.second])}",
            remedy=remedy,
        )
        # A change of conformation that happened here by chance might have happened elsewhere on
        # the path, and would have moved each step between by as much.
        reach = max(len(pairs) / len(failing) / 4, 1)
        findings.append(finding.sized(gaps[k] * reach, may_be_excused=not is_out_of_scale))
    return findings


def _variance(pair: WorkPair) -> float:
    """Of the works, by their quartiles, which a few clashes do not move."""
    spans = [
        np.ptp(np.percentile(np.concatenate(w), [25, 75])) for w in (pair.forward, pair.reverse)
    ]
    return float(np.mean(spans) / 1.349) ** 2
