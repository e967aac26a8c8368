"""The subcommands. Each builds a table as a TOML file would give it, and calls the runner."""

import os
from collections.abc import Sequence

import click

from alchemcore import registry
from alchemcore._plugins.contract import summary_of
from alchemcore.analysis.options import AnalysisOptions
from alchemcore.analysis.ranges import RANGE_KEYS
from alchemcore.cli.flags import Command
from alchemcore.cli.terminal import finish, print_finding, progress, show_saved
from alchemcore.config.building import build_config, load_config
from alchemcore.config.keys import keys_of, merged
from alchemcore.config.names import parser_groups
from alchemcore.config.scope import why_never
from alchemcore.config.settings import InputOptions, OutputOptions, RunOptions
from alchemcore.config.template import as_toml
from alchemcore.config.toml import Table
from alchemcore.errors import InputError, OutputError
from alchemcore.hookspecs import Estimator
from alchemcore.io.reading import is_about_clutter
from alchemcore.io.writing import write_atomically
from alchemcore.prep.leg import PrepOptions
from alchemcore.runner.planning import Plan, analyze_options, plan, reading_options
from alchemcore.text import counted, printable, some

_MOST_LEGS_LISTED = 12


def _inputs() -> click.Argument:
    return click.Argument(["inputs"], nargs=-1)


def _reverse() -> click.Option:
    text = "Switches that run backwards and do not say so: all paths up to the next flag."
    return click.Option(["--reverse"], multiple=True, metavar="PATH...", help=text)


def _parallel() -> click.Option:
    text = "Use a worker process for each core, unless --jobs gives their number."
    return click.Option(["--parallel"], is_flag=True, help=text)


def _paths(inputs: Sequence[str], reverse: Sequence[str]) -> dict[str, list[str]]:
    if not inputs:
        message = "no INPUTS: give files, globs or folders"
        if reverse:
            message += "; they go before --reverse, which takes every path after it"
        raise click.UsageError(message)
    if "" in reverse:  # a bare --reverse stands for all the inputs
        return {"inputs": [], "reverse": [*inputs, *filter(None, reverse)]}
    return {"inputs": list(inputs), "reverse": list(reverse)}


def estimator_command(cls: type[Estimator[object]]) -> Command:
    def action(table: Table, inputs: Sequence[str], reverse: Sequence[str] = ()) -> None:
        table = merged({**_paths(inputs, reverse), "estimators": {cls.name: {}}}, table)
        finish(build_config(table, os.getcwd()), single=True, flags=command.flag_names())

    command = Command(cls.name, summary_of(cls), action, _inputs(), _parallel())
    if cls.takes == "switches":
        command.params.append(_reverse())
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
        _parallel(),
    )
    command.add(OutputOptions, ("output",))
    command.add(RunOptions)
    command.add(AnalysisOptions, ("analysis",))
    command.add(InputOptions, only=RANGE_KEYS)
    return command


def _list_legs(planned: Plan) -> None:
    legs = planned.grouping.legs
    click.echo(f"Found {counted(len(legs), 'leg')}:", err=True)
    for name, leg in list(legs.items())[:_MOST_LEGS_LISTED]:
        paths_of_leg = leg.get("inputs") or leg["reverse"]
        click.echo(printable(f"  {name}: {some(paths_of_leg, 3)}"), err=True)
    if len(legs) > _MOST_LEGS_LISTED:
        click.echo(f"  and {len(legs) - _MOST_LEGS_LISTED:,} more", err=True)


def analyze_command() -> Command:
    def action(table: Table, inputs: Sequence[str], reverse: Sequence[str]) -> None:
        paths = _paths(inputs, reverse)
        with progress():
            planned = plan(table, paths["inputs"], paths["reverse"], os.getcwd())
        config = planned.config()
        if config.output.verbose:
            _list_legs(planned)
        finish(config, grouping=planned.grouping, flags=command.flag_names())

    text = (
        "From folders to an answer and a verdict, with no options.\n\nFinds the legs, drops each "
        "one's unequilibrated start, and runs every estimator that the data allow, with "
        "correlated error bars."
    )
    command = Command("analyze", text, action, _inputs(), _reverse(), _parallel())
    command.add_groups(analyze_options())
    return command


def init_command() -> Command:
    def action(table: Table, folder: str, reverse: Sequence[str], output: str | None) -> None:
        if not os.path.isdir(folder):
            raise InputError(f"{folder}: no such folder")
        path = output or os.path.join(folder, "run.toml")
        if os.path.lexists(path):
            raise OutputError(f"{path}: exists already, and is left as it is; see --output")
        base = os.path.dirname(os.path.abspath(path))
        paths = _paths([folder], reverse)
        with progress():
            planned = plan(table, paths["inputs"], paths["reverse"], base)
        _list_legs(planned)
        for note in planned.grouping.notes:  # the file has no place for them
            if not is_about_clutter(note):
                print_finding(note, note.text)
        for name, repeats in planned.grouping.repeats.items():
            for leg, why in repeats.left_out.items():
                click.echo(printable(f"{leg} is not among the repeats of {name}: {why}"), err=True)
        write_atomically(path, as_toml(planned.table, planned.grouping.repeats))
        click.echo(printable(f"Wrote {path}. Run it with: alchemcore run {path}"))

    output = click.Option(["--output"], metavar="PATH", help="Write here, not to FOLDER/run.toml.")
    text = "Write FOLDER/run.toml, which does what analyze does. Nothing is overwritten."
    command = Command("init", text, action, click.Argument(["folder"]), _reverse(), output)
    command.add_groups(reading_options())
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


FIXED = {
    "analyze": analyze_command,
    "run": run_command,
    "init": init_command,
    "show": show_command,
    "plugins": plugins_command,
}
