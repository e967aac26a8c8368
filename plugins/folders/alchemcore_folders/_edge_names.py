"""The two ligands in the name of an edge's folder."""

import re
from collections import Counter
from collections.abc import Collection

from alchemcore_folders import _words as words

Ends = tuple[str, str]
_ARROW = re.compile(r"\s*~\s*|\s*-+>\s*|[-_ ]to[-_ ]")
_PREFIX = re.compile(rf"(?i)^({words.EDGE_PREFIXES})[-_]")


def is_marked_as_edge(folder: str) -> bool:
    return bool(_ARROW.search(folder) or _PREFIX.match(folder))


def _splits(folder: str) -> list[Ends]:
    """Every way to read the name. Only an arrow is safe, as ligands' names hold - and _."""
    name = _PREFIX.sub("", folder)
    marks = list(_ARROW.finditer(name)) or list(re.finditer("[-_]+", name))
    splits = [(name[: mark.start()], name[mark.end() :]) for mark in marks]
    return [ends for ends in splits if all(ends) and not words.any_word_is(words.SYSTEMS, ends)]


def split_names(folders: Collection[str]) -> dict[str, Ends]:
    """The ends of those edges that can be read in only one way, given all the others."""
    splits = {folder: _splits(folder) for folder in folders}
    mentions = Counter(
        name for own in splits.values() for name in {n for ends in own for n in ends}
    )
    starts, ends_of = ({ends[k] for own in splits.values() for ends in own} for k in (0, 1))
    decided: dict[str, Ends] = {}

    def signs(ends: Ends) -> tuple[int, int, bool, bool]:
        """From the strongest sign that these are two ligands to the weakest."""
        known = {name for pair in decided.values() for name in pair}
        return (
            sum(name in known for name in ends),
            sum(name in starts and name in ends_of for name in ends),
            all(mentions[name] > 1 for name in ends),
            words.without_numbers(ends[0]) == words.without_numbers(ends[1]),
        )

    for folder, own in splits.items():
        # A lone my_project is no edge, though it splits in only one way.
        if len(own) == 1 and (is_marked_as_edge(folder) or len(folders) > 1):
            decided[folder] = own[0]
    count = -1
    while len(decided) > count:  # each edge that is decided tells of two more ligands
        count = len(decided)
        for folder in (folder for folder, own in splits.items() if own and folder not in decided):
            *others, best = sorted(splits[folder], key=signs)
            if any(signs(best)) and all(signs(other) < signs(best) for other in others):
                decided[folder] = best
    return decided


def form_a_network(folders: Collection[str]) -> bool:
    """Whether names alone show edges: most split, and some ligand is both a start and an end."""
    edges = split_names(folders).values()
    both = {start for start, _ in edges} & {end for _, end in edges}
    return 2 * len(edges) > len(folders) > 2 and bool(both)
