"""Telling the legs under some inputs apart, by their folders and the states that they sample."""

import contextlib
import os
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from alchemcore.data import Finding, Frames, Record, ReportedEstimate
from alchemcore.errors import CoreError, InputError
from alchemcore.io.finding import NUMBER, InputFile, find_files, natural_key, without_numbers
from alchemcore.io.merging import Folders, Group, group_of, merge_folders
from alchemcore.io.missing import find_missing, find_unproduced
from alchemcore.io.parsing import Parsed, Request, read_file
from alchemcore.io.production import (
    CHOOSE_OTHERWISE,
    SetAside,
    Stage,
    comes_before,
    find_preparation,
    name_words,
    set_aside_findings,
    stage_of,
)
from alchemcore.io.reading import join_files, read_files, report_skipped, with_fallbacks
from alchemcore.io.repeats import RepeatSet, Sibling, find_repeats
from alchemcore.io.reported import StatedCampaign, samples_behind, samples_note, stated_campaign
from alchemcore.io.reuse import AlreadyParsed
from alchemcore.progress import in_steps

_PEEK_BYTES = 1 << 17
_RUN_ID = r"[0-9a-f]{32}"
Peeked = dict[InputFile, Parsed | None]


class Grouping(NamedTuple):
    """The `[legs]` tables, warnings for the files that are in none, and the sets of repeats.

    `stated` holds the legs, sums and edges of the files that report estimates. `parsed` holds
    the files of which the start did not tell enough.
    """

    legs: dict[str, dict[str, list[str]]]
    notes: list[Finding]
    repeats: dict[str, RepeatSet]
    stated: StatedCampaign | None = None
    parsed: AlreadyParsed | None = None


def find_legs(
    inputs: Sequence[str], reverse: Sequence[str], request: Request, base: str
) -> Grouping:
    """Group the files under `inputs`. Paths are given relative to `base`, if it is near."""
    files = find_files(inputs, reverse=reverse)
    if os.path.abspath(base) == os.getcwd():  # name them as the run will
        files = [file._replace(name=os.path.normpath(_relative(file.path, base))) for file in files]
    peeked = _peek_at_all(files, request)
    given = [os.path.abspath(os.path.expanduser(path)) for path in (*inputs, *reverse)]
    whole = [path for path in given if os.path.isdir(path)]
    records = [r for parsed in peeked.values() if parsed for r in parsed.contents.records]
    estimates = [record for record in records if isinstance(record, ReportedEstimate)]
    if not estimates:
        grouping = _sampled_legs(peeked, [], whole, request, base)
        return grouping._replace(parsed=AlreadyParsed(filter(None, peeked.values())))
    by_name = {file.name: file for file in peeked}
    samples = samples_behind(estimates, by_name)
    taken = {by_name[name] for name in (*samples, *(record.source for record in estimates))}
    rest = {file: parsed for file, parsed in peeked.items() if file not in taken}
    skipped = [parsed for parsed in rest.values() if parsed and parsed.contents.skipped]
    if len(skipped) == len(rest):
        sampled = Grouping({}, report_skipped(skipped), {})
    else:
        sampled = _sampled_legs(rest, list(taken), whole, request, base)
    stated = stated_campaign(estimates)
    legs = dict(sampled.legs)
    if clash := legs.keys() & {*stated.legs, *stated.combine}:
        raise InputError(f"{min(clash)}: names both samples and estimates; analyse them apart")
    for name, leg in stated.legs.items():
        legs[name] = {"inputs": [_relative(by_name[source].path, base) for source in leg.sources]}
    notes = [*sampled.notes, *stated.notes, *samples_note(samples)]
    return Grouping(legs, notes, sampled.repeats, stated)


