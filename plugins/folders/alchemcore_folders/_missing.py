"""Outputs that should hold a window, as their siblings do, and hold nothing.

Siblings are files or folders whose paths differ only in their numbers.
"""

import contextlib
import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from alchemcore.data import Finding
from alchemcore.io import InputFile, Parsed
from alchemcore.text import some
from alchemcore_folders import _words as words
from alchemcore_folders._production import CHOOSE_OTHERWISE, runs_of
from alchemcore_folders._words import Stage, without_numbers

_FEWEST_FOLDERS = 3  # with a window each, before another of that name is expected to have one
_REMEDY = "run that window again"
_DEFECTS = {
    "empty": "is empty",
    "unknown": "is of no known format",
    "dead-link": "is a link to nothing",
    "unreadable": "is unreadable",
}


def by_folder(files: Iterable[Parsed]) -> dict[str, list[Parsed]]:
    """By the folder's name as the user knows it."""
    folders = defaultdict(list)
    for parsed in files:
        folders[os.path.dirname(parsed.file.name)].append(parsed)
    return folders


def find_missing(files: Sequence[Parsed]) -> dict[Parsed, Finding]:
    """A finding for each output that is lost, and for the first file of a folder that has none."""
    used = [parsed for parsed in files if parsed.parser and not parsed.contents.skipped]
    siblings = {_pattern(parsed): parsed for parsed in reversed(used)}  # the first of each stays
    windows_in = {}
    for folder, own in by_folder(used).items():
        windows_in[folder] = {parsed.profile.window if parsed.profile else None for parsed in own}
    window_folders = defaultdict(list)
    for folder, windows in windows_in.items():
        if len(windows) == 1 and None not in windows:
            window_folders[without_numbers(folder)].append(folder)
    patterns_in_use = {without_numbers(folder) for folder in windows_in}

    findings = {}
    for folder, own in by_folder(files).items():
        if without_numbers(folder) not in patterns_in_use:
            continue
        # In a window's own folder that still has samples, only a part of its run is lost.
        window_survives = len(windows_in) > 1 and len(windows_in.get(folder, ())) == 1
        is_explained = folder in windows_in
        for parsed in own:
            if parsed.defect and (sibling := siblings.get(_pattern(parsed))):
                findings[parsed] = _lost_file(parsed, sibling, window_survives)
                is_explained = True
            elif parsed.contents.warnings and not parsed.defect:  # its parser has said why
                is_explained = True
        alike = window_folders.get(without_numbers(folder), [])
        if not is_explained and len(alike) >= _FEWEST_FOLDERS:
            findings[own[0]] = _folder_without_samples(folder, alike[0])
    return findings


def find_unproduced(files: Sequence[Parsed], aside: Collection[InputFile]) -> list[Finding]:
    """A finding for each window of which only the runs before production are there."""
    runs = runs_of(files)
    dealt_with: set[tuple[float, ...]] = set()
    for file, run in runs.items():
        if file not in aside:
            dealt_with |= run.window
    findings = []
    for file, run in runs.items():
        if not run.window & dealt_with:
            dealt_with |= run.window
            message = f"the window of {file.name} has no production run, so it is missing"
            findings.append(Finding("missing-window", message, place=file.name, remedy=_REMEDY))
    return findings


def find_stand_ins(files: Sequence[Parsed]) -> list[Finding]:
    """A finding if equilibration is used, because the production runs beside it hold nothing."""
    used = [parsed for parsed in files if parsed.profile and not parsed.contents.skipped]
    suffixes = {_suffix(parsed) for parsed in used}
    empty = [parsed for parsed in files if parsed.defect == "empty" and _suffix(parsed) in suffixes]
    if not empty:
        return []
    stages = words.stages_apart([parsed.file.name for parsed in (*used, *empty)])
    stages_used, stages_empty = stages[: len(used)], stages[len(used) :]
    if max(stages_used) >= Stage.UNNAMED:
        return []
    later = []
    for parsed, stage in zip(empty, stages_empty, strict=True):
        if stage >= Stage.UNNAMED and not words.is_scheduler_log(parsed.file.name):
            later.append(parsed.file.name)
    if not later:
        return []
    name = used[0].file.name
    message = (
        f"runs such as {name} were used, though their names mark them as runs before "
        f"production; the later outputs are empty: {some(later, 3)}"
    )
    return [Finding("not-production", message, place=name, remedy=CHOOSE_OTHERWISE)]


def find_empty_folders(files: Sequence[Parsed]) -> list[Finding]:
    """A finding for each folder with no file at all, which is named like those of the windows."""
    alike: dict[tuple[str, str], dict[str, Parsed]] = defaultdict(dict)
    for parsed in files:
        if parsed.profile and len(parsed.profile.window) == 1 and not parsed.file.named:
            parent, folder = os.path.split(os.path.dirname(parsed.file.path))
            alike[parent, without_numbers(folder)][folder] = parsed
    findings = []
    for (parent, pattern), siblings in alike.items():
        windows = {run.window for run in runs_of(siblings.values()).values()}
        if len(windows) < _FEWEST_FOLDERS:
            continue
        example = os.path.dirname(next(iter(siblings.values())).file.name)
        with contextlib.suppress(OSError):
            for name in sorted(set(os.listdir(parent)) - set(siblings)):
                path = os.path.join(parent, name)
                is_alike = without_numbers(name) == pattern and os.path.isdir(path)
                if is_alike and not os.listdir(path):
                    folder = os.path.join(os.path.dirname(example), name)
                    findings.append(_folder_without_samples(folder, example))
    return findings


def _pattern(parsed: Parsed) -> str:
    """The same for siblings, whether or not they have been compressed."""
    return without_numbers(words.without_compression(parsed.file.name))


def _suffix(parsed: Parsed) -> str:
    return os.path.splitext(_pattern(parsed))[1]


def _folder_without_samples(folder: str, sibling: str) -> Finding:
    message = f"{folder} holds no samples, where its siblings, such as {sibling}, hold a window"
    return Finding("missing-window", message, place=folder, remedy=_REMEDY)


def _lost_file(lost: Parsed, sibling: Parsed, window_survives: bool) -> Finding:
    name = lost.file.name
    cause = f"{name} {_DEFECTS[lost.defect]}, where its siblings, such as {sibling.file.name}, hold"
    if window_survives or sibling.profile is None:
        message = f"{cause} samples; that part of the run is lost"
        return Finding("run-incomplete", message, place=name)
    message = f"{cause} a window, so one is missing"
    return Finding("missing-window", message, place=name, remedy=_REMEDY)
