"""The flags of `plan`."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from alchemcore import ConfigError, option

_PS_PER = {"ps": 1.0, "ns": 1e3, "us": 1e6, "µs": 1e6, "μs": 1e6}


@dataclass(frozen=True)
class PlanOptions:
    windows: int | None = option(None, "The number of windows of a new schedule.", minimum=2)
    budget: str | None = option(
        None, "A simulated time such as 200ns, or a factor such as 2x on what was spent."
    )
    extend: bool = option(False, "Keep the lambdas and the samples, and say what to add.")
    equal_lengths: bool = option(False, "Give all windows one length, as for replica exchange.")
    cost: tuple[str, ...] = option(
        (), "The cost of a leg's nanosecond by its phase or name, as complex=8,solvent=1."
    )
    timestep_fs: float = option(2.0, "The time step, for the numbers of steps.", above=0)
    output_format: Literal["text", "json"] = option("text", "The format of the plan.")
    output_units: Literal["kt", "kcal", "kj"] = option("kt", "The unit of errors and targets.")
    report: str | None = option(None, "Also write an HTML report, with the plan, here.")
    verbose: bool = option(False, "In a campaign, list every leg and its schedule.")

    def __post_init__(self) -> None:
        if self.extend and self.windows:
            raise ConfigError("--windows: needs a new schedule, and --extend keeps the old one")
        if self.report and not self.report.lower().endswith((".html", ".htm")):
            raise ConfigError(f"--report: {self.report} must end in .html")
        self.factor(spent_ps=1.0)
        self.costs()

    def factor(self, spent_ps: float | None) -> float:
        """The whole cost of the plan over what was spent. An extension includes the latter."""
        if self.budget is None:
            return 2.0 if self.extend else 1.0
        given = re.fullmatch(r"(.*?)\s*(x|[pnuµμ]s|)", self.budget.strip())
        number, unit = (_positive(given[1]), given[2]) if given else (None, "")
        if number is None:
            raise ConfigError(f"--budget: expected a time like 200ns, or 2x; got {self.budget!r}")
        if unit not in _PS_PER:
            if self.extend and number <= 1:
                raise ConfigError("--budget: with --extend, a factor must be more than 1")
            return number
        if not spent_ps:
            raise ConfigError("--budget: these files give no simulated time; give a factor, as 2x")
        return number * _PS_PER[unit] / spent_ps + self.extend

    def costs(self) -> dict[str, float]:
        costs = {}
        for entry in self.cost:
            name, _, text = entry.rpartition("=")
            if not name or (number := _positive(text)) is None:
                raise ConfigError(
                    f"--cost: expected a name and a number, as complex=8; got {entry!r}"
                )
            costs[name.strip()] = number
        return costs


def _positive(text: str) -> float | None:
    try:
        number = float(text)
    except ValueError:
        return None
    return number if 0 < number < math.inf else None
