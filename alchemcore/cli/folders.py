"""The subcommands that find the legs in folders by themselves."""

import os
from collections.abc import Sequence

import click

from alchemcore.cli.flags import Command
from alchemcore.cli.parameters import inputs_argument, parallel_option, paths_table, reverse_option
from alchemcore.cli.terminal import finish, print_finding, progress
from alchemcore.config.template import as_toml
from alchemcore.config.toml import Table
from alchemcore.errors import InputError, OutputError
from alchemcore.io.reading import is_about_clutter
from alchemcore.io.writing import write_atomically
from alchemcore.runner.planning import Plan, analyze_options, plan, reading_options
from alchemcore.text import counted, printable, some

_MOST_LEGS_LISTED = 12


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
        paths = paths_table(inputs, reverse)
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
    command = Command(
        "analyze", text, action, inputs_argument(), reverse_option(), parallel_option()
    )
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
        paths = paths_table([folder], reverse)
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
    command = Command("init", text, action, click.Argument(["folder"]), reverse_option(), output)
    command.add_groups(reading_options())
    return command
