"""Signs that the windows of one call come from more than one leg."""

from collections import defaultdict

import numpy as np

from alchemcore.data import Finding, Floats, Frames, StatePoint
from alchemcore.text import some

_SIZE_RATIO = 1.25
_STANDARD_ERRORS = 8
_BLOCKS = 8
_REMEDY = "give each leg its own folder for `alchemcore analyze`, or its own [legs] table"


def check_one_leg(windows: list[Frames]) -> list[Finding]:
    """`mixed-legs` where the windows cannot be of one system; `several-series` for repeats."""
    by_state = defaultdict(list)
    for window in windows:
        by_state[window.states[int(window.sampled)]].append(window)
    repeated = {state: pairs for state, group in by_state.items() if (pairs := _pairs(group))}
    findings = []
    causes = [
        _sizes_differ(windows),
        *(_means_differ(*p) for pairs in repeated.values() for p in pairs),
    ]
    if cause := next(filter(None, causes), ""):
        message = f"these windows seem to come from different legs: {cause}; {_REMEDY}"
        findings.append(Finding("mixed-legs", message, "unreliable"))
    elif cause := _sizes_differ(windows, 1.0):
        message = (
            f"the windows are not of exactly one system: {cause}; that is harmless if they were "
            f"solvated separately; if they are different legs, {_REMEDY}"
        )
        findings.append(Finding("system-differs", message, "info"))
    if repeated:
        example = some(window.source for window in next(iter(repeated.values()))[0][:2])
        message = (
            f"lambda {some(repeated)}: several independent series of one window are pooled "
            f"({example}); if they are different legs, {_REMEDY}"
        )
        findings.append(Finding("several-series", message, "info"))
    return findings


def _sizes_differ(windows: list[Frames], count_ratio: float = _SIZE_RATIO) -> str:
    sizes = defaultdict(list)
    for window in windows:
        if window.system and np.isfinite(window.system[1]):
            sizes[window.system[0]].append((abs(window.system[1]), window.source))
    for measure, found in sizes.items():
        (small, first), (large, second) = min(found), max(found)
        counts = all(isinstance(size, int) for size, _ in found)
        if large > small * (count_ratio if counts else _SIZE_RATIO) and large - small > 0.05:
            return f"{measure} is {small:g} in {first} and {large:g} in {second}"
    return ""


def _pairs(group: list[Frames]) -> list[tuple[Frames, Frames, StatePoint | None]]:
    """Each series of a state with an earlier one like it, and a state that both evaluate."""
    pairs: list[tuple[Frames, Frames, StatePoint | None]] = []
    for at, second in enumerate(group):
        own = int(second.sampled)
        nearest = sorted(range(len(second.states)), key=lambda k: abs(k - own - 0.1))[1:]
        for first in group[:at]:
            shared = next(
                (second.states[k] for k in nearest if second.states[k] in first.states), None
            )
            if shared or first.kind == "dhdl":
                pairs.append((first, second, shared))
                break
    return pairs


def _block_means(window: Frames, other: StatePoint | None) -> Floats:
    """Block medians of a signal that the state alone determines."""
    if window.kind == "dhdl" or other is None:
        signal = window.values.sum(axis=1)
    else:
        columns = window.states.index(other), int(window.sampled)
        signal = np.minimum(window.values[:, columns[0]] - window.values[:, columns[1]], 1e9)
    return np.array([np.median(block) for block in np.array_split(signal, _BLOCKS)])


def _means_differ(first: Frames, second: Frames, other: StatePoint | None) -> str:
    if min(len(first), len(second)) < 2 * _BLOCKS:
        return ""
    a, b = _block_means(first, other), _block_means(second, other)
    error, gap = np.sqrt((a.var(ddof=1) + b.var(ddof=1)) / _BLOCKS), abs(a.mean() - b.mean())
    if gap <= _STANDARD_ERRORS * error + 1e-3:
        return ""
    return (
        f"{first.source} and {second.source} are at the same lambda, but their energies differ by "
        f"{gap:.3g} kT, far beyond their noise of {error:.2g} kT"
    )
