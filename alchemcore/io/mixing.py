"""Signs that the windows of one call come from more than one leg."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from alchemcore.data import Finding, Floats, Frames, StatePoint, energy_text
from alchemcore.io.visits import Visits
from alchemcore.text import some

_SIZE_RATIO = 1.25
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
    cause = sizes_differ(windows)
    for pair in pairs:
        cause = cause or _means_differ(pair)
    if cause:
        message = "these windows seem to come from different legs: " + cause
        findings.append(
            Finding("mixed-legs", message, "unreliable", remedy=_REMEDY, topic="windows")
        )
    elif cause := sizes_differ(windows, count_ratio=1.0):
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


def clearly_larger(large: float, small: float, ratio: float = _SIZE_RATIO) -> bool:
    """Whether two sizes are too far apart to be those of one system."""
    return large > ratio * small and large - small > 0.05


def sizes_differ(windows: list[Frames], count_ratio: float = _SIZE_RATIO) -> str:
    """How the systems differ in size, or nothing. Counts are compared by `count_ratio`."""
    by_measure = defaultdict(list)
    for window in windows:
        if window.system:
            measure, size = window.system
            if np.isfinite(size):
                by_measure[measure].append((abs(size), window.source))
    for measure, sizes in by_measure.items():
        (small, first), (large, second) = min(sizes), max(sizes)
        are_counts = all(isinstance(size, int) for size, _ in sizes)
        if clearly_larger(large, small, count_ratio if are_counts else _SIZE_RATIO):
            return f"{measure} is {small:g} in {first} and {large:g} in {second}"
    return ""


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
