"""The command `plan`."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from alchemcore import Command, ConfigError, Reply
from alchemcore_planner._options import PlanOptions


class PlanCommand(Command[PlanOptions]):
    """Say what to simulate next: lambdas, lengths, repeats and edges.

    INPUTS are what analyze takes, a TOML file, or a saved result. By default the plan is a new run
    that costs as much as the old one. --target-error plans for that error instead.
    """

    name = "plan"
    Options = PlanOptions
    arguments = "INPUTS..."
    borrows = "analysis"

    def run(self, paths: Sequence[str], options: PlanOptions, **keywords: Any) -> Reply:
        from alchemcore_planner._inputs import plan_from

        if not paths and not keywords.get("reverse"):
            raise ConfigError("plan needs files, folders, a TOML file or a saved result")
        plan = plan_from(paths, {**keywords, **asdict(options)})
        return Reply(plan.to_json() if options.output_format == "json" else str(plan))
