"""The figures of a leg of switches."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from alchemcore import Figure
from alchemcore.drawing import COLOURS, GREY, MARKERS, finish, numbers, result_band
from alchemcore_nes._estimator import NesEstimator

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from alchemcore.results import EstimatorResult


class SwitchFigure(Figure["EstimatorResult"]):
    """A figure of one entry in the `details` of the switching estimator."""

    needs = ()
    details_key: str

    def applies(self, result: EstimatorResult) -> bool:
        return result.estimator == NesEstimator.name and bool(result.details.get(self.details_key))


class WorkDistributions(SwitchFigure):
    """The forward works, and the reverse works with their sign turned."""

    name = "work-distributions"
    title = "Work distributions"
    caption = "The two should overlap well; the free energy lies where they cross."
    rank = 70
    details_key = "work"

    def draw(self, ax: Axes, result: EstimatorResult) -> None:
        works = result.details[self.details_key]
        forward, reverse = numbers(works["forward"]), -numbers(works["reverse"])
        pooled = np.concatenate([forward, reverse])
        edges = np.histogram_bin_edges(pooled, int(np.clip(2 * np.sqrt(len(pooled)), 8, 50)))
        for label, values, colour, linestyle in (
            ("forward", forward, COLOURS[0], "-"),
            ("reverse, negated", reverse, COLOURS[1], ":"),
        ):
            if len(values):
                counts, _ = np.histogram(values, edges)
                ax.stairs(counts, edges, fill=True, color=colour, alpha=0.45, label=label)
                ax.stairs(counts, edges, color=colour, linestyle=linestyle)
        ax.axvline(result.delta_f, color="black", linestyle="--", linewidth=1, label="ΔF")
        ax.locator_params("y", integer=True)
        finish(ax, f"work ({result.units})", "switches")


class SwitchConvergence(SwitchFigure):
    """The estimate against the number of switches."""

    name = "switch-convergence"
    title = "Number of switches"
    caption = "The estimate should level off inside the grey band."
    rank = 70
    details_key = "by_number"

    def draw(self, ax: Axes, result: EstimatorResult) -> None:
        rows = result.details[self.details_key]
        switches = numbers(row["switches"] for row in rows)
        values = numbers(row["delta_f"] for row in rows)
        errors = numbers(row["uncertainty"] for row in rows)
        ax.errorbar(
            switches, values, errors, fmt="o-", color=COLOURS[0], ms=4, lw=1, label="estimate"
        )
        result_band(ax, result.delta_f, result.uncertainty)
        ax.locator_params("x", integer=True)
        finish(ax, "switches used", f"ΔF ({result.units})")


class SwitchProfile(SwitchFigure):
    """The mean dV/dlambda along the switches, with its regions of high curvature."""

    name = "switch-profile"
    title = "Switching profile"
    caption = "The area between the two directions is dissipated work."
    rank = 70
    details_key = "profile"

    def draw(self, ax: Axes, result: EstimatorResult) -> None:
        profile = result.details[self.details_key]
        for k, side in enumerate(("forward", "reverse")):
            if side in profile:
                lambdas, means, style = profile["lambda"], profile[side], MARKERS[k] + "-"
                ax.plot(lambdas, means, style, color=COLOURS[k], ms=3, lw=1, label=side)
        for k, (start, end) in enumerate(profile["high_curvature"]):
            label = "high curvature" if k == 0 else None
            ax.axvspan(start, end, color=GREY, alpha=0.2, lw=0, label=label)
        finish(ax, "λ", f"⟨dV/dλ⟩ ({result.units})")
