"""The arguments and flags that several commands have, and that are no key of a TOML file."""

from collections.abc import Sequence

import click


def inputs_argument() -> click.Argument:
    return click.Argument(["inputs"], nargs=-1)


def reverse_option() -> click.Option:
    text = "Switches that run backwards and do not say so: all paths up to the next flag."
    return click.Option(["--reverse"], multiple=True, metavar="PATH...", help=text)


def parallel_option() -> click.Option:
    text = "Use a worker process for each core, unless --jobs gives their number."
    return click.Option(["--parallel"], is_flag=True, help=text)


def paths_table(inputs: Sequence[str], reverse: Sequence[str]) -> dict[str, list[str]]:
    if not inputs:
        message = "no INPUTS: give files, globs or folders"
        if reverse:
            message += "; they go before --reverse, which takes every path after it"
        raise click.UsageError(message)
    if "" in reverse:  # a bare --reverse stands for all the inputs
        return {"inputs": [], "reverse": [*inputs, *filter(None, reverse)]}
    return {"inputs": list(inputs), "reverse": list(reverse)}
