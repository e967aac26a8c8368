"""The figures of each leg of a transfer."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from alchemcore import Figure
from alchemcore.drawing import finish, numbers, overlap_cells, state_ticks
from alchemcore_atm_uwham._atm import AtmEstimator
from alchemcore_atm_uwham._states import AtmDirection

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from alchemcore.results import EstimatorResult


class LegFigure(Figure["EstimatorResult"]):
    """A figure of the leg in one direction."""

    needs = ()

    def __init__(self, name: str, title: str, direction: AtmDirection) -> None:
        self.name = f"{name}-{direction}"
        self.title = f"{title}, {direction} leg"
        self.details_key = f"{direction}_leg"

    def applies(self, result: EstimatorResult) -> bool:
        return result.estimator == AtmEstimator.name and self.details_key in result.details


class LegOverlap(LegFigure):
    """The overlap matrix of one ATM leg."""

    caption = "Cells next to the diagonal should hold 0.03 or more; a break in the band is a gap."
    rank = 15

    def __init__(self, direction: AtmDirection) -> None:
        super().__init__("atm-overlap", "Overlap", direction)

    def draw(self, ax: Axes, result: EstimatorResult) -> None:
        from matplotlib.colors import PowerNorm

        leg = result.details[self.details_key]
        matrix = np.array(leg["overlap_matrix"])
        overlap_cells(ax, matrix, PowerNorm(0.5, 0, matrix.max()))
        state_ticks(ax.xaxis, leg["state_ids"])
        state_ticks(ax.yaxis, leg["state_ids"])
        ax.set(xlabel="evaluated at state", ylabel="sampled at state")


class PerturbationEnergies(LegFigure):
    """The distribution of the perturbation energy in each state of one ATM leg."""

    caption = "Each state's curve should overlap with those of its neighbours."
    rank = 80

    def __init__(self, direction: AtmDirection) -> None:
        super().__init__("atm-perturbation", "Perturbation energy", direction)

    def draw(self, ax: Axes, result: EstimatorResult) -> None:
        from matplotlib import colormaps

        leg = result.details[self.details_key]
        edges, ids = numbers(leg["perturbation_edges"]), leg["state_ids"]
        centres, last = (edges[1:] + edges[:-1]) / 2, len(ids) - 1
        labels = {0: f"state {ids[0]} (end)", last: f"state {ids[last]} (intermediate)"}
        for k, counts in enumerate(np.array(leg["perturbation_counts"])):
            density = counts / max(counts.sum(), 1) / np.diff(edges)
            colour = colormaps["viridis"](0.9 * k / last)
            ax.plot(centres, density, color=colour, lw=1.2, label=labels.get(k))
        finish(ax, f"perturbation energy ({result.units})", f"density (per {result.units})")
