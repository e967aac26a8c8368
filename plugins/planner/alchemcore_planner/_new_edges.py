"""The edges that would help a network most. Whether they can be simulated is not known here."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from alchemcore.data import Floats
from alchemcore_planner._campaign import Answers

_MOST_OF_A_KIND = 3


def new_edges(answers: Answers, variances: Floats) -> Iterator[dict[str, object]]:
    """Each is taken to be as noisy as the median edge."""
    if not len(answers.ends):
        return
    names, parts = answers.ligands, answers.parts()
    to_ligands, of_edges = answers.to_ligands(variances), answers.edges**2 @ variances
    covariance = (to_ligands * of_edges) @ to_ligands.T

    def edge(a: int, b: int, why: str, gain: float | None = None) -> dict[str, object]:
        return {"from": names[a], "to": names[b], "why": why, "variance_saved": gain}

    # Parts are best joined at the ligands that each knows best.
    members = [np.flatnonzero(parts == part) for part in np.unique(parts)]
    hubs = [int(own[np.diag(covariance)[own].argmin()]) for own in members]
    for a, b in pairwise(hubs):
        yield edge(a, b, "joins two parts")

    # The share of the summed variance that one more measurement of each difference would remove.
    saved = _of_differences(covariance @ covariance)
    saved /= (np.median(of_edges) + _of_differences(covariance)) * np.trace(covariance)
    saved[parts[:, None] != parts] = 0
    saved[answers.ends[:, 0], answers.ends[:, 1]] = saved[
        answers.ends[:, 1], answers.ends[:, 0]
    ] = 0

    def best(allowed: Floats, why: str) -> Iterator[dict[str, object]]:
        a, b = map(int, np.unravel_index((saved * allowed).argmax(), saved.shape))
        if saved[a, b] * allowed[a, b] > 1e-12:
            yield edge(a, b, why, float(saved[a, b]))
            chosen.append((a, b))
            saved[[a, b], :] *= 0.5  # the next should help elsewhere
            saved[:, [a, b]] *= 0.5
            saved[a, b] = saved[b, a] = 0

    # An edge on no cycle alone decides the difference between its two sides.
    chosen: list[tuple[int, int]] = []
    for k, (start, end) in enumerate(answers.ends):
        crosses = np.abs(to_ligands[:, k, None] - to_ligands[:, k]) > 1 - 1e-6
        is_lone = crosses[start, end] and not any(crosses[pair] for pair in chosen)
        if is_lone and len(chosen) < _MOST_OF_A_KIND:
            yield from best(
                crosses.astype(float), f"puts {names[start]} -> {names[end]} on a cycle"
            )
    for _ in range(_MOST_OF_A_KIND - len(chosen)):
        yield from best(np.ones(saved.shape), "lowers the errors most")


def _of_differences(matrix: Floats) -> Floats:
    """For each pair a and b, the quadratic form of the matrix on the vector of b minus a."""
    own = np.diag(matrix)
    forms: Floats = own[:, None] + own - 2 * matrix
    return forms
