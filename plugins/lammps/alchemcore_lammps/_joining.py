"""From the series of single files to windows."""

import functools
import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from alchemcore import Contents, Finding, Frames, InputError, StatePoint
from alchemcore.data import Floats
from alchemcore.text import counted, some

_SMALL_STEP = 0.25  # of the least distance between two windows


@dataclass(frozen=True, eq=False)
class Series:
    """One column at one lambda, in kT: the energy at `target`, or dH/dlambda if that is None."""

    source: str
    temperature_k: float
    state: float
    target: float | None
    steps: Floats
    values: Floats
    lambdas_written: bool = True
    kind: str = "lammps-series"


def link(all_series: Sequence[Series]) -> Contents:
    """The files of one folder that sample one lambda are a window."""
    _check_directions(all_series)
    records: list[Frames] = []
    warnings: list[Finding] = []
    windows: dict[tuple[str, float], dict[float, list[Series]]] = defaultdict(dict)
    for series in _with_slopes(all_series, warnings):
        if series.target is None:
            state = StatePoint(series.state, series.temperature_k)
            records.append(
                Frames("dhdl", series.values, series.steps, (state,), source=series.source)
            )
        else:
            window = windows[os.path.dirname(series.source), series.state]
            window.setdefault(series.target, []).append(series)
    for window in windows.values():
        columns = [_end_to_end(parts, warnings) for parts in window.values()]
        records += _side_by_side(columns, warnings)
    return Contents(records, warnings)


def _with_slopes(all_series: Sequence[Series], warnings: list[Finding]) -> list[Series]:
    """Energies a small step from each window, where nothing is sampled, are finite differences."""
    sampled = sorted({series.state for series in all_series})
    spacing = min(np.diff(sampled), default=0)
    kept: list[Series] = []
    slopes: dict[tuple[str, float], dict[float, list[Series]]] = defaultdict(dict)
    for series in all_series:
        step = 0 if series.target is None else series.target - series.state
        if 0 < abs(step) <= _SMALL_STEP * spacing:
            slope = replace(series, values=series.values / step)
            slopes[os.path.dirname(series.source), series.state].setdefault(step, []).append(slope)
        else:
            kept.append(series)
    for window in slopes.values():
        sides = [_end_to_end(parts, warnings) for parts in window.values()]
        steps = functools.reduce(np.intersect1d, [side.steps for side in sides])
        if len(
            steps
        ):  # a step back and one ahead, from the same samples, give a central difference
            values = np.mean([s.values[np.searchsorted(s.steps, steps)] for s in sides], axis=0)
            sides = [replace(sides[0], steps=steps, values=values)]
        kept += [replace(side, target=None) for side in sides]
    if slopes:
        name = kept[-1].source
        message = f"{name}: its small steps are taken as finite differences, which give dH/dlambda"
        warnings.append(Finding("finite-difference", message, "info", name))
    return kept


def _check_directions(all_series: Sequence[Series]) -> None:
    """Nothing in a file without lambdas shows its direction, so two alike may be a mistake."""
    first_source: dict[bool, str] = {}
    for series in all_series:
        if not series.lambdas_written and series.target is not None:
            other = first_source.setdefault(series.target > series.state, series.source)
            if other != series.source:
                raise InputError(
                    f"{other} and {series.source} have no lambdas, and would be read as the same "
                    "direction; name the one that goes from 1 to 0 with --lammps-reverse-files, "
                    "or give them as repeats"
                )


def _end_to_end(parts: list[Series], warnings: list[Finding]) -> Series:
    """The restarts of one column, with each step once. The later row of a step stands."""
    parts = sorted(parts, key=lambda part: part.steps[0])
    for earlier, later in pairwise(parts):
        if later.steps[0] == earlier.steps[0] or later.steps[-1] < earlier.steps[-1]:
            raise InputError(
                f"{earlier.source} and {later.source} both hold lambda {later.state:g} to "
                f"{later.target:g} at the same steps; put each run in a folder of its own"
            )
    steps = np.concatenate([part.steps for part in parts])[::-1]
    values = np.concatenate([part.values for part in parts])[::-1]
    distinct, rows = np.unique(steps, return_index=True)
    if repeated := len(steps) - len(distinct):
        name = parts[-1].source
        message = f"{name}: {counted(repeated, 'row')} gave way to a later row of the same step"
        if repeated < len(parts):
            warnings.append(Finding("frames-overlap", message, "info", name))
        else:
            warnings.append(Finding("rows-dropped", message, place=name))
    return replace(parts[0], steps=distinct, values=values[rows])


def _side_by_side(columns: list[Series], warnings: list[Finding]) -> list[Frames]:
    """One window, from the steps that all its columns have."""
    first = columns[0]
    steps = functools.reduce(np.intersect1d, [column.steps for column in columns])
    if not len(steps):  # separate runs, such as one for each direction
        return [frames for column in columns for frames in _side_by_side([column], warnings)]
    all_steps = np.unique(np.concatenate([column.steps for column in columns]))
    if len(steps) < len(all_steps):
        short = [column.source for column in columns if len(column.steps) < len(all_steps)]
        message = (
            f"lambda {first.state:g}: dropped {counted(len(all_steps) - len(steps), 'step')} "
            f"that not all its files have; rows are missing from {some(short, 3)}"
        )
        warnings.append(Finding("rows-dropped", message, place=short[0]))
    energies = {first.state: np.zeros(len(steps))}
    for column in columns:
        if column.target is not None:
            energies[column.target] = column.values[np.searchsorted(column.steps, steps)]
    lambdas = sorted(energies)
    return [
        Frames(
            "u_nk",
            np.column_stack([energies[value] for value in lambdas]),
            steps,
            tuple(StatePoint(value, first.temperature_k) for value in lambdas),
            lambdas.index(first.state),
            source=first.source,
            grid_hint="each window needs a table of `compute fep` for every other lambda",
        )
    ]
