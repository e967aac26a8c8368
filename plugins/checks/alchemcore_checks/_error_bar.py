"""Whether the error bar can be believed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from alchemcore import Check, Finding, option
from alchemcore.analysis import Analysis, Noise
from alchemcore.data import energy_text

_FAR_TOO_SMALL = 3.0  # more than a bootstrap's own noise explains


@dataclass(frozen=True)
class CorrelationOptions:
    max_error_ratio: float = option(
        1.3, "correlated-samples: how many times too small an error bar may be.", minimum=1
    )


class CorrelationCheck(Check[CorrelationOptions]):
    """An error bar that assumes independent samples needs them."""

    name = "correlation"
    Options = CorrelationOptions

    def findings(self, analysis: Analysis, options: CorrelationOptions) -> Iterator[Finding]:
        fit, noise = analysis.fit, analysis.noise
        if noise is None or fit.allows_for_correlation or fit.estimate.uncertainty is None:
            return
        if noise.independent_variance > 0 and noise.g > _allowed_g(noise, options.max_error_ratio):
            yield Finding(
                "correlated-samples",
                "the samples are correlated, so the analytic error bar is too small by a factor "
                f"of {math.sqrt(noise.g):.1f}",
                remedy="use --uncertainty correlated",
                topic="analytic-error",
            ).sized(math.sqrt(noise.variance), may_be_excused=False)


def _allowed_g(noise: Noise, ratio: float) -> float:
    """Independent samples give a g that is a little over 1, and scatters with a long upper tail."""
    scatter = bias = 0.0
    for chain in noise.chains:
        share = chain.run.independent / noise.independent_variance
        scatter += share**2 / len(chain.influence)
        bias += share / math.sqrt(len(chain.influence))
    by_chance = 1 + 3 * bias + 15 * math.sqrt(scatter)
    return max(ratio**2 * (1 + 6 * math.sqrt(scatter)), by_chance)


class ErrorBarCheck(Check[None]):
    """There must be an error bar, and a way to check it."""

    name = "error-bar"

    def findings(self, analysis: Analysis, options: None) -> Iterator[Finding]:
        fit, noise, name = analysis.fit, analysis.noise, analysis.estimator.name
        error = fit.estimate.uncertainty
        if error is None:
            message = f"{name} gave no error bar, so the checks that rest on one were not run"
            yield Finding("not-checked", message, topic="no-error-bar")
        elif noise is None:
            if not fit.allows_for_correlation:
                yield Finding(
                    "not-checked",
                    f"the error bar of {name} assumes independent samples, and its fit has no "
                    "influences to check that by; on correlated samples it is far too small",
                    place=name,
                    remedy="compare with an estimator that has --uncertainty correlated",
                )
        else:
            variance = noise.variance if fit.allows_for_correlation else noise.independent_variance
            if math.sqrt(variance) > _FAR_TOO_SMALL * error + 1e-9:
                yield Finding(
                    "error-too-small",
                    f"the error bar of {name} is "
                    + energy_text(error, ".2g")
                    + ", where the influences of its own samples give "
                    + energy_text(math.sqrt(variance), ".2g"),
                    place=name,
                    remedy="use the larger error",
                )
