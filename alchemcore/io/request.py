"""How a leg's files are to be read, and which parser claims a file."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from alchemcore import registry
from alchemcore._plugins.contract import ParserTraits, options_of, parser_traits
from alchemcore._plugins.faults import describe_error
from alchemcore.hookspecs import Parser
from alchemcore.io.files import Head
from alchemcore.io.paths import InputFile
from alchemcore.options import build_options


@dataclass(frozen=True)
class ReadyParser:
    """A parser, and the options to call it with."""

    parser: Parser
    options: object

    @property
    def name(self) -> str:
        return self.parser.name

    @cached_property
    def traits(self) -> ParserTraits:
        return parser_traits(self.parser)

    def __reduce__(self) -> tuple[type, tuple[Parser, object]]:
        return ReadyParser, (self.parser, self.options)  # `traits` may hold functions


class DetectFault(NamedTuple):
    """A parser whose `detect` raised."""

    parser: str
    cause: str


class Request(NamedTuple):
    """How to read the files of one leg. It travels to worker processes.

    Attributes:
        forced: The user chose the only parser, so it is given each file that they named.
        kinds: The kinds of data that are wanted; None for all.
    """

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

    def claimant(self, file: InputFile, head: Head) -> tuple[ReadyParser | None, list[DetectFault]]:
        """The first parser that knows the file by its start."""
        if self.forced and file.named:
            return self.parsers[0], []
        faults: list[DetectFault] = []
        for candidate in self.parsers:
            try:
                if candidate.parser.detect(head.raw if candidate.traits.opens else head.text):
                    return candidate, faults
            except (Exception, SystemExit) as error:
                faults.append(DetectFault(candidate.name, describe_error(error)))
        return None, faults
