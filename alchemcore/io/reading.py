"""Reading the files of one leg, and gathering what they hold."""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from alchemcore import registry
from alchemcore.data import Contents, Finding, Frames, Record, Severity, StatePoint
from alchemcore.data.kinds import WINDOW_KINDS
from alchemcore.data.series import source_of_record
from alchemcore.errors import ConfigError, InputError, UnsupportedError
from alchemcore.io.finding import InputFile
from alchemcore.io.missing import find_empty_folders, find_missing, find_stand_ins, find_unproduced
from alchemcore.io.parsing import CLUTTER, Parsed, ReadyParser, Request, call_parser, read_file
from alchemcore.io.pooling import pool_states
from alchemcore.io.production import find_preparation, set_aside_findings
from alchemcore.progress import under_way
from alchemcore.text import counted, some

Mapper = Callable[[Callable[[InputFile], Parsed], Sequence[InputFile]], Iterable[Parsed]]
Family = tuple[str, ...]
"""Kinds of data that one run gives together."""


@dataclass
class Reading:
    """What the files of one leg hold.

    Attributes:
        lacks: By kind, the files that should hold it and do not, each with the reason.
        used: The parser of each file that was used, by the file's name.
        options: The options of each parser, by its name.
        skipped: The names of the files that were not used, by the reason.
    """

    records: list[Record] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    lacks: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    used: dict[str, str] = field(default_factory=dict)
    options: dict[str, object] = field(default_factory=dict)
    skipped: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def skip_notes(self) -> list[Finding]:
        notes = []
        for reason, names in self.skipped.items():
            message = f"skipped {counted(len(names), 'file')}: {reason}: {some(names, 10)}"
            notes.append(Finding("file-skipped", message, "info", names[0]))
        return notes

    def of_kind(self, kind: str) -> list[Record]:
        """The records of one kind. A window that lacks it is an error, never a gap."""
        if lacking := self.lacks.get(kind):
            message = lacking[0]
            if len(lacking) > 1:
                message += f" (and {counted(len(lacking) - 1, 'more file')})"
            raise UnsupportedError(message)
        records = [record for record in self.records if record.kind == kind]
        if not records:
            wanted = registry.kind_of(kind).description
            raise UnsupportedError(f"{some(self.used, 3)}: no {wanted} in the input")
        return records


def is_about_clutter(finding: Finding) -> bool:
    """Whether it is a note of `Reading.skip_notes` on files such as a README."""
    reason = finding.message.partition(": ")[2]
    return finding.code == "file-skipped" and reason.startswith(CLUTTER)


def read_files(files: Sequence[InputFile], request: Request, mapper: Mapper = map) -> Reading:
    """Parse the files of one leg.

    Raises:
        CoreError: A file cannot be parsed, one that the user named is of no use, or none is.
    """
    task = functools.partial(read_file, request=request, defer=True)
    return join_files(with_fallbacks(list(mapper(task, files)), request), request)


def join_files(parsed_files: list[Parsed], request: Request) -> Reading:
    """`read_files`, for files that have been parsed."""
    reading = _gather(parsed_files)
    if not reading.used:
        clutter_last = sorted(reading.skipped, key=lambda reason: reason.startswith(CLUTTER))
        reasons = [f"{some(reading.skipped[reason], 3)}: {reason}" for reason in clutter_last]
        said = [warning.text for warning in reading.warnings[:3]]
        causes = [text for text in said if not any(f": {why}" in text for why in reading.skipped)]
        raise UnsupportedError("no usable file: " + "; ".join(causes + reasons))
    for parser in request.parsers:
        reading.options[parser.name] = parser.options
        _link(reading, parser, parsed_files)
    reading.records = pool_states(reading.records)
    reading.warnings += reading.skip_notes()
    return reading


def with_fallbacks(parsed_files: list[Parsed], request: Request) -> list[Parsed]:
    """Read the files that a fallback parser claims, unless other parsers have found data.

    Such a file may be a stray table. If it cannot be read as it is, and lies among files of other
    kinds, it is taken for one.
    """
    fallbacks = {parser.name for parser in request.parsers if parser.traits.fallback}
    if any(not p.contents.skipped and p.parser not in fallbacks for p in parsed_files):
        return parsed_files
    among_others = any(parsed.lost for parsed in parsed_files)

    def read_deferred(parsed: Parsed) -> Parsed:
        try:
            return read_file(parsed.file, request)
        except ConfigError:
            if not among_others:
                raise
            reason = "a table of numbers that does not say what they are; name it to use it"
            return Parsed(parsed.file, Contents(skipped=reason))

    return [read_deferred(parsed) if parsed.deferred else parsed for parsed in parsed_files]


def report_skipped(parsed_files: list[Parsed]) -> list[Finding]:
    """The warnings and notes for files that are all of no use. One that was named is an error."""
    reading = _gather(parsed_files)
    return reading.warnings + reading.skip_notes()


