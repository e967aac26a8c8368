"""The text for a network."""

from collections.abc import Iterator, Sequence

from alchemcore.results import Correlation, EdgeResult, LigandResult, NetworkResult, Statistic
from alchemcore.text import with_error
from alchemcore_text._layout import columns, in_kcal_too, value_of, wrapped
from alchemcore_text._sums import factor_text

_MOST_CYCLES = 3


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


def network_lines(network: NetworkResult, with_kcal: bool, verbose: bool) -> Iterator[str]:
    yield f"Ligands ({network.units}, {network.estimator}; {network.zero})"
    yield from columns(_in_kcal(_ligand_rows(network), network.ligands, network, with_kcal))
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
        if network.statistics.r_squared and network.statistics.spearman_rho:
            yield _with_interval("R²", network.statistics.r_squared) + (
                ";" + _with_interval("Spearman's rho", network.statistics.spearman_rho)[1:]
            )
    for pair in network.differences:
        yield f"  {pair.start} -> {pair.end}, by the whole network: {value_of(pair)}"
    yield from ("", "Edges")
    yield from columns(_in_kcal(_edge_rows(network), network.edges, network, with_kcal))
    summed = [edge for edge in network.edges if edge.terms]
    for edge in summed if verbose else summed[:1]:
        formula = " ".join(f"{factor_text(factor)} {leg}" for leg, factor in edge.terms.items())
        likewise = "" if verbose or len(summed) == 1 else ", and the others likewise"
        yield from wrapped(
            "  ", f"{edge.start} -> {edge.end} = {formula.removeprefix('+ ')}{likewise}"
        )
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


def _in_kcal(
    rows: list[list[str]],
    results: Sequence[LigandResult | EdgeResult],
    network: NetworkResult,
    with_kcal: bool,
) -> list[list[str]]:
    """The table with a further column after `delta_f`, if that is wanted."""
    if not with_kcal:
        return rows
    after = rows[0].index("delta_f") + 1
    cells = ["in kcal/mol", *(in_kcal_too(result, network.temperature_k) for result in results)]
    return [[*row[:after], cell, *row[after:]] for row, cell in zip(rows, cells, strict=True)]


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
