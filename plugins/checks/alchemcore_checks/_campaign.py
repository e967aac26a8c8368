"""The checks of a whole campaign. Their work is imported late, as every command loads this."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from alchemcore import Check
from alchemcore.analysis import CheckOptions

if TYPE_CHECKING:
    from alchemcore.results import EstimatorResult, RunResult


class ScatterCheck(Check[None]):
    """Error bars must cover the scatter of repeats: a leg's own, and that of its like."""

    name = "scatter"

    def error_bars(
        self, legs: Mapping[str, "EstimatorResult"], options: None
    ) -> Mapping[str, "EstimatorResult"]:
        if all(result.verdict_basis == "one-run" for result in legs.values()):
            return {}
        from alchemcore_checks._scatter import with_learned_errors

        return with_learned_errors(legs)


class AnswerCheck(Check[CheckOptions]):
    """A run's fault is a note if the error bar of each answer that it enters covers it."""

    name = "answer"
    Options = CheckOptions

    def review(self, run: "RunResult", options: CheckOptions) -> "RunResult":
        from alchemcore_checks._answer import reviewed

        return reviewed(run, options)
