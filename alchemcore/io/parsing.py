"""Handing one file to the parser that claims it."""

import contextlib
import functools
import os
import zlib
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from alchemcore import registry
from alchemcore._plugins.faults import blame, expect
from alchemcore.data import (
    Contents,
    Finding,
    Frames,
    Record,
    Source,
    SwitchingTrajectory,
    run_incomplete,
)
from alchemcore.data.kinds import WINDOW_KINDS
from alchemcore.errors import CoreError, InputError, ParseError, PluginError
from alchemcore.io.files import Head, Text, Unpacker, open_unpacked, opened, read_start
from alchemcore.io.mixing import with_energy_scale
from alchemcore.io.parsed import Parsed
from alchemcore.io.paths import InputFile, is_backup
from alchemcore.io.profile import profile_of
from alchemcore.io.request import ReadyParser, Request
from alchemcore.text import some

_COMPANION_BYTES = 1 << 20


def parse_whole(file: InputFile, source: Unpacker, parser: ReadyParser, request: Request) -> Parsed:
    if parser.traits.opens:  # it reads for itself what it needs
        text = Text(source.start().raw, False, [])
    elif parser.traits.binary:
        text = Text(source.as_stored(), False, [])
    else:
        text = source.text()
    return parse_text(file, text, parser, request)


def read_file(
    file: InputFile,
    request: Request,
    defer: bool = False,
    parse: Callable[[InputFile, Unpacker, ReadyParser, Request], Parsed] = parse_whole,
) -> Parsed:
    """Open a file, find its parser, and `parse` it. With `defer`, a fallback parser waits.

    No `CoreError` is raised. It is returned, as a layout may know that the file does not matter.
    """
    if not file.named and is_backup(file.name):
        return Parsed(file, Contents(skipped="a backup or hidden file"), is_clutter=True)
    claimant = None
    try:
        with opened(file.path, file.name) as stream:
            source = Unpacker(stream, file.name)
            head = source.start()
            claimant, faults = request.claimant(file, head)
            if claimant is None:
                parsed = _unclaimed(file, head, request)
            else:
                parsed = _unwanted(file, claimant, request, defer) or parse(
                    file, source, claimant, request
                )
    except CoreError as error:
        # A file of a known format must not be left out in passing: it may be a window.
        may_be_no_data = claimant is None and isinstance(error, InputError | ParseError)
        if not file.named and (may_be_no_data or isinstance(error, PluginError)):
            return _unreadable(file, error)
        return Parsed(file, Contents(), error=error)
    return replace(parsed, detect_faults=faults) if faults else parsed


def _unreadable(file: InputFile, error: CoreError) -> Parsed:
    if not os.path.exists(file.path):
        contents = Contents(skipped="a link to nothing")
        return Parsed(file, contents, defect="dead-link", is_clutter=True)
    finding = Finding("file-unreadable", f"{error}; it was left out", place=file.name)
    return Parsed(file, Contents(warnings=[finding], skipped="unreadable"), defect="unreadable")


def _unclaimed(file: InputFile, head: Head, request: Request) -> Parsed:
    if not head.text.strip():
        return Parsed(file, Contents(skipped="an empty file"), defect="empty", is_clutter=True)
    for parser in request.parsers:
        for ending, other_starts in parser.traits.endings.items():
            if file.name.endswith(ending) and not head.raw.startswith(other_starts):
                raise ParseError(f"{file.name}: is damaged: its header is that of no {ending} file")
    contents = Contents(skipped="unknown format (`alchemcore plugins` lists the parsers)")
    return Parsed(file, contents, defect="unknown", is_clutter=True)


def _unwanted(file: InputFile, parser: ReadyParser, request: Request, defer: bool) -> Parsed | None:
    """Why a file of a known format is not to be read, if it is not."""
    traits = parser.traits
    has_other_kinds = (
        request.kinds and traits.gives is not None and not request.kinds & traits.gives
    )
    if traits.fallback and not file.named and not request.forced and (defer or has_other_kinds):
        # A format with no signature also fits what other tools leave behind, as gradients.dat.
        contents = Contents(skipped=f"no engine's output; name it to read it as {parser.name}")
        return Parsed(file, contents, is_clutter=True, deferred=not has_other_kinds)
    if request.kinds and has_other_kinds:
        return Parsed(file, Contents(skipped=_other_data(parser.name, request.kinds)))
    return None


def parse_text(file: InputFile, text: Text, parser: ReadyParser, request: Request) -> Parsed:
    """Call the parser, and keep of what it gives the kinds that are wanted."""
    source = Source(
        file.name,
        text.data,
        text.cut,
        request.temperature_k,
        file.reverse,
        request.sort,
        read_companions(file, parser),
        functools.partial(open_unpacked, file.path, file.name) if parser.traits.opens else None,
        text.holes,
    )
    contents = call_parser(parser, file.name, lambda: parser.parser.read(source, parser.options))
    records = [
        replace(record, source=file.name) if isinstance(record, Frames) else record
        for record in contents.records
    ]
    records = with_energy_scale(records)
    warnings = [*contents.warnings, *_damage(file.name, text, contents)]
    contents = replace(contents, records=records, warnings=warnings, lacks=dict(contents.lacks))
    profile = profile_of(records, contents.elsewhere)
    are_frames = all(isinstance(record, Frames) for record in records)
    needs_link = parser.traits.link is not None and not are_frames
    if request.kinds and not needs_link and not contents.elsewhere:
        contents = _only_kinds(contents, request.kinds)
    if not (contents.records or contents.lacks or contents.skipped):
        contents = replace(contents, skipped="no samples")
    fingerprint = None
    if not all(isinstance(record, Frames) for record in contents.records):
        fingerprint = (source.size(), zlib.crc32(text.data), zlib.adler32(text.data))
    return Parsed(
        file, contents, parser.name, profile=profile, needs_link=needs_link, fingerprint=fingerprint
    )


