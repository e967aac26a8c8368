"""The steps from a survey of files to legs and repeats."""

import os
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence

from alchemcore.data import Finding
from alchemcore.io import InputFile, Parsed, Survey
from alchemcore.project import Leg, Project
from alchemcore_folders._groups import Group
from alchemcore_folders._inputs import (
    InputChooser,
    adopt_folders_without_samples,
    folder_of,
    upwards,
)
from alchemcore_folders._missing import find_missing, find_unproduced
from alchemcore_folders._preparation import (
    find_legs_without_production,
    find_preparing_groups,
    is_common_heating,
)
from alchemcore_folders._production import SetAside, set_aside_findings, skip_if_heating
from alchemcore_folders._repeats import find_repeats
from alchemcore_folders._tree import group_files


def find_legs(survey: Survey) -> Project:
    """The legs and repeats among the files that no other layout has taken."""
    files = [skip_if_heating(parsed) for parsed in survey.files]
    # A damaged file counts as one with samples: its leg must fail, and not do without it.
    with_samples = [parsed for parsed in files if not parsed.contents.skipped]
    without_samples = [parsed for parsed in files if parsed.contents.skipped]
    if not with_samples:
        return Project()

    # 1. Merge the folders that are parts of one leg.
    root = os.path.commonpath([folder_of(parsed) for parsed in with_samples])
    root_name = os.path.basename(root) or "main"
    groups = group_files(with_samples, root, survey)

    # 2. Set aside the groups that only heat or equilibrate another.
    preparing = find_preparing_groups(groups, survey.folders)
    groups = [group for group in groups if group not in preparing]
    aside = {parsed.file: why for group, why in preparing.items() for parsed in group.files}

    # 3. Name the others, and give each its inputs.
    named = dict(zip(_leg_names(groups, root_name), groups, strict=True))
    of_no_leg = adopt_folders_without_samples(groups, with_samples, without_samples)
    with_data = [p for p in survey.all_files if not skip_if_heating(p).contents.skipped]
    chooser = InputChooser(with_data + of_no_leg, survey.folders)
    legs = {name: chooser.leg(group) for name, group in named.items()}

    # 4. Report what no leg will notice when it screens its own files.
    notes = set_aside_findings(aside)
    notes += _lost_outside_the_legs(files, legs.values(), aside)
    if len(legs) == 1:
        notes += _windows_that_only_prepared(files, preparing, aside)
    notes += find_legs_without_production(named, aside, root)

    return Project(
        legs,
        find_repeats(named, root_name, [*survey.found.legs, *survey.found.sums]),
        notes=tuple(notes),
        set_aside=tuple(file.path for file in aside),
    )


def _leg_names(groups: Sequence[Group], root_name: str) -> list[str]:
    """The folders that tell the legs apart; with those of the windows only where needed."""
    if len(groups) == 1:
        return [root_name]
    short_names = ["/".join(f for f in group.path if "*" not in f) for group in groups]
    counts = Counter(short_names)
    names: list[str] = []
    for group, name in zip(groups, short_names, strict=True):
        if not name or counts[name] > 1:
            name = "/".join(folder for folder in group.path if folder != "*") or root_name
        if name in names:
            name = f"{name} ({len(names) + 1})"
        names.append(name)
    return names


def _lost_outside_the_legs(
    files: list[Parsed], legs: Iterable[Leg], aside: Collection[InputFile]
) -> list[Finding]:
    """Lost outputs that are in no leg's inputs, as those of a ligand that has not run at all."""
    inputs = {path for leg in legs for path in (*leg.inputs, *leg.reverse)}
    missing = find_missing([p for p in files if p.file not in aside and not p.error])
    findings = []
    for parsed, finding in missing.items():
        if inputs.isdisjoint(upwards(parsed.file.path)):
            findings.append(finding)
    return findings


def _windows_that_only_prepared(
    files: list[Parsed], preparing: Collection[Group], aside: Mapping[InputFile, SetAside]
) -> list[Finding]:
    """Windows that have an NVT folder and no production folder."""
    if any(parsed.error for parsed in files):  # the damaged file may be that production run
        return []
    # A heating run that all windows start from may be at a lambda that is no window.
    common = {parsed for group in preparing if is_common_heating(group) for parsed in group.files}
    return find_unproduced([parsed for parsed in files if parsed not in common], aside)
