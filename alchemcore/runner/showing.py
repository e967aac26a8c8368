"""The steps of `alchemcore show`: open a saved result, convert it, and write it out."""

import os
from dataclasses import replace
from typing import get_args

from alchemcore._toml import Table
from alchemcore.config.building import build_output
from alchemcore.config.settings import OutputOptions
from alchemcore.results import store
from alchemcore.results.view import Results
from alchemcore.runner.loading import load
from alchemcore.runner.outputs import write_outputs
from alchemcore.runner.pool import cores
from alchemcore.units import UNIT_LABELS, Unit
from alchemcore.writers.rendering import guard_paths


def show(path: str, table: Table) -> tuple[Results, OutputOptions]:
    """`table` holds `[output]`. Without `units` there, a result keeps the unit it was saved in."""
    output = build_output(table, os.getcwd())
    saved = load(path)
    guard_paths(output, _files_of(os.path.expanduser(path)))
    run = saved.typed
    given = table.get("output")
    if run.results and not (isinstance(given, dict) and "units" in given):
        unit = next(unit for unit in get_args(Unit) if UNIT_LABELS[unit] == run.results[0].units)
        output = replace(output, units=unit)
    return write_outputs(run, output, saved.single, cores()), output


def _files_of(path: str) -> list[str]:
    if not os.path.isdir(path):
        return [path]
    return [os.path.join(path, name) for name in os.listdir(path) if store.is_entry(name)]
