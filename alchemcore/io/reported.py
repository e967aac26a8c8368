"""The legs, sums and edges that reported estimates state, and which of them count."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from alchemcore.data import Finding, ReportedEstimate, Severity
from alchemcore.io.finding import natural_key
from alchemcore.text import counted, some

Terms = dict[str, float]


class StatedLeg(NamedTuple):
    """The names of the files that hold a leg, and what to `select` from them."""

    sources: list[str]
    select: str


class StatedCampaign(NamedTuple):
    """Legs by name, with the `[combine]` tables and the edges of `[network]`."""

    legs: dict[str, StatedLeg]
    combine: dict[str, dict[str, Terms]]
    edges: list[dict[str, object]]
    notes: list[Finding]


class _Sum(NamedTuple):
    name: str
    quantity: str
    ligands: tuple[str, ...]
    terms: Terms


def without_summaries(
    records: Sequence[ReportedEstimate],
) -> tuple[list[ReportedEstimate], list[Finding]]:
    """Drop the records for whose ligands there are others of a lower rank."""
    lowest: dict[tuple[str, ...], int] = {}
    lowest_with: dict[str, int] = {}
    for record in records:
        lowest[record.ligands] = min(record.rank, lowest.get(record.ligands, record.rank))
        for ligand in record.ligands:
            lowest_with[ligand] = min(record.rank, lowest_with.get(ligand, record.rank))
    kept = []
    dropped: Counter[str] = Counter()
    for record in records:
        best = lowest[record.ligands]
        if len(record.ligands) == 1 and not record.leg:  # it may have been fitted to edges
            best = lowest_with[record.ligands[0]]
        if record.rank == best:
            kept.append(record)
        else:
            dropped[record.source] += 1
    notes = []
    for source, count in dropped.items():
        message = (
            f"{source}: left out {counted(count, 'estimate')}, as other files give the results "
            "for the same ligands in more detail"
        )
        notes.append(Finding("duplicate-input", message, "info", source, topic="less-detailed"))
    return kept, notes


def without_copies(
    records: Sequence[ReportedEstimate],
) -> tuple[list[ReportedEstimate], list[Finding]]:
    """The repeats of one leg, each once. Rows of one table may be equal by rounding alone."""
    kept, notes = [], []
    by_run: dict[str, ReportedEstimate] = {}
    by_value: dict[tuple[float | None, float | None, int], ReportedEstimate] = {}
    seen: Counter[tuple[str, float | None, float | None]] = Counter()
    for record in records:
        row = (record.source, record.delta_f, record.uncertainty)
        seen[row] += 1
        occurrence = 1 if record.run else seen[row]
        original = by_value.setdefault((record.delta_f, record.uncertainty, occurrence), record)
        if original is record and record.run:
            original = by_run.setdefault(record.run, record)
        if original is record:
            kept.append(record)
        else:
            message = (
                f"{record.source}: a repeat of {record.name} is a copy of one in "
                f"{original.source}, and counts once"
            )
            notes.append(Finding("duplicate-input", message, "info", record.source, topic="repeat"))
    return kept, notes


def samples_behind(records: Iterable[ReportedEstimate], names: Iterable[str]) -> list[str]:
    """Those of the files `names` that hold the samples of these estimates.

    Runs get moved, so a file is known by its own name with that of its folder, or by its own name
    if it lies beside the estimate.
    """
    with_folder, beside = set(), set()
    for record in records:
        for path in record.sample_files:
            folder, leaf = os.path.split(path)
            with_folder.add((os.path.basename(folder), leaf))
            beside.add((os.path.dirname(record.source), leaf))
    matches = []
    for name in names:
        folder, leaf = os.path.split(name)
        if (folder, leaf) in beside or (os.path.basename(folder), leaf) in with_folder:
            matches.append(name)
    return matches


def samples_note(names: Sequence[str]) -> list[Finding]:
    """The note for sample files that are left out in favour of their estimates."""
    if not names:
        return []
    message = f"left out {some(names, 3)}: the estimates made from these samples are used"
    remedy = "to check the samples, analyse those files on their own"
    return [Finding("duplicate-input", message, "info", names[0], remedy)]


def stated_campaign(records: Sequence[ReportedEstimate]) -> StatedCampaign:
    """The network holds the quantity that most edges have. Any other sum stands alone."""
    records, notes = without_summaries(records)
    repeats = defaultdict(list)
    for record in sorted(records, key=lambda record: natural_key(record.full_name)):
        repeats[record.full_name].append(record)
    methods = defaultdict(set)
    for record in records:
        methods[record.ligands].add(record.method)
    legs = {}
    cycles: dict[tuple[tuple[str, ...], str], dict[str, ReportedEstimate]] = defaultdict(dict)
    for own in repeats.values():
        first = own[0]
        name = first.full_name if len(methods[first.ligands]) > 1 else first.name
        legs[name] = StatedLeg(list(dict.fromkeys(record.source for record in own)), name)
        cycles[first.ligands, first.method][name] = first
    sums = []
    for cycle in cycles.values():
        complete = _complete_sums(cycle)
        sums += complete
        if not complete:
            notes += _unpaired(cycle, alone=len(legs) == 1)
    edges = [total for total in sums if len(total.ligands) == 2 and len(set(total.ligands)) == 2]
    quantities = Counter(edge.quantity for edge in edges if edge.quantity)
    main = max(quantities, key=lambda quantity: quantities[quantity], default="")
    edges = [edge for edge in edges if edge.quantity in (main, "")]
    in_network = {edge.name for edge in edges}
    return StatedCampaign(
        legs,
        {s.name: {"terms": s.terms} for s in sums if s.quantity and s.name not in in_network},
        [{"from": edge.ligands[0], "to": edge.ligands[1], "terms": edge.terms} for edge in edges],
        notes,
    )


def _complete_sums(cycle: Mapping[str, ReportedEstimate]) -> list[_Sum]:
    """`cycle` holds a record of each leg that one method has for the same ligands, by name."""
    name_of = {record.leg: name for name, record in cycle.items()}
    sums = {}
    for name, record in cycle.items():
        if not record.leg:
            sums[""] = _Sum(name, "", record.ligands, {name: 1})
        for quantity, factors in record.sums.items():
            if factors.keys() <= name_of.keys():
                terms = {name_of[leg]: factor for leg, factor in factors.items()}
                title = f"{'~'.join(record.ligands)}/{quantity}{name.removeprefix(record.name)}"
                sums[quantity] = _Sum(title, quantity, record.ligands, terms)
    return list(sums.values())


def _unpaired(cycle: Mapping[str, ReportedEstimate], alone: bool) -> list[Finding]:
    notes = []
    present = {record.leg for record in cycle.values()}
    for name, record in cycle.items():
        if absent := {leg for factors in record.sums.values() for leg in factors} - present:
            message = f"{name} is in no sum: no {' or '.join(sorted(absent))} leg goes with it"
            remedy = "add the result of that leg"
            severity: Severity = "info" if alone else "caution"
            notes.append(Finding("leg-unpaired", message, severity, name, remedy))
    return notes