def _sampled_legs(
    peeked: Peeked, foreign: list[InputFile], whole: list[str], request: Request, base: str
) -> Grouping:
    """No leg is given a folder that holds one of the files `foreign`."""
    skipped = [parsed for parsed in peeked.values() if parsed and parsed.contents.skipped]
    usable = [file for file, parsed in peeked.items() if not (parsed and parsed.contents.skipped)]
    root = os.path.commonpath([os.path.dirname(file.path) for file in usable])
    folders: dict[Folders, list[InputFile]] = defaultdict(list)
    for file in usable:
        folder = os.path.relpath(os.path.dirname(file.path), root)
        folders[() if folder == "." else tuple(folder.split(os.sep))].append(file)
    groups = merge_folders(
        {
            parts: group_of(own, _records(own, peeked, request))
            for parts, own in in_steps(_whole_legs_apart(folders, peeked).items(), "Folders")
        }
    )
    _drop_run_ids(groups)
    groups.sort(key=lambda group: natural_key("/".join(group.path)))
    preparation = _preparation_legs(groups, peeked, whole)
    groups = [group for group in groups if group not in preparation]
    unclaimed = _add_barren_folders(groups, [parsed.file for parsed in skipped], usable)
    legs: dict[str, dict[str, list[str]]] = {}
    covered: list[str] = []
    siblings = []
    for name, group in zip(_names(groups, root), groups, strict=True):
        paths = _cover(group.files, usable + unclaimed + foreign, whole)
        covered += paths
        legs[name] = _leg_table(paths, group.files, base)
        siblings.append(_sibling(name, group, peeked))
    outside = [s for s in skipped if not any(_inside(s.file.path, path) for path in covered)]
    aside = {file: why for group, why in preparation.items() for file in group.files}
    notes = [*set_aside_findings(aside), *report_skipped(outside)]
    readable = [parsed for parsed in peeked.values() if parsed]
    missing = find_missing([parsed for parsed in readable if parsed.file not in aside])
    notes += [note for parsed, note in missing.items() if parsed in outside]
    if aside and len(groups) == 1 and len(readable) == len(peeked):
        setup = {file for g in preparation if _is_setup(g, peeked) for file in g.files}
        notes += find_unproduced([p for p in readable if p.file not in setup], aside)
    notes += _legs_before_production(dict(zip(legs, groups, strict=True)), aside, peeked, root)
    return Grouping(legs, notes, find_repeats(siblings, os.path.basename(root) or "main"))


def _whole_legs_apart(
    folders: dict[Folders, list[InputFile]], peeked: Peeked
) -> dict[Folders, list[InputFile]]:
    """Files that each hold a whole leg, as complex.nc and solvent.nc, count as folders."""
    apart: dict[Folders, list[InputFile]] = defaultdict(list)
    for parts, files in folders.items():
        whole = [file for file in files if _is_whole_leg(peeked[file])]
        for file in files:
            if len(whole) > 1 and file in whole:
                name = re.sub(r"(\.[A-Za-z]\w*)+$", "", os.path.basename(file.path))
                apart[(*parts, name)].append(file)
            else:
                apart[parts].append(file)
    return apart


def _is_whole_leg(parsed: Parsed | None) -> bool:
    records = parsed.contents.records if parsed else ()
    return any(isinstance(record, Frames) and record.whole_leg for record in records)


def _drop_run_ids(groups: list[Group]) -> None:
    """A folder that is named by a random id is no part of a leg's name, unless it is needed."""
    short = [tuple(part for part in g.path if not re.search(_RUN_ID, part)) for g in groups]
    counts = Counter(short)
    for group, path in zip(groups, short, strict=True):
        if path and counts[path] == 1:
            group.path = path


def _peek(file: InputFile, request: Request) -> Parsed | None:
    """None for a file of a known format that cannot be read; its leg will say why."""
    with contextlib.suppress(CoreError):  # its start alone may make no sense
        parsed = read_file(file, request, defer=True, peek=_PEEK_BYTES)
        records = parsed.contents.records
        if records and isinstance(records[0], ReportedEstimate):  # any line may name a leg
            opens = {parser.name for parser in request.parsers if parser.traits.opens}
            return parsed if parsed.parser in opens else read_file(file, request, defer=True)
        if records or not parsed.parser:
            return parsed
    try:
        return read_file(file, request, defer=True)
    except CoreError:
        return None


