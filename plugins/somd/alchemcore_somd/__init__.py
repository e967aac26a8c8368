"""Reads the simfile.dat of SOMD1, as BioSimSpace and a3fe run it."""

import re
from itertools import pairwise
from typing import NamedTuple

from alchemcore import (
    Contents,
    Finding,
    Frames,
    Layout,
    Parser,
    Source,
    StatePoint,
    hookimpl,
    rows_dropped,
    run_incomplete,
    thermal_energy,
)
from alchemcore.io import parse_number, read_table
from alchemcore_somd._layouts import SomdLayout

__all__ = ["SomdParser"]
ALCHEMCORE_API = 1

_LAMBDA = rb"#\s*Generating\s+lambda\s+is[ \t]*([^\n]*)"
_ARRAY = rb"#\s*Alchemical\s+array\s+is[ \t]*[(\[]([^\n]*)[)\]]"
_TEMPERATURE = rb"#\s*Generating\s+temperature\s+is\s+([-+.,\de]+)[^\w\n]*(\w*)"
_PLAN = rb"used\s+(\d{1,15})\s+moves,\s+(\d{1,15})\s+cycles\s+and\s+(\S+)\s+(\S+)"
_STRIDE = rb"saved\s+every\s+(\d{1,15})\s+steps"
_BANNER = rb"#\s*This\s+file\s+was\s+generated"

_STEP, _POTENTIAL, _GRADIENT, _FIRST_ENERGY = 0, 1, 2, 5
_KELVIN_OFFSETS = {b"C": 273.15, b"K": 0.0, b"t": 0.0}  # some versions write kelvin as "t"
_PICOSECONDS = {b"fs": 1e-3, b"ps": 1.0, b"ns": 1e3, b"us": 1e6}
_HALF_LAST_DIGIT = 0.51e-5  # the window's lambda has five decimals; the array is not rounded


class _Header(NamedTuple):
    """What the comment lines say. `planned_steps` is 0 where they do not give it."""

    own_lambda: float
    lambdas: list[float]
    temperature_k: float
    step_ps: float
    planned_steps: int
    stride: int


class SomdParser:
    """The simfile.dat of SOMD1 (BioSimSpace, a3fe)."""

    name = "somd"
    gives = ("dhdl", "u_nk")

    def schedule_text(self, lambdas: list[list[float]], labels: list[str], steps: list[int]) -> str:
        values = [f"{value:.4f}" for value, *_ in lambdas]
        lines = [f"lambda array = {', '.join(values)}", "# nmoves times ncycles, by lambda_val:"]
        return "\n".join([*lines, *(f"# {v}: {n}" for v, n in zip(values, steps, strict=True))])

    def detect(self, head: bytes) -> bool:
        return b"Generating" in head and bool(re.search(rb"(?m)^[ \t]*" + _LAMBDA, head))

    def read(self, source: Source, options: object) -> Contents:
        records: list[Frames] = []
        warnings: list[Finding] = []
        lacks: dict[str, str] = {}
        line = 1
        for start, stop in pairwise([*_run_starts(source.data), len(source.data)]):
            text = source.data[start:stop]
            run = _read_run(source, text, line)
            records += [record for record in run.records if isinstance(record, Frames)]
            warnings += run.warnings
            lacks.update(run.lacks)
            if stop < len(source.data):  # most files hold one run, and need no count
                line += text.count(b"\n")
        if not records:
            reason = "a header and no rows"
            return Contents(
                warnings=warnings or [run_incomplete(source.name, reason)], skipped=reason
            )
        return Contents(records, warnings, lacks)


def _run_starts(data: bytes) -> list[int]:
    """SOMD appends to the file, with a new header if it finds no restart file."""
    starts = [0]
    for earlier, later in pairwise(re.finditer(_LAMBDA, data)):
        banner = re.compile(_BANNER).search(data, earlier.end(), later.start())
        starts.append((banner or later).start())
    return starts


