"""The survey: one look at the start of each file, from which layouts find the legs."""

import contextlib
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from alchemcore.data import Contents, Frames, ReportedEstimate
from alchemcore.data.contents import MissingTemperature
from alchemcore.data.kinds import WINDOW_KINDS
from alchemcore.errors import ConfigError, CoreError
from alchemcore.io.file_cache import file_cache
from alchemcore.io.files import Text, Unpacker, read_start
from alchemcore.io.parsed import Parsed
from alchemcore.io.parsing import call_parser, parse_text, parse_whole, read_file
from alchemcore.io.paths import InputFile, find_files, renaming
from alchemcore.io.reading import join_files, with_fallbacks
from alchemcore.io.request import ReadyParser, Request
from alchemcore.io.visits import Visits
from alchemcore.progress import in_steps
from alchemcore.project import Project, near

_START_BYTES = 1 << 17  # enough for the header and the first rows of every known engine


@dataclass(frozen=True)
class Survey:
    """The files under the user's paths, as a layout is given them.

    A large file's records hold only its first samples.

    Attributes:
        files: Those that no earlier layout has taken, in natural order.
        all_files: Those and the rest.
        folders: The absolute paths of the folders that the user gave.
        found: What the earlier layouts have found. A later one may add sums of these legs.
    """

    files: Sequence[Parsed]
    all_files: Sequence[Parsed]
    folders: Sequence[str]
    _request: Request
    found: Project = field(default_factory=Project)

    @cached_property
    def files_by_leg(self) -> dict[str, list[Parsed]]:
        """The files with data of each leg in `found`."""
        owners = {
            p: name for name, leg in self.found.legs.items() for p in leg.inputs + leg.reverse
        }
        by_leg: dict[str, list[Parsed]] = {}
        for parsed in self.all_files:
            path = parsed.file.path
            while parsed.parser and path not in owners and path != os.path.dirname(path):
                path = os.path.dirname(path)
            if parsed.contents.records and path in owners:
                by_leg.setdefault(owners[path], []).append(parsed)
        return by_leg

    def text_of(self, path: str) -> str:
        """The first megabyte of a file, such as a run's input; empty if it cannot be read."""
        try:
            return read_start(path, path, 1 << 20).text.decode("utf-8", "replace")
        except CoreError:
            return ""

    def linked(self, files: Sequence[Parsed]) -> Contents:
        """The records and warnings of these files as one leg; none if they make no leg."""
        try:
            reading = join_files(files, self._request)
        except CoreError:
            return Contents()
        return Contents(reading.records, reading.warnings)


def survey_of(inputs: Sequence[str], reverse: Sequence[str], request: Request) -> Survey:
    """Files are named as a run in the working folder will name them."""
    name_of = renaming(lambda folder: os.path.normpath(near(folder, os.getcwd())))
    files = []
    for file in in_steps(find_files(inputs, reverse=reverse), "Finding legs"):
        named_anew = InputFile(file.path, name_of(file.path), file.named, file.reverse)
        files.append(read_file(named_anew, request, defer=True, parse=_parse_start))
    files = with_fallbacks(files, request)
    # An option that every file lacks is one fault. Without it, not even their legs can be told.
    lacking = [p.error for p in files if isinstance(p.error, ConfigError | MissingTemperature)]
    if lacking and not any(parsed.contents.records for parsed in files):
        raise lacking[0]
    file_cache().keep(files, request)
    given = [os.path.abspath(os.path.expanduser(path)) for path in (*inputs, *reverse)]
    return Survey(files, files, [path for path in given if os.path.isdir(path)], request)


def _parse_start(
    file: InputFile, source: Unpacker, parser: ReadyParser, request: Request
) -> Parsed:
    """The start of a large text file, if that shows which leg it is of; else the whole."""
    if not (parser.traits.opens or parser.traits.binary):
        start = source.start(_START_BYTES).text
        if not source.has_ended:
            with contextlib.suppress(CoreError):  # its start alone may make no sense
                whole_lines = Text(start[: start.rfind(b"\n") + 1], False, [])
                parsed = parse_text(file, whole_lines, parser, request)
                if _shows_its_leg(parsed, parser):
                    return replace(parsed, is_whole=False)
    return parse_whole(file, source, parser, request)


def _shows_its_leg(start: Parsed, parser: ReadyParser) -> bool:
    records, link = start.contents.records, parser.traits.link
    if not records or isinstance(records[0], ReportedEstimate):  # any line may name another leg
        return False
    own_kinds = (parser.traits.gives or frozenset()) - {"switches", *WINDOW_KINDS}
    if link is None or not start.needs_link or all(r.kind in own_kinds for r in records):
        return True
    # Most pieces can be joined only when whole. But a replica that has changed windows both ways
    # has shown that its folder is part of an exchange, and that is all that is needed.
    linked = call_parser(parser, start.file.name, lambda: link(records)).records
    return Visits(r for r in linked if isinstance(r, Frames) and r.chain).wanders
