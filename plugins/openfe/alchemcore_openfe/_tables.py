"""The tab-separated tables of `openfe gather`, `gather-abfe` and `gather-septop`."""

import re
import statistics
from collections import defaultdict
from typing import NamedTuple

from alchemcore import (
    Contents,
    Energy,
    Finding,
    ReportedEstimate,
    Source,
    rows_dropped,
    run_incomplete,
    thermal_energy,
)
from alchemcore.io import parse_number
from alchemcore_openfe._cycles import CORRECTION, RELATIVE, sums_with
from alchemcore_openfe._headings import Heading, cells_of, heading_in

_DEFAULT_TEMPERATURE_K = 298.15
_LEGS = ("complex", "solvent", "vacuum")
# The result JSON has rank 0. Each of these tables is made from the one before.
_RANK_OF_LEGS, _RANK_OF_EDGES, _RANK_OF_LIGANDS = 1, 2, 3


class _Row(NamedTuple):
    """In kcal/mol. A run that failed has no value."""

    leg: str
    value: float | None
    error: float | None


def read_table(source: Source, text: str) -> Contents:
    lines = re.split(r"\r*\n|\r", text.rstrip("\x1a\0"))
    start, heading = next(
        ((k, found) for k, line in enumerate(lines) if (found := heading_in(line))), (0, None)
    )
    if heading is None:
        raise source.error("no line names the columns as `openfe gather` does", 1)
    rows: dict[tuple[str, ...], list[_Row]] = defaultdict(list)
    bad_lines = []
    for number, line in enumerate(lines[start + 1 :], start + 2):
        cells = cells_of(line, heading.separator)
        if not any(cells) or line in lines[: start + 1] or line.startswith(("#", "```")):
            continue
        if heading_in(line):
            raise source.error("a table of another kind starts here; give each a file", number)
        if parsed := _row(cells, heading):
            ligands, row = parsed
            rows[ligands].append(row)
        else:
            bad_lines.append(number)
    # A spreadsheet ends no last line, so only a last row that is not whole shows a cut.
    is_cut = bad_lines[-1:] == [len(lines)]
    cause = "not the names and two numbers of the header"
    warnings = rows_dropped(source.name, bad_lines[:-1] if is_cut else bad_lines, cause)
    if is_cut:
        cause = f"the file is cut at line {len(lines)}, which has no newline; it was dropped"
        warnings.append(run_incomplete(source.name, cause))
    notes = _notes(source, heading)
    records = [r for ligands in rows for r in _estimates(source, ligands, rows[ligands], notes)]
    return Contents(records, warnings, skipped="" if records else "a table with no rows")


def _row(cells: list[str], heading: Heading) -> tuple[tuple[str, ...], _Row] | None:
    if any(cells[heading.width :]):  # a decimal comma, perhaps, has split a number in two
        return None
    cells = cells + [""] * heading.width
    names = tuple(cells[column] for column in heading.ligands)
    value_text, error_text = cells[heading.value], cells[heading.error]
    leg = "" if heading.leg is None else cells[heading.leg].lower()
    if heading.leg is not None and leg not in _LEGS and not leg.startswith(CORRECTION):
        return None
    if not all(names):
        return None
    if value_text.lower() in ("error", "nan"):
        return names, _Row(leg, None, None)
    value, error = _number(value_text), 0.0 if error_text == "nan" else _number(error_text)
    if value is None or error is None or not (abs(value) < 1e50 and 0 <= error < 1e50):
        return None
    return names, _Row(leg, value, error or None)


def _number(cell: str) -> float | None:
    """A spreadsheet may show a negative number with a typeset minus, as (1.5), or as 1.5-."""
    text = re.sub("^[\u2212\u2013\u2010\u2011-] ?", "-", cell)
    return parse_number(re.sub(r"^\((.*)\)$|^(.*\d)-$", r"-\1\2", text))


def _notes(source: Source, heading: Heading) -> list[Finding]:
    notes = []
    if source.temperature_k is None:
        message = (
            f"{source.name} states no temperature, so {_DEFAULT_TEMPERATURE_K} K is taken; values "
            "in kcal/mol or kJ/mol do not depend on it"
        )
        remedy = "give another with --temperature"
        notes.append(Finding("temperature-assumed", message, "info", source.name, remedy))
    if heading.leg is None:
        message = (
            f"{source.name} is a rounded summary, and its uncertainties are used as they stand, "
            "though they may be spreads of repeats and no standard errors"
        )
        remedy = "give the result JSON, or the table of `--report raw`"
        notes.append(Finding("summary-table", message, "info", source.name, remedy))
    return notes


def _corrections(source: Source, ligands: tuple[str, ...], rows: list[_Row]) -> list[float]:
    """For each row of the complex leg, the sum of the corrections that are listed as legs."""
    count = sum(row.leg == "complex" for row in rows)
    listed = defaultdict(list)
    for row in rows:
        if row.leg.startswith(CORRECTION) and row.value is not None:
            listed[row.leg].append(row.value)
    # One ligand has one restraint. An edge has two, or none if its topology is hybrid.
    if count and len(listed) != len(ligands) and (listed or len(ligands) == 1):
        raise source.error(f"{'~'.join(ligands)} lacks a {CORRECTION} for its complex leg")
    return [
        sum(own[k] if len(own) == count else statistics.fmean(own) for own in listed.values())
        for k in range(count)
    ]


def _estimates(
    source: Source, ligands: tuple[str, ...], rows: list[_Row], notes: list[Finding]
) -> list[ReportedEstimate]:
    temperature_k = source.temperature_k or _DEFAULT_TEMPERATURE_K
    kt = thermal_energy(temperature_k, "kcal")
    legs = {row.leg for row in rows}
    if legs == {""}:
        method, rank = "", _RANK_OF_EDGES if len(ligands) == 2 else _RANK_OF_LIGANDS
        if len(set(rows)) > 1:
            raise source.error(
                f"{'~'.join(ligands)} is listed more than once, perhaps for binding and for "
                "hydration; give the table of `--report raw`"
            )
        rows = rows[:1]
    elif len(ligands) == 1:
        method, rank = "AbsoluteSolvation" if "vacuum" in legs else "AbsoluteBinding", _RANK_OF_LEGS
    else:
        method, rank = RELATIVE if legs <= set(_LEGS) else "SepTop", _RANK_OF_LEGS
    corrections = iter(_corrections(source, ligands, rows))
    records = []
    for row in rows:
        if row.leg.startswith(CORRECTION):
            continue
        correction = next(corrections) if row.leg == "complex" else 0
        records.append(
            ReportedEstimate(
                None if row.value is None else (row.value + correction) / kt,
                None if row.error is None else row.error / kt,
                temperature_k,
                ligands=ligands,
                leg=row.leg,
                sums=sums_with(row.leg, method) if method else {},
                method=method,
                rank=rank,
                details={CORRECTION: {"delta_f": Energy(correction / kt)}} if correction else {},
                warnings=notes,
                source=source.name,
            )
        )
    return records
