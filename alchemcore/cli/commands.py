"""The subcommands. Each builds a table as a TOML file would give it, and calls the runner."""

import os
from collections.abc import Sequence

import click

from alchemcore import registry
from alchemcore._plugins.contract import summary_of
from alchemcore.analysis.options import AnalysisOptions
from alchemcore.analysis.path_ranges import RANGE_KEYS
from alchemcore.cli.flags import Command
from alchemcore.cli.parameters import inputs_argument, parallel_option, paths_table, reverse_option
from alchemcore.cli.terminal import finish, show_saved
from alchemcore.config.building import build_config, load_config
from alchemcore.config.keys import keys_of, merged
from alchemcore.config.names import parser_groups
from alchemcore.config.scope import why_never
from alchemcore.config.settings import InputOptions, OutputOptions, RunOptions
from alchemcore.config.toml import Table
from alchemcore.hookspecs import Estimator
from alchemcore.prep.leg import PrepOptions


def estimator_command(cls: type[Estimator[object]]) -> Command:
    def action(table: Table, inputs: Sequence[str], reverse: Sequence[str] = ()) -> None:
        table = merged({**paths_table(inputs, reverse), "estimators": {cls.name: {}}}, table)
        finish(build_config(table, os.getcwd()), single=True, flags=command.flag_names())

    command = Command(cls.name, summary_of(cls), action, inputs_argument(), parallel_option())
    if cls.takes == "switches":
        command.params.append(reverse_option())
    command.add(InputOptions, only=("parser", "temperature", *RANGE_KEYS))
    if cls.takes not in ("u_nk", "dhdl"):
        for flag in command.flags:
            if flag.spec.name in RANGE_KEYS:
                flag.refuse("only windows along a lambda path have a range of states", hidden=True)
    command.add(PrepOptions, ("prep",))
    command.add(OutputOptions, ("output",))
    timed = registry.kind_of(cls.takes).timed
    command.add(AnalysisOptions, ("analysis",), None if timed else ["target_error"])
    command.add(RunOptions, only=("jobs", "strict"))
    command.add_groups(parser_groups(cls.takes))
    command.add_estimator(cls)
    for flag in command.flags:
        if why := why_never(flag.place, flag.spec, [[cls]]):
            # Parsers' flags stay listed, and so do the checks' for every estimator of series.
            section = flag.place[0]
            flag.refuse(why, hidden=section == "prep" or (section == "checks" and not timed))
    return command


def run_command() -> Command:
    def action(table: Table, file: str) -> None:
        finish(load_config(file, table))

    command = Command(
        "run",
        "Run a TOML file. Flags override its keys.",
        action,
        click.Argument(["file"]),
        parallel_option(),
    )
    command.add(OutputOptions, ("output",))
    command.add(RunOptions)
    command.add(AnalysisOptions, ("analysis",))
    command.add(InputOptions, only=RANGE_KEYS)
    return command


def analyze_command() -> Command:
    from alchemcore.cli import folders

    return folders.analyze_command()


def init_command() -> Command:
    from alchemcore.cli import folders

    return folders.init_command()


def show_command() -> Command:
    def action(table: Table, path: str) -> None:
        show_saved(path, table)

    text = (
        "Print or convert a saved result, or make a report from it.\n\nPATH is a JSON result or a "
        "folder of stored legs. No input file is needed. The unit stays as it was saved, unless "
        "--output-units is given."
    )
    command = Command("show", text, action, click.Argument(["path"]))
    command.add(
        OutputOptions, ("output",), [key for key in keys_of(OutputOptions) if key != "folder"]
    )
    command.add(RunOptions, only=["strict"])
    return command


def plugins_command() -> Command:
    def action(table: Table, output_format: str, json: bool) -> None:
        from alchemcore.cli.listing import as_json, as_text

        click.echo(as_json() if json or output_format == "json" else as_text())

    formats = click.Choice(["text", "json"], case_sensitive=False)
    return Command(
        "plugins",
        "List what each plugin provides, and the plugins that failed to load.",
        action,
        click.Option(["--output-format"], type=formats, default="text", help="The output format."),
        click.Option(["--json"], is_flag=True, help="Short for --output-format json."),
    )


FIXED = {
    "analyze": analyze_command,
    "run": run_command,
    "init": init_command,
    "show": show_command,
    "plugins": plugins_command,
}
