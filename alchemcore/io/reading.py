"""Handing files to parsers, and gathering what they return."""

import functools
import zlib
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from alchemcore import registry
from alchemcore._loading import blame, expect, options_of
from alchemcore.data import Contents, Finding, Frames, Source, run_incomplete
from alchemcore.errors import CoreError, InputError, ParseError, PluginError, UnsupportedError
from alchemcore.hookspecs import Parser
from alchemcore.io.finding import InputFile, is_backup
from alchemcore.io.opening import opened, read_head, read_text
from alchemcore.io.pooling import pool_states
from alchemcore.options import build_options
from alchemcore.text import counted, some

Mapper = Callable[[Callable[[InputFile], Any], Sequence[InputFile]], Iterable[Any]]
WINDOW_KINDS = ("dhdl", "u_nk")
_KIND_NAMES = {"dhdl": "dH/dlambda", "u_nk": "energies at other states", "switches": "switches"}


def kind_name(kind: str) -> str:
    return _KIND_NAMES.get(kind, f"{kind} data")


class Request(NamedTuple):
    """How to read the files of one leg. It travels to worker processes."""

    parsers: tuple[tuple[Parser, Any], ...]
    forced: bool
    temperature_k: float | None
    kinds: frozenset[str] | None

    @classmethod
    def build(
        cls,
        parser: str | None = None,
        options: Mapping[str, Mapping[str, Any]] | None = None,
        temperature_k: float | None = None,
        kinds: Collection[str] | None = None,
    ) -> "Request":
        given = {registry.parsers[name].name: values for name, values in (options or {}).items()}
        chosen = [registry.parsers[name] for name in ([parser] if parser else registry.parsers)]
        chosen.sort(key=_is_fallback)
        pairs: tuple[tuple[Parser, Any], ...] = tuple(
            (p, build_options(options_of(p), given.get(p.name, {}))) for p in chosen
        )
        return cls(pairs, bool(parser), temperature_k, None if kinds is None else frozenset(kinds))


class Parsed(NamedTuple):
    file: InputFile
    contents: Contents
    parser: str = ""
    fingerprint: tuple[int, int, int] | None = None
    deferred: bool = False


@dataclass
class Reading:
    """What the files of one leg hold."""

    records: list[Any] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    lacks: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    used: dict[str, str] = field(default_factory=dict)  # file name -> parser
    options: dict[str, Any] = field(default_factory=dict)  # parser -> its options
    skipped: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def skip_notes(self) -> list[Finding]:
        notes = []
        for reason, names in self.skipped.items():
            message = f"skipped {counted(len(names), 'file')}: {reason}: {some(names, 10)}"
            notes.append(Finding("file-skipped", message, "info", names[0]))
        return notes

    def of_kind(self, kind: str) -> list[Any]:
        """The records of one kind. A window that lacks it is an error, never a gap."""
        if lacking := self.lacks.get(kind):
            others = f" (and {counted(len(lacking) - 1, 'more file')})" * (len(lacking) > 1)
            raise UnsupportedError(lacking[0] + others)
        records = [record for record in self.records if record.kind == kind]
        if not records:
            raise UnsupportedError(f"{some(self.used, 3)}: no {kind_name(kind)} in the input")
        return records


def _is_fallback(parser: Parser) -> bool:
    return bool(getattr(parser, "fallback", False))


def _detect(file: InputFile, request: Request, head: bytes) -> tuple[Parser, Any] | None:
    if request.forced and file.named:
        return request.parsers[0]
    for parser, options in request.parsers:
        with blame(f"{file.name}: the parser {parser.name!r}"):
            if parser.detect(head):
                return parser, options
    return None


def is_claimed(file: InputFile, request: Request) -> bool:
    """Whether some parser would read the file, or it is damaged and might be one of theirs."""
    try:
        return _detect(file, request, read_head(file.path, file.name)) is not None
    except ParseError:
        return True
    except InputError:
        return False