def _peek_at_all(files: list[InputFile], request: Request) -> Peeked:
    peeked = {file: _peek(file, request) for file in in_steps(files, "Finding legs")}
    readable = [parsed for parsed in peeked.values() if parsed]
    if len(readable) == len(files):
        readable = with_fallbacks(readable, request)
        if all(parsed.contents.skipped for parsed in readable):
            read_files(files, request)  # says why
        peeked.update((parsed.file, parsed) for parsed in readable)
    return peeked


def _leg_table(paths: list[str], files: list[InputFile], base: str) -> dict[str, list[str]]:
    backward = [file.path for file in files if file.reverse]
    table = {"inputs": paths if len(backward) < len(files) else [], "reverse": backward}
    return {key: [_relative(path, base) for path in own] for key, own in table.items() if own}


def _preparation_legs(
    groups: list[Group], peeked: Peeked, given_folders: list[str]
) -> dict[Group, SetAside]:
    """The legs that only prepare another, as in lambda_*/NVT beside lambda_*/production."""
    aside = {}
    for group in groups:
        if any(file.named or os.path.dirname(file.path) in given_folders for file in group.files):
            continue
        if _is_setup(group, peeked):
            aside[group] = SetAside(_preparation(group, peeked), True)
        others = [g for g in groups if g is not group and g.sampled & group.sampled]
        for other in others:
            own, theirs = (set(g.path) - set(h.path) for g, h in ((group, other), (other, group)))
            if len(own) != 1 or len(theirs) > 1:
                continue
            if comes_before(own.pop(), theirs.pop() if theirs else ""):
                aside[group] = SetAside("its folder marks it as a run before production", True)
            elif (why := _preparation(group, peeked)) and not _preparation(other, peeked):
                aside[group] = SetAside(why, True)
    return aside if len(aside) < len(groups) else {}


def _is_setup(group: Group, peeked: Peeked) -> bool:
    """Whether it is one heating run, by its name and content, from which all windows start."""
    runs = [file for file in group.files if (parsed := peeked[file]) and parsed.profile]
    stages = [stage_of(name_words(os.path.basename(file.name))) for file in runs]
    named_early = all(stage < Stage.PRESSURE for stage in stages)
    return len(group.sampled) == 1 and named_early and bool(_preparation(group, peeked))


def _preparation(group: Group, peeked: Peeked) -> str:
    """Why the files are no production runs, if they all say so themselves."""
    profiles = [parsed.profile for file in group.files if (parsed := peeked[file])]
    reasons = [profile.preparation for profile in profiles if profile]
    return reasons[0] if reasons and all(reasons) else ""


def _legs_before_production(
    groups: dict[str, Group], aside: dict[InputFile, SetAside], peeked: Peeked, root: str
) -> list[Finding]:
    """A caution for each leg that has only such runs as were left out of another leg."""

    def marks(file: InputFile) -> tuple[str, frozenset[str]]:
        words = name_words(os.path.relpath(file.path, root))
        early = frozenset(word for word in words if stage_of([word]) < Stage.UNNAMED)
        return without_numbers(os.path.basename(file.path)), early

    left_out, used = dict(aside), {}
    for name, group in groups.items():
        readable = [parsed for file in group.files if (parsed := peeked[file])]
        profiles = {parsed.file: parsed.profile for parsed in readable if parsed.profile}
        left_out.update(find_preparation(profiles))
        used[name] = [file for file in profiles if file not in left_out]
    findings = []
    for name, files in used.items():
        own = set(groups[name].files)
        elsewhere = {marks(f) for f, why in left_out.items() if why.certain and f not in own}
        named_early = {(pattern, words) for pattern, words in elsewhere if words}
        if files and all(not file.named and marks(file) in named_early for file in files):
            message = (
                f"the leg {name} has no production run: it rests on files such as "
                f"{files[0].name}, whose like were left out of another leg"
            )
            findings.append(Finding("not-production", message, place=name, remedy=CHOOSE_OTHERWISE))
    return findings


