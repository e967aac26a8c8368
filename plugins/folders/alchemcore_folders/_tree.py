"""From a tree of folders to groups of files, merged from the innermost folders outwards."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from alchemcore.data import Frames, Record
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
    for path, own in in_steps(_with_whole_legs_apart(by_folder).items(), "Folders"):
        leaves[path] = group_of(own, _production_records(own, survey))
        if path not in by_folder:
            leaves[path].decided_by(rules.WHOLE_LEG_FILE)
        elif not leaves[path].is_piece:
            leaves[path].decided_by(rules.ONE_FOLDER)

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


def _production_records(files: list[Parsed], survey: Survey) -> list[Record]:
    """What the files of one folder hold, without the runs before production."""
    if any(parsed.needs_link for parsed in files):
        return survey.linked(files)
    aside = find_preparation(runs_of(files))
    records: list[Record] = []
    for parsed in files:
        if parsed.file not in aside:
            records += parsed.contents.records
    return records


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
