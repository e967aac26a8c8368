"""The network's result: its edges from the legs, and its ligands from the edges."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from alchemcore.campaign import LegResults, Remarks, Total
from alchemcore.data import Finding, Floats, energy_text, same_temperature
from alchemcore.errors import CoreError, StateError
from alchemcore.io import natural_key
from alchemcore.results import (
    Consistency,
    CycleResult,
    EdgeResult,
    LigandResult,
    NetworkResult,
    energy,
)
from alchemcore.text import counted, some
from alchemcore.units import Energy
from alchemcore_network import _graph as graph
from alchemcore_network._found_edges import Edge
from alchemcore_network._ligands import Ligands, anchor, covariance_of, fit_ligands
from alchemcore_network._likeness import self_edge_findings, unlike_edges
from alchemcore_network._quantities import Measurements
from alchemcore_network._statistics import aligned, compare_edges, compare_with_experiment
from alchemcore_network._table import Network
from alchemcore_network._widening import consistency_of_parts


class _Measured(NamedTuple):
    """Measurements in the legs' kT, by ligand. `temperature_k` is None if none depends on it."""

    values: Mapping[str, float] = {}
    errors: Mapping[str, float] = {}
    quantities: tuple[str, ...] = ()
    temperature_k: float | None = None
    units: tuple[str, ...] = ()

    def of(self, names: Sequence[str]) -> Floats:
        """NaN for a ligand that has no measurement."""
        return np.array([self.values.get(name, np.nan) for name in names])


def solve_network(network: Network, legs: LegResults, remarks: Remarks) -> NetworkResult | None:
    """None, with a failure in `remarks`, if there is nothing that can be fitted."""
    remarks.findings += network.notes
    needed = [leg for edge in network.edges for leg in edge.combination.legs]
    estimator = network.estimator or legs.estimators(needed)[0]
    edges, totals = _sum_edges(network.edges, estimator, legs, remarks)
    controls = [index for index in totals if edges[index].start == edges[index].end]
    for index in controls:
        remarks.findings += self_edge_findings(edges[index], totals.pop(index), legs)
    if controls and not totals:
        return None
    temperature_k = _one_temperature(list(totals.values()), remarks)
    if temperature_k is None:
        return None

    # Only the edges that have a value are fitted. The graph knows ligands by their numbers.
    used = [edges[index] for index in totals]
    names = sorted(_ligands_of(used), key=lambda name: (natural_key(name), name))
    number = {name: k for k, name in enumerate(names)}
    ends = np.array([[number[edge.start], number[edge.end]] for edge in used])
    values = np.array([total.value for total in totals.values()])
    covariance = covariance_of(list(totals.values()))
    problem = (len(names), ends, values, covariance)
    fit = graph.fit_network(*problem)

    outliers = graph.find_outliers(*problem, legs.false_alarm_rate)
    for k, index in enumerate(totals):
        edges[index] = replace(
            edges[index],
            fitted=energy(fit.fitted[k]),
            residual_sigmas=float(fit.scores[k]) if math.isfinite(fit.scores[k]) else None,
            outlier=any(k in group for group in outliers),
        )
    remarks.findings += [_outlier([used[k] for k in group], temperature_k) for group in outliers]
    for part_number in np.unique(fit.components):
        inside = [i for i in totals if fit.components[number[edges[i].start]] == part_number]
        remarks.findings += unlike_edges([network.edges[index] for index in inside], legs)

    parts = consistency_of_parts(fit, ends, values, covariance)
    # Where an outlier is the cause, its own caution is enough.
    explained = {int(fit.components[ends[group[0], 0]]) for group in outliers}
    for part in parts:
        if part.scale > 1:
            alarming = part.p_value < legs.false_alarm_rate and part.component not in explained
            remarks.findings.append(_inconsistent(part, alarming))
            # One outlier says nothing against the other edges; none, or several, do.
            members = {k for k in range(len(ends)) if fit.components[ends[k, 0]] == part.component}
            if sum(group[0] in members for group in outliers) != 1:
                for index in np.array(list(totals))[sorted(members)]:
                    edges[index] = _widened(edges[index], part.scale)

    known = list(dict.fromkeys([*names, *network.absolute]))
    measured = _measured(network.measurements, known, temperature_k, remarks)
    edges = [_with_experiment(edge, measured) for edge in edges]
    absolute = _absolute_values(network, legs, measured, temperature_k, remarks)
    ligands = fit_ligands(names, ends, list(totals.values()), absolute, network.reference, outliers)
    remarks.findings += _disconnected(ligands)
    if absolute and max((part.scale for part in parts), default=1) == 1:
        for part in ligands.parts:
            if part.scale > 1:
                remarks.findings.append(_inconsistent(part, part.p_value < legs.false_alarm_rate))
    lost = [LigandResult(name=name) for name in sorted(_ligands_of(edges) - set(ligands.names))]
    result = NetworkResult(
        estimator=estimator,
        temperature_k=temperature_k,
        edges=tuple(edges),
        ligands=(*_ligands(ligands, measured), *lost),
        consistency=tuple(ligands.parts),
        cycles=tuple(_cycle(cycle, names) for cycle in graph.find_cycles(*problem)),
        # By the edges alone, as an anchor would be compared with itself.
        statistics=compare_with_experiment(fit.values, measured.of(names), fit.components),
        edge_statistics=compare_edges(edges),
        experimental_quantities=measured.quantities,
        experimental_temperature_k=measured.temperature_k,
        experimental_units=measured.units,
        correlations=ligands.correlations(),
    )
    if absolute:
        result = replace(
            result, zero=f"absolute, from {some(dict.fromkeys(n for n, _ in absolute), 3)}"
        )
    elif network.reference in names:
        result = replace(result, zero=f"relative to {network.reference}")
    elif network.reference:
        remarks.fail("network", f"its reference {network.reference} has no edge with a result")
    return replace(result, differences=tuple(_differences(result, network.pairs, remarks)))


