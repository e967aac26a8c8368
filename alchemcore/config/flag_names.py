"""What a key of the config is called as a flag, and as a keyword argument in Python."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from alchemcore import registry
from alchemcore._plugins.contract import options_of, parser_traits
from alchemcore._toml import Place, Table
from alchemcore.options import OptionSpec, describe_options

_RENAMED: dict[Place, str] = {
    ("output", "units"): "output-units",
    ("output", "format"): "output-format",
    ("output", "path"): "output",
    ("output", "folder"): "output-folder",
}


class OptionGroup(NamedTuple):
    """The fields of an options dataclass, or `only` some, and the table that they go in."""

    cls: type
    place: Place = ()
    only: Collection[str] | None = None
    prefix: str = ""


class NamedOption(NamedTuple):
    name: str  # as a flag has it, without the leading dashes
    place: Place
    spec: OptionSpec


def named_options(group: OptionGroup, taken: Collection[str]) -> Iterator[NamedOption]:
    """Each option of `group`. One whose name is `taken` gets its table's name in front."""
    for spec in describe_options(group.cls):
        if group.only is None or spec.name in group.only:
            place = (*group.place, spec.name)
            name = _RENAMED.get(place, group.prefix + spec.name).replace("_", "-")
            if name in taken:
                name = f"{group.place[-1]}-{name}"
            yield NamedOption(name, place, spec)


def parser_groups(kind: str | None = None) -> Iterator[OptionGroup]:
    """The options of every parser, or of those that may give this `kind` of data."""
    for parser in registry.parsers.in_order():
        gives = parser_traits(parser).gives
        if kind is None or gives is None or kind in gives:
            place = ("parsers", parser.name)
            yield OptionGroup(options_of(parser), place, prefix=f"{parser.name}-")


def layout_groups() -> Iterator[OptionGroup]:
    for layout in registry.layouts.in_order():
        yield OptionGroup(layout.Options, ("layouts", layout.name))


def table_with(place: Place, value: object) -> Table:
    """The config that holds only this value."""
    *sections, key = place
    table: Table = {key: value}
    for section in reversed(sections):
        table = {section: table}
    return table
