"""Reading the files of one leg, and gathering what they hold."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from alchemcore import registry
from alchemcore._plugins.faults import blame, expect
from alchemcore._tasks import map_tasks
from alchemcore.data import CLUTTER, Contents, Finding, Frames, Record, Severity, StatePoint
from alchemcore.data.kinds import WINDOW_KINDS
from alchemcore.data.series import source_of_record
from alchemcore.errors import ConfigError, InputError, PluginError, UnsupportedError
from alchemcore.io.file_cache import file_cache
from alchemcore.io.files import text_size
from alchemcore.io.mixing import with_energy_scale
from alchemcore.io.parsed import Parsed, Screening
from alchemcore.io.parsing import call_parser, read_file
from alchemcore.io.paths import InputFile
from alchemcore.io.request import ReadyParser, Request
from alchemcore.io.twin_states import pool_states
from alchemcore.progress import expect_long, under_way
from alchemcore.text import counted, some

WORTH_WORKERS_BYTES = 24 << 20  # less is read in the time that workers take to start
Family = tuple[str, ...]
"""Kinds of data that one run gives together."""


@dataclass
class Reading:
    """What the files of one leg hold.

    Attributes:
        lacks: By kind, the files that should hold it and do not, each with the reason.
        used: The parser of each file that was used, by the file's name.
        options: The options of each parser, by its name.
    """

    records: list[Record] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    lacks: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    used: dict[str, str] = field(default_factory=dict)
    options: dict[str, object] = field(default_factory=dict)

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


def read_files(files: Sequence[InputFile], request: Request) -> Reading:
    """Parse the files of one leg, in worker processes if the run has any and that pays.

    Raises:
        CoreError: A file cannot be parsed, one that the user named is of no use, or none is.
    """
    by_file = file_cache().take(files, request)
    unread = [file for file in files if file not in by_file]
    is_much = is_much_to_read(unread)
    if is_much:
        expect_long()
    tasks = [functools.partial(read_file, file, request, defer=True) for file in unread]
    by_file.update(zip(unread, map_tasks(tasks, "Reading", is_much, portable=True), strict=True))
    return join_files(with_fallbacks([by_file[file] for file in files], request), request)


def is_much_to_read(files: Iterable[InputFile]) -> bool:
    sizes = itertools.accumulate(text_size(file.path) for file in files)
    return any(size > WORTH_WORKERS_BYTES for size in sizes)


def join_files(offered: Sequence[Parsed], request: Request) -> Reading:
    """`read_files`, for files that have been parsed."""
    parsed_files, findings = _screened(offered)
    reading = _gather(parsed_files)
    reading.warnings[:0] = [*_detect_faults(offered), *findings]
    if not reading.used:
        raise _nothing_usable(parsed_files, reading.warnings)
    for parser in request.parsers:
        reading.options[parser.name] = parser.options
        _link(reading, parser, parsed_files)
    reading.records = pool_states(reading.records)
    reading.warnings += _skip_notes(parsed_files)
    return reading


def _screened(files: Sequence[Parsed]) -> Screening:
    """The files that pass every layout that screens."""
    findings: list[Finding] = []
    was_screened = False
    for layout in sorted(registry.layouts.in_order(), key=lambda layout: layout.rank):
        who = f"the layout {layout.name!r}"
        try:
            with blame(who):
                screening = layout.screen(files)
            if screening is not None:
                expect(screening, Screening, who)
                files, was_screened = screening.files, True
                findings += screening.findings
        except PluginError as error:
            findings.append(Finding("plugin-failed", f"{error}; it is left out"))
    if not was_screened:
        message = "nothing has screened the files, so heating runs would be pooled with production"
        remedy = "enable or reinstall the plugin `folders`"
        findings.append(Finding("not-screened", message, remedy=remedy))
    return Screening(files, findings)


def _by_reason(files: Iterable[Parsed]) -> list[tuple[Parsed, list[str]]]:
    """For each reason to skip a file, the first such file and the names of all."""
    groups: dict[str, tuple[Parsed, list[str]]] = {}
    for parsed in files:
        if reason := parsed.contents.skipped:
            groups.setdefault(reason, (parsed, []))[1].append(parsed.file.name)
    return list(groups.values())


def _skip_notes(files: Iterable[Parsed]) -> list[Finding]:
    notes = []
    for first, names in _by_reason(files):
        reason = first.contents.skipped
        message = f"skipped {counted(len(names), 'file')}: {reason}: {some(names, 10)}"
        topic = CLUTTER if first.is_clutter else reason
        notes.append(Finding("file-skipped", message, "info", names[0], topic=topic))
    return notes


def _nothing_usable(files: Sequence[Parsed], warnings: list[Finding]) -> UnsupportedError:
    """A file with a warning is named by that, which says more than its reason to be skipped."""
    causes = [warning.text for warning in warnings[:3]]
    unexplained = [
        parsed for parsed in files if not set(parsed.contents.warnings) & {*warnings[:3]}
    ]
    for first, names in sorted(_by_reason(unexplained), key=lambda group: group[0].is_clutter):
        causes.append(f"{some(names, 3)}: {first.contents.skipped}")
    return UnsupportedError("no usable file: " + "; ".join(causes))


def with_fallbacks(parsed_files: list[Parsed], request: Request) -> list[Parsed]:
    """Read the files that a fallback parser claims, unless other parsers have found data.

    Such a file may be a stray table. If it cannot be read as it is, and lies among files of other
    kinds, it is taken for one.
    """
    fallbacks = {parser.name for parser in request.parsers if parser.traits.fallback}
    if any(not p.contents.skipped and p.parser not in fallbacks for p in parsed_files):
        return parsed_files
    among_others = any(parsed.defect for parsed in parsed_files)

    def read_deferred(deferred: Parsed) -> Parsed:
        parsed = read_file(deferred.file, request)
        if among_others and isinstance(parsed.error, ConfigError):
            reason = "a table of numbers that does not say what they are; name it to use it"
            return Parsed(parsed.file, Contents(skipped=reason))
        return parsed

    return [read_deferred(parsed) if parsed.deferred else parsed for parsed in parsed_files]


def report_skipped(parsed_files: list[Parsed]) -> list[Finding]:
    """The warnings and notes for files that are all of no use. One that was named is an error."""
    warnings = _gather(parsed_files).warnings
    return [*_detect_faults(parsed_files), *warnings, *_skip_notes(parsed_files)]


def _gather(parsed_files: Sequence[Parsed]) -> Reading:
    """The records of the files that are of use. A copy of a file counts once."""
    for parsed in parsed_files:
        if parsed.error:
            raise parsed.error
    reading = Reading()
    originals: dict[object, InputFile] = {}
    for parsed in parsed_files:
        name, contents = parsed.file.name, parsed.contents
        reading.warnings += contents.warnings
        if contents.skipped:
            # A job that has only just started is reported, and does not stop the rest.
            if parsed.file.named and not contents.warnings:
                faults = [finding.text for finding in _detect_faults([parsed])]
                raise UnsupportedError("; ".join([f"{name}: {contents.skipped}", *faults]))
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


def _note_missing_halves(reading: Reading, parsed_files: Sequence[Parsed]) -> None:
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


def _detect_faults(parsed_files: Sequence[Parsed]) -> list[Finding]:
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


def _link(reading: Reading, parser: ReadyParser, parsed_files: Sequence[Parsed]) -> None:
    link = parser.traits.link
    own = [p for p in parsed_files if p.parser == parser.name and p.file.name in reading.used]
    if link is None or not own:
        return
    pieces = [record for parsed in own for record in parsed.contents.records]
    with under_way("Joining files"):
        linked = call_parser(parser, own[0].file.name, lambda: link(pieces))
    taken = set(map(id, pieces))
    reading.records = [r for r in reading.records if id(r) not in taken] + with_energy_scale(
        linked.records
    )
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