def _gather(parsed_files: list[Parsed]) -> Reading:
    reading = Reading(warnings=_detect_faults(parsed_files))
    aside = find_preparation({p.file: p.profile for p in parsed_files if p.profile})
    reading.warnings += set_aside_findings(aside) + find_unproduced(parsed_files, aside)
    parsed_files = [parsed for parsed in parsed_files if parsed.file not in aside]
    missing = find_missing(parsed_files)
    reading.warnings += missing.values()
    reading.warnings += find_stand_ins(parsed_files) + find_empty_folders(parsed_files)
    originals: dict[object, InputFile] = {}
    for parsed in parsed_files:
        name, contents = parsed.file.name, parsed.contents
        reading.warnings += contents.warnings
        if contents.skipped:
            # A job that has only just started is reported, and does not stop the rest.
            if parsed.file.named and not contents.warnings and parsed not in missing:
                faults = [finding.text for finding in _detect_faults([parsed])]
                raise UnsupportedError("; ".join([f"{name}: {contents.skipped}", *faults]))
            reading.skipped[contents.skipped].append(name)
            continue
        original = originals.setdefault(parsed.fingerprint, parsed.file)
        if parsed.fingerprint and original != parsed.file:
            if original.reverse != parsed.file.reverse:
                raise InputError(
                    f"{name} is a copy of {original.name}, but one is given as forward and the "
                    "other as reverse"
                )
            message = f"{name} is a copy of {original.name}, and counts once"
            reading.warnings.append(Finding("duplicate-input", message, "info", name))
            continue
        reading.used[name] = parsed.parser
        reading.records += contents.records
        for kind, reason in contents.lacks.items():
            reading.lacks[kind].append(f"{name}: {reason}")
    _note_missing_halves(reading, parsed_files)
    return reading


def _note_missing_halves(reading: Reading, parsed_files: list[Parsed]) -> None:
    """Add to `lacks` each window of which a kind should be in another file, and is in none."""
    for kind in {kind for parsed in parsed_files for kind in parsed.contents.elsewhere}:
        given = _sampled_states(record for record in reading.records if record.kind == kind)
        wanted = registry.kind_of(kind).description
        for parsed in parsed_files:
            if kind not in parsed.contents.elsewhere:
                continue
            for state in _sampled_states(parsed.contents.records):
                if not any(state.matches(other) for other in given):
                    reason = f"no file gives the {wanted} of its window at lambda {state}"
                    reading.lacks[kind].append(f"{parsed.file.name}: {reason}")
                    break


def _sampled_states(records: Iterable[Record]) -> list[StatePoint]:
    windows = [record for record in records if isinstance(record, Frames)]
    states = (frames.states[k] for frames in windows for k in np.unique(frames.sampled))
    return list(dict.fromkeys(states))


def _detect_faults(parsed_files: list[Parsed]) -> list[Finding]:
    """One finding for each parser whose `detect` raised. It is a caution if data may be lost."""
    met: dict[str, list[Parsed]] = defaultdict(list)
    causes: dict[str, str] = {}
    for parsed in parsed_files:
        for fault in parsed.detect_faults:
            met[fault.parser].append(parsed)
            causes.setdefault(fault.parser, fault.cause)
    in_use = {parsed.parser for parsed in parsed_files}
    findings = []
    for parser, files in met.items():
        message = (
            f"the parser {parser!r} raised {causes[parser]} in `detect`, so it was not used for "
            f"{some((parsed.file.name for parsed in files), 3)}"
        )
        may_be_lost = parser in in_use and not all(parsed.parser for parsed in files)
        severity: Severity = "caution" if may_be_lost else "info"
        findings.append(Finding("plugin-failed", message, severity, parser))
    return findings


def _link(reading: Reading, parser: ReadyParser, parsed_files: list[Parsed]) -> None:
    link = parser.traits.link
    own = [parsed for parsed in parsed_files if reading.used.get(parsed.file.name) == parser.name]
    if link is None or not own:
        return
    pieces = [record for parsed in own for record in parsed.contents.records]
    with under_way("Joining files"):
        linked = call_parser(parser, own[0].file.name, lambda: link(pieces))
    taken = set(map(id, pieces))
    reading.records = [r for r in reading.records if id(r) not in taken] + [*linked.records]
    reading.warnings += linked.warnings


def main_family(records: Sequence[Record]) -> Family:
    """The kinds of data that a leg is made of, where its files could be read in several ways."""
    sources: dict[Family, set[str]] = defaultdict(set)
    for record in records:
        family = WINDOW_KINDS if record.kind in WINDOW_KINDS else (record.kind,)
        sources[family].add(source_of_record(record))
    if ("switches",) in sources and _could_be_switches(records):
        return ("switches",)
    return max(sources, key=lambda f: (len(sources[f]), f == WINDOW_KINDS), default=())


def _could_be_switches(records: Sequence[Record]) -> bool:
    """A switch can look like a window at its first lambda. Many at just the ends are switches."""
    windows = [record for record in records if isinstance(record, Frames)]
    if any(frames.kind == "u_nk" for frames in windows):
        return False
    states = {frames.states for frames in windows}
    files = {frames.source for frames in windows}
    return len(states) == 1 or (len(states) == 2 and len(files) > 2)
