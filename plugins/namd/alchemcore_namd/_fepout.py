"""One .fepout file as two arrays: its rows, and the comment lines that divide them."""

import functools
import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from alchemcore import Finding, Source, rows_dropped, thermal_energy
from alchemcore.data import Floats, Ints
from alchemcore.io import Lines, parse_number, time_order

Rows = NDArray[np.void]
ROW = np.dtype([("step", "f8"), ("work", "f8"), ("line", "i4"), ("back", "?")])
"""`work` is dE in kT, and `back` is true for a FepE_back row."""

Markers = NDArray[np.void]
MARKER = np.dtype([("kind", "i1"), ("line", "i4"), ("row", "i4"), ("lambdas", "f8", 3)])
"""`row` counts the rows above. `lambdas` are LAMBDA, LAMBDA2 and LAMBDA_IDWS, or NaN."""
HEADER, COLLECT, FOOTER = range(3)

_PATTERNS = {
    "header": rb"#NEW\s+FEP\s+WINDOW:\s+LAMBDA\s+SET\s+TO\s+(\S+)\s+LAMBDA2\s+(\S+)"
    rb"(?:\s+LAMBDA_IDWS\s+(\S+))?\s*$",
    "footer": rb"#Free\s+energy\s+change\s+for\s+lambda\s+window\s+\[\s*(\S+)\s+(\S+)\s*\]",
}
_STEP, _ELECTROSTATICS, _DE, _FIELDS = 1, 2, 6, 10
_FOOTER_FIELDS = (7, 8, 11)  # the two lambdas and the free energy
_MOST_TEMPERATURES = 1000


class FullSteps(NamedTuple):
    """`fullElectFrequency`, and the file that gave it; no file if the user did."""

    frequency: int
    source: str = ""


class Fepout(NamedTuple):
    """All that is kept of one file. `temperatures` is an even sample of those that it prints."""

    source: str
    rows: Rows
    markers: Markers
    temperatures: Floats
    temperature_k: float
    timestep_fs: float
    full_steps: FullSteps | None
    electrostatics_kcal: float  # its size in the last row, which follows that of the system
    kind: str = "fepout"


class Series(NamedTuple):
    """The samples of one trajectory at lambda `own` that were evaluated at lambda `other`."""

    own: float
    other: float
    rows: Rows
    chain: str
    file: Fepout


