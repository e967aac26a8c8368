"""Switches that were given twice, and files or folders that do not belong together."""

import math
import os
from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np

from alchemcore import Finding, SwitchingTrajectory

_FEWEST_COMPARED = 5


def _is_thinned_copy(one: SwitchingTrajectory, whole: SwitchingTrajectory) -> bool:
    stride = (len(whole.dvdl_path) - 1) // max(len(one.dvdl_path) - 1, 1)
    return one.source != whole.source and np.array_equal(whole.dvdl_path[::stride], one.dvdl_path)


def without_copies(
    side: list[SwitchingTrajectory],
) -> tuple[list[SwitchingTrajectory], list[Finding]]:
    """Drop a profile that is part of another, and works that another file has in the same order."""
    copies: dict[int, str] = {}
    profiles: dict[tuple[float, ...], list[SwitchingTrajectory]] = defaultdict(list)
    for one in sorted(side, key=lambda one: -len(one.dvdl_path)):
        if len(one.dvdl_path) > 2:
            alike = profiles[tuple(one.dvdl_path[[0, -1]])]
            if whole := next((other for other in alike if _is_thinned_copy(one, other)), None):
                copies[id(one)] = whole.source
            alike.append(one)
    sizes, first_seen = Counter(one.source for one in side), dict[tuple[float, float], str]()
    for a, b in pairwise(sorted(side, key=lambda one: -sizes[one.source])):
        if a.source == b.source and a.reduced_work != b.reduced_work:
            source = first_seen.setdefault((a.reduced_work, b.reduced_work), a.source)
            if source != a.source:
                copies[id(a)] = copies[id(b)] = source
    counts = Counter((one.source, copies[id(one)]) for one in side if id(one) in copies)
    return [one for one in side if id(one) not in copies], [
        Finding(
            "duplicate-input",
            f"{copy} repeats {n} of the switches of {source}; they count once",
            "info",
            copy,
        )
        for (copy, source), n in counts.items()
    ]


def check_alike(side: list[SwitchingTrajectory]) -> list[Finding]:
    """Compare the works of each work file, or of each folder of switches, with the others."""
    groups = defaultdict(list)
    for one in side:
        groups[os.path.dirname(one.source) if len(one.dvdl_path) else one.source].append(
            one.reduced_work
        )
    large = sorted(
        (np.mean(works), name) for name, works in groups.items() if len(works) >= _FEWEST_COMPARED
    )
    if len(large) < 2:
        return []
    (low, first), (high, second) = large[0], large[-1]
    a, b = groups[first], groups[second]
    error = math.sqrt(np.var(a, ddof=1) / len(a) + np.var(b, ddof=1) / len(b))
    if high - low <= (4 + 15 / min(len(a), len(b))) * error:
        message = f"{len(large)} sets of switches, such as {first} and {second}, are pooled"
        return [Finding("several-series", message, "info")]
    message = (
        f"{first} and {second} count as one direction of one leg, but their mean works differ by "
        f"{high - low:.3g} kT, against a noise of {error:.2g} kT; list reverse switches after "
        "--reverse, and give other legs or repeats their own tables"
    )
    return [Finding("mixed-legs", message, "unreliable", second)]
