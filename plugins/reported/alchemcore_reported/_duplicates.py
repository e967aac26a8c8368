"""Estimates that are given twice: as copies, or once more in a summary."""

from collections import Counter
from collections.abc import Mapping, Sequence

from alchemcore.data import Finding, ReportedEstimate
from alchemcore.text import counted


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
    """The repeats of one leg, each once. Rows of summaries may be equal by rounding alone."""
    kept, notes = [], []
    by_run: dict[str, ReportedEstimate] = {}
    by_value: dict[tuple[float | None, float | None], ReportedEstimate] = {}
    for record in records:
        original = record
        if record.rank == 0:
            original = by_value.setdefault((record.delta_f, record.uncertainty), record)
        if not record.run and original.source == record.source:
            original = record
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


def repeated_tables(estimates: Mapping[str, Sequence[ReportedEstimate]]) -> dict[str, Finding]:
    """A note for each file of summaries whose rows are all in another, as after a second gather."""
    rows = {}
    for name, records in estimates.items():
        if all(record.rank > 0 for record in records):
            rows[name] = Counter((r.full_name, r.delta_f, r.uncertainty) for r in records)
    fullest_first = sorted(rows, key=lambda name: -rows[name].total())
    notes = {}
    for place, name in enumerate(fullest_first):
        originals = [other for other in fullest_first[:place] if rows[name] <= rows[other]]
        if originals:
            message = f"{name}: all its rows are in {originals[0]} too, and count once"
            notes[name] = Finding("duplicate-input", message, "info", name, topic="table")
    return notes
