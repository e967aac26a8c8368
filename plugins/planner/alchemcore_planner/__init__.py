"""What to simulate next: lambda schedules, lengths, repeats and edges."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from alchemcore import Check, hookimpl
from alchemcore_planner._advice import PathCheck, SpareWindowsCheck, WindowsCheck
from alchemcore_planner._command import PlanCommand
from alchemcore_planner._figure import PlanFigure

if TYPE_CHECKING:
    import os

    from alchemcore import Results
    from alchemcore_planner._plan import Plan

__all__ = ["plan"]
ALCHEMCORE_API = 1


def plan(
    inputs: "str | os.PathLike[str] | Iterable[str | os.PathLike[str]] | Results", **options: Any
) -> "Plan":
    """Do what `alchemcore plan` does, and return the plan instead of printing it.

    Args:
        inputs: What `analyze` takes, a TOML file, a saved result, or `Results`.
        options: The command's flags, with underscores: `windows=12`, `budget="100ns"`.

    Returns:
        A mapping with the keys of the command's JSON. It prints as the command's text, shows as
        tables in a notebook, and draws a leg's figure with `plot`.

    Raises:
        CoreError: An option is invalid, or the input cannot support a plan.

    Examples:
        >>> len(plan("fixtures/amber-harmonic", windows=7)["plans"][0]["windows"])
        7
    """
    from alchemcore_planner._inputs import plan_from

    return plan_from(inputs, options)


@hookimpl
def alchemcore_checks() -> list[Check[Any]]:
    return [WindowsCheck(), SpareWindowsCheck(), PathCheck()]


@hookimpl
def alchemcore_commands() -> list[PlanCommand]:
    return [PlanCommand()]


@hookimpl
def alchemcore_figures() -> list[PlanFigure]:
    return [PlanFigure()]
