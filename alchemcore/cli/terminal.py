"""Running a config from the command line: progress, warnings, the result and the exit code."""

import shutil
import sys
import warnings
from collections.abc import Mapping
from contextlib import AbstractContextManager

import click

from alchemcore import registry
from alchemcore._toml import Table
from alchemcore.config.settings import Config
from alchemcore.errors import DataWarning
from alchemcore.hookspecs import Reply
from alchemcore.progress import shown_by
from alchemcore.results import RunResult, RunWarning
from alchemcore.results.view import Results
from alchemcore.runner.outputs import render
from alchemcore.runner.run import execute
from alchemcore.runner.saved import show
from alchemcore.text import printable

_CLEAR_LINE = "\r\x1b[K"


def progress() -> AbstractContextManager[None]:
    """One line on stderr, if that is a terminal."""

    def draw(line: str) -> None:
        width = shutil.get_terminal_size().columns - 1
        click.echo(_CLEAR_LINE + printable(line)[:width], nl=False, err=True)

    return shown_by(draw if sys.stderr.isatty() else None)


def finish(
    config: Config,
    single: bool = False,
    flags: Mapping[str, str] | None = None,
) -> None:
    with warnings.catch_warnings(record=True) as raised, progress():
        warnings.simplefilter("always", DataWarning)  # how a writer reports what it left out
        results = execute(config, automatic=True, single=single, flags=flags)
        with registry.isolated(disable=config.settings.disabled):
            text = _for_stdout(results)
    _print_all(results, text, raised)
    if results.output["folder"]:
        reused = sum(leg.reused for leg in results.typed.legs)
        click.echo(
            f"{reused} of {len(results.legs)} legs were reused from the output folder.", err=True
        )
    _exit(results, config.run.strict)


def show_saved(path: str, table: Table) -> None:
    with warnings.catch_warnings(record=True) as raised, progress():
        warnings.simplefilter("always", DataWarning)
        results = show(path, table)
        text = _for_stdout(results)
    _print_all(results, text, raised)
    _exit(results, bool(table.get("strict")))


def _for_stdout(results: Results) -> str | bytes | None:
    """The screen follows the terminal's encoding. A file format is UTF-8, whatever the locale."""
    if results.output["path"]:
        return None
    text = render(results, results.output["format"])
    return text if results.output["format"] == "text" else text.encode("utf-8", "backslashreplace")


def _print_all(
    results: Results, text: str | bytes | None, raised: list[warnings.WarningMessage]
) -> None:
    """The answer comes first, and then the warnings in full."""
    if text is not None:
        click.echo(text, nl=False)
    _print_warnings(results.typed, bool(results.output.get("verbose")))
    for message in dict.fromkeys(str(warning.message) for warning in raised):
        click.echo(printable(f"note {message}"), err=True)


def _exit(results: Results, strict: bool) -> None:
    if results.failures:
        click.get_current_context().exit(1)
    if strict and results.verdict != "ok":
        click.get_current_context().exit(3)


def _print_warnings(run: RunResult, verbose: bool) -> None:
    """As the writer `text` lays them out; without that, one by one."""
    lines = [f"{w.finding.severity} [{w.finding.code}] {w.finding.text}" for w in run.warnings]
    if lay_out := getattr(registry.writers.get("text"), "warnings", None):
        lines = lay_out(run, verbose)
    for line in lines:
        click.echo(printable(line), err=True)


def print_lines(text: str, err: bool = False) -> None:
    """Text that may quote users' names, which must not act as a terminal's commands."""
    for line in text.splitlines():
        click.echo(printable(line), err=err)


def print_reply(reply: Reply) -> None:
    print_lines(reply.aside, err=True)
    warnings = tuple(RunWarning(finding=finding) for finding in reply.findings)
    _print_warnings(RunResult(results=(), warnings=warnings), verbose=False)
    print_lines(reply.text)