def read_file(file: InputFile, request: Request, defer: bool = False, peek: int = 0) -> Parsed:
    """Parse one file, or only its first `peek` bytes. With `defer`, a fallback parser waits."""
    if not file.named and is_backup(file.name):
        return Parsed(file, Contents(skipped="a backup or hidden file"))
    try:
        head = read_head(file.path, file.name)
    except (InputError, ParseError) as error:
        if file.named:
            raise
        lost = Finding("file-unreadable", f"{error}; it was left out", place=file.name)
        return Parsed(file, Contents(warnings=[lost], skipped="unreadable"))
    found = _detect(file, request, head)
    if found is None:
        formats = ", ".join(parser.name for parser, _ in request.parsers)
        reason = f"unknown format (the parsers are {formats})" if head.strip() else "an empty file"
        return Parsed(file, Contents(skipped=reason))
    parser = found[0]
    if request.kinds and not request.kinds & set(getattr(parser, "gives", request.kinds)):
        return Parsed(file, Contents(skipped=_other_data(parser.name, request.kinds)))
    if defer and _is_fallback(parser) and not file.named and not request.forced:
        reason = f"looks like {parser.name} data, but other data were found; name it to use it"
        return Parsed(file, Contents(skipped=reason), deferred=True)
    holes: list[int] = []
    if getattr(parser, "binary", False):
        with opened(file.path, file.name) as stream:
            data, cut = stream.read(), False
    elif peek and not hasattr(parser, "link"):
        head = read_head(file.path, file.name, peek)
        data, cut = head[: head.rfind(b"\n") + 1], False
    else:
        data, cut, holes = read_text(file.path, file.name)
    parsed = _parse(
        Source(file.name, data, cut, request.temperature_k, file.reverse), file, found, request
    )
    if holes:
        code = "rows-dropped" if holes[0] <= data.count(b"\n") else "run-incomplete"
        message = (
            f"{file.name}: NUL bytes at line {some(holes)}, as a crash or a full disk leaves them; "
            "any rows that they replaced are lost"
        )
        warnings = [
            *parsed.contents.warnings,
            Finding(code, message, place=f"{file.name}:{holes[0]}"),
        ]
        return parsed._replace(contents=replace(parsed.contents, warnings=warnings))
    return parsed


def _parse(source: Source, file: InputFile, found: tuple[Parser, Any], request: Request) -> Parsed:
    parser, options = found
    contents = _call(parser, file.name, lambda: parser.read(source, options))
    warnings = list(contents.warnings)
    if source.cut and not contents.finished and all(w.code != "run-incomplete" for w in warnings):
        line = source.data.count(b"\n") + 1
        cause = f"the file is cut at line {line}, which has no newline; that 1 row was dropped"
        warnings.append(run_incomplete(file.name, cause))
    records = [
        replace(record, source=file.name) if isinstance(record, Frames) else record
        for record in contents.records
    ]
    lacks, skipped = dict(contents.lacks), contents.skipped
    if request.kinds and not hasattr(parser, "link"):
        held = {record.kind for record in records}
        if held & set(WINDOW_KINDS):
            for kind in set(WINDOW_KINDS) - held:
                lacks.setdefault(kind, f"the file holds no {kind_name(kind)}")
        lacks = {kind: why for kind, why in lacks.items() if kind in request.kinds}
        if held and not held & request.kinds and not lacks:
            skipped = _other_data(some(sorted(held)), request.kinds)
        records = [r for r in records if r.kind in request.kinds or _has_twins(r)]
    if not (records or lacks or skipped):
        skipped = "no samples"
    fingerprint = None
    if not all(isinstance(record, Frames) for record in records):  # frames are compared by value
        fingerprint = (len(source.data), zlib.crc32(source.data), zlib.adler32(source.data))
    return Parsed(file, Contents(records, warnings, lacks, skipped), parser.name, fingerprint)


