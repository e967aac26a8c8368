"""Sharing a budget over the legs of a campaign, so that its answers' summed variance is least.

H. Xu, arXiv:1906.08599.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from alchemcore.data import Floats, Ints
from alchemcore.results import RunResult
from alchemcore_planner._legs import Legs
from alchemcore_planner._sharing import factors_for_budget

LEAST_FACTOR = 0.25
"""No leg of a new campaign gets less of its present time. Its cycles would check nothing."""
_MOST_ROUNDS = 200


class Answers(NamedTuple):
    """What a campaign is for. Each row has the factors of the legs, in the order of `names`.

    Attributes:
        edges: A row for each edge of a network.
        ends: The two ligands of each, by their positions in `ligands`.
        sums: A row for each other answer.
    """

    names: list[str]
    ligands: list[str]
    edges: Floats
    ends: Ints
    sums: Floats

    def to_ligands(self, variances: Floats) -> Floats:
        """The matrix that turns the edges into the ligands, each about the mean of its part."""
        incidence = np.zeros((len(self.ends), len(self.ligands)))
        rows = np.arange(len(self.ends))
        incidence[rows, self.ends[:, 1]], incidence[rows, self.ends[:, 0]] = 1, -1
        weighted = incidence.T / (self.edges**2 @ variances)
        laplacian, parts = weighted @ incidence, self.parts()
        # Adding this fixes the mean of each part, and changes no difference.
        gauge = (parts[:, None] == parts) * laplacian.max()
        return np.linalg.solve(laplacian + gauge, weighted)

    def parts(self) -> Ints:
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        links = coo_array((np.ones(len(self.ends)), self.ends.T), shape=(len(self.ligands),) * 2)
        parts: Ints = connected_components(links, directed=False)[1]
        return parts

    def sensitivities(self, variances: Floats) -> Floats:
        """How much of each leg's variance goes into the summed variance of the answers."""
        own: Floats = (self.sums**2).sum(axis=0)
        if len(self.ends):
            own = own + ((self.to_ligands(variances) @ self.edges) ** 2).sum(axis=0)
        return own

    def typical_error(self, variances: Floats) -> float:
        """The root mean square of the answers' errors."""
        count = len(self.ligands) + len(self.sums)
        return math.sqrt(self.sensitivities(variances) @ variances / count)


def answers_of(run: RunResult, legs: Legs) -> Answers:
    """The ligands and the sums; or the legs themselves, if nothing is made of them."""
    edges = [
        edge
        for edge in (run.network.edges if run.network else ())
        if edge.delta_f is not None and edge.start != edge.end and legs.factors(edge.terms)
    ]
    in_edges = [legs.factors(edge.terms) for edge in edges]
    totals = (name for name, own in run.answers().items() if own[0].delta_f is not None)
    in_sums = [legs.factors({name: 1}) for name in totals if name not in legs.all]
    if not in_edges and not in_sums:
        in_sums = [{name: 1.0} for name in legs.all]
    used = {name for factors in (*in_edges, *in_sums) for name in factors}
    names = [name for name, leg in legs.all.items() if name in used and leg.variance]
    ligands = list(dict.fromkeys(name for edge in edges for name in (edge.start, edge.end)))
    number = {name: k for k, name in enumerate(ligands)}
    ends = np.array([(number[edge.start], number[edge.end]) for edge in edges], int).reshape(-1, 2)
    return Answers(names, ligands, _rows(in_edges, names), ends, _rows(in_sums, names))


def _rows(sums: Sequence[Mapping[str, float]], names: list[str]) -> Floats:
    rows = [[factors.get(name, 0.0) for name in names] for factors in sums]
    return np.array(rows).reshape(len(sums), len(names))


def allocate(
    answers: Answers, variances: Floats, costs: Floats, factor: float, least: float
) -> Floats:
    """The factor on each leg's effort, for `factor` times the present cost in all.

    The best weights of the edges depend on the efforts, and the best efforts on the weights. Each
    is found in turn for the other, and every round lowers the variance.
    """
    factors, before = np.full(len(costs), factor), math.inf
    for _ in range(_MOST_ROUNDS):
        felt = answers.sensitivities(variances / factors) * variances
        factors = factors_for_budget(felt, costs, factor * costs.sum(), least)
        now = float((felt / factors).sum())
        if now > before * (1 - 1e-5):
            break
        before = now
    return factors


def allocate_for_error(
    answers: Answers, variances: Floats, costs: Floats, target: float, extend: bool
) -> Floats:
    """The cheapest factors that bring the typical error down to `target`."""
    factor = 1.0
    while True:
        factors = allocate(
            answers, variances, costs, factor, 1 if extend else LEAST_FACTOR * factor
        )
        short = (answers.typical_error(variances / factors) / target) ** 2
        if not extend:
            return factors * short
        if short < 1.005:
            return factors
        # The first effort goes where it helps most, so it does more than its share.
        factor *= max(short ** (0.5 if factor == 1 else 0.9), 1.005)
