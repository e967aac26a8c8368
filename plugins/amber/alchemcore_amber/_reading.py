"""From the pieces of an AMBER run to frames and switches."""

import re
from dataclasses import replace

import numpy as np

from alchemcore import (
    Contents,
    Finding,
    Frames,
    Source,
    StatePoint,
    rows_dropped,
    run_incomplete,
    thermal_energy,
)
from alchemcore.data import Bools, Severity
from alchemcore.io import Lines
from alchemcore_amber._blocks import LAST_DIGIT, Blocks, read_blocks
from alchemcore_amber._conditions import COLD, cold_start, conditions, ramp
from alchemcore_amber._layout import Run, find_runs
from alchemcore_amber._options import AmberOptions
from alchemcore_amber._records import read_records, read_summary, time_of
from alchemcore_amber._switches import read_changes, read_switch, why_still
from alchemcore_amber._zeros import OPTION, reaches_zero, why_zero

_ATOMS = re.compile(rb"NATOM\s*=\s*(\d{1,12})")
_GRID_HINT = "set ifmbar = 1, and list every window's lambda in mbar_lambda (with mbar_states)"


def read_output(source: Source, options: AmberOptions) -> Contents:
    lines = Lines(source.data)
    runs = find_runs(lines)
    if not runs:
        return _not_started(source, "it has no control-data section")
    parts = [_read_run(source, lines, run, options) for run in runs]
    atoms = _ATOMS.search(source.data, 0, 1 << 17)
    system = ("the number of atoms", int(atoms[1])) if atoms else None
    records = [
        replace(record, system=system) if isinstance(record, Frames) else record
        for part in parts
        for record in part.records
    ]
    held = {record.kind for record in records}
    lacks = {kind: why for part in parts for kind, why in part.lacks.items()}
    warnings = [warning for part in parts for warning in part.warnings]
    if len(parts) > 1:
        warnings += _unused_runs(source, runs, parts, held)
    lacks = {kind: why for kind, why in lacks.items() if kind not in held}
    skipped = "" if records or lacks else parts[0].skipped
    return Contents(records, warnings, lacks, skipped, runs[-1].finished)


def _unused_runs(
    source: Source, runs: list[Run], parts: list[Contents], held: set[str]
) -> list[Finding]:
    findings = []
    for run, part in zip(runs, parts, strict=True):
        reasons = [part.skipped, *(why for kind, why in part.lacks.items() if kind in held)]
        for reason in filter(None, reasons):
            message = f"{source.name}: left out the run at line {run.line + 1}: {reason}"
            severity: Severity = "info" if part.skipped else "caution"
            findings.append(
                Finding("file-skipped", message, severity, source.name, topic="run-in-file")
            )
    return findings


def _not_started(source: Source, reason: str) -> Contents:
    return Contents(warnings=[run_incomplete(source.name, f"no samples: {reason}")], skipped=reason)


def _read_run(source: Source, lines: Lines, run: Run, options: AmberOptions) -> Contents:
    if run.control.get("imin", 0) == 1:
        return Contents(skipped="a minimisation (imin = 1), not a production run")
    if not run.results:
        return _not_started(source, "it has no results section")
    if "clambda" not in run.control or run.control.get("icfe", 1) == 0:
        return Contents(skipped="no free-energy options (icfe, clambda) in its control data")
    if reason := _heating_to_another_temperature(source, run):
        return Contents(skipped=reason)
    temperature_k = _temperature(source, run)
    changes = read_changes(lines, run)
    still = why_still(run, changes)
    if (run.dynlmb or len(changes)) and not still:
        return read_switch(source, lines, run, changes, temperature_k)
    window = _WindowReader(source, lines, run, temperature_k).window(options)
    if not still:
        return window
    remedy = "for a reverse switch, swap the end states, raise lambda, and list it after --reverse"
    ignored = Finding(
        "dynlmb-path", f"{source.name}: {still}", "caution", source.name, remedy=remedy
    )
    lacks = {**window.lacks, "switches": f"{still}; {remedy}"}
    return replace(window, warnings=[*window.warnings, ignored], lacks=lacks)


def _temperature(source: Source, run: Run) -> float:
    if "temp0" not in run.control and source.temperature_k is None:
        raise source.error(
            "the control data set no temp0; give the temperature with --temperature, or "
            "`temperature` in the TOML file",
            run.line + 1,
        )
    return source.temperature(run.control.get("temp0"))


def _heating_to_another_temperature(source: Source, run: Run) -> str:
    """Why a run is an early stage of heating, for which the user's temperature was not meant."""
    given, temp0 = source.temperature_k, run.control.get("temp0")
    if temp0 is None:
        return ""
    if ramp(run) and (temp0 <= 0 or (given is not None and abs(temp0 - given) > 0.01)):
        return f"a heating run with temp0 = {temp0:g} K: {ramp(run)}"
    if cold_start(run) and given is not None and temp0 < COLD * given:
        return f"a heating run that stays below the {given:g} K given: {cold_start(run)}"
    return ""


