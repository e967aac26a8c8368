"""The text for a network."""

from collections.abc import Iterator

from alchemcore.results import Correlation, EdgeResult, LigandResult, NetworkResult, Statistic
from alchemcore.text import with_error
from alchemcore_text._layout import columns, value_of

_MOST_CYCLES = 5


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}"


def _with_interval(label: str, score: Statistic | Correlation) -> str:
    text = f"  {label} {_number(score.value)}"
    if score.low is None:
        return text
    return f"{text} (95%: {_number(score.low)} to {_number(score.high)})"


def _measurement(result: LigandResult | EdgeResult) -> str:
    if result.experimental_uncertainty:
        return with_error(result.experimental, result.experimental_uncertainty)
    return _number(result.experimental)


def network_lines(network: NetworkResult) -> Iterator[str]:
    yield f"Ligands ({network.units}, {network.estimator}; each part has a mean of zero)"
    yield from columns(_ligand_rows(network))
    for part in network.consistency:
        if part.scale > 1:
            yield (
                f"  The edges of part {part.component + 1} disagree (chi-square "
                f"{part.chi_square:.1f}, expected {part.degrees_of_freedom}), so its errors are "
                "widened."
            )
    if network.experimental_units:
        quantities, units = network.experimental_quantities, network.experimental_units
        yield f"  Measurements were read as {' or '.join(quantities)}, in {' or '.join(units)}."
    if affinities := [name for name in network.experimental_quantities if name != "dG"]:
        yield (
            f"  Experiment is kT ln(K / 1 M) at {network.experimental_temperature_k:g} K, with K "
            f"from {' or '.join(affinities)}."
        )
    if network.statistics:
        yield _with_interval("RMSE", network.statistics.rmse)
        yield _with_interval("MUE", network.statistics.mue)
        yield _with_interval("Kendall's tau", network.statistics.kendall_tau)
    yield from ("", "Edges")
    yield from columns(_edge_rows(network))
    if network.edge_statistics:
        yield _with_interval("RMSE", network.edge_statistics.rmse)
        yield _with_interval("MUE", network.edge_statistics.mue)
    if network.cycles:
        cycles = sorted(network.cycles, key=lambda c: -abs(c.closure) / (c.uncertainty or 1))
        yield from ("", f"Cycle closure (the worst of {len(cycles)})")
        yield from columns(
            [
                [" -> ".join(cycle.ligands), with_error(cycle.closure, cycle.uncertainty)]
                for cycle in cycles[:_MOST_CYCLES]
            ]
        )
    yield ""


def _edge_rows(network: NetworkResult) -> list[list[str]]:
    measured = any(edge.experimental is not None for edge in network.edges)
    repeated = any(edge.repeats for edge in network.edges)
    heading = ["edge", "delta_f", "fitted"]
    if measured:
        heading.append("experimental")
    if repeated:
        heading += ["repeats", "spread"]
    rows = [[*heading, ""]]
    for edge in network.edges:
        row = [f"{edge.start} -> {edge.end}", value_of(edge), _number(edge.fitted)]
        if measured:
            row.append(_measurement(edge))
        if repeated:
            spread = "-" if edge.repeat_spread is None else f"{edge.repeat_spread:.2g}"
            row += [str(edge.repeats or "-"), spread]
        rows.append([*row, "outlier" if edge.outlier else ""])
    return rows


def _ligand_rows(network: NetworkResult) -> list[list[str]]:
    measured = any(ligand.experimental is not None for ligand in network.ligands)
    widened = any((ligand.widened_by or 1) > 1 for ligand in network.ligands)
    rows = [["ligand", "part", "delta_f"]]
    if widened:
        rows[0].append("error widened by")
    if measured:
        rows[0] += ["aligned", "experimental"]
    for ligand in network.ligands:
        part = "-" if ligand.component is None else str(ligand.component + 1)
        rows.append([ligand.name, part, value_of(ligand)])
        if widened:
            rows[-1].append(_number(ligand.widened_by))
        if measured:
            rows[-1] += [_number(ligand.aligned), _measurement(ligand)]
    return rows
