"""Whole groups of folders that only prepare another leg, as lambda_*/NVT does."""

import os
from collections.abc import Mapping, Sequence

from alchemcore.data import Finding
from alchemcore.io import InputFile
from alchemcore_folders import _rules as rules, _words as words
from alchemcore_folders._groups import Group
from alchemcore_folders._production import CHOOSE_OTHERWISE, SetAside, find_preparation, runs_of
from alchemcore_folders._words import Stage


def find_preparing_groups(
    groups: list[Group], given_folders: Sequence[str]
) -> dict[Group, SetAside]:
    aside = {}
    for group in groups:
        if _was_asked_for(group, given_folders):
            continue
        if is_common_heating(group):
            aside[group] = SetAside(_stated_preparation(group))
        for other in groups:
            if other is not group and (reason := _why_it_prepares(group, other)):
                aside[group] = SetAside(reason)
                other.decided_by(rules.EARLIER_STAGE)
    # If nothing else has run yet, these are what the user wants to look at.
    return aside if len(aside) < len(groups) else {}


def _was_asked_for(group: Group, given_folders: Sequence[str]) -> bool:
    files = [parsed.file for parsed in group.files]
    return any(file.named or os.path.dirname(file.path) in given_folders for file in files)


def is_common_heating(group: Group) -> bool:
    """Whether it is one heating run from which all windows start, as AMBER's setup/heat.out is."""
    stages = [words.stage_of_file(file.name) for file in runs_of(group.files)]
    is_named_early = all(stage < Stage.PRESSURE for stage in stages)
    return len(group.sampled) == 1 and is_named_early and bool(_stated_preparation(group))


def _stated_preparation(group: Group) -> str:
    """Why the files are no production runs, if they all say so themselves."""
    reasons = [run.preparation for run in runs_of(group.files).values()]
    return reasons[0] if reasons and all(reasons) else ""


def _why_it_prepares(group: Group, other: Group) -> str:
    """Empty unless both run the same windows, and their paths differ in just one folder."""
    if not group.sampled & other.sampled:
        return ""
    own_folders = set(group.path) - set(other.path)
    other_folders = set(other.path) - set(group.path)
    if len(own_folders) != 1 or len(other_folders) > 1:
        return ""
    # Production may have no folder of its own: lambda_0/heat/dhdl.xvg and lambda_0/dhdl.xvg.
    if words.comes_before(own_folders.pop(), other_folders.pop() if other_folders else ""):
        return "its folder marks it as a run before production"
    return "" if _stated_preparation(other) else _stated_preparation(group)


def find_legs_without_production(
    legs: Mapping[str, Group], aside: Mapping[InputFile, SetAside], root: str
) -> list[Finding]:
    """A caution for lig2, if it has only npt.xvg, and lig1's npt.xvg gave way to its prod.xvg."""
    left_out = dict(aside)
    for leg in legs.values():
        left_out.update(find_preparation(runs_of(leg.files)))
    files_by_label: dict[tuple[str, frozenset[str]], set[InputFile]] = {}
    for file, why in left_out.items():
        pattern, early_words = _stage_label(file, root)
        if why.certain and early_words:
            files_by_label.setdefault((pattern, early_words), set()).add(file)
    if not files_by_label:
        return []

    findings = []
    for name, leg in legs.items():
        own = {parsed.file for parsed in leg.files}
        used = [file for file in runs_of(leg.files) if file not in left_out]
        if not used or any(file.named for file in used):
            continue
        labels = {_stage_label(file, root) for file in used}
        if all(files_by_label.get(label, set()) - own for label in labels):
            message = (
                f"the leg {name} has no production run: it rests on files such as "
                f"{used[0].name}, whose like were left out of another leg"
            )
            findings.append(Finding("not-production", message, place=name, remedy=CHOOSE_OTHERWISE))
    return findings


def _stage_label(file: InputFile, root: str) -> tuple[str, frozenset[str]]:
    """Its own name without numbers, and the words in its path that mean an early stage."""
    in_path = words.words_of(os.path.relpath(file.path, root))
    early_words = frozenset(word for word in in_path if words.stage_of({word}) < Stage.UNNAMED)
    return words.without_numbers(os.path.basename(file.path)), early_words
