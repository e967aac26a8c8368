"""Flags from options dataclasses, and their values back into a TOML-like table."""

import os
from collections.abc import Callable, Collection, Iterable

import click

from alchemcore import registry
from alchemcore._toml import Table, merged
from alchemcore.cli.help import help_all_option, write_flags
from alchemcore.config.flag_names import OptionGroup, named_options, table_with
from alchemcore.config.impossible_options import check_option_classes
from alchemcore.config.keys import keys_of
from alchemcore.errors import ConfigError
from alchemcore.hookspecs import Estimator
from alchemcore.options import OptionSpec
from alchemcore.runner.workers import cores

_METAVARS = {int: "N", float: "X", str: "TEXT"}
_MOST_CHOICES_SHOWN = 8  # `alchemcore plugins` lists the parsers
_PATHS = {("output", "path"), ("output", "report"), ("output", "folder")}


class Flag(click.Option):
    """A flag that sets the key at `place` in the table, if it is given."""

    def __init__(self, name: str, place: tuple[str, ...], spec: OptionSpec) -> None:
        self.place, self.spec = place, spec
        self.refusal = ""
        declaration, metavar = f"--{name}", _METAVARS.get(spec.type)
        parse: type | click.Choice[str] | None = spec.type
        if spec.many:
            parse, metavar = str, "A,B,..."
        elif spec.type is bool:
            declaration, parse = f"--{name}/--no-{name}", None
        elif spec.choices:
            alike = len({choice.lower() for choice in spec.choices}) < len(spec.choices)
            parse = click.Choice(spec.choices, case_sensitive=alike)
            metavar = "NAME" if len(spec.choices) > _MOST_CHOICES_SHOWN else None
        elif place in _PATHS:
            metavar = "PATH"
        text = spec.help
        if spec.default not in (None, ()) and spec.default is not False:
            text += f"  [default: {'true' if spec.default is True else spec.default}]"
        key = "__".join(place).replace("-", "_")
        super().__init__([declaration, key], type=parse, metavar=metavar, default=None, help=text)

    def refuse(self, why: str, hidden: bool) -> None:
        """Make it an error to give this flag."""
        self.refusal, self.hidden = why, hidden
        self.help = f"Refused here: {why}."

    def convert(self, given: object) -> object:
        if self.refusal:
            raise ConfigError(f"{self.opts[0]}: {self.refusal}")
        if self.spec.many:
            parse = str if self.spec.choices else self.spec.type
            try:
                given = [parse(part) for part in str(given).split(",")]
            except ValueError:
                raise ConfigError(f"{self.opts[0]}: expected a comma-separated list") from None
        value = self.spec.convert(given, self.opts[0])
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
        self.params.append(help_all_option())

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        write_flags(ctx, formatter, self.get_params(ctx))

    def add(
        self,
        cls: type,
        place: tuple[str, ...] = (),
        only: Collection[str] | None = None,
    ) -> None:
        """A flag for each field of `cls`. One whose name is taken gets its plugin's in front."""
        self.add_groups([OptionGroup(cls, place, only)])

    def add_groups(self, groups: Iterable[OptionGroup]) -> None:
        for group in groups:
            taken = {"help"}
            for param in self.params:
                flags = [*param.opts, *param.secondary_opts]
                taken.update(flag[2:] for flag in flags if flag.startswith("--"))
            for name, place, spec in named_options(group, taken):
                self.params.append(Flag(name, place, spec._replace(choices=_choices(place, spec))))

    def add_estimator(self, cls: type[Estimator[object]]) -> None:
        """Its own flags, which are listed first, and a flag for each key of `[checks]`.

        Where both have a name, the estimator keeps it, unless it is one of its `thresholds`.
        """
        checks = {key: options for options in check_option_classes() for key in keys_of(options)}
        for key in cls.thresholds:
            if key in checks:
                self.add(checks.pop(key), ("checks",), [key])
        shared = len(self.params)
        self.add(cls.Options, ("estimators", cls.name))
        own = [flag for flag in self.flags if flag.place[0] == "estimators"]
        self.params[1:] = [*own, *self.params[1:shared]]
        for flag in own:
            long_name = f"--{cls.name}-{flag.spec.name}".replace("_", "-")
            if flag.spec.name in (*checks, *cls.thresholds) and long_name not in flag.opts:
                flag.opts.append(long_name)
                if flag.secondary_opts:
                    flag.secondary_opts.append(f"--no-{long_name[2:]}")
        for key, options in checks.items():
            self.add(options, ("checks",), [key])

    @property
    def flags(self) -> list[Flag]:
        return [param for param in self.params if isinstance(param, Flag)]

    def flag_names(self) -> dict[str, str]:
        """The flag of each TOML key, such as "--nskip" for "prep.nskip"."""
        return {".".join(flag.place): flag.opts[0] for flag in self.flags}

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        switches = {name for flag in self.flags if flag.secondary_opts for name in flag.opts}
        greedy = any("--reverse" in param.opts for param in self.params)
        return super().parse_args(ctx, list(_normalised(args, switches, greedy)))

    def _call(self, debug: bool, parallel: bool = False, **values: object) -> None:
        click.get_current_context().meta["debug"] = debug
        table: Table = {"jobs": cores()} if parallel else {}
        for flag in self.flags:
            if (given := values.pop(flag.name or "")) is not None:
                table = merged(table, table_with(flag.place, flag.convert(given)))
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