def _absolute_values(
    network: Network, legs: LegResults, measured: _Measured, temperature_k: float, remarks: Remarks
) -> list[tuple[str, Total]]:
    """The absolute results that have a value, and the anchors."""
    values = []
    for name, combination in network.absolute.items():
        try:
            total = legs.total(combination, legs.estimators(combination.legs)[0])
            if not total.uncertainty or not same_temperature(total.temperature_k, temperature_k):
                raise StateError("needs an error bar, and the temperature of the edges")
            values.append((name, total))
        except CoreError as error:
            remarks.fail(f"the absolute result of {name}", str(error))
    for name in network.anchors:
        total = anchor(name, measured.values[name], measured.errors.get(name), temperature_k)
        values.append((name, total))
    return values


def _differences(
    result: NetworkResult, pairs: Sequence[tuple[str, str]], remarks: Remarks
) -> Iterator[EdgeResult]:
    for start, end in pairs:
        try:
            yield result.difference(start, end)
        except CoreError as error:
            remarks.fail(f"the difference {start}~{end}", str(error))


def _sum_edges(
    edges: Sequence[Edge], estimator: str, legs: LegResults, remarks: Remarks
) -> tuple[list[EdgeResult], dict[int, Total]]:
    """Each edge's result, and by its position the sum of each that has a value."""
    results, totals = [], {}
    for index, edge in enumerate(edges):
        missing = edge.lacks or legs.missing(edge.combination, estimator)
        terms = dict(edge.combination.terms)
        result = EdgeResult(start=edge.start, end=edge.end, missing=missing, terms=terms)
        if edge.combination.legs and (total := _edge_total(edge, estimator, legs, remarks)):
            totals[index] = total
            error = energy(total.uncertainty)
            result = replace(result, delta_f=Energy(total.value), uncertainty=error)
            result = _with_spread(result, edge, estimator, legs)
        results.append(result)
    return results, totals


def _widened(edge: EdgeResult, scale: float) -> EdgeResult:
    return replace(edge, uncertainty=Energy(scale * (edge.uncertainty or 0)), widened_by=scale)


def _cycle(cycle: graph.Cycle, names: list[str]) -> CycleResult:
    return CycleResult(
        ligands=tuple(names[k] for k in cycle.nodes),
        closure=Energy(cycle.closure),
        uncertainty=Energy(cycle.uncertainty),
    )


def _ligands_of(edges: Sequence[EdgeResult]) -> set[str]:
    return {name for edge in edges for name in (edge.start, edge.end)}


def _edge_total(edge: Edge, estimator: str, legs: LegResults, remarks: Remarks) -> Total | None:
    try:
        total = legs.total(edge.combination, estimator)
        remarks.note(total.findings)
        if not total.uncertainty:
            raise StateError("has no error bar, so it cannot be weighted in the network")
    except CoreError as error:
        remarks.fail(f"{edge.start}~{edge.end}", str(error))
        return None
    return total


