"""What each hook's objects must have, and their optional attributes with the defaults."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from alchemcore import hookspecs
from alchemcore.data import Contents, DataKind, Record
from alchemcore.data.kinds import CORE_KINDS
from alchemcore.options import NoOptions, describe_options

ROLES = (
    "parser",
    "data_kind",
    "observable",
    "estimator",
    "check",
    "figure",
    "writer",
    "layout",
    "correction",
    "combiner",
    "command",
    "executor",
)
"""What a plugin can provide. The hook of each is `alchemcore_ROLEs`."""

_BASES = {
    "data_kind": DataKind,
    "check": hookspecs.Check,
    "figure": hookspecs.Figure,
    "layout": hookspecs.Layout,
    "correction": hookspecs.Correction,
    "combiner": hookspecs.Combiner,
    "command": hookspecs.Command,
    "executor": hookspecs.Executor,
}
_METHODS = {
    "parser": ("detect", "read"),
    "observable": ("__call__",),
    "estimator": ("fit",),
    "writer": ("write",),
}
_BORROWED = ("reading", "analysis", None)
_RANKED = ("estimator", "figure", "layout")
# The names that would be taken for one of the core's own commands or keys. Plugin API 1 lets an
# estimator be called "show".
_RESERVED = {
    "data_kind": [kind.name for kind in CORE_KINDS],
    "estimator": ["analyze", "run", "plugins", "init"],
    "command": ["analyze", "run", "plugins", "show"],
    "correction": ["terms", "repeats", "left_out", "kd", "constant", "basis", "alike"],
    "combiner": ["legs", "combine", "prep", "analysis", "checks", "output", "notes", "plugins"],
}


def contract_fault(role: str, offered: object) -> str:
    """What keeps `offered` from being registered; empty if nothing does."""
    name = getattr(offered, "name", None)
    if not isinstance(name, str) or not re.fullmatch(r"[a-z0-9][a-z0-9_-]*", name):
        return "needs a `name` of lower-case letters, digits, '-' and '_'"
    if role == "estimator":
        if fault := _estimator_fault(offered):
            return fault
    elif isinstance(offered, type):
        return "is a class; return an instance of it"
    if role in _BASES and not isinstance(offered, _BASES[role]):
        return f"is not an instance of alchemcore.{_BASES[role].__name__}"
    if name in _RESERVED.get(role, ()):
        return f"has the name {name!r}, which the core uses"
    if isinstance(offered, hookspecs.Command) and offered.borrows not in _BORROWED:
        return "must have `borrows` set to reading, analysis or None"
    if isinstance(offered, hookspecs.Figure) and (fault := _figure_fault(offered)):
        return fault
    if role in _RANKED and not isinstance(getattr(offered, "rank", None), int | float):
        return "has a `rank` that is no number"
    for method in _METHODS.get(role, ()):
        if not callable(getattr(offered, method, None)):
            return f"has no method `{method}`"
    if role == "parser":
        parser_traits(offered)
    describe_options(options_of(offered))
    return ""


def _estimator_fault(offered: object) -> str:
    if not (isinstance(offered, type) and issubclass(offered, hookspecs.Estimator)):
        return "is not a subclass of alchemcore.Estimator"
    if not isinstance(getattr(offered, "takes", None), str):
        return "does not say what kind of data it `takes`"
    if isinstance(offered.aliases, str) or not all(isinstance(x, str) for x in offered.aliases):
        return "has `aliases` that are not a tuple of names"
    return ""


def _figure_fault(figure: hookspecs.Figure[object]) -> str:
    if not isinstance(getattr(figure, "title", None), str):
        return "needs a `title`"
    if figure.shows not in ("result", "comparison", "network"):
        return "must have `shows` set to result, comparison or network"
    return ""


def options_of(offered: object) -> type:
    options: type = getattr(offered, "Options", NoOptions)
    return options


def aliases_of(offered: object) -> tuple[str, ...]:
    return tuple(getattr(offered, "aliases", ()))


def summary_of(offered: object) -> str:
    if isinstance(offered, DataKind):
        return offered.description
    return (offered.__doc__ or "").strip().split("\n")[0]


class ParserTraits(NamedTuple):
    """The optional attributes of a `Parser`."""

    gives: frozenset[str] | None
    fallback: bool
    binary: bool
    opens: bool
    link: Callable[[Sequence[Record]], Contents] | None
    companions: Callable[[str], Sequence[str]] | None
    endings: Mapping[str, tuple[bytes, ...]]


def parser_traits(parser: object) -> ParserTraits:
    gives = getattr(parser, "gives", None)
    return ParserTraits(
        gives=None if gives is None else frozenset(gives),
        fallback=bool(getattr(parser, "fallback", False)),
        binary=bool(getattr(parser, "binary", False)),
        opens=bool(getattr(parser, "opens", False)),
        link=getattr(parser, "link", None),
        companions=getattr(parser, "companions", None),
        endings=dict(getattr(parser, "endings", {})),
    )


class WriterTraits(NamedTuple):
    """The optional attributes of a `Writer`."""

    check: Callable[[], None] | None
    figures: bool
    needs_network: bool


def writer_traits(writer: object) -> WriterTraits:
    return WriterTraits(
        check=getattr(writer, "check", None),
        figures=bool(getattr(writer, "figures", False)),
        needs_network=bool(getattr(writer, "needs_network", False)),
    )
