"""Lines, columns and phrases for the terminal."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from alchemcore.data import Finding, verdict_of
from alchemcore.results import CombinedResult, EdgeResult, EstimatorResult, LigandResult
from alchemcore.text import printable, with_error
from alchemcore.units import thermal_energy

_WIDTH = 100
BASIS = {
    "one-run": "It rests on one run of each leg.",
    "some-repeats": "Some legs have only one run.",
}
SPACING_NOTE = "* The windows are too far apart for this integral."


def wrapped(label: str, text: str) -> list[str]:
    """`text` after its label. A long label, such as a leg's name, gets a line to itself."""
    if len(label) > _WIDTH / 3:
        return [label, *wrapped("    ", text)]
    return textwrap.wrap(
        printable(text),
        _WIDTH,
        initial_indent=label,
        subsequent_indent=" " * len(label),
        break_long_words=False,
        break_on_hyphens=False,
    )


def columns(rows: Sequence[Sequence[str]], indent: str = "  ") -> Iterator[str]:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        yield indent + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))


def value_of(result: EstimatorResult | CombinedResult | EdgeResult | LigandResult) -> str:
    return with_error(result.delta_f, result.uncertainty)


def in_kcal_too(
    result: EstimatorResult | CombinedResult | EdgeResult | LigandResult,
    temperature_k: float | None,
) -> str:
    """A value that is in kT, for a user who has asked for no unit."""
    if result.delta_f is None or temperature_k is None:
        return "-"
    kt = thermal_energy(temperature_k, "kcal")
    return with_error(result.delta_f * kt, result.uncertainty and result.uncertainty * kt)


def marked_value(result: EstimatorResult) -> str:
    """For a cell of a table, with a mark if `SPACING_NOTE` holds for it."""
    return value_of(result) + (" *" if has_poor_spacing(result) else "")


def has_poor_spacing(result: EstimatorResult) -> bool:
    return any(warning.code == "quadrature-error" for warning in result.warnings)


def verdict_with_codes(findings: Iterable[Finding]) -> str:
    faults = [finding for finding in findings if finding.severity != "info"]
    if not faults:
        return "ok"
    return f"{verdict_of(faults)} ({', '.join(dict.fromkeys(fault.code for fault in faults))})"


def detail_rows(result: EstimatorResult) -> Iterator[tuple[str, str]]:
    """The estimator's own words, counts and side results, each with its key."""
    sides = {side.name: side for side in result.side_results}
    for key, entry in result.details.items():
        if isinstance(entry, str):
            yield key, entry
        elif side := sides.get(key):
            text = f"{with_error(side.delta_f, side.uncertainty)} {result.units}"
            if side.overlap_scalar is not None:
                text += f", overlap {side.overlap_scalar:.3f}"
            yield key, text
        elif isinstance(entry, dict) and all(type(count) is int for count in entry.values()):
            yield key, ", ".join(f"{name}: {count}" for name, count in entry.items())
