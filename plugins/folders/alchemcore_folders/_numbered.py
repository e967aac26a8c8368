"""Merging sibling folders whose names differ only in numbers, as lambda_00 and lambda_01 do."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from alchemcore.io import Visits
from alchemcore_folders import _rules as rules, _words as words
from alchemcore_folders._groups import Folders, Group, differ_in_size, merged


def merge_numbered(siblings: list[Group]) -> list[Group]:
    groups = []
    by_pattern: dict[Folders, list[Group]] = defaultdict(list)
    for group in siblings:
        if group.path:
            by_pattern[words.without_numbers(group.folder), *group.path[1:]].append(group)
        else:  # the files that lie beside the folders
            groups.append(group)
    for pattern, alike in by_pattern.items():
        if rule := _why_one_run(alike):
            groups.append(merged(alike, pattern, [rule]))
        else:
            # A folder with several windows is a leg by itself, as lig1 and lig2 are.
            groups += [group for group in alike if not group.is_piece]
            groups += _merge_pieces([group for group in alike if group.is_piece], pattern)
    return groups


def _merge_pieces(pieces: list[Group], pattern: Folders) -> list[Group]:
    """Folders of one window, switch or replica each."""
    if not pieces:
        return []
    groups = []
    by_leg = _split_by_number(pieces, pattern[0])
    why = [rules.NUMBERED_FOLDERS]
    if len(by_leg) > 1:
        why.append(rules.NUMBER_NAMES_LEG)
    for name, own in by_leg.items():
        # Repeats of one window, as in lambda_0/run1 and lambda_0/run2, are of different legs.
        are_one_window = len(_all_sampled(own)) == 1
        if len(own) == 1 or are_one_window or _are_unrelated(own, name):
            groups += own
        else:
            groups.append(merged(own, (name, *pattern[1:]), why))
    return groups


def _are_unrelated(pieces: list[Group], name: str) -> bool:
    """Whether they are single windows of several systems.

    Folders that are named as windows are merged even so. Their leg is then flagged as mixed.
    """
    named_as_windows = words.every_word_is(words.PARTS, words.words_of(name))
    return not named_as_windows and differ_in_size(pieces)


def _all_sampled(groups: Sequence[Group]) -> set[tuple[float, ...]]:
    return set().union(*(group.sampled for group in groups))


def _repeat_a_state(groups: Sequence[Group]) -> bool:
    return sum(len(group.sampled) for group in groups) > len(_all_sampled(groups))


def _split_by_number(pieces: list[Group], pattern: str) -> dict[str, list[Group]]:
    """The pieces of each leg, under its own pattern: `lig*_*` may become `lig1_*` and `lig2_*`."""
    if not _repeat_a_state(pieces):
        return {pattern: pieces}
    numbers = [words.numbers_in(piece.folder) for piece in pieces]
    for place in range(min(map(len, numbers))):
        by_number = defaultdict(list)
        for piece, own_numbers in zip(pieces, numbers, strict=True):
            by_number[own_numbers[place]].append(piece)
        if all(len(leg) > 1 and not _repeat_a_state(leg) for leg in by_number.values()):
            texts = pattern.split("*")
            before, after = "*".join(texts[: place + 1]), "*".join(texts[place + 1 :])
            return {before + number + after: leg for number, leg in by_number.items()}
    return {pattern: pieces}


def _why_one_run(alike: list[Group]) -> str:
    """The rule by which folders in which lambda moves are one run; else nothing."""
    groups = [group for group in alike if group.windows]
    if len(groups) < 2 or len({group.setup for group in groups}) > 1 or differ_in_size(groups):
        return ""
    windows = [frames for group in groups for frames in group.windows]
    is_expanded_ensemble = all(np.ndim(frames.sampled) for frames in windows)
    if not is_expanded_ensemble:
        return rules.EXCHANGING_REPLICAS if _swap_windows(groups) else ""
    if _continue_one_run(groups):
        return rules.CONTINUED_RUN
    return rules.SHARED_PATH if _share_out_the_path(groups) else ""


def _continue_one_run(groups: list[Group]) -> bool:
    first = groups[0]
    if any(group.listed != first.listed for group in groups):
        return False
    if words.any_word_is(words.SEGMENTS, words.words_of(first.folder)):
        return True
    # Without such a name: they cover too little to be legs, and each starts at another time.
    n_components = len(next(iter(first.listed)))
    lowest, highest = first.span
    covers_a_part = lowest > 0 or highest < n_components
    start_times = {min(frames.time_ps[0] for frames in group.windows) for group in groups}
    return covers_a_part and len(start_times) == len(groups)


def _share_out_the_path(groups: list[Group]) -> bool:
    """Each has its own range of states, which starts and ends before the next and overlaps it."""
    for group, following in pairwise(sorted(groups, key=lambda group: group.span)):
        (start, end), (next_start, next_end) = group.span, following.span
        if not (start < next_start and end < next_end and group.sampled & following.sampled):
            return False
    return True


def _swap_windows(groups: list[Group]) -> bool:
    """Replicas of lambda exchange come back to a window, and no two are ever in the same one."""
    visits = [group.visits() for group in groups]
    if not any(own.wanders for own in visits):
        return False
    return Visits.run_at_once(visits) and Visits.take_turns(visits)
