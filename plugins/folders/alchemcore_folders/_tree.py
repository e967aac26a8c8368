"""From a tree of folders to groups of files, merged from the innermost folders outwards."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from alchemcore.data import Contents, Frames, Record
from alchemcore.io import Parsed, Survey, natural_key
from alchemcore.progress import in_steps
from alchemcore_folders import _rules as rules, _words as words
from alchemcore_folders._groups import Folders, Group, group_of
from alchemcore_folders._numbered import merge_numbered
from alchemcore_folders._parts import merge_parts
from alchemcore_folders._production import find_preparation, runs_of


def group_files(files: Sequence[Parsed], root: str, survey: Survey) -> list[Group]:
    """A group for each leg below the folder `root`, in natural order."""
    by_folder: dict[Folders, list[Parsed]] = defaultdict(list)
    for parsed in files:
        folder = os.path.relpath(os.path.dirname(parsed.file.path), root)
        by_folder[() if folder == "." else tuple(folder.split(os.sep))].append(parsed)

    leaves = {}
    steps: dict[Folders, list[Folders]] = defaultdict(list)
    for path, own in in_steps(_with_whole_legs_apart(by_folder).items(), "Folders"):
        contents = _production(own, survey)
        leaves[path] = group_of(own, contents.records)
        if path not in by_folder:
            leaves[path].decided_by(rules.WHOLE_LEG_FILE)
        elif not leaves[path].is_piece:
            leaves[path].decided_by(rules.ONE_FOLDER)
        if path and any(warning.code == "partial-range" for warning in contents.warnings):
            steps[path[:-1]].append(path)
    for parent, paths in steps.items():
        if chained := _chained([leaves[path] for path in paths], survey):
            leaves = {path: group for path, group in leaves.items() if path not in paths}
            leaves[(*parent, "*")] = chained

    groups = _merge_outwards(leaves)
    _drop_random_ids(groups)
    return sorted(groups, key=lambda group: natural_key("/".join(group.path)))


def _with_whole_legs_apart(folders: Mapping[Folders, list[Parsed]]) -> dict[Folders, list[Parsed]]:
    """Files that each hold a whole leg, as complex.nc and solvent.nc, count as folders."""
    apart = defaultdict(list)
    for path, files in folders.items():
        whole_legs = {parsed for parsed in files if _is_whole_leg(parsed)}
        for parsed in files:
            if len(whole_legs) > 1 and parsed in whole_legs:
                stem = re.sub(r"(\.[A-Za-z]\w*)+$", "", os.path.basename(parsed.file.path))
                apart[(*path, stem)].append(parsed)
            else:
                apart[path].append(parsed)
    return apart


def _is_whole_leg(parsed: Parsed) -> bool:
    records = parsed.contents.records
    return any(isinstance(record, Frames) and record.whole_leg for record in records)


def _chained(steps: list[Group], survey: Survey) -> Group | None:
    """Single steps of a path as one leg, unless their parser finds nothing that ties them."""
    files = [parsed for step in steps for parsed in step.files]
    contents = survey.linked(files)
    doubts = [warning for warning in contents.warnings if warning.severity == "caution"]
    if not contents.records or {"pair-order", "partial-range"} & {doubt.code for doubt in doubts}:
        return None
    group = group_of(files, contents.records)
    group.decided_by(rules.LINKED_PIECES)
    return group


def _production(files: list[Parsed], survey: Survey) -> Contents:
    """What the files of one folder hold, without the runs before production."""
    if any(parsed.needs_link for parsed in files):
        return survey.linked(files)
    aside = find_preparation(runs_of(files))
    records: list[Record] = []
    for parsed in files:
        if parsed.file not in aside:
            records += parsed.contents.records
    return Contents(records)


def _merge_outwards(leaves: Mapping[Folders, Group]) -> list[Group]:
    """Merge within each subfolder first, and then what comes of the subfolders with each other."""
    siblings = []
    subfolders: dict[str, dict[Folders, Group]] = defaultdict(dict)
    for path, group in leaves.items():
        if path:
            subfolders[path[0]][path[1:]] = group
        else:
            siblings.append(group)
    for name, below in subfolders.items():
        for group in _merge_outwards(below):
            group.path = (name, *group.path)
            siblings.append(group)
    return merge_parts(merge_numbered(siblings))


def _drop_random_ids(groups: list[Group]) -> None:
    """A folder that is named by a random id is no part of a leg's name, unless it is needed."""
    shorter = {}
    for group in groups:
        shorter[group] = tuple(folder for folder in group.path if not words.has_random_id(folder))
    counts = Counter(shorter.values())
    for group, path in shorter.items():
        if path and counts[path] == 1:
            group.path = path
