"""The legs, sums and edges that files of finished estimates state."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from alchemcore.data import Finding, ReportedEstimate, Severity
from alchemcore.io import Parsed, natural_key
from alchemcore.project import Edge, Leg, Project, Sum
from alchemcore_reported._duplicates import without_summaries
from alchemcore_reported._samples import estimates_in, samples_behind, samples_note

_STATED_LEG = "stated-leg: the files name this leg"
_STATED_SUM = "stated-sum: the files say how their legs add up"

Cycle = Mapping[str, ReportedEstimate]
"""One record of each leg that one method has for the same ligands, by the leg's name."""


class _StatedSum(NamedTuple):
    """`quantity` is empty where the file gives only the total, and no legs."""

    name: str
    quantity: str
    ligands: tuple[str, ...]
    terms: dict[str, float]


def stated_project(files: Sequence[Parsed]) -> Project:
    path_of = {parsed.file.name: parsed.file.path for parsed in files}
    estimates = [record for parsed in files for record in estimates_in(parsed)]
    records, notes = without_summaries(estimates)

    legs = {}
    cycles: dict[tuple[tuple[str, ...], str], dict[str, ReportedEstimate]] = defaultdict(dict)
    for name, repeats in _by_leg(records).items():
        paths = dict.fromkeys(path_of[record.source] for record in repeats)
        legs[name] = Leg(tuple(paths), select=name, why=(_STATED_LEG,))
        cycles[repeats[0].ligands, repeats[0].method][name] = repeats[0]

    totals = []
    for cycle in cycles.values():
        if complete := _complete_sums(cycle):
            totals += complete
        else:
            notes += _unpaired(cycle, is_only_leg=len(legs) == 1)

    sums, edges = _sums_and_edges(totals)
    samples = samples_behind(estimates, path_of)
    summaries = {record.source for record in estimates} - {record.source for record in records}
    return Project(
        legs,
        sums=sums,
        edges=edges,
        notes=(*notes, *samples_note(samples)),
        set_aside=tuple(path_of[name] for name in (*samples, *sorted(summaries))),
    )


def _by_leg(records: Sequence[ReportedEstimate]) -> dict[str, list[ReportedEstimate]]:
    """The method is part of a leg's name only where its ligands were run by several."""
    methods = defaultdict(set)
    for record in records:
        methods[record.ligands].add(record.method)
    legs = defaultdict(list)
    for record in sorted(records, key=lambda record: natural_key(record.full_name)):
        has_several_methods = len(methods[record.ligands]) > 1
        legs[record.full_name if has_several_methods else record.name].append(record)
    return legs


def _complete_sums(cycle: Cycle) -> list[_StatedSum]:
    """Those of which every leg is there."""
    name_of = {record.leg: name for name, record in cycle.items()}
    sums = {}
    for name, record in cycle.items():
        if not record.leg:
            sums[""] = _StatedSum(name, "", record.ligands, {name: 1})
        for quantity, factors in record.sums.items():
            if factors.keys() <= name_of.keys():
                terms = {name_of[leg]: factor for leg, factor in factors.items()}
                method = name.removeprefix(record.name)
                title = f"{'~'.join(record.ligands)}/{quantity}{method}"
                sums[quantity] = _StatedSum(title, quantity, record.ligands, terms)
    return list(sums.values())


def _sums_and_edges(totals: list[_StatedSum]) -> tuple[dict[str, Sum], tuple[Edge, ...]]:
    """The network holds the quantity that most edges have. Any other sum stands alone."""
    quantities = Counter(
        total.quantity for total in totals if total.quantity and _joins_two_ligands(total)
    )
    main_quantity = max(quantities, key=lambda quantity: quantities[quantity], default="")
    sums, edges = {}, []
    for total in totals:
        if _joins_two_ligands(total) and total.quantity in (main_quantity, ""):
            start, end = total.ligands
            edges.append(Edge(start, end, total.terms, why=(_STATED_SUM,)))
        elif total.quantity:
            sums[total.name] = Sum(total.terms, why=(_STATED_SUM,))
        if len(total.ligands) == 2 and not _joins_two_ligands(total):  # a control, which must be 0
            edges.append(Edge(total.ligands[0], total.ligands[0], total.terms, why=(_STATED_SUM,)))
    return sums, tuple(edges)


def _joins_two_ligands(total: _StatedSum) -> bool:
    return len(total.ligands) == 2 and total.ligands[0] != total.ligands[1]


def _unpaired(cycle: Cycle, is_only_leg: bool) -> list[Finding]:
    notes = []
    present = {record.leg for record in cycle.values()}
    for name, record in cycle.items():
        needed = {leg for factors in record.sums.values() for leg in factors}
        if absent := needed - present:
            message = f"{name} is in no sum: no {' or '.join(sorted(absent))} leg goes with it"
            remedy = "add the result of that leg"
            severity: Severity = "info" if is_only_leg else "caution"
            notes.append(Finding("leg-unpaired", message, severity, name, remedy))
    return notes
