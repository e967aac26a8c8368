"""Files that had to be parsed in whole to find the legs, kept for the run to use."""

import dataclasses
from collections.abc import Iterable

from alchemcore.data import Record
from alchemcore.io.finding import InputFile
from alchemcore.io.parsing import Parsed


class AlreadyParsed:
    """It is only for a run with the same options for reading. Each file is handed out once."""

    def __init__(self, parsed_files: Iterable[Parsed] = ()) -> None:
        self._by_file = {
            _key(parsed.file): parsed
            for parsed in parsed_files
            if parsed.is_whole
            and parsed.contents.records
            and all(map(_is_frozen, parsed.contents.records))
        }

    def take(self, file: InputFile) -> Parsed | None:
        parsed = self._by_file.pop(_key(file), None)
        return parsed and dataclasses.replace(parsed, file=file)

    def clear(self) -> None:
        self._by_file.clear()


def _key(file: InputFile) -> InputFile:
    """The name counts, as records and warnings quote it. Whether the user gave it does not."""
    return file._replace(named=False)


def _is_frozen(record: Record) -> bool:
    """Any other may have been changed by its parser's `link`."""
    options = getattr(type(record), "__dataclass_params__", None)
    return isinstance(record, tuple) or (options is not None and bool(options.frozen))
