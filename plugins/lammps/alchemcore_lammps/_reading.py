"""One `fix ave/time` table, read as the options describe it."""

import os
import re

import numpy as np

from alchemcore import Contents, Finding, Source, rows_dropped, run_incomplete, thermal_energy
from alchemcore.data import Floats, Ints
from alchemcore.io import read_table
from alchemcore_lammps._joining import Series
from alchemcore_lammps._options import LammpsOptions
from alchemcore_lammps._table import (
    Columns,
    check_samples,
    column_names,
    matches,
    only_match,
    window_free_energies,
)

_KJ_PER_MOL_IN_EV = 96.48533212  # the Faraday constant
_LAMBDA_DECIMALS = 9  # a lambda that the input script computes may be 1e-17 for 0
_TINY_KT = 0.05
_STEP_REMEDY = "if it is finite-difference TI, give the step of `compute fep` as --lammps-step"


def read(source: Source, options: LammpsOptions) -> Contents:
    names = column_names(source.data)
    if wanted := options.missing(source.temperature_k):
        return _skipped(
            names, f"to read it give {'; '.join(wanted)} (or those keys of [parsers.lammps])"
        )
    backward, forward = only_match(names, options.backward), only_match(names, options.forward)
    energy = only_match(names, options.energy)
    if not energy and not (backward and forward):
        return _skipped(names, "the energy columns given do not each fit exactly one of these")
    table = read_table(source.data, len(names))
    cause = f"not the {len(names)} numbers named"
    warnings = rows_dropped(source.name, table.bad_lines, cause)
    # The NULs may have replaced the first digits of the step that follows them.
    sound = ~np.isin(table.lines, source.holes)
    warnings += rows_dropped(source.name, table.lines[~sound], "it follows NUL bytes")
    if not sound.any():
        reason = "a header and no rows"
        return Contents(warnings=warnings or [run_incomplete(source.name, reason)], skipped=reason)
    columns = Columns(source, names, table.values[sound], table.lines[sound])
    records = []
    if backward and forward:
        records = _slopes(columns, options, backward, forward, warnings)
    elif energy and options.step:
        records = _averaged_slopes(columns, options, energy, options.step, warnings)
    elif energy and options.windows:
        records = _without_lambdas(columns, options, energy, options.windows, warnings)
    elif energy:
        records = _pairs(columns, options, energy, warnings)
    return Contents(records, warnings)


def _skipped(names: list[str], why: str) -> Contents:
    # Serial numbers are starred, so that the files of one kind share a message.
    shown = re.sub(r"\d{2,}", "*", " ".join(names))[:300]
    return Contents(skipped=f"a LAMMPS table with the columns {shown!r}; {why}", finished=True)


def _reduced(columns: Columns, options: LammpsOptions, name: str) -> Floats:
    if re.fullmatch(r"c_.*\[[23]\]", name):
        raise columns.source.error(f"{name} is no energy: U1 - U0 is the [1] of `compute fep`")
    temperature_k = columns.source.temperature(None)
    if options.unit == "ev":
        return columns.named(name) * _KJ_PER_MOL_IN_EV / thermal_energy(temperature_k, "kj")
    return columns.named(name) / thermal_energy(temperature_k, str(options.unit))


def _by_lambdas(
    columns: Columns, lambdas: list[Floats], warnings: list[Finding]
) -> dict[tuple[float, ...], Ints]:
    """The rows at each value of the lambda columns, as one file may go through several windows."""
    keys = np.column_stack(lambdas).round(_LAMBDA_DECIMALS) + 0.0
    valid = np.isfinite(keys).all(axis=1) & np.isfinite(columns.values[:, 0])
    warnings += rows_dropped(columns.source.name, columns.lines[~valid], "no valid step or lambda")
    rows = np.flatnonzero(valid)
    if not len(rows):
        return {}
    rows = rows[np.lexsort(keys[rows].T)]
    groups = np.split(rows, np.flatnonzero(np.diff(keys[rows], axis=0).any(axis=1)) + 1)
    if len(groups) > max(1, len(rows) / 2):
        raise columns.source.error(
            "lambda changes from row to row; check --lammps-state and --lammps-target, or give "
            "--lammps-windows if each row is the average over a window"
        )
    columns.source.check_states(len(groups))
    return {tuple(keys[group[0]].tolist()): group for group in groups}