def read_fepout(
    source: Source, timestep_fs: float, full_steps: FullSteps | None
) -> tuple[Fepout, list[Finding]]:
    lines = Lines(source.data)
    at = lines.starting(b"FepEnerg", b"FepE_bac")
    table = lines.numbers(at, (_STEP, *range(_DE, _FIELDS + 1)), width=400)
    steps, energies, second, third = table[:, :4].T
    # After dE come its average, the temperature and dG; or the temperature alone. The averages
    # may be nan. A field after dE shows that dE is whole, and one too many that rows are fused.
    temperatures = np.where(np.isnan(third), second, third)
    fused = ~np.isnan(table[:, -1])
    whole = np.isfinite(steps + temperatures) & (energies > -np.inf) & ~fused
    at = at[whole]
    printed = temperatures[whole][:: len(at) // _MOST_TEMPERATURES + 1].copy()
    temperature_k = source.temperature(None, about=float(np.median(printed)) if len(at) else None)
    is_bad, is_back = np.ones(len(lines), bool), np.zeros(len(lines), bool)
    is_bad[at] = is_bad[lines.starting(b"#", b"\n")] = False
    is_back[lines.starting(b"FepE_bac")] = True
    bad = np.flatnonzero(is_bad)
    warnings = rows_dropped(source.name, bad + 1, "not the numbers of one sample")

    rows = np.empty(len(at), ROW)
    rows["step"], rows["line"], rows["back"] = steps[whole], at + 1, is_back[at]
    rows["work"] = energies[whole] / thermal_energy(temperature_k, "kcal")
    markers = _read_markers(source, lines, at, bad)
    _put_in_order(source, rows, markers, timestep_fs)
    energy = abs(float(lines.numbers(at[-1:], (_ELECTROSTATICS,), width=400).sum()))
    file = Fepout(
        source.name, rows, markers, printed, temperature_k, timestep_fs, full_steps, energy
    )
    return file, warnings


def _read_markers(source: Source, lines: Lines, row_lines: Ints, bad_lines: Ints) -> Markers:
    # A footer behind other text still counts, or its rows would get the next footer's lambdas.
    hidden = np.array([n for n in bad_lines.tolist() if b"#Free" in lines.text(n)], np.intp)
    at = np.sort(np.r_[lines.starting(b"#NEW", b"#STARTIN", b"#Free"), hidden])
    headers = np.searchsorted(at, lines.starting(b"#NEW"))
    footers = np.searchsorted(at, lines.starting(b"#Free"))
    markers = np.empty(len(at), MARKER)
    markers["line"], markers["row"] = at + 1, np.searchsorted(row_lines, at)
    kinds, lambdas = markers["kind"], markers["lambdas"]
    kinds[:], lambdas[:] = COLLECT, np.nan
    kinds[headers], kinds[footers] = HEADER, FOOTER
    # Lambda exchange writes a footer every few rows, so footers as NAMD spaces them go in bulk.
    fields = lines.numbers(at[footers], _FOOTER_FIELDS, width=200)
    lambdas[footers, :2] = fields[:, :2]
    unusual = np.r_[footers[~np.isfinite(fields).all(axis=1)], np.searchsorted(at, hidden)]
    kinds[unusual] = FOOTER
    for index in np.union1d(headers, unusual).tolist():
        name = "header" if kinds[index] == HEADER else "footer"
        values = _lambdas(name, lines.text(at[index]))
        if not values:
            raise source.error(f"the lambdas in this {name} cannot be read", at[index] + 1)
        lambdas[index, : len(values)] = values
    return markers


@functools.lru_cache(maxsize=1024)
def _lambdas(name: str, text: bytes) -> tuple[float, ...]:
    """Those of a header or a footer; none if any is unreadable."""
    match = re.search(_PATTERNS[name], text)
    values = [parse_number(token) for token in match.groups() if token] if match else []
    numbers = tuple(value for value in values if value is not None and np.isfinite(value))
    return numbers if len(numbers) == len(values) else ()


def _put_in_order(source: Source, rows: Rows, markers: Markers, timestep_fs: float) -> None:
    """Sort misplaced rows within each run. Where a restart goes back in time, they stay."""
    bounds = np.unique(np.r_[0, markers["row"][markers["kind"] != COLLECT], len(rows)])
    backwards = np.setdiff1d(np.flatnonzero(np.diff(rows["step"]) < 0) + 1, bounds)
    for run in np.unique(np.searchsorted(bounds, backwards)):
        part = rows[bounds[run - 1] : bounds[run]]
        time_ps = part["step"] * timestep_fs / 1000
        part[:] = part[time_order(source, time_ps, part["line"].astype(np.intp))]


def not_run_again(steps: Floats) -> NDArray[np.bool_]:
    """Which rows stand. Where a restart covers steps again, the later ones do."""
    return steps < np.append(np.minimum.accumulate(steps[::-1])[::-1][1:], np.inf)


def run_again(source: str, line: int, count: int) -> Finding:
    message = (
        f"{source}: {count} frames from line {line} on were run again after a restart, "
        "and count once"
    )
    return Finding("frames-overlap", message, "info", f"{source}:{line}")


def backward_lambda(own: float, ahead: float, intervals: set[tuple[float, ...]]) -> float | None:
    """LAMBDA_IDWS where no header gives it: the start of the one interval that ends at `own`."""
    before = {start for start, end in intervals if end == own and start not in (own, ahead)}
    return before.pop() if len(before) == 1 else None
