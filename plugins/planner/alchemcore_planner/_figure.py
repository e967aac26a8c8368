"""The figure of a plan."""

from typing import TYPE_CHECKING

import numpy as np

from alchemcore import Figure
from alchemcore.data import Floats
from alchemcore.drawing import COLOURS, GREY, finish
from alchemcore_planner._path import PATH_KEY, Path
from alchemcore_planner._schedule import new_schedule

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from alchemcore.results import EstimatorResult


class PlanFigure(Figure["EstimatorResult"]):
    """The length of the path against lambda, with the present windows and those of the plan."""

    name = "plan"
    title = "Plan for the next run"
    caption = "Windows belong where the curve is steep. `alchemcore plan` lists the new ones."
    rank = 95
    needs = ()

    def applies(self, result: "EstimatorResult") -> bool:
        return PATH_KEY in result.details

    def draw(self, ax: "Axes", result: "EstimatorResult") -> None:
        path = Path.of([result.details[PATH_KEY]])
        planned = np.array([window["length"] for window in result.details.get("plan", ())])
        if not len(planned):
            planned = new_schedule(path).positions

        def along(positions: Floats) -> Floats:
            """For a lambda vector, how far all its components have moved."""
            lambdas = path.lambdas_at(np.minimum(positions, path.positions[-1]))
            moved: Floats = np.abs(lambdas - path.lambdas[0]).sum(axis=1)
            return lambdas[:, 0] if lambdas.shape[1] == 1 else moved

        fine = np.union1d(np.linspace(0, path.positions[-1], 200), path.positions)
        ax.plot(along(fine), fine, color=GREY)
        ax.plot(along(path.positions), path.positions, "o", color=COLOURS[0], label="present")
        ax.plot(along(planned), planned, "x", color=COLOURS[1], label="planned")
        x_label = "λ" if path.lambdas.shape[1] == 1 else "λ, summed over its components"
        finish(ax, x_label, "thermodynamic length")