def _with_spread(result: EdgeResult, edge: Edge, estimator: str, legs: LegResults) -> EdgeResult:
    """Repeats of different legs are independent, so their spreads add in quadrature."""
    counts, spreads = [], []
    for leg, factor in edge.combination.legs.items():
        mean = legs.result(leg, estimator)
        if mean is None or not mean.repeats:
            return result
        counts.append(len(mean.repeats))
        spreads.append(math.nan if mean.repeat_spread is None else factor * mean.repeat_spread)
    return replace(result, repeats=min(counts), repeat_spread=energy(math.hypot(*spreads)))


def _one_temperature(totals: list[Total], remarks: Remarks) -> float | None:
    if not totals:
        remarks.fail("network", "no edge has a result")
        return None
    temperatures = [total.temperature_k for total in totals]
    coldest, hottest = min(temperatures), max(temperatures)
    if not same_temperature(coldest, hottest):
        remarks.fail("network", f"its edges are at {coldest:g} K to {hottest:g} K")
        return None
    return coldest


def _outlier(suspects: list[EdgeResult], temperature_k: float) -> Finding:
    names = some(edge.name for edge in suspects)
    what = f"one of the edges {names}, which the cycles cannot tell apart,"
    if len(suspects) == 1:
        edge = suspects[0]
        value = energy_text(edge.delta_f or 0, error=edge.uncertainty, temperature_k=temperature_k)
        what = f"the edge {names} (" + value + ")"
    message = what + (
        " contradicts the rest of the network; it is still in the fit, and biases the ligands "
        "near it"
    )
    return Finding("edge-outlier", message, place=names, remedy="rerun it, or leave it out")


def _inconsistent(part: Consistency, alarming: bool) -> Finding:
    place = f"part {part.component + 1}"
    message = (
        f"the edges of {place} of the network disagree by more than their error bars "
        f"(p = {part.p_value:.1g}), so its ligands' errors are widened at least {part.scale:.2f} "
        "times"
    )
    remedy = "run the edges longer, or repeat them"
    return Finding(
        "network-inconsistent", message, "caution" if alarming else "info", place, remedy
    )


def _disconnected(ligands: Ligands) -> list[Finding]:
    _, firsts = np.unique(ligands.components, return_index=True)
    if len(firsts) == 1:
        return []
    message = (
        f"the network falls into {counted(len(firsts), 'part')} (around "
        f"{some(ligands.names[k] for k in firsts)}); ligands of different parts cannot be compared"
    )
    return [Finding("network-disconnected", message, remedy="add an edge between them")]


def _measured(
    table: Measurements | None, names: list[str], temperature_k: float, remarks: Remarks
) -> _Measured:
    if table is None:
        return _Measured()
    remarks.findings += table.notes
    if unmeasured := [name for name in names if name not in table.values]:
        message = f"no experimental value for {some(unmeasured, 12)}"
        remarks.findings.append(Finding("experimental-missing", message, "info"))
    assay_k = table.temperature_k or temperature_k
    converted = any(amount.unit == "kt" for amount in table.values.values())
    return _Measured(
        {name: value.in_kt(temperature_k, assay_k) for name, value in table.values.items()},
        {name: error.in_kt(temperature_k, assay_k) for name, error in table.errors.items()},
        table.quantities,
        assay_k if converted else None,
        table.units,
    )


def _with_experiment(edge: EdgeResult, measured: _Measured) -> EdgeResult:
    start, end = measured.of([edge.start, edge.end])
    errors = [measured.errors.get(name, math.nan) for name in (edge.start, edge.end)]
    return replace(
        edge, experimental=energy(end - start), experimental_uncertainty=energy(math.hypot(*errors))
    )


def _ligands(fit: Ligands, measured: _Measured) -> list[LigandResult]:
    names, errors = fit.names, fit.errors
    stated = np.sqrt(np.maximum(np.diag(fit.covariance), 0))
    moved = aligned(fit.values, measured.of(names), fit.components)
    return [
        LigandResult(
            name=name,
            component=int(fit.components[k]),
            delta_f=energy(fit.values[k]),
            uncertainty=energy(errors[k]),
            widened_by=float(errors[k] / stated[k]) if stated[k] else 1.0,
            aligned=energy(moved[k]),
            experimental=energy(measured.values.get(name)),
            experimental_uncertainty=energy(measured.errors.get(name)),
        )
        for k, name in enumerate(names)
    ]
