"""Handing one file to the parser that claims it."""

import contextlib
import functools
import os
import zlib
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from alchemcore import registry
from alchemcore._plugins.contract import ParserTraits, options_of, parser_traits
from alchemcore._plugins.faults import blame, describe_error, expect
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
from alchemcore.errors import CoreError, InputError, ParseError, PluginError, StateError
from alchemcore.hookspecs import Parser
from alchemcore.io.finding import InputFile, is_backup
from alchemcore.io.opening import (
    Head,
    Text,
    open_unpacked,
    opened,
    read_head,
    read_start,
    read_text,
    text_size,
)
from alchemcore.io.production import RunProfile, Stage, name_words, profile_of, stage_of
from alchemcore.options import build_options
from alchemcore.text import some

_COMPANION_BYTES = 1 << 20
_BACKUP, _DEAD_LINK = "a backup or hidden file", "a link to nothing"
_EMPTY, _UNKNOWN = "an empty file", "unknown format"
CLUTTER = (_BACKUP, _DEAD_LINK, _EMPTY, _UNKNOWN)
"""How the reason begins for skipping a file that is no data at all."""


class ReadyParser(NamedTuple):
    """A parser, and the options to call it with."""

    parser: Parser
    options: object

    @property
    def name(self) -> str:
        return self.parser.name

    @property
    def traits(self) -> ParserTraits:
        return parser_traits(self.parser)


class Request(NamedTuple):
    """How to read the files of one leg. It travels to worker processes."""

    parsers: tuple[ReadyParser, ...]
    forced: bool
    temperature_k: float | None
    kinds: frozenset[str] | None
    sort: bool = True

    @classmethod
    def build(
        cls,
        parser: str | None = None,
        options: Mapping[str, Mapping[str, object]] | None = None,
        temperature_k: float | None = None,
        kinds: Collection[str] | None = None,
        sort: bool = True,
    ) -> "Request":
        given = {registry.parsers[name].name: values for name, values in (options or {}).items()}
        chosen = [registry.parsers[parser]] if parser else registry.parsers.in_order()
        ready = [
            ReadyParser(p, build_options(options_of(p), given.get(p.name, {}))) for p in chosen
        ]
        ready.sort(key=lambda candidate: candidate.traits.fallback)
        wanted = None if kinds is None else frozenset(kinds)
        return cls(tuple(ready), bool(parser), temperature_k, wanted, sort)


class DetectFault(NamedTuple):
    """A parser whose `detect` raised."""

    parser: str
    cause: str


@dataclass(frozen=True, eq=False)
class Parsed:
    """What came of one file.

    Attributes:
        fingerprint: Tells a copy of the file, where its records cannot be compared by value.
        deferred: A fallback parser would read it, if the leg had no other data.
        profile: What it shows of its run, if it holds windows.
        lost: What is wrong with it, if it might be an output whose content is gone.
        is_whole: A parser has read all of it.
    """

    file: InputFile
    contents: Contents
    parser: str = ""
    fingerprint: tuple[int, int, int] | None = None
    deferred: bool = False
    detect_faults: tuple[DetectFault, ...] = ()
    profile: RunProfile | None = None
    lost: str = ""
    is_whole: bool = False


def _detect(
    file: InputFile, request: Request, head: Head
) -> tuple[ReadyParser | None, list[DetectFault]]:
    if request.forced and file.named:
        return request.parsers[0], []
    faults: list[DetectFault] = []
    for candidate in request.parsers:
        try:
            if candidate.parser.detect(head.raw if candidate.traits.opens else head.text):
                return candidate, faults
        except (Exception, SystemExit) as error:
            faults.append(DetectFault(candidate.name, describe_error(error)))
    return None, faults


def is_claimed(file: InputFile, request: Request) -> bool:
    """Whether some parser would read the file, or it is damaged and might be one of theirs."""
    try:
        claimant, _ = _detect(file, request, read_start(file.path, file.name))
    except ParseError:
        return True
    except InputError:
        return False
    return claimant is not None


def read_file(file: InputFile, request: Request, defer: bool = False, peek: int = 0) -> Parsed:
    """Parse one file, or only its first `peek` bytes. With `defer`, a fallback parser waits."""
    if not file.named and is_backup(file.name):
        return Parsed(file, Contents(skipped=_BACKUP))
    try:
        head = read_start(file.path, file.name)
    except (InputError, ParseError) as error:
        return _unreadable(file, error)
    claimant, faults = _detect(file, request, head)
    if claimant is None:
        lost = "is of no known format" if head.text.strip() else "is empty"
        parsed = Parsed(file, Contents(skipped=_why_unclaimed(head.text, request)), lost=lost)
    else:
        try:
            parsed = _read_claimed(file, claimant, request, defer, peek)
        except PluginError as error:
            parsed = _unreadable(file, error)
        except StateError:  # such as a heating run that is not at the temperature given
            if file.named or stage_of(name_words(os.path.basename(file.name))) >= Stage.PRESSURE:
                raise
            parsed = Parsed(
                file, Contents(skipped="a run before production, at another temperature")
            )
    return replace(parsed, detect_faults=tuple(faults))


