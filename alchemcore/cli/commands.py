"""The subcommands. Each builds a table as a TOML file would give it, and calls the runner."""

import os
from collections.abc import Sequence
from typing import Any

import click

from alchemcore import hookspecs, registry
from alchemcore._plugins.contract import summary_of
from alchemcore._plugins.faults import blame, expect
from alchemcore._toml import Table, merged
from alchemcore.analysis.options import AnalysisOptions
from alchemcore.analysis.path_ranges import RANGE_KEYS
from alchemcore.cli.arguments import inputs_argument, parallel_option, paths_table, reverse_option
from alchemcore.cli.flags import Command
from alchemcore.cli.terminal import finish, print_lines, print_reply, progress, show_saved
from alchemcore.config.flag_names import parser_groups
from alchemcore.config.impossible_options import why_never
from alchemcore.config.keys import keys_of, table_at
from alchemcore.config.schema import build_config, load_config
from alchemcore.config.settings import InputOptions, OutputOptions, RunOptions
from alchemcore.io.file_cache import keeping_parsed_files
from alchemcore.options import build_options
from alchemcore.prep.leg import PrepOptions
from alchemcore.runner.discover import analyze_options, discover, reading_options
from alchemcore.runner.keywords import keywords_of


def estimator_command(cls: type[hookspecs.Estimator[object]]) -> Command:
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
    def action(table: Table, inputs: Sequence[str], reverse: Sequence[str]) -> None:
        paths, here = paths_table(inputs, reverse), os.getcwd()
        with keeping_parsed_files():
            with progress():
                project = discover(table, paths["inputs"], paths["reverse"])
            config = build_config(project.to_table(here), here)
            if config.output.verbose:
                print_lines("\n".join(project.outline(here)), err=True)
            finish(config, flags=command.flag_names())

    text = (
        "From folders to an answer and a verdict, with no options.\n\nFinds the legs, drops each "
        "one's unequilibrated start, and runs every estimator that the data allow, with "
        "correlated error bars. --no-common-start keeps the start."
    )
    command = Command(
        "analyze", text, action, inputs_argument(), reverse_option(), parallel_option()
    )
    command.add_groups(analyze_options())
    return command


def plugin_command(own: hookspecs.Command[Any]) -> Command:
    """The command line's side of a command that a plugin gives."""

    def action(table: Table, paths: Sequence[str], reverse: Sequence[str] = ()) -> None:
        own_table = table_at(table.get("commands", {}), "commands").get(own.name, {})
        options: object = build_options(own.Options, table_at(own_table, own.name))
        keywords = keywords_of(table)
        if "" in reverse:  # a bare --reverse stands for all the inputs
            keywords["reverse"] = True
        elif reverse:
            keywords["reverse"] = reverse
        who = f"the command {own.name!r}"
        with blame(who), progress():
            reply = own.run(list(paths), options, **keywords)
        if isinstance(reply, str):
            reply = hookspecs.Reply(reply)
        expect(reply, hookspecs.Reply, who)
        print_reply(reply)

    paths = click.Argument(["paths"], nargs=-1, metavar=own.arguments)
    command = Command(own.name, own.__doc__ or "", action, paths)
    command.add(own.Options, ("commands", own.name))
    if own.borrows:
        command.params.append(reverse_option())
        groups = reading_options() if own.borrows == "reading" else analyze_options()
        command.add_groups(group for group in groups if group.cls is not OutputOptions)
    return command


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


BUILT_IN = {
    "analyze": analyze_command,
    "run": run_command,
    "show": show_command,
    "plugins": plugins_command,
}
