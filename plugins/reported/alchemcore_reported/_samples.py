"""Estimates that lie beside samples. One leg must not count as both."""

import os
from collections.abc import Iterable, Sequence

from alchemcore.data import Finding, ReportedEstimate
from alchemcore.io import Parsed, Screening
from alchemcore.text import some
from alchemcore_reported._duplicates import repeated_tables


def estimates_in(parsed: Parsed) -> list[ReportedEstimate]:
    return [record for record in parsed.contents.records if isinstance(record, ReportedEstimate)]


def estimates_or_samples(files: Sequence[Parsed]) -> Screening:
    """Of one leg's files, the estimates; unless it has samples that are not theirs."""
    estimates = [record for parsed in files for record in estimates_in(parsed)]
    sampled = [p.file.name for p in files if p.contents.records and not estimates_in(p)]
    if len(samples_behind(estimates, sampled)) == len(sampled):
        copies = repeated_tables({p.file.name: own for p in files if (own := estimates_in(p))})
        kept = [parsed for parsed in files if parsed.file.name not in (*sampled, *copies)]
        return Screening(kept, [*samples_note(sampled), *copies.values()])
    sources = sorted({record.source for record in estimates})
    message = f"skipped {some(sources, 3)}: finished estimates, in a leg that has samples"
    note = Finding("file-skipped", message, "info", sources[0], topic="estimates")
    return Screening([parsed for parsed in files if not estimates_in(parsed)], [note])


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