def _read_header(source: Source, text: bytes, line: int) -> _Header:
    own, array = re.search(_LAMBDA, text), re.search(_ARRAY, text)
    own_lambda = parse_number(own[1].strip()) if own else None
    if own_lambda is None:
        raise source.error("the header has no `Generating lambda is` with a number", line)
    if array is None:
        raise source.error("the header has no `Alchemical array is (...)`", line)
    entries = [entry.strip() for entry in re.split(rb",\s|,$", array[1].strip()) if entry]
    if len(entries) == 1 and b"." in entries[0]:  # no blanks after the commas
        entries = entries[0].split(b",")
    source.check_states(len(entries))
    lambdas = [value for entry in entries if (value := parse_number(entry)) is not None]
    if len(lambdas) != len(entries):
        raise source.error("the header's alchemical array is not a list of numbers", line)

    planned_steps, step_ps = 0, 1.0
    if plan := re.search(_PLAN, text):
        planned_steps, duration = int(plan[1]) * int(plan[2]), parse_number(plan[3])
        if planned_steps and duration and plan[4] in _PICOSECONDS:
            step_ps = duration * _PICOSECONDS[plan[4]] / planned_steps
    stride = re.search(_STRIDE, text)
    return _Header(
        own_lambda,
        lambdas,
        source.temperature(_stated_temperature(text)),
        step_ps,
        planned_steps if stride else 0,
        int(stride[1]) if stride else 0,
    )


def _stated_temperature(text: bytes) -> float | None:
    stated = re.search(_TEMPERATURE, text)
    if stated is None or stated[2] not in _KELVIN_OFFSETS:
        return None
    value = parse_number(stated[1])
    return None if value is None else round(value + _KELVIN_OFFSETS[stated[2]], 8)


def _own_column(header: _Header) -> int | None:
    distances = [abs(value - header.own_lambda) for value in header.lambdas]
    if not distances or min(distances) > _HALF_LAST_DIGIT:
        return None
    return distances.index(min(distances))


def _read_run(source: Source, text: bytes, line: int) -> Contents:
    header = _read_header(source, text, line)
    n_energies = len(header.lambdas) if len(header.lambdas) > 1 else 0
    width = _FIRST_ENERGY + n_energies
    table = read_table(text, width, line)
    if len(table.bad_lines) > max(1, len(table.values)):
        raise source.error(
            f"most rows are not the {width} numbers that the header's alchemical array implies",
            int(table.bad_lines[0]),
        )
    warnings = rows_dropped(source.name, table.bad_lines, f"not {width} numbers")
    if not len(table.values):
        return Contents(warnings=warnings)
    steps = table.values[:, _STEP]
    is_excerpt = "simfile_truncated" in source.name  # a3fe cuts these, and keeps the header
    if steps.max() + header.stride < header.planned_steps and not is_excerpt:
        cause = f"the run stops at step {steps.max():.0f} of {header.planned_steps}"
        warnings.append(run_incomplete(source.name, cause))

    states = tuple(StatePoint(value, header.temperature_k) for value in header.lambdas)
    column = _own_column(header)
    own = StatePoint(header.own_lambda, header.temperature_k) if column is None else states[column]
    time_ps = steps * header.step_ps
    # The gradient is in kT, although its heading says kcal/mol.
    gradient = Frames("dhdl", table.values[:, [_GRADIENT]], time_ps, (own,), lines=table.lines)
    if column is None or not n_energies:
        why = f"`lambda array` must list the window's lambda, {own}, and at least one other"
        return Contents([gradient], warnings, {"u_nk": why})
    energies = Frames(
        "u_nk",
        table.values[:, _FIRST_ENERGY:],
        time_ps,
        states,
        column,
        potential=table.values[:, _POTENTIAL] / thermal_energy(header.temperature_k, "kcal"),
        lines=table.lines,
        grid_hint="list every window in `lambda array`",
    )
    return Contents([gradient, energies], warnings)


@hookimpl
def alchemcore_parsers() -> list[Parser]:
    return [SomdParser()]


@hookimpl
def alchemcore_layouts() -> list[Layout[object]]:
    return [SomdLayout()]
