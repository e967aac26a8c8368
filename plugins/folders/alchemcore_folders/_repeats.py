"""Which of the legs that were found are plainly repeats of each other."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from alchemcore.data import differences
from alchemcore.io import Visits, system_of
from alchemcore.project import Repeats
from alchemcore_folders import _rules as rules
from alchemcore_folders._groups import Folders, Group, Lambdas
from alchemcore_folders._words import REPEAT_MARK, without_repeat_label

_ROWS_COMPARED = 100
_SHARE_OF_A_COPY = 0.75  # not all, as a copy may have been cut short or have lost some rows
Legs = Mapping[str, Group]


def find_repeats(legs: Legs, root_name: str, other_names: Iterable[str] = ()) -> dict[str, Repeats]:
    """The sets of repeats, each under a name that no leg has and that is none of `other_names`."""
    repeats = {}
    taken = {*legs, *other_names}
    families = _families(legs)
    for pattern, family in families.items():
        if _exchange_states(list(family.values())):
            continue
        name = _name_of_mean(pattern, is_only_family=len(families) == 1) or root_name
        while name in taken:
            name += " (mean)"
        taken.add(name)
        repeats[name] = _choose(family)
    return repeats


def _families(legs: Legs) -> dict[Folders, Legs]:
    """Legs whose paths differ only in one folder's repeat label, by the path without that."""
    alike: dict[tuple[int, Folders], list[str]] = defaultdict(list)
    for name, leg in legs.items():
        path = tuple(folder for folder in leg.path if folder != "*")
        for depth, folder in enumerate(path):
            unlabelled = without_repeat_label(folder)
            if unlabelled != folder:
                alike[depth, (*path[:depth], unlabelled, *path[depth + 1 :])].append(name)
    families: dict[Folders, Legs] = {}
    placed: set[str] = set()
    # A leg is in one family at most. Of run1/rep1 the innermost label counts.
    for depth, pattern in sorted(alike, key=lambda key: -key[0]):
        names = [name for name in alike[depth, pattern] if name not in placed]
        if len(names) > 1:
            placed.update(names)
            families[pattern] = {name: legs[name] for name in names}
    return families


def _name_of_mean(pattern: Folders, is_only_family: bool) -> str:
    """What the paths have in common: `lig1/complex` for lig1/complex_run1/lambda_*."""
    folders = []
    for folder in pattern:
        common = re.sub(rf"[-_. ]*{REPEAT_MARK}", "", folder).strip("-_. ")
        if common and "*" not in common:
            folders.append(common)
    if folders or is_only_family:
        return "/".join(folders)
    # Only the folders of their windows tell the families apart.
    return "/".join(pattern).replace(REPEAT_MARK, "").strip("-_./ ")


def _exchange_states(family: list[Group]) -> bool:
    """Whether replica1 and replica2 are those of one replica-exchange run, and so no repeats."""
    if any(_states(leg) != _states(family[0]) for leg in family):
        return False
    visits = [leg.visits() for leg in family]
    return Visits.run_at_once(visits) and Visits.take_turns(visits)


def _choose(family: Legs) -> Repeats:
    """The largest number that are alike; of equally many, those with the most states."""

    def support(candidate: str) -> tuple[int, int]:
        alike = [leg for leg in family.values() if not _unlike(leg, family[candidate], candidate)]
        return len(alike), len(_states(family[candidate]))

    model = max(family, key=support)
    kept: dict[str, set[bytes]] = {}
    left_out = {}
    for name, leg in family.items():
        samples = _first_samples(leg)
        originals = [other for other, theirs in kept.items() if _is_copy(samples, theirs)]
        if difference := _unlike(leg, family[model], model):
            left_out[name] = difference
        elif originals:
            left_out[name] = f"it holds the same data as {originals[0]}"
        else:
            kept[name] = samples
    return Repeats(tuple(kept), left_out, why=(rules.REPEAT_LABEL,))


def _unlike(leg: Group, model: Group, model_name: str) -> str:
    """Why `leg` is no repeat of `model`; empty if it may be one."""
    if leg.setup is None:
        return "its files cannot be read"
    if _parsers(leg) != _parsers(model):
        return f"its files are not in the format of {model_name}"
    if leg.setup != model.setup or _switch_temperatures(leg) != _switch_temperatures(model):
        return f"its temperature or kind of data is not that of {model_name}"
    if _states(leg) != _states(model):
        return f"it does not sample the same states as {model_name}"
    systems = {"it": system_of(leg.windows), model_name: system_of(model.windows)}
    for fact, values in differences(systems).items():
        return f"{fact} is {values}"
    return ""


def _parsers(leg: Group) -> set[str]:
    return {parsed.parser for parsed in leg.files if parsed.parser}


def _states(leg: Group) -> set[Lambdas]:
    """The lambdas that it samples, or that its switches start from."""
    return leg.sampled or {start for start, _ in leg.directions}


def _switch_temperatures(leg: Group) -> set[float]:
    """That of windows is part of `setup`."""
    return {round(switch.initial_state.temperature_k, 1) for switch in leg.switches}


def _first_samples(leg: Group) -> set[bytes]:
    """The works, and the first rows of each series, by which to know a copy."""
    samples = {np.float64(switch.reduced_work).tobytes() for switch in leg.switches}
    for frames in leg.windows:
        rows = frames.values[:_ROWS_COMPARED]
        varies = (rows != rows[:1]).any()  # a constant is the same in independent runs too
        if varies:
            timed = np.column_stack([frames.time_ps[:_ROWS_COMPARED], rows])
            samples.update(row.tobytes() for row in timed)
    return samples


def _is_copy(first: set[bytes], second: set[bytes]) -> bool:
    return len(first & second) > _SHARE_OF_A_COPY * min(len(first), len(second))
