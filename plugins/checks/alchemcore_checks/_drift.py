"""Whether the estimate still moves along the trajectories."""

import math

from alchemcore import Check, Finding
from alchemcore.analysis import Analysis, ChainNoise, CheckOptions, Noise
from alchemcore.data import energy_text, graded
from alchemcore_checks._shared import SERIOUS_KT, place_of
from alchemcore_checks._stationarity import drift_of, half_shift

_FEWEST_SAMPLES = 20
_MATTERS = 2.0  # standard errors between the halves; a drift of less biases the whole by under one


class DriftCheck(Check[CheckOptions]):
    """Neither one trajectory nor all together may drift."""

    name = "drift"
    Options = CheckOptions

    def findings(self, analysis: Analysis, options: CheckOptions) -> list[Finding]:
        noise = analysis.noise
        if noise is None:
            return []
        chains = [chain for chain in noise.chains if len(chain.influence) >= _FEWEST_SAMPLES]
        shifts = [half_shift(chain.influence) for chain in chains] + [half_shift(noise.summed)]
        least_error = math.sqrt(sum(chain.run.independent for chain in chains))
        if not chains or max(map(abs, shifts)) <= _MATTERS * least_error:
            return []
        rate = options.false_alarm_rate
        if not analysis.recommended:  # the other estimators test the same samples, and share a rate
            rate /= len(analysis.all_fits) - 1
        return _drifts(noise, chains, rate, _remedy(analysis))


def _remedy(analysis: Analysis) -> str:
    if analysis.prepared is None:
        return "take the snapshots from a longer equilibrium run"
    options = analysis.prepared.options
    if options.common_start or options.auto_equilibrate:
        return "sample longer"
    return "drop the start with --common-start, or sample longer"


def _drifts(noise: Noise, chains: list[ChainNoise], rate: float, remedy: str) -> list[Finding]:
    threshold = rate / len(chains)
    drifts = {chain: drift_of(chain.influence, threshold) for chain in chains}
    error = math.sqrt(sum(max(drifts[chain].variance, chain.run.independent) for chain in chains))
    findings = [
        Finding(
            "not-converged",
            f"{chain.name} drifts: its second half moves the result by "
            + energy_text(drift.shift, "+.2g")
            + " from its first, against an error of "
            + energy_text(error, ".2g"),
            graded(abs(drift.shift) > max(2 * SERIOUS_KT, 6 * error)),
            place_of([chain.name]),
            remedy,
            topic="one-trajectory",
            effect_kt=drift.shift,
        )
        for chain, drift in drifts.items()
        if drift.p_value < threshold and abs(drift.shift) > _MATTERS * error
    ]
    if findings or len(chains) == 1:
        return findings
    whole = drift_of(noise.summed, rate)
    if whole.p_value >= rate or abs(whole.shift) <= _MATTERS * error:
        return []
    worst = max(chains, key=lambda chain: drifts[chain].shift * whole.shift).name
    message = (
        "the trajectories drift together: their second halves move the result by "
        + energy_text(whole.shift, "+.2g")
        + " from the first, against an error of "
        + energy_text(error, ".2g")
        + f", most of all at {worst}"
    )
    severity = graded(abs(whole.shift) > max(2 * SERIOUS_KT, 6 * error))
    place = place_of([worst])
    return [Finding("not-converged", message, severity, place, remedy, "all-together", whole.shift)]
