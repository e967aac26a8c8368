"""Whether neighbouring states agree with each other. Their overlap cannot tell."""

from collections.abc import Sequence

from alchemcore import Check, Finding
from alchemcore.analysis import Analysis, CheckOptions
from alchemcore.data import WorkPair
from alchemcore.numerics import crooks_score
from alchemcore_checks._shared import place_of, student_p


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
    findings = []
    for pair in pairs:
        threshold = rate / len(pairs)
        score = crooks_score(pair, rate=threshold)
        p_value = student_p(score.t, score.freedom, threshold)
        if p_value < threshold:
            findings.append(
                Finding(
                    "neighbours-disagree",
                    f"the samples of {pair.first} and {pair.second} contradict each other (Crooks' "
                    f"relation fails by {abs(score.t):.1f} standard errors), so the error bar is "
                    "too small; the usual causes are a slow motion that leaves them in different "
                    "conformations, hysteresis, and wrong units or temperature",
                    place=f"{place_of([pair.first])} to {place_of([pair.second])}",
                    remedy="check the units and temperature, then run independent repeats",
                )
            )
    return findings