class _WindowReader:
    def __init__(self, source: Source, lines: Lines, run: Run, temperature_k: float) -> None:
        self.source, self.lines, self.run = source, lines, run
        self.temperature_k = temperature_k
        self.kt = thermal_energy(self.temperature_k, "kcal")
        self.clambda = run.control["clambda"]
        self.records = read_records(lines, run)
        self.warnings: list[Finding] = []
        self.lacks: dict[str, str] = {}

    def window(self, options: AmberOptions) -> Contents:
        run, name = self.run, self.source.name
        blocks = read_blocks(self.lines, run, self.records, self.source)
        grid = run.lambdas[: run.listed] if blocks is None else blocks.lambdas
        self.source.check_states(len(grid))
        states = [StatePoint(value, self.temperature_k, index=k) for k, value in enumerate(grid)]
        distance = np.abs(np.append(grid, np.inf) - self.clambda)
        own = int(distance.argmin()) if distance.min() < LAST_DIGIT else len(states)
        if own == len(states):
            states.append(StatePoint(self.clambda, self.temperature_k))
        dhdl = self.gradients(blocks, tuple(states), own, options)
        u_nk = self.energies(blocks, states, own)
        made = conditions(run, has_blocks=blocks is not None)
        preparation = ramp(run) or cold_start(run)
        frames = [
            replace(quantity, conditions=made, preparation=preparation, grid_hint=_GRID_HINT)
            for quantity in (dhdl, u_nk)
            if quantity is not None
        ]
        if not frames and ramp(run):
            return Contents(skipped=f"a heating run with no DV/DL or MBAR blocks: {ramp(run)}")
        if not run.finished and not frames and (blocks is None or not len(blocks.lines)):
            return _not_started(self.source, "the run stopped before its first whole record")
        if not run.finished:
            reached = np.nan_to_num(self.records.steps).max(initial=0)
            line = run.results.stop
            cause = f"the run stops at line {line}, after step {reached:.0f} of {run.steps}"
            self.warnings.append(run_incomplete(name, f"{cause}; the samples so far are used"))
        return Contents(frames, self.warnings, self.lacks)

    def gradients(
        self, blocks: Blocks | None, states: tuple[StatePoint, ...], own: int, options: AmberOptions
    ) -> Frames | None:
        records, run = self.records, self.run
        summary = read_summary(self.lines, run)
        if summary is not None:
            stride = 1 if options.every_step else max(run.control.get("ntpr", 1), 1)
            rows = summary.steps % stride == 0
            if rows.any():
                times = time_of(summary.steps[rows], records.steps, records.time_ps, run)
                values, lines = summary.values[rows] / self.kt, summary.lines[rows]
                return Frames("dhdl", values, times, states, own, lines=lines)
        values, rows = records.dvdl / self.kt, np.ones(len(records.lines), bool)
        if len(rows) and not run.finished and not records.has_dvdl[-1]:
            rows[-1] = False  # cut before its DV/DL line
        absent = rows & ~records.has_dvdl
        if absent.any() and self.takes_as_zero(absent, why_zero(run, blocks, own), options):
            values = np.where(absent, 0.0, values)
        elif not records.has_dvdl.any():
            self.lacks["dhdl"] = "no DV/DL values in the results"
            if absent.any():
                self.lacks["dhdl"] += (
                    "; AMBER leaves out an exact zero, but the file shows no cause for one at "
                    f"lambda {self.clambda:g}. If it is zero there, set {OPTION}"
                )
            return None
        lines = records.lines[rows] + 1
        return Frames("dhdl", values[rows], records.time_ps[rows], states, own, lines=lines)

    def takes_as_zero(self, absent: Bools, cause: str, options: AmberOptions) -> bool:
        """Whether the steps without a DV/DL line count as zero. If so, a finding says why."""
        severity: Severity = "info"
        remedy = ""
        if options.absent_dvdl_is_zero:
            cause = "absent_dvdl_is_zero asks"
        elif not cause and reaches_zero(self.records.dvdl):
            cause = "AMBER leaves out an exact zero and the other steps come close to it"
            severity, remedy = "caution", f"if the file is undamaged, confirm it with {OPTION}"
        if not cause:
            return False
        name = self.source.name
        message = f"{name}: {absent.sum()} steps print no DV/DL; it is taken as zero, as {cause}"
        self.warnings.append(Finding("dvdl-assumed-zero", message, severity, name, remedy=remedy))
        return True

    def energies(self, blocks: Blocks | None, states: list[StatePoint], own: int) -> Frames | None:
        if blocks is None:
            self.lacks["u_nk"] = "no MBAR energy blocks; they need ifmbar = 1 and mbar_lambda"
            return None
        cause = "an MBAR block that is cut, or whose lambdas are not those listed"
        self.warnings += rows_dropped(self.source.name, blocks.bad_lines, cause)
        if not len(blocks.lines):
            self.lacks["u_nk"] = f"from line {blocks.bad_lines[0]} on, there is only {cause}"
            return None
        if own == len(blocks.lambdas):
            listed = " ".join(f"{value:g}" for value in blocks.lambdas)
            self.lacks["u_nk"] = f"clambda = {self.clambda:g} is not in the MBAR grid ({listed})"
            return None
        at_own = blocks.energies[:, own]
        # The energy at the run's own lambda is its potential energy.
        potential = blocks.potential if np.isfinite(blocks.potential).all() else at_own
        return Frames(
            "u_nk",
            (blocks.energies - at_own[:, None]) / self.kt,
            blocks.time_ps,
            tuple(states),
            own,
            potential=potential / self.kt,
            lines=blocks.lines,
        )