def _has_twins(record: Any) -> bool:
    """Energies are needed, whatever the estimator, to tell whether two states are one."""
    return record.kind == "u_nk" and len(set(record.states)) < len(record.states)


def _other_data(held: str, wanted: Iterable[str]) -> str:
    return f"holds {held} data, not {' or '.join(map(kind_name, sorted(wanted)))}"


def _call(parser: Parser, name: str, read: Callable[[], Contents]) -> Contents:
    who = f"{name}: the parser {parser.name!r}"
    try:
        with blame(who), np.errstate(all="ignore"):
            contents = read()
    except CoreError as error:
        if name not in str(error) and not hasattr(parser, "link"):
            error.args = (f"{name}: {error}",)
        raise
    expect(contents, Contents, who)
    for record in contents.records:
        kind = getattr(record, "kind", None)
        if not isinstance(kind, str) or (kind in WINDOW_KINDS and not isinstance(record, Frames)):
            raise PluginError(
                f"{who} returned a record of type {type(record).__name__}; records are Frames, "
                "or objects with a `kind` of their own"
            )
    return contents


def read_files(
    files: Sequence[InputFile], request: Request, mapper: Mapper = map, peek: int = 0
) -> Reading:
    """Parse the files of one leg.

    Raises:
        CoreError: A file cannot be parsed, one that the user named is of no use, or none is.
    """
    task = functools.partial(read_file, request=request, defer=True, peek=peek)
    parsed: list[Parsed] = list(mapper(task, files))
    if all(item.contents.skipped for item in parsed):
        parsed = [read_file(item.file, request) if item.deferred else item for item in parsed]
    reading = _gather(parsed)
    if not reading.used:
        reasons = [f"{some(names, 3)}: {reason}" for reason, names in reading.skipped.items()]
        said = [warning.message for warning in reading.warnings[:3]]
        causes = [text for text in said if not any(reason in text for reason in reading.skipped)]
        raise UnsupportedError("no usable file: " + "; ".join(causes + reasons))
    for parser, options in request.parsers:
        reading.options[parser.name] = options
        if hasattr(parser, "link"):
            _link(reading, parser, parsed)
    reading.records = pool_states(reading.records)
    reading.warnings += reading.skip_notes()
    return reading


def report_skipped(parsed: list[Parsed]) -> list[Finding]:
    """The warnings and notes for files that are all of no use. One that was named is an error."""
    reading = _gather(parsed)
    return reading.warnings + reading.skip_notes()


def _gather(parsed: list[Parsed]) -> Reading:
    reading = Reading()
    originals: dict[object, str] = {}
    for file, contents, parser, fingerprint, _ in parsed:
        reading.warnings += contents.warnings
        if contents.skipped:
            # A job that has only just started is reported, and does not stop the rest.
            if file.named and not contents.warnings:
                raise UnsupportedError(f"{file.name}: {contents.skipped}")
            reading.skipped[contents.skipped].append(file.name)
            continue
        original = originals.setdefault((fingerprint, file.reverse), file.name)
        if fingerprint and original != file.name:
            message = f"{file.name} is a copy of {original}, and counts once"
            reading.warnings.append(Finding("duplicate-input", message, "info", file.name))
            continue
        reading.used[file.name] = parser
        reading.records += contents.records
        for kind, reason in contents.lacks.items():
            reading.lacks[kind].append(f"{file.name}: {reason}")
    return reading


def _link(reading: Reading, parser: Any, parsed: list[Parsed]) -> None:
    own = [item for item in parsed if reading.used.get(item.file.name) == parser.name]
    if own:
        pieces = [record for item in own for record in item.contents.records]
        linked = _call(parser, own[0].file.name, lambda: parser.link(pieces))
        taken = set(map(id, pieces))
        reading.records = [r for r in reading.records if id(r) not in taken] + [*linked.records]
        reading.warnings += linked.warnings