def is_claimed(file: InputFile, request: Request) -> bool:
    """Whether some parser would read the file, or it is damaged and might be one of theirs."""
    try:
        claimant, _ = request.claimant(file, read_start(file.path, file.name))
    except ParseError:
        return True
    except InputError:
        return False
    return claimant is not None


def read_companions(file: InputFile, parser: ReadyParser) -> dict[str, bytes]:
    """The start of each file that the parser asks for beside this one, if it can be read."""
    ask = parser.traits.companions
    if ask is None:
        return {}
    with blame(f"{file.name}: the parser {parser.name!r}"):
        paths = [os.fspath(path) for path in ask(file.path)]
    texts = {}
    for path in filter(os.path.isfile, paths):
        beside = os.path.relpath(path, os.path.dirname(file.path))
        name = os.path.normpath(os.path.join(os.path.dirname(file.name), beside))
        with contextlib.suppress(InputError, ParseError):
            texts[name] = read_start(path, name, _COMPANION_BYTES).text
    return texts


def companions_of(file: InputFile, request: Request) -> dict[str, bytes]:
    """`read_companions`, for whichever parser claims the file."""
    with contextlib.suppress(CoreError):  # reading the file itself will say why
        claimant, _ = request.claimant(file, read_start(file.path, file.name))
        if claimant:
            return read_companions(file, claimant)
    return {}


def _damage(name: str, text: Text, contents: Contents) -> list[Finding]:
    """A cut that the parser has not reported itself, and runs of NUL bytes."""
    findings = []
    reported = any(warning.code == "run-incomplete" for warning in contents.warnings)
    if text.cut and not contents.finished and not reported:
        line = text.data.count(b"\n") + 1
        cause = f"the file is cut at line {line}, which has no newline; that 1 row was dropped"
        findings.append(run_incomplete(name, cause))
    if text.holes:
        code = "rows-dropped" if text.holes[0] <= text.data.count(b"\n") else "run-incomplete"
        message = (
            f"{name}: NUL bytes at line {some(text.holes)}, as a crash or a full disk leaves them; "
            "any rows that they replaced are lost"
        )
        findings.append(Finding(code, message, place=f"{name}:{text.holes[0]}"))
    return findings


def _only_kinds(contents: Contents, wanted: frozenset[str]) -> Contents:
    held = {record.kind for record in contents.records}
    lacks, skipped = dict(contents.lacks), contents.skipped
    if held & set(WINDOW_KINDS):
        for kind in set(WINDOW_KINDS) - held:
            lacks.setdefault(kind, f"the file holds no {registry.kind_of(kind).description}")
    lacks = {kind: why for kind, why in lacks.items() if kind in wanted}
    if held and not held & wanted and not lacks:
        skipped = _other_data(some(sorted(held)), wanted)
    records = [r for r in contents.records if r.kind in wanted or _lists_a_state_twice(r)]
    return Contents(records, contents.warnings, lacks, skipped)


def _lists_a_state_twice(record: Record) -> bool:
    """Energies are then needed, whatever the estimator, to tell whether the two are one."""
    if not isinstance(record, Frames) or record.kind != "u_nk":
        return False
    return len(set(record.states)) < len(record.states)


def _other_data(held: str, wanted: Iterable[str]) -> str:
    descriptions = [registry.kind_of(kind).description for kind in sorted(wanted)]
    return f"holds {held} data, not {' or '.join(descriptions)}"


def call_parser(parser: ReadyParser, name: str, read: Callable[[], Contents]) -> Contents:
    """`read()`, with its errors naming the file, and its result held to the contract."""
    who = f"{name}: the parser {parser.name!r}"
    try:
        with blame(who), np.errstate(all="ignore"):
            contents = read()
    except CoreError as error:
        if name not in str(error) and parser.traits.link is None:
            error.args = (f"{name}: {error}",)
        raise
    expect(contents, Contents, who)
    with blame(who):
        for warning in contents.warnings:
            expect(warning, Finding, f"{who}, among its warnings,")
        for record in contents.records:
            if not _is_record(record):
                raise PluginError(
                    f"{who} returned a record of type {type(record).__name__}; records are "
                    "Frames, or objects with a `kind` of their own"
                )
    return contents


def _is_record(record: object) -> bool:
    if isinstance(record, Frames | SwitchingTrajectory):
        return True
    if not isinstance(record, Record):
        return False
    return isinstance(record.kind, str) and record.kind not in WINDOW_KINDS
