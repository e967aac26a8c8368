"""The top-level command. Subcommands are built when they are asked for."""

import click

from alchemcore._version import __version__
from alchemcore.errors import ConfigError, CoreError
from alchemcore.text import printable, suggest


class _Group(click.Group):
    """The imports wait until a command is asked for, so that `--version` answers at once."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        from alchemcore import registry
        from alchemcore.cli.commands import BUILT_IN

        return list(dict.fromkeys([*BUILT_IN, *registry.commands, *registry.estimators]))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        from alchemcore import registry
        from alchemcore.cli import commands

        # Estimators come first, as plugin API 1 lets one have the name of a later command.
        if cmd_name in registry.estimators:
            return commands.estimator_command(registry.estimators[cmd_name])
        if cmd_name in commands.BUILT_IN:
            return commands.BUILT_IN[cmd_name]()
        if cmd_name in registry.commands:
            return commands.plugin_command(registry.commands[cmd_name])
        if ctx.resilient_parsing:
            return None
        hint = registry.why_absent("command", cmd_name) or registry.why_absent(
            "estimator", cmd_name
        )
        hint = hint or suggest(cmd_name, self.list_commands(ctx)) + registry.failed_to_load()
        raise click.UsageError(printable(f"no such command {cmd_name!r}; {hint}"), ctx)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        from alchemcore import registry

        rows: dict[str, list[tuple[str, str]]] = {"Commands": [], "Estimators": []}
        for name in self.list_commands(ctx):
            command = self.get_command(ctx, name)
            summary = (command and command.help) or ""
            title = "Estimators" if name in registry.estimators else "Commands"
            rows[title].append((name, summary.strip().partition("\n")[0]))
        for title, own in rows.items():
            with formatter.section(title):
                formatter.write_dl(own or [("none", "")])

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except KeyboardInterrupt:
            click.echo("\nInterrupted.", err=True)
            ctx.exit(130)
        except Exception as error:
            if ctx.params["debug"] or ctx.meta.get("debug"):
                raise
            message = str(error)
            if not isinstance(error, CoreError):
                message = f"unexpected {type(error).__name__}: {error}; --debug shows where"
            click.echo(f"Error: {printable(message)}", err=True)
            ctx.exit(2 if isinstance(error, ConfigError) else 1)


@click.group(
    cls=_Group, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="alchemcore", message="%(prog)s %(version)s")
@click.option("--debug", is_flag=True, help="Show a traceback with an error.")
def cli(debug: bool) -> None:
    """Alchemical free energies, with an error bar and a verdict.

    Exit codes: 0 a result, 1 bad data, 2 bad usage or config, 3 not ok under --strict.
    """
