"""Switches that were given twice, and files or folders that do not belong together."""

import math
import os
from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np

from alchemcore import Finding, SwitchingTrajectory
from alchemcore.data import energy_text

_FEWEST_COMPARED = 5


def _is_thinned_copy(switch: SwitchingTrajectory, whole: SwitchingTrajectory) -> bool:
    if switch.source == whole.source:
        return False
    stride = (len(whole.dvdl_path) - 1) // max(len(switch.dvdl_path) - 1, 1)
    return np.array_equal(whole.dvdl_path[::stride], switch.dvdl_path)


def _copied_profiles(side: list[SwitchingTrajectory]) -> dict[int, str]:
    """The source of the original, by the index of each switch whose profile is part of another."""
    originals = {}
    by_ends: dict[tuple[float, float], list[SwitchingTrajectory]] = defaultdict(list)
    for index in sorted(range(len(side)), key=lambda index: -len(side[index].dvdl_path)):
        switch = side[index]
        if len(switch.dvdl_path) > 2:
            alike = by_ends[switch.dvdl_path[0], switch.dvdl_path[-1]]
            for whole in alike:
                if _is_thinned_copy(switch, whole):
                    originals[index] = whole.source
                    break
            alike.append(switch)
    return originals


def _copied_works(side: list[SwitchingTrajectory]) -> dict[int, str]:
    """The same for each two successive works that a file at least as long has in that order."""
    originals = {}
    sizes = Counter(switch.source for switch in side)
    first_seen: dict[tuple[float, float], str] = {}
    longest_first = sorted(range(len(side)), key=lambda index: -sizes[side[index].source])
    for index, next_index in pairwise(longest_first):
        switch, following = side[index], side[next_index]
        if switch.source == following.source and switch.reduced_work != following.reduced_work:
            works = switch.reduced_work, following.reduced_work
            source = first_seen.setdefault(works, switch.source)
            if source != switch.source:
                originals[index] = originals[next_index] = source
    return originals


def without_copies(
    side: list[SwitchingTrajectory],
) -> tuple[list[SwitchingTrajectory], list[Finding]]:
    """Drop a profile that is part of another, and works that another file has in the same order."""
    originals = _copied_profiles(side) | _copied_works(side)
    kept = [switch for index, switch in enumerate(side) if index not in originals]
    counts = Counter((side[index].source, originals[index]) for index in sorted(originals))
    findings = []
    for (copy, original), count in counts.items():
        message = f"{copy} repeats {count} of the switches of {original}; they count once"
        findings.append(Finding("duplicate-input", message, "info", copy, topic="switches"))
    return kept, findings


def check_alike(side: list[SwitchingTrajectory]) -> list[Finding]:
    """Compare the works of each work file, or of each folder of switches, with the others."""
    works = defaultdict(list)
    for switch in side:
        group = os.path.dirname(switch.source) if len(switch.dvdl_path) else switch.source
        works[group].append(switch.reduced_work)
    means = {
        group: np.mean(works[group]) for group in works if len(works[group]) >= _FEWEST_COMPARED
    }
    if len(means) < 2:
        return []
    lowest, *_, highest = sorted(means, key=lambda group: (means[group], group))
    low, high = works[lowest], works[highest]
    difference = means[highest] - means[lowest]
    error = math.sqrt(np.var(low, ddof=1) / len(low) + np.var(high, ddof=1) / len(high))
    if difference <= (4 + 15 / min(len(low), len(high))) * error:
        message = f"{len(means)} sets of switches, such as {lowest} and {highest}, are pooled"
        return [Finding("several-series", message, "info", topic="switches")]
    message = (
        f"{lowest} and {highest} count as one direction of one leg, but their mean works differ by "
        + energy_text(float(difference), ".3g")
        + ", against a noise of "
        + energy_text(error, ".2g")
    )
    remedy = (
        "list reverse switches after --reverse, and give other legs or repeats their own tables"
    )
    return [Finding("mixed-legs", message, "unreliable", highest, remedy=remedy)]
