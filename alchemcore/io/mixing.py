"""Signs that the windows of one call come from more than one leg."""

from collections import defaultdict

import numpy as np

from alchemcore.data import Finding, Floats, Frames
from alchemcore.text import some

_SIZE_RATIO = 1.25
_STANDARD_ERRORS = 8
_BLOCKS = 8
_REMEDY = "give each leg its own call or [legs] table; `alchemcore analyze` separates them"


def check_one_leg(windows: list[Frames]) -> list[Finding]:
    """`mixed-legs` where the windows cannot be of one system; `several-series` for repeats."""
    by_state = defaultdict(list)
    for window in windows:
        if not window.chain:
            by_state[window.states[int(window.sampled)]].append(window)
    repeated = {state: group for state, group in by_state.items() if len(group) > 1}
    findings = []
    causes = [_sizes_differ(windows), *(_means_differ(group) for group in repeated.values())]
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
        example = some((window.source for window in next(iter(repeated.values()))), 3)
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


def _block_means(window: Frames) -> Floats:
    """Block medians of a signal that the state alone determines."""
    if window.kind == "dhdl":
        signal = window.values.sum(axis=1)
    else:
        own = int(window.sampled)
        other = own + 1 if own + 1 < len(window.states) else own - 1
        signal = np.minimum(window.values[:, other] - window.values[:, own], 1e9)
    return np.array([np.median(block) for block in np.array_split(signal, _BLOCKS)])


def _means_differ(group: list[Frames]) -> str:
    first = group[0]
    for other in group[1:]:
        comparable = first.kind == "dhdl" or first.states == other.states
        if comparable and min(len(first), len(other)) >= 2 * _BLOCKS:
            a, b = _block_means(first), _block_means(other)
            error = np.sqrt((a.var(ddof=1) + b.var(ddof=1)) / _BLOCKS)
            gap = abs(a.mean() - b.mean())
            if gap > _STANDARD_ERRORS * error + 1e-3:
                return (
                    f"{first.source} and {other.source} are at the same lambda, but their "
                    f"energies differ by {gap:.3g} kT, far beyond their noise of {error:.2g} kT"
                )
    return ""
