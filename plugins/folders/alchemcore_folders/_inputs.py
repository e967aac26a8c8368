"""Which files and folders a leg is given as its inputs."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from alchemcore.io import Parsed
from alchemcore.project import Leg
from alchemcore_folders import _rules as rules
from alchemcore_folders._groups import Group
from alchemcore_folders._words import numbers_in, without_numbers


def folder_of(parsed: Parsed) -> str:
    return os.path.dirname(parsed.file.path)


def upwards(path: str) -> Iterator[str]:
    """The path, and then each folder that it lies in."""
    yield path
    while (parent := os.path.dirname(path)) != path:
        yield parent
        path = parent


def adopt_folders_without_samples(
    groups: Sequence[Group], with_samples: Sequence[Parsed], without_samples: Sequence[Parsed]
) -> list[Parsed]:
    """Give a leg each folder that is named like those of its windows, and holds no samples.

    The leg can then report that window as missing. Returns the files of such folders that fit no
    leg: lig2/w0 is named like lig1/w0, but is of a ligand that has not run.
    """
    files_in = defaultdict(list)
    for parsed in without_samples:
        files_in[folder_of(parsed)].append(parsed)
    sampled_folders = {folder_of(parsed) for parsed in with_samples}
    idle_folders = _by_pattern(folder for folder in files_in if folder not in sampled_folders)

    alike: set[str] = set()
    adopted: set[str] = set()
    for group in groups:
        own_folders = dict.fromkeys(folder_of(parsed) for parsed in group.files)
        for pattern, windows in _by_pattern(own_folders).items():
            for folder in idle_folders.get(pattern, ()):
                alike.add(folder)
                if _is_numbered_like(folder, windows):
                    adopted.add(folder)
                    group.files += files_in[folder]
                    group.decided_by(rules.WINDOW_WITHOUT_SAMPLES)
    return [parsed for folder in alike - adopted for parsed in files_in[folder]]


def _by_pattern(folders: Iterable[str]) -> dict[str, list[str]]:
    by_pattern = defaultdict(list)
    for folder in folders:
        by_pattern[without_numbers(folder)].append(folder)
    return by_pattern


def _is_numbered_like(folder: str, windows: list[str]) -> bool:
    """Whether it has each number that is the same in all these folders, as the 1 of lig1/w*."""
    numbers_of_windows = [numbers_in(window) for window in windows]
    for own, *theirs in zip(numbers_in(folder), *numbers_of_windows, strict=False):
        if len(set(theirs)) == 1 and own != theirs[0]:
            return False
    return True


class InputChooser:
    """Chooses the highest folders that hold one leg and no other, so that a TOML file is short.

    `placed` are all the files that must not get into a leg which is not theirs. No input lies
    above `given_folders`, as the user has not asked for what else is there.
    """

    def __init__(self, placed: Iterable[Parsed], given_folders: Sequence[str]) -> None:
        self._given_folders = set(given_folders)
        self._placed_below: dict[str, set[str]] = defaultdict(set)
        for parsed in placed:
            for folder in upwards(folder_of(parsed)):
                self._placed_below[folder].add(parsed.file.path)

    def leg(self, group: Group) -> Leg:
        own = {parsed.file.path for parsed in group.files}
        highest = {}
        for folder in {folder_of(parsed) for parsed in group.files}:
            highest[folder] = self._highest_folder(folder, own)
        inputs = dict.fromkeys(highest[folder_of(p)] or p.file.path for p in group.files)
        reverse = tuple(parsed.file.path for parsed in group.files if parsed.file.reverse)
        has_forward = len(reverse) < len(group.files)
        why = tuple(group.why) or (rules.ONE_FOLDER,)
        return Leg(tuple(inputs) if has_forward else (), reverse, why=why)

    def _highest_folder(self, start: str, own: set[str]) -> str:
        """Empty if not even `start` will do."""
        highest = ""
        for folder in upwards(start):
            was_given = not self._given_folders.isdisjoint(upwards(folder))
            if not was_given or not self._placed_below[folder] <= own:
                break
            highest = folder
        return highest
