"""Each leg's place in a project, by its folders: its system, phase, stage and repeat."""

import os
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from alchemcore.io import Parsed
from alchemcore.project import Change
from alchemcore_folders import _words as words

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_OPENFE_NAME = re.compile(r"(?:easy_)?r[bh]fe_(.+)_(complex|solvent|vacuum)_(.+)_\2")


class Place(NamedTuple):
    """Where a leg belongs.

    Attributes:
        system: The folders that name its ligand or edge.
        phase: A key of `PHASES`; empty if no folder names one.
        phase_word: What the user calls that phase.
        repeat: The labels that tell it from its repeats.
    """

    system: tuple[str, ...]
    phase: str
    phase_word: str
    stage: str
    repeat: str


def places_of(
    files_by_leg: Mapping[str, Sequence[Parsed]], root: str, changes: Mapping[str, Change]
) -> dict[str, Place]:
    """`root` is the folder that all the legs lie in. Its own name may be that of their edge."""
    paths = {leg: _folders_of(files, os.path.dirname(root)) for leg, files in files_by_leg.items()}
    marks = {leg: phase_mark(path) for leg, path in paths.items()}
    marks = _with_protein_as_solvent(marks)

    # Below its phase's folder, what all legs of a phase share tells no two systems apart.
    below: dict[str, list[set[str]]] = defaultdict(list)
    for leg, mark in marks.items():
        below[mark.phase].append(set(paths[leg][mark.depth + 1 :]))
    everywhere = set.intersection(*map(set, paths.values()))
    places = {}
    for leg, mark in marks.items():
        path = list(paths[leg])
        if mark.phase:
            others = set().union(
                *(own for p, sets in below.items() if p != mark.phase for own in sets)
            )
            idle = set.intersection(*below[mark.phase]) - others - everywhere
            path[mark.depth :] = [mark.rest] + [
                folder
                for folder in path[mark.depth + 1 :]
                if folder not in idle or _has_role(folder)
            ]
        numbered = leg in changes and changes[leg].numbers_are_repeats
        place = _place(path, mark, numbered)
        # The project's own folder may be named for nothing but a phase, a stage or a repeat.
        places[leg] = place._replace(system=place.system or (os.path.basename(root),))
    return places


def _folders_of(files: Sequence[Parsed], above: str) -> list[str]:
    """Those that all its files lie in. Of folders that are numbered by window, the name remains."""
    paths = [os.path.relpath(parsed.file.path, above).split(os.sep) for parsed in files]
    folders = []
    for names in zip(*(path[:-1] for path in paths), strict=False):
        patterns = {words.without_numbers(name) for name in names}
        if len(set(names)) == 1:
            folders.append(names[0])
        elif len(patterns) == 1:
            # In rep1_lambda0.5, the repeat's number stays.
            numbers = zip(*map(words.numbers_in, names), strict=True)
            kept = [own[0] if len(set(own)) == 1 else "" for own in numbers]
            between = patterns.pop().split("*")
            folders.append("".join(a + b for a, b in zip(between, [*kept, ""], strict=False)))
    if len(files) == 1:  # as complex.nc
        folders.append(re.sub(r"(\.[A-Za-z]\w*)+$", "", paths[0][-1]))
    return folders


class _Mark(NamedTuple):
    """The word for a phase, the folder that it is in, and the rest of that folder's name."""

    phase: str = ""
    word: str = ""
    depth: int = -1
    rest: str = ""


def phase_mark(path: list[str]) -> _Mark:
    """A folder that is named only for a phase counts first, and of several the innermost."""
    candidates: list[tuple[int, int, _Mark]] = []
    for depth, folder in enumerate(path):
        if openfe := _OPENFE_NAME.fullmatch(folder):
            return _Mark(openfe[2], openfe[2], depth, f"{openfe[1]}~{openfe[3]}")
        for match in _WORD.finditer(folder):
            word = match[0].lower()
            rest = (folder[: match.start()].rstrip("-_. ") + folder[match.end() :]).strip("-_. ")
            is_alone = not rest or _has_role(rest, is_rest=True)
            if phase := words.phase_of({word}):
                candidates.append(
                    (2 if is_alone else 0, depth, _Mark(phase, match[0], depth, rest))
                )
            elif is_alone and re.fullmatch(words.LIGAND_ALONE, word):
                candidates.append((1, depth, _Mark("solvent", match[0], depth, rest)))
    return max(candidates)[2] if candidates else _Mark()


def _with_protein_as_solvent(marks: dict[str, _Mark]) -> dict[str, _Mark]:
    """Where the protein is mutated, its legs are `complex` and `protein`."""
    used = {mark.word.lower() for mark in marks.values()}
    if used != {"complex", "protein"}:
        return marks
    return {
        leg: mark._replace(phase="solvent") if mark.word.lower() == "protein" else mark
        for leg, mark in marks.items()
    }


def _has_role(folder: str, is_rest: bool = False) -> bool:
    """Whether it names only a repeat or a stage. After a phase, as in bound_0, so may a number."""
    if is_rest and re.fullmatch(r"[rt]\d\d?", folder):
        return True
    unlabelled = words.without_repeat_label(folder)
    named = words.words_of(unlabelled)
    if unlabelled == folder and not words.any_word_is(words.STAGE_WORDS, named):
        return folder.isdecimal() and not is_rest
    return words.every_word_is(f"{words.STAGE_WORDS}|{words.FILLERS}", named)


def _place(path: list[str], mark: _Mark, numbers_are_repeats: bool) -> Place:
    system: list[str] = []
    stages, labels = [], []
    for depth, folder in enumerate(path):
        whole = f"{mark.word}_{folder}" if depth == mark.depth else folder
        # A bare number below an edge is a repeat. Elsewhere it may be a ligand, or a pose.
        is_counted = folder.isdecimal() and (numbers_are_repeats or "~" in "".join(system))
        if is_counted or words.has_random_id(folder):
            labels.append(folder)
            continue
        if words.without_repeat_label(whole) != whole:
            labels.append(folder)
            unlabelled = words.without_repeat_label(folder)
            folder = "" if unlabelled == folder else unlabelled.replace(words.REPEAT_MARK, "")
        folder = folder.strip("-_. ")
        named = words.words_of(folder)
        is_plain = "~" not in folder and words.every_word_is(
            f"{words.STAGE_WORDS}|{words.FILLERS}", named
        )
        if is_plain and words.any_word_is(words.STAGE_WORDS, named):
            stages.append(folder)
        elif folder and (depth == 0 or not is_plain or words.numbers_in(folder)):
            system.append(folder)
    return Place(tuple(system), mark.phase, mark.word, "/".join(stages), "/".join(labels))
