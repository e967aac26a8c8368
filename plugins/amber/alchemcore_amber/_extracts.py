"""The files efep_S_E.dat and dvdl_S.dat that FE-ToolKit extracts from AMBER's output.

Each has a time in ps and an energy in kcal/mol, of samples drawn at lambda S. For efep it is the
total energy at lambda E.
"""

import functools
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from alchemcore import Contents, Finding, Frames, Source, StatePoint, rows_dropped, thermal_energy
from alchemcore.data import Floats
from alchemcore.io import read_table

_NAME = re.compile(r"(?:efep_(\d\.\d+)_(\d\.\d+)|dvdl_(\d\.\d+))\.dat(\.\w+)?")
_ROWS = re.compile(rb"(?:\s*\d+\.\d+(?:e[-+]\d+)?[ \t]+-?\d\S*[ \t]*\n){2}")
_FILLER_KCAL = 10000.0  # an older extractor wrote this where AMBER printed asterisks


class Extract(NamedTuple):
    """One file, in kT. `evaluated` is None for dV/dlambda."""

    source: str
    sampled: StatePoint
    evaluated: StatePoint | None
    time_ps: Floats
    values: Floats
    kind: str = "extract"


class ExtractParser:
    """FE-ToolKit's efep_*.dat and dvdl_*.dat. Where there are mdouts too, those are used."""

    name = "fetoolkit"
    gives = ("dhdl", "u_nk")
    fallback = True

    def schedule_text(self, lambdas: list[list[float]], labels: list[str], steps: list[int]) -> str:
        from alchemcore_amber._schedule import mdin_lines

        return mdin_lines(lambdas, steps)

    def detect(self, head: bytes) -> bool:
        return bool(_ROWS.match(head))

    def read(self, source: Source, options: object) -> Contents:
        named = _NAME.fullmatch(os.path.basename(source.name))
        if named is None:
            return Contents(skipped="two columns of numbers, under no name of FE-ToolKit's")
        temperature_k = source.temperature(None)
        table = read_table(source.data, 2)
        times, energies = table.values.T
        sampled, evaluated = StatePoint(float(named[1] or named[3]), temperature_k), None
        if named[2]:
            evaluated = StatePoint(float(named[2]), temperature_k)
            energies = np.where(energies == _FILLER_KCAL, np.inf, energies)
        values = energies / thermal_energy(temperature_k, "kcal")
        warnings = rows_dropped(source.name, table.bad_lines, "not a time and an energy")
        return Contents([Extract(source.name, sampled, evaluated, times, values)], warnings)

    def link(self, records: Sequence[Extract]) -> Contents:
        """The files of one folder that sample one lambda are a window."""
        frames: list[Frames] = []
        warnings: list[Finding] = []
        windows = defaultdict(list)
        for own in records:
            if own.evaluated is None:
                states = (own.sampled,)
                frames.append(Frames("dhdl", own.values, own.time_ps, states, source=own.source))
            elif np.isfinite(own.values).any():  # a file of nothing but fillers was never computed
                windows[os.path.dirname(own.source), own.sampled].append(own)
        for columns in windows.values():
            frames += _window(columns, warnings)
        return Contents(frames, warnings)


def _window(columns: list[Extract], warnings: list[Finding]) -> list[Frames]:
    """From the times that all its files have."""
    columns.sort(key=lambda column: (column.evaluated or column.sampled).lambdas)
    first, states = columns[0], tuple(column.evaluated or column.sampled for column in columns)
    if first.sampled not in states:
        message = f"{first.source}: no file gives the energies of these samples at their own lambda"
        warnings.append(Finding("missing-window", message, place=first.source))
        return []
    times, rows = first.time_ps, [np.arange(len(first.time_ps))] * len(columns)
    if not all(np.array_equal(column.time_ps, times) for column in columns):
        times = functools.reduce(np.intersect1d, [column.time_ps for column in columns])
        rows = [np.intersect1d(c.time_ps, times, return_indices=True)[1] for c in columns]
        message = (
            f"{first.source}: the files of its window differ in their times; the common are used"
        )
        warnings.append(Finding("rows-dropped", message, place=first.source))
    values = np.column_stack([c.values[own] for c, own in zip(columns, rows, strict=True)])
    hint = "extract the energies at every lambda, or give the mdout files"
    own_column = states.index(first.sampled)
    return [Frames("u_nk", values, times, states, own_column, source=first.source, grid_hint=hint)]
