"""The ligands' values: about their mean, from a reference, or on the absolute scale.

An absolute result or a measured anchor is an edge too, from a node that stands for zero.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from alchemcore.campaign import Total
from alchemcore.data import Floats, Ints
from alchemcore.results import Consistency
from alchemcore_network import _graph as graph
from alchemcore_network._widening import consistency_of_parts, widened_errors

_EXACT_KT = 1e-3  # the error of an anchor that was given with none


class Ligands(NamedTuple):
    """`errors` are wider than `covariance` says where the `parts` contradict themselves."""

    names: list[str]
    values: Floats
    errors: Floats
    covariance: Floats
    components: Ints
    parts: list[Consistency]

    def correlations(self) -> tuple[tuple[float, ...], ...]:
        stated = np.sqrt(np.maximum(np.diag(self.covariance), 1e-300))
        matrix = np.clip(self.covariance / stated[:, None] / stated, -1, 1).round(8)
        return tuple(map(tuple, matrix.tolist()))


def anchor(name: str, value: float, error: float | None, temperature_k: float) -> Total:
    return Total(value, {("measured", name): error or _EXACT_KT}, temperature_k, "ok")


def fit_ligands(
    names: list[str],
    ends: Ints,
    edges: Sequence[Total],
    absolute: Sequence[tuple[str, Total]],
    reference: str | None,
    outliers: Sequence[Sequence[int]],
) -> Ligands:
    """`ends` and `outliers` are those of the `edges`."""
    names = list(dict.fromkeys([*names, *(name for name, _ in absolute)]))
    size = len(names)
    zero = names.index(reference) if reference in names else None
    if absolute:
        zero = size
        ends = np.vstack([ends, [(zero, names.index(name)) for name, _ in absolute]])
    totals = [*edges, *(total for _, total in absolute)]
    values, covariance = np.array([total.value for total in totals]), covariance_of(totals)
    fit = graph.fit_network(size + bool(absolute), ends, values, covariance)
    if zero is not None:
        shift = np.outer(fit.components == fit.components[zero], fit.to_nodes[zero])
        gain = fit.to_nodes - shift
        fit = fit._replace(
            values=gain @ values, covariance=gain @ covariance @ gain.T, to_nodes=gain
        )
    parts = consistency_of_parts(fit, ends, values, covariance)
    errors = widened_errors(fit, values, parts, outliers)
    own = slice(size)
    return Ligands(
        names, fit.values[own], errors[own], fit.covariance[own, own], fit.components[own], parts
    )


def covariance_of(totals: Sequence[Total]) -> Floats:
    """Edges that share a leg share its error."""
    columns: dict[Hashable, int] = {}
    for total in totals:
        for key in total.errors or ():
            columns.setdefault(key, len(columns))
    loadings = np.zeros((len(totals), len(columns)))
    for row, total in zip(loadings, totals, strict=True):
        for key, error in (total.errors or {}).items():
            row[columns[key]] = error
    return loadings @ loadings.T
