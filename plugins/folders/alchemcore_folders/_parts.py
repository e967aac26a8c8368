"""Merging sibling folders that hold different parts of one path, as Coulomb and VDW do."""

from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from alchemcore.numerics import connected_groups
from alchemcore_folders import _rules as rules, _words as words
from alchemcore_folders._groups import Folders, Group, differ_in_size, merged


class _Decision(NamedTuple):
    one_leg: bool
    rule: str


def merge_parts(siblings: list[Group]) -> list[Group]:
    """Compare each pair of siblings, and merge those that fit together in only one way."""
    fits = np.zeros((len(siblings), len(siblings)), bool)
    decisions = {}
    subfolders = [_named_subfolders(group) for group in siblings]
    for i, j in combinations(range(len(siblings)), 2):
        if subfolders[i] == subfolders[j]:  # coul/run1 may go with vdw/run1, but not with vdw/run2
            decisions[i, j] = _decide(siblings[i], siblings[j])
            fits[i, j] = fits[j, i] = decisions[i, j].one_leg
    for (i, j), decision in decisions.items():
        # Single windows are kept apart at every level on the way up. That explains no leg.
        if not decision.one_leg and not (siblings[i].is_piece and siblings[j].is_piece):
            siblings[i].decided_by(decision.rule)
            siblings[j].decided_by(decision.rule)

    groups = []
    for members in connected_groups(fits):
        parts = [siblings[k] for k in members]
        why = [decisions[pair].rule for pair in combinations(members, 2) if fits[pair]]
        if len(parts) == 1:
            groups += parts
        elif _form_one_path(parts, n_fitting_pairs=len(why)):
            groups.append(merged(parts, ("*", *parts[0].path[1:]), why))
        else:
            for part in parts:
                part.decided_by(rules.AMBIGUOUS_PARTS)
            groups += parts
    return groups


def _named_subfolders(group: Group) -> Folders:
    return tuple(folder for folder in group.path[1:] if "*" not in folder)


def _decide(a: Group, b: Group) -> _Decision:
    """Whether two groups are parts of one path. The first rule that applies decides."""
    if a.setup is None or a.setup != b.setup or differ_in_size([a, b]):
        return _Decision(False, rules.UNLIKE_SYSTEMS)
    if _named_as_two_phases(a, b):
        return _Decision(False, rules.TWO_PHASES)
    if _named_as_two_systems(a, b):
        return _Decision(False, rules.NUMBERED_SYSTEMS)

    if _run_in_opposite_directions(a, b):
        return _Decision(True, rules.TWO_DIRECTIONS)
    if _are_switches_named_as_directions(a, b):
        return _Decision(True, rules.NAMED_DIRECTIONS)

    if not a.sampled:  # only windows can be stretches of a path
        return _Decision(False, rules.NOTHING_SHARED)
    if _sample_the_same_states(a, b):
        return _Decision(False, rules.SAME_STATES)
    if a.sampled <= b.listed and b.sampled <= a.listed:
        return _Decision(True, rules.ONE_LAMBDA_LIST)

    # Files that list only their neighbours cannot show the whole list, so less evidence must do.
    if _lists_only_neighbours(a) and _lists_only_neighbours(b) and _follow_each_other(a, b):
        if _named_as_parts(a, b):
            return _Decision(True, rules.NAMED_PARTS)
        if a.listed & b.sampled and b.listed & a.sampled:
            return _Decision(True, rules.MEETING_ENDS)
    return _Decision(False, rules.NOTHING_SHARED)


def _own_words(group: Group, other: Group) -> set[str]:
    """The words of its folder that the other's lacks."""
    return words.words_of(group.folder) - words.words_of(other.folder)


def _named_as_two_phases(a: Group, b: Group) -> bool:
    phase_a, phase_b = words.phase_of(_own_words(a, b)), words.phase_of(_own_words(b, a))
    return bool(phase_a and phase_b) and phase_a != phase_b


def _named_as_two_systems(a: Group, b: Group) -> bool:
    label_a, label_b = words.system_label(a.folder), words.system_label(b.folder)
    return bool(label_a and label_b) and label_a != label_b


def _run_in_opposite_directions(a: Group, b: Group) -> bool:
    if not a.directions or not b.directions or a.directions & b.directions:
        return False
    are_switches = not a.sampled
    share_an_interval = len(a.listed & b.listed) > 1
    return are_switches or share_an_interval


def _are_switches_named_as_directions(a: Group, b: Group) -> bool:
    if not (a.switches and b.switches):
        return False
    differing = _own_words(a, b) | _own_words(b, a)
    return (
        len(differing) == 2
        and words.any_word_is(words.FORWARD, differing)
        and words.any_word_is(words.REVERSE, differing)
    )


def _sample_the_same_states(a: Group, b: Group) -> bool:
    """Two parts may share the state where they meet, if each has others too."""
    shared = a.sampled & b.sampled
    return len(shared) > 1 or shared in (a.sampled, b.sampled)


def _lists_only_neighbours(group: Group) -> bool:
    """Beyond its own states, it lists at most one at either end."""
    return len(group.listed - group.sampled) <= 2


def _follow_each_other(a: Group, b: Group) -> bool:
    (_, end_of_first), (start_of_second, _) = sorted([a.span, b.span])
    return end_of_first <= start_of_second


def _named_as_parts(a: Group, b: Group) -> bool:
    """As coul and vdw are, or part1 and part2; not as two ligands."""
    differing = _own_words(a, b) | _own_words(b, a)
    # Where only their numbers differ, the name that they share must say what is numbered.
    return words.every_word_is(words.PARTS, differing or words.words_of(a.folder))


def _form_one_path(parts: list[Group], n_fitting_pairs: int) -> bool:
    """All fit each other, or they follow one another without a choice."""
    if n_fitting_pairs == len(parts) * (len(parts) - 1) // 2:
        return True
    if not all(part.sampled for part in parts):
        return False
    spans = sorted(part.span for part in parts)
    return all(span[1] <= later[0] and span != later for span, later in pairwise(spans))
