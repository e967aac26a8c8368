"""Flags from options dataclasses, and their values back into a TOML-like table."""

import os
from collections.abc import Callable, Collection, Iterable
from typing import Any

import click

from alchemcore import registry
from alchemcore._loading import options_of
from alchemcore.errors import ConfigError
from alchemcore.options import OptionSpec, describe_options

_RENAMED = {
    ("output", "units"): "output-units",
    ("output", "format"): "output-format",
    ("output", "path"): "output",
    ("output", "folder"): "output-folder",
}
_METAVARS = {int: "N", float: "X", str: "TEXT"}
_PATHS = {("output", "path"), ("output", "report"), ("output", "folder")}


class Flag(click.Option):
    """A flag that sets the key at `place` in the table, if it is given."""

    def __init__(self, name: str, place: tuple[str, ...], spec: OptionSpec, hidden: bool) -> None:
        self.place, self.spec = place, spec
        settings: dict[str, Any] = {"type": spec.type, "metavar": _METAVARS.get(spec.type)}
        declaration, text = f"--{name}", spec.help
        if spec.many:
            settings = {"metavar": "A,B,..."}
        elif spec.type is bool:
            declaration, settings = f"--{name}/--no-{name}", {}
        elif spec.choices:
            settings = {"type": click.Choice(spec.choices, case_sensitive=False)}
        elif place in _PATHS:
            settings["metavar"] = "PATH"
        if spec.default not in (None, ()) and spec.default is not False:
            text += f"  [default: {str(spec.default).lower()}]"
        key = "__".join(place).replace("-", "_")
        super().__init__([declaration, key], default=None, help=text, hidden=hidden, **settings)

    def convert(self, value: Any) -> Any:
        if self.spec.many:
            item = str if self.spec.choices else self.spec.type
            try:
                value = [item(part) for part in value.split(",")]
            except ValueError:
                raise ConfigError(f"{self.opts[0]}: expected a comma-separated list") from None
        value = self.spec.convert(value, self.opts[0])
        return os.path.abspath(value) if self.place in _PATHS and value else value


class Command(click.Command):
    """A command whose callback gets its flags as a table, and its other parameters by name."""

    def __init__(
        self, name: str, help: str, action: Callable[..., None], *params: click.Parameter
    ) -> None:
        super().__init__(name, help=help, params=list(params), callback=self._call)
        self.action = action
        self.params.append(
            click.Option(["--debug"], is_flag=True, help="Show a traceback with an error.")
        )

    def add(
        self,
        cls: type,
        place: tuple[str, ...] = (),
        only: Collection[str] | None = None,
        prefix: str = "",
        hidden: bool = False,
    ) -> None:
        """A flag for each field of `cls`. One whose name is taken gets its plugin's in front."""
        taken = {name for param in self.params for name in param.opts} | {"--help"}
        for spec in describe_options(cls):
            if only is None or spec.name in only:
                at = (*place, spec.name)
                name = _RENAMED.get(at, prefix + spec.name).replace("_", "-")  # type: ignore[arg-type]
                if f"--{name}" in taken:
                    name = f"{place[-1]}-{name}"
                self.params.append(
                    Flag(name, at, spec._replace(choices=_choices(at, spec)), hidden)
                )

    def add_parsers(self, kind: str | None = None) -> None:
        for plugin in registry.active_plugins():
            for what, parser in plugin.provides:
                if what == "parser" and (kind is None or kind in getattr(parser, "gives", [kind])):
                    self.add(options_of(parser), ("parsers", parser.name), prefix=f"{parser.name}-")

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        switches = {p.opts[0] for p in self.params if isinstance(p, Flag) and p.secondary_opts}
        greedy = any("--reverse" in param.opts for param in self.params)
        return super().parse_args(ctx, list(_normalised(args, switches, greedy)))

    def _call(self, debug: bool, **values: Any) -> None:
        click.get_current_context().meta["debug"] = debug
        table: dict[str, Any] = {}
        for flag in self.params:
            if isinstance(flag, Flag) and (value := values.pop(flag.name or "")) is not None:
                section = table
                for key in flag.place[:-1]:
                    section = section.setdefault(key, {})
                section[flag.place[-1]] = flag.convert(value)
        self.action(table, **values)


def _choices(place: tuple[str, ...], spec: OptionSpec) -> tuple[str, ...]:
    if place == ("prep", "u_nk_observable"):
        return (*registry.observables, "auto")
    tables: dict[tuple[str, ...], Iterable[str]] = {
        ("parser",): registry.parsers,
        ("output", "format"): registry.writers,
    }
    return tuple(tables.get(place, spec.choices))


def _normalised(args: list[str], switches: Collection[str], greedy: bool) -> Iterable[str]:
    """Accept `--switch=false` and `--switch false`, and give `--reverse` every path after it."""
    rest, reverse = list(args), False
    while rest:
        arg = rest.pop(0)
        name, equals, value = arg.partition("=")
        if arg == "--":
            yield from (arg, *rest)
            return
        if name in switches and not equals and rest[:1] in (["true"], ["false"]):
            value = rest.pop(0)
        if name in switches and value.lower() in ("true", "false"):
            arg = name if value.lower() == "true" else f"--no-{name[2:]}"
        if arg.startswith("-"):
            reverse = greedy and arg == "--reverse"
            if reverse and (not rest or rest[0].startswith("-")):
                yield "--reverse="  # with no path of its own, it stands for all the inputs
            elif not reverse:
                yield arg
        else:
            yield f"--reverse={arg}" if reverse else arg