def _unreadable(file: InputFile, error: CoreError) -> Parsed:
    if file.named:
        raise error
    if not os.path.exists(file.path):
        return Parsed(file, Contents(skipped=_DEAD_LINK), lost="is a link to nothing")
    finding = Finding("file-unreadable", f"{error}; it was left out", place=file.name)
    return Parsed(file, Contents(warnings=[finding], skipped="unreadable"), lost="is unreadable")


def _why_unclaimed(head: bytes, request: Request) -> str:
    if not head.strip():
        return _EMPTY
    by_name = sorted(request.parsers, key=lambda ready: (ready.traits.fallback, ready.name))
    return f"{_UNKNOWN} (the parsers are {', '.join(ready.name for ready in by_name)})"


def _read_claimed(
    file: InputFile, claimant: ReadyParser, request: Request, defer: bool, peek: int
) -> Parsed:
    traits = claimant.traits
    if request.kinds and traits.gives is not None and not request.kinds & traits.gives:
        return Parsed(file, Contents(skipped=_other_data(claimant.name, request.kinds)))
    if defer and traits.fallback and not file.named and not request.forced:
        reason = f"looks like {claimant.name} data, but other data were found; name it to use it"
        return Parsed(file, Contents(skipped=reason), deferred=True)
    if peek and traits.link and (traits.opens or traits.binary or text_size(file.path) <= peek):
        peek = 0  # its start is all of it
    text = _load(file, traits, peek)
    companions = read_companions(file, claimant)
    source = Source(
        file.name,
        text.data,
        text.cut,
        request.temperature_k,
        file.reverse,
        request.sort,
        companions,
        functools.partial(open_unpacked, file.path, file.name) if traits.opens else None,
        text.holes,
    )
    contents = call_parser(
        claimant, file.name, lambda: claimant.parser.read(source, claimant.options)
    )
    records = [
        replace(record, source=file.name) if isinstance(record, Frames) else record
        for record in contents.records
    ]
    warnings = [*contents.warnings, *_damage(file.name, text, contents)]
    contents = replace(contents, records=records, warnings=warnings, lacks=dict(contents.lacks))
    profile = profile_of(records, contents.elsewhere)
    needs_link = traits.link is not None and not all(isinstance(r, Frames) for r in records)
    if peek and needs_link and not _start_tells_enough(claimant, file.name, records):
        return _read_claimed(file, claimant, request, defer, peek=0)
    if request.kinds and not needs_link and not contents.elsewhere:
        contents = _only_kinds(contents, request.kinds)
    if not (contents.records or contents.lacks or contents.skipped):
        contents = replace(contents, skipped="no samples")
    fingerprint = None
    if not all(isinstance(record, Frames) for record in contents.records):
        fingerprint = (source.size(), zlib.crc32(text.data), zlib.adler32(text.data))
    is_whole = not peek or traits.opens or traits.binary
    return Parsed(file, contents, claimant.name, fingerprint, profile=profile, is_whole=is_whole)


def _start_tells_enough(parser: ReadyParser, name: str, pieces: list[Record]) -> bool:
    """Whether pieces from the start of a file show its leg. Most can be joined only when whole."""
    link, gives = parser.traits.link, parser.traits.gives or frozenset()
    if link is None or all(piece.kind in gives - {"switches", *WINDOW_KINDS} for piece in pieces):
        return True
    try:
        return _wanders(call_parser(parser, name, lambda: link(pieces)).records)
    except CoreError:
        return False


def _wanders(records: Iterable[Record]) -> bool:
    """Whether one trajectory goes both up and down in lambda, as a replica of an exchange does."""
    walks: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for frames in records:
        if isinstance(frames, Frames) and frames.chain and len(frames):
            state = frames.states[int(np.max(frames.sampled))]
            walks[frames.chain].append((frames.time_ps[0], sum(state.lambdas)))
    steps = (np.diff([progress for _, progress in sorted(walk)]) for walk in walks.values())
    return any((step > 0).any() and (step < 0).any() for step in steps)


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
            texts[name] = read_head(path, name, _COMPANION_BYTES)
    return texts


def companions_of(file: InputFile, request: Request) -> dict[str, bytes]:
    """`read_companions`, for whichever parser claims the file."""
    with contextlib.suppress(CoreError):  # reading the file itself will say why
        claimant, _ = _detect(file, request, read_start(file.path, file.name))
        if claimant:
            return read_companions(file, claimant)
    return {}


def _load(file: InputFile, traits: ParserTraits, peek: int) -> Text:
    if traits.opens:
        return Text(read_start(file.path, file.name).raw, False, [])
    if traits.binary:
        with opened(file.path, file.name) as stream:
            return Text(stream.read(), False, [])
    if peek:
        head = read_head(file.path, file.name, peek)
        return Text(head[: head.rfind(b"\n") + 1], False, [])
    return read_text(file.path, file.name)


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
