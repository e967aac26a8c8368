"""Signs that the windows of one call come from more than one leg."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from alchemcore.data import Finding, Floats, Frames, Record, StatePoint, differences, energy_text
from alchemcore.io.visits import Visits
from alchemcore.text import some

_SOLVATED_KT = 8000  # about 500 waters; in less, lambda itself can change the energy by a quarter
_STANDARD_ERRORS = 8
_BLOCKS = 8
_REMEDY = "give each leg its own folder for `alchemcore analyze`, or its own [legs] table"
_REMEDY_IF_MIXED = f"if they are different legs, {_REMEDY}"


class _Pair(NamedTuple):
    """Two series of one state, and another state at which both have energies."""

    first: Frames
    second: Frames
    other_state: StatePoint | None


def check_one_leg(windows: list[Frames]) -> list[Finding]:
    """`mixed-legs` where the windows cannot be of one system; `several-series` for repeats."""
    by_state = defaultdict(list)
    for window in windows:
        by_state[window.states[int(window.sampled)]].append(window)
    pairs = [pair for group in by_state.values() for pair in _pairs(group)]
    findings = []
    cause = _how_systems_differ(windows)
    for pair in pairs:
        cause = cause or _means_differ(pair)
    if cause:
        message = "these windows seem to come from different legs: " + cause
        findings.append(
            Finding("mixed-legs", message, "unreliable", remedy=_REMEDY, topic="windows")
        )
    elif cause := _counts_differ(windows):
        message = (
            f"the windows are not of exactly one system: {cause}; that is harmless if they were "
            "solvated separately"
        )
        findings.append(
            Finding("system-differs", message, "info", remedy=_REMEDY_IF_MIXED, topic="size")
        )
    if pairs:
        states = dict.fromkeys(pair.first.states[int(pair.first.sampled)] for pair in pairs)
        message = (
            f"lambda {some(states)}: several independent series of one window are pooled "
            f"({pairs[0].first.source}, {pairs[0].second.source})"
        )
        findings.append(
            Finding("several-series", message, "info", remedy=_REMEDY_IF_MIXED, topic="windows")
        )
    return findings


def system_of(windows: Sequence[Frames]) -> dict[str, str | float]:
    """Their model, and the median of each measure of their size."""
    system: dict[str, str | float] = {}
    sizes = defaultdict(list)
    for window in windows:
        system.update(window.model)
        if window.system and np.isfinite(window.system[1]):
            sizes[window.system[0]].append(abs(window.system[1]))
    return system | {measure: sorted(own)[len(own) // 2] for measure, own in sizes.items()}


def with_energy_scale(records: Sequence[Record]) -> list[Record]:
    """Frames that do not state their size get that of their file's potential energy."""
    scales = {}
    for frames in records:
        if isinstance(frames, Frames) and frames.kind == "u_nk" and len(frames):
            if frames.system or frames.source in scales:
                continue
            own = frames.values[-1, np.ravel(frames.sampled)[-1]]  # some engines write totals
            size = abs(own if frames.potential is None else frames.potential[-1])
            scales[frames.source] = ("the size of the potential energy, in kT,", float(size))
    sized = {source: scale for source, scale in scales.items() if scale[1] > _SOLVATED_KT}
    return [
        replace(record, system=sized[record.source])
        if isinstance(record, Frames) and record.source in sized and not record.system
        else record
        for record in records
    ]


def _how_systems_differ(windows: Sequence[Frames]) -> str:
    by_file = defaultdict(list)
    for window in windows:
        by_file[window.source].append(window)
    found = differences({source: system_of(own) for source, own in by_file.items()})
    return "; ".join(f"{fact} is {values}" for fact, values in found.items())


def _counts_differ(windows: Sequence[Frames]) -> str:
    counts = {w.system: w.source for w in windows if w.system and isinstance(w.system[1], int)}
    if len(counts) < 2:
        return ""
    (measure, fewest), (_, most) = min(counts), max(counts)
    return f"{measure} is {fewest} in {counts[min(counts)]} and {most} in {counts[max(counts)]}"


def _pairs(group: list[Frames]) -> list[_Pair]:
    """Each series of a state with an earlier one like it."""
    pairs = []
    for at, second in enumerate(group):
        sampled = int(second.sampled)
        others = [k for k in range(len(second.states)) if k != sampled]
        others.sort(key=lambda k: (abs(k - sampled), -k))  # the nearest, and of two the later
        for first in group[:at]:
            if (
                first.chain
                and second.chain
                and Visits.take_turns([Visits([first]), Visits([second])])
            ):
                continue
            shared = (second.states[k] for k in others if second.states[k] in first.states)
            other_state = next(shared, None)
            if other_state or first.kind == "dhdl":
                pairs.append(_Pair(first, second, other_state))
                break
    return pairs


def _block_medians(window: Frames, other_state: StatePoint | None) -> Floats:
    """Block medians of a signal that the state alone determines."""
    if window.kind == "dhdl" or other_state is None:
        signal = window.values.sum(axis=1)
    else:
        at_other = window.values[:, window.states.index(other_state)]
        signal = np.minimum(at_other - window.values[:, int(window.sampled)], 1e9)
    return np.array([np.median(block) for block in np.array_split(signal, _BLOCKS)])


def _means_differ(pair: _Pair) -> str:
    first, second, other_state = pair
    if min(len(first), len(second)) < 2 * _BLOCKS:
        return ""
    a, b = _block_medians(first, other_state), _block_medians(second, other_state)
    error = np.sqrt((a.var(ddof=1) + b.var(ddof=1)) / _BLOCKS)
    gap = abs(a.mean() - b.mean())
    if gap <= _STANDARD_ERRORS * error + 1e-3:
        return ""
    return (
        f"{first.source} and {second.source} are at the same lambda, but their energies differ by "
        + energy_text(gap, ".3g")
        + ", far beyond their noise of "
        + energy_text(error, ".2g")
    )