def _add_barren_folders(
    groups: list[Group], skipped: list[InputFile], usable: list[InputFile]
) -> list[InputFile]:
    """Give a leg each folder that is named like those of its windows, and holds no samples.

    Returns the files of such folders that fit no leg, as those of a ligand that has not run.
    """
    unclaimed: set[InputFile] = set()
    fertile = {os.path.dirname(file.path) for file in usable}
    barren = defaultdict(list)
    for file in skipped:
        if (folder := os.path.dirname(file.path)) not in fertile:
            barren[without_numbers(folder)].append(file)
    for group in groups:
        alike = defaultdict(list)
        for folder in {os.path.dirname(file.path) for file in group.files}:
            alike[without_numbers(folder)].append(re.findall(NUMBER, folder))
        for pattern, numbers in alike.items():
            places = enumerate(zip(*numbers, strict=True))
            fixed = {at: values[0] for at, values in places if len(set(values)) == 1}
            for file in barren.get(pattern, ()):
                own_numbers = re.findall(NUMBER, os.path.dirname(file.path))
                if all(own_numbers[at] == number for at, number in fixed.items()):
                    group.files.append(file)
                else:
                    unclaimed.add(file)
    return list(unclaimed.difference(*(group.files for group in groups)))


def _sibling(name: str, group: Group, peeked: Peeked) -> Sibling:
    readable = (parsed for file in group.files if (parsed := peeked[file]))
    engines = frozenset(parsed.parser for parsed in readable if parsed.parser)
    states = frozenset(group.sampled or (start for start, _ in group.directions))
    return Sibling(name, group.path, group.system, engines, states, group.records)


def _records(files: list[InputFile], peeked: Peeked, request: Request) -> list[Record]:
    readable = [parsed for file in files if (parsed := peeked[file])]
    linked = {parser.name for parser in request.parsers if parser.traits.link}
    pieces = [r for p in readable if p.parser in linked for r in p.contents.records]
    if not all(isinstance(record, Frames) for record in pieces):
        try:
            return join_files(readable, request).records if len(readable) == len(files) else []
        except CoreError:
            return []
    aside = find_preparation({parsed.file: parsed.profile for parsed in readable if parsed.profile})
    production = [parsed for parsed in readable if parsed.file not in aside]
    return [record for parsed in production for record in parsed.contents.records]


def _inside(path: str, folder: str) -> bool:
    return path == folder or path.startswith(os.path.join(folder, ""))


def _cover(files: list[InputFile], usable: list[InputFile], whole: list[str]) -> list[str]:
    """The highest folders that were given in full and hold no other leg; else the files."""
    own = set(files)
    barred = set()
    for folder in {os.path.dirname(file.path) for file in usable if file not in own}:
        while folder not in barred:
            barred.add(folder)
            folder = os.path.dirname(folder)
    paths = []
    for file in files:
        path = file.path
        while (up := os.path.dirname(path)) != path and up not in barred:
            if not any(_inside(up, folder) for folder in whole):
                break
            path = up
        paths.append(path)
    return list(dict.fromkeys(paths))


def _relative(path: str, base: str) -> str:
    relative = os.path.relpath(path, base)
    if relative.startswith(os.path.join("..", "..", "")) or len(relative) > len(path):
        return path
    return os.path.join(".", relative) if relative.startswith("~") else relative


def _names(groups: list[Group], root: str) -> list[str]:
    """The folders that tell the legs apart; with the numbered ones only where they are needed."""
    short = ["/".join(part for part in group.path if "*" not in part) for group in groups]
    names: list[str] = []
    for group, name in zip(groups, short, strict=True):
        if len(groups) > 1 and (not name or short.count(name) > 1):
            name = "/".join(part for part in group.path if part != "*")
        if len(groups) == 1 or not name:
            name = os.path.basename(root) or "main"
        names.append(f"{name} ({len(names) + 1})" if name in names else name)
    return names
