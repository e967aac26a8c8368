"""Free energies of ligands from a network of differences between them.

H. Xu, J. Chem. Inf. Model. 59, 4720 (2019).
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from alchemcore.data import Floats, Ints


class Cycle(NamedTuple):
    """A closed walk, and the sum of the edges along it, which should be zero."""

    nodes: list[int]
    closure: float
    uncertainty: float


class NetworkFit(NamedTuple):
    """The maximum-likelihood values, with a mean of zero in each connected component.

    Attributes:
        scores: Each edge's residual in its own standard errors; NaN for an edge in no cycle.
        to_nodes: The matrix that turns the edges' values into the nodes'.
        to_residuals: The one that turns them into their residuals.
    """

    values: Floats
    covariance: Floats
    components: Ints
    fitted: Floats
    scores: Floats
    to_nodes: Floats
    to_residuals: Floats


def fit_network(size: int, ends: Ints, values: Floats, covariance: Floats) -> NetworkFit:
    """Edge k measures node `ends[k, 1]` minus node `ends[k, 0]`."""
    incidence = np.zeros((len(ends), size))
    incidence[np.arange(len(ends)), ends[:, 1]] += 1
    incidence[np.arange(len(ends)), ends[:, 0]] -= 1
    variances = np.diag(covariance)
    weighted = incidence.T * (variances.mean() / variances)
    laplacian = weighted @ incidence
    _, components = connected_components(laplacian != 0, directed=False)
    # Adding this fixes the mean of each component, and changes no difference.
    gain = np.linalg.solve(laplacian + (components[:, None] == components), weighted)
    nodes = gain @ values
    residual = np.eye(len(ends)) - incidence @ gain
    scatter = ((residual @ covariance) * residual).sum(axis=1)
    scores = residual @ values / np.sqrt(np.where(scatter > 1e-9 * variances, scatter, np.nan))
    of_nodes = gain @ covariance @ gain.T
    return NetworkFit(nodes, of_nodes, components, incidence @ nodes, scores, gain, residual)


def find_outliers(
    size: int, ends: Ints, values: Floats, covariance: Floats, false_alarm_rate: float
) -> list[list[int]]:
    """Groups of edges that contradict the rest. The data cannot tell a group's members apart.

    One bad edge spoils the residuals around it, so the worst is set aside and the rest refitted.
    """
    kept, groups = np.arange(len(ends)), []
    while len(kept):
        fit = fit_network(size, ends[kept], values[kept], covariance[np.ix_(kept, kept)])
        scores = np.nan_to_num(np.abs(fit.scores))
        if (
            math.erfc(scores.max() / math.sqrt(2)) * len(ends) >= false_alarm_rate
            or not scores.any()
        ):
            break
        groups.append([int(k) for k in kept[scores > scores.max() * (1 - 1e-6)]])
        kept = np.delete(kept, scores.argmax())
    return groups


class _Step(NamedTuple):
    """One edge of a walk. `sign` is -1 if it is walked against its direction."""

    start: int
    end: int
    edge: int
    sign: int


def find_cycles(size: int, ends: Ints, values: Floats, covariance: Floats) -> list[Cycle]:
    """A cycle basis: each edge that closes a loop, with the shortest way back by earlier edges."""
    steps_from: list[list[_Step]] = [[] for _ in range(size)]
    cycles = []
    for edge, (start, end) in enumerate(ends.tolist()):
        forward = _Step(start, end, edge, sign=1)
        if way_back := _shortest_walk(end, start, steps_from):
            walk = [forward, *way_back]
            signs = np.zeros(len(ends))
            for step in walk:
                signs[step.edge] = step.sign
            error = math.sqrt(max(float(signs @ covariance @ signs), 0))
            cycles.append(Cycle([step.start for step in walk], float(signs @ values), error))
        steps_from[start].append(forward)
        steps_from[end].append(_Step(end, start, edge, sign=-1))
    return cycles


def _shortest_walk(origin: int, goal: int, steps_from: list[list[_Step]]) -> list[_Step]:
    """By a breadth-first search. It is empty if no walk joins the two nodes."""
    came_from: dict[int, _Step] = {}
    queue = deque([origin])
    while queue and goal not in came_from:
        for step in steps_from[queue.popleft()]:
            if step.end != origin and step.end not in came_from:
                came_from[step.end] = step
                queue.append(step.end)
    walk, node = [], goal
    while node in came_from:
        walk.append(came_from[node])
        node = came_from[node].start
    return walk[::-1]
