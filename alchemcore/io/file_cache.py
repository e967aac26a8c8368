"""The cache of parsed files: what the survey has read need not be read again by the run."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import TypeVar, cast

from alchemcore.data import Record
from alchemcore.data.reported import REPORTED
from alchemcore.io.parsed import Parsed
from alchemcore.io.paths import InputFile
from alchemcore.io.request import Request

T = TypeVar("T")


class FileCache:
    """Files that were parsed while finding legs. Valid only for the same parser options."""

    def __init__(self) -> None:
        self._request: Request | None = None
        self._files: dict[InputFile, Parsed] = {}
        self._last: tuple[object, object] = (None, None)

    def keep(self, files: Sequence[Parsed], request: Request) -> None:
        self._request = request
        for parsed in files:
            # A record that is not frozen may be changed by its parser's `link`.
            if (
                parsed.is_whole
                and not parsed.error
                and all(map(_is_frozen, parsed.contents.records))
            ):
                self._files[parsed.file] = parsed
                if parsed.contents.records:  # a leg may name a file that was found in a folder
                    self._files[parsed.file._replace(named=True)] = parsed

    def take(self, files: Sequence[InputFile], request: Request) -> dict[InputFile, Parsed]:
        """Those of `files` that it has. Samples are given once, so that they can be freed."""
        if request._replace(kinds=None) != self._request:
            return {}
        found = {}
        for file in files:
            if parsed := self._files.get(file):
                kinds = {record.kind for record in parsed.contents.records}
                if request.kinds is None or kinds == request.kinds:
                    found[file] = (
                        parsed if parsed.file == file else dataclasses.replace(parsed, file=file)
                    )
                if kinds - {REPORTED}:
                    for named in (True, False):
                        self._files.pop(file._replace(named=named), None)
        return found

    def same_as_last(self, key: object, make: Callable[[], T]) -> T:
        """`make()`, unless the last call had this key: one table may hold every leg of a run."""
        if self._last[0] != key:
            self._last = (key, make())
        return cast(T, self._last[1])


def _is_frozen(record: Record) -> bool:
    options = getattr(type(record), "__dataclass_params__", None)
    return isinstance(record, tuple) or (options is not None and bool(options.frozen))


_current: ContextVar[FileCache | None] = ContextVar("file_cache", default=None)


def file_cache() -> FileCache:
    """That of the run under way; outside any, an empty one."""
    return _current.get() or FileCache()


@contextlib.contextmanager
def keeping_parsed_files() -> Iterator[None]:
    """For one run, with its survey if it has one. Nothing is kept beyond the outermost block."""
    token = _current.set(file_cache())
    try:
        yield
    finally:
        _current.reset(token)