def _slopes(
    columns: Columns, options: LammpsOptions, backward: str, forward: str, warnings: list[Finding]
) -> list[Series]:
    """dH/dlambda as a central difference."""
    source, steps = columns.source, columns.values[:, 0]
    if backward == forward:
        raise source.error(f"--lammps-backward and --lammps-forward are both {forward}")
    states, delta = columns.chosen(options.state, "state"), columns.chosen(options.delta, "delta")
    if options.state == options.delta:
        raise source.error("--lammps-state and --lammps-delta are the same column")
    if not delta.any():
        raise source.error("the step in the column of --lammps-delta is zero")
    rise = _reduced(columns, options, forward) - _reduced(columns, options, backward)
    slope = rise / (2 * delta)
    return [
        Series(source.name, source.temperature(None), state, None, steps[rows], slope[rows])
        for (state,), rows in _by_lambdas(columns, [states], warnings).items()
    ]


def _pairs(
    columns: Columns, options: LammpsOptions, energy: str, warnings: list[Finding]
) -> list[Series]:
    source, steps = columns.source, columns.values[:, 0]
    lambdas = [columns.chosen(options.state, "state"), columns.chosen(options.target, "target")]
    reduced = _reduced(columns, options, energy)
    check_samples(columns, energy, reduced)
    return [
        Series(source.name, source.temperature(None), state, target, steps[rows], reduced[rows])
        for (state, target), rows in _by_lambdas(columns, lambdas, warnings).items()
    ]


def _runs_backwards(source: Source, options: LammpsOptions) -> bool:
    pattern = options.reverse_files
    return source.reverse or bool(pattern and matches(os.sep + source.name, f"*{os.sep}{pattern}"))


def _window_averages(source: Source) -> Finding:
    return Finding(
        "window-averages",
        f"{source.name}: each row is the average over a window, so neither the error nor the "
        "overlap can be measured",
        "unreliable",
        source.name,
        remedy="write single samples with `fix ave/time N 1 N`, and both lambdas beside them",
    )


def _averaged_slopes(
    columns: Columns, options: LammpsOptions, energy: str, step: float, warnings: list[Finding]
) -> list[Series]:
    """Finite-difference TI as in LAMMPS's examples: a row for each lambda, from end to end."""
    source, steps = columns.source, columns.values[:, 0]
    if len(steps) < 2 or options.windows not in (None, len(steps), len(steps) - 1):
        raise source.error(f"its {len(steps)} rows are not one for each lambda from 0 to 1")
    source.check_states(len(steps))
    slopes = window_free_energies(columns, energy, _reduced(columns, options, energy)) / step
    lambdas = np.linspace(0, 1, len(steps)).round(_LAMBDA_DECIMALS)
    if _runs_backwards(source, options):
        lambdas, slopes = lambdas[::-1], -slopes
    warnings.append(_window_averages(source))
    temperature_k = source.temperature(None)
    return [
        Series(source.name, temperature_k, state, None, steps[k : k + 1], slopes[k : k + 1])
        for k, state in enumerate(lambdas.tolist())
    ]


def _without_lambdas(
    columns: Columns, options: LammpsOptions, energy: str, windows: int, warnings: list[Finding]
) -> list[Series]:
    """A file that goes all the way from 0 to 1, or back, in equal steps."""
    source, steps = columns.source, columns.values[:, 0]
    temperature_k = source.temperature(None)
    reduced = _reduced(columns, options, energy)
    if windows > 1 and len(steps) != windows:
        hint = f"; {_STEP_REMEDY}" if len(steps) == windows + 1 else ""
        raise source.error(f"{len(steps)} rows are not one for each of {windows} windows{hint}")
    source.check_states(windows + 1)
    lambdas = [k / windows for k in range(windows + 1)]
    if _runs_backwards(source, options):
        lambdas.reverse()
    if windows == 1:
        check_samples(columns, energy, reduced)
        start, end = lambdas
        return [Series(source.name, temperature_k, start, end, steps, reduced, False)]
    free_energies = window_free_energies(columns, energy, reduced)
    warnings.append(_window_averages(source))
    # The mean energy exceeds the free energy by half the variance, which grows as the step squared.
    if np.abs(reduced).mean() < _TINY_KT and np.median(reduced - free_energies) < _TINY_KT**2 / 2:
        message = (
            f"{source.name}: its energies are so small that each row may be a finite difference, "
            f"and not a whole step of 1/{windows}; their sum is then no free energy"
        )
        warnings.append(
            Finding("finite-difference", message, "unreliable", source.name, _STEP_REMEDY)
        )
    return [
        Series(
            source.name,
            temperature_k,
            lambdas[k],
            lambdas[k + 1],
            steps[k : k + 1],
            free_energies[k : k + 1],
            lambdas_written=False,
        )
        for k in range(windows)
    ]
