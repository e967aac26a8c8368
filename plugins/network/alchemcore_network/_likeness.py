"""Whether the edges of a network belong together, by what their files say of their systems."""

import math
from collections.abc import Iterator, Sequence

from alchemcore.campaign import LegResults, Total
from alchemcore.data import Finding, differences, energy_text
from alchemcore.results import EdgeResult
from alchemcore_network._found_edges import Edge


def unlike_edges(edges: Sequence[Edge], legs: LegResults) -> Iterator[Finding]:
    """For the edges of one part. A fault between the legs of one edge is that edge's own."""
    systems = {}
    for edge in edges:
        results = {leg: legs.result(leg) for leg in edge.combination.legs}
        own = {leg: result.system or {} for leg, result in results.items() if result}
        disputed = differences(own, sizes=False)
        systems[f"{edge.start}~{edge.end}"] = {
            fact: value
            for system in own.values()
            for fact, value in system.items()
            if fact not in disputed
        }
    ligands = {f"the structure of {name}": name for e in edges for name in (e.start, e.end)}
    for fact, values in differences(systems, sizes=False).items():
        if name := ligands.get(fact):
            message = f"different molecules have the same name, {name}: {values}"
            remedy = "rename one, or analyse each series on its own"
            yield Finding("edges-differ", message, "unreliable", name, remedy, topic="names")
        else:
            message = f"the edges of one network differ in {fact}: {values}"
            remedy = "analyse each set of edges on its own"
            yield Finding("edges-differ", message, "caution", remedy=remedy, topic=fact)


def self_edge_findings(edge: EdgeResult, total: Total, legs: LegResults) -> Iterator[Finding]:
    """An edge from a ligand to itself is a control. It is in no fit, and must come out as zero."""
    error = total.uncertainty or math.inf
    if math.erfc(abs(total.value) / error / math.sqrt(2)) < legs.false_alarm_rate:
        value = energy_text(total.value, error=error, temperature_k=total.temperature_k)
        message = f"the edge from {edge.start} to itself must be zero, and is " + value
        remedy = "check its setup, and whether two molecules share this name"
        yield Finding("self-edge", message, "caution", edge.name, remedy)
