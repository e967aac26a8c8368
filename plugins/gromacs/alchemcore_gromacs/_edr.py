"""Energy files that hold the samples themselves, as with `separate-dhdl-file = no`."""

import contextlib
import io
import re
from dataclasses import replace

import numpy as np

from alchemcore import Contents, Finding, Frames, Source, run_incomplete
from alchemcore.io import Table
from alchemcore_gromacs._blocks import STATE, Run, energy_name, header_of, read_samples
from alchemcore_gromacs._companions import read_companions
from alchemcore_gromacs._header import Header
from alchemcore_gromacs._windows import NotAWindow, made_this_window, read_window
from alchemcore_gromacs._xdr import HISTOGRAM_BLOCK, RUN_BLOCK, Cut, Damaged, EnergyFile, Frame

_FULL_HEAD_BYTES = 60_000
_HISTOGRAMS = "holds histograms, not samples; set `dh-hist-size = 0`"
_SWITCH = "the .edr file of a delta-lambda switch; write its xvg file with `gmx energy -odh`"
_POTENTIAL_HINT = "set `separate-dhdl-file = yes` and `dhdl-print-energy = potential`"
_TEMPERING = (
    "this is simulated tempering, whose states differ in temperature; only states at one "
    "temperature can be analysed, so run with `simulated-tempering = no`"
)


def holds_samples(head: bytes) -> bool:
    """A run that stores these blocks has them in its first frame. Most runs store none."""
    try:
        first = EnergyFile(io.BytesIO(head)).frame_header()
    except Cut:  # with very many energy groups, the names alone fill the head
        return len(head) > _FULL_HEAD_BYTES
    except Damaged:  # to say so
        return True
    return any(block.id == RUN_BLOCK for block in first.layout.blocks)


def read_energy_file(source: Source) -> Contents:
    try:
        with contextlib.suppress(Cut):
            EnergyFile(io.BytesIO(source.data)).frame_header()
    except Damaged as cause:  # it may never have held a window, so it must not fail its leg
        message = f"{source.name}: its header is damaged ({cause}); it was left out"
        damaged = Finding("file-unreadable", message, place=source.name)
        return Contents(warnings=[damaged], skipped="damaged")
    try:
        return _read(source)
    except Cut:
        raise source.error("the file ends before its first frame") from None
    except Damaged as cause:
        raise source.error(f"not a readable .edr file of one run: {cause}") from None
    except NotAWindow as reason:
        raise source.error(f"not an equilibrium window: {reason}") from None


def _whole_frames(name: str, file: EnergyFile) -> tuple[list[Frame], list[Finding]]:
    frames: list[Frame] = []
    try:
        for frame in file.frames():
            frames.append(frame)
    except Cut:
        cause = f"the file is cut in the frame at byte {file.frame_start:,}, which was dropped"
        return frames, [run_incomplete(name, cause)]
    except Damaged as damage:
        cause = (
            f"the file is damaged at byte {file.frame_start:,} ({damage}); all from there on was "
            "dropped, and so was the frame before, in which the damage may start"
        )
        return frames[:-1], [run_incomplete(name, cause)]
    return frames, []


def _read(source: Source) -> Contents:
    with source.open() as stream:
        file = EnergyFile(stream)
        frames, warnings = _whole_frames(source.name, file)
    if frames and any(block.id == HISTOGRAM_BLOCK for block in frames[0].header.layout.blocks):
        raise source.error(_HISTOGRAMS)
    samples = read_samples(frames)
    if samples is None or not len(samples.rows):
        return Contents(warnings=warnings, skipped="an .edr file with no free-energy samples")
    run, rows = samples
    if run.lambda_moves:
        return Contents(skipped=_SWITCH)
    source.check_states(len(run.columns))
    warnings += _rule_out_tempering(source, run)
    header = header_of(run, energy_name(samples, frames, file.terms))
    settings = read_companions(source).own
    if settings and not made_this_window(settings, header):
        settings = None
    if settings:
        log = source.companions[settings.file]
        version = re.search(rb"^GROMACS version:\s+(?:VERSION )?(\d{1,4})", log, re.M | re.I)
        header.version = int(version[1]) if version else None
    table = Table(values=rows, lines=np.arange(1, len(rows) + 1), bad_lines=np.empty(0, np.intp))
    temperature_k = source.temperature(run.temperature_k)
    window = read_window(source, header, table, temperature_k, settings, may_move=True)
    records = [_as_stored(r, header) for r in window.records if isinstance(r, Frames)]
    return Contents(records, [*warnings, *window.warnings], window.lacks)


def _as_stored(frames: Frames, header: Header) -> Frames:
    """GROMACS stores the total energy even where the same run's xvg file has the potential."""
    conditions = dict(frames.conditions)
    if header.energy:
        del conditions["energies"]
    return replace(frames, conditions=conditions, potential_hint=_POTENTIAL_HINT)


def _rule_out_tempering(source: Source, run: Run) -> list[Finding]:
    """The file has one temperature only, so tempering looks like any other expanded ensemble."""
    if min(run.lambdas, default=-1) < 0 and run.state_index is None:  # it has no lambda at all
        raise source.error(_TEMPERING)
    if all(column.kind != STATE for column in run.columns):
        return []
    companions = read_companions(source)
    known = [companions.own] if companions.own else companions.shared
    tempering = re.compile(rb"^\s*simulated[-_]?tempering\s*=\s*(?:yes|true)", re.M | re.I)
    if any(tempering.search(source.companions[settings.file]) for settings in known):
        raise source.error(_TEMPERING)
    if known:
        return []
    message = (
        f"{source.name}: all states of this expanded ensemble are taken to be at "
        f"{run.temperature_k:g} K, as an .edr file does not show simulated tempering"
    )
    remedy = "put the run's .log or .mdp beside it, under the same name"
    return [Finding("tempering-unknown", message, "caution", source.name, remedy=remedy)]
