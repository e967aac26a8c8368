"""Running a config from the command line: progress, warnings, the result and the exit code."""

import itertools
import sys
import time
from collections.abc import Iterable, Iterator
from typing import Any

import click

from alchemcore.data import Finding
from alchemcore.runner.settings import Config
from alchemcore.text import printable

_QUIET_SECONDS = 0.5
# Doubts about an estimator that was not asked for are shown beside its result, and only there.
_SHOWN_BESIDE = (
    "equilibration-long",
    "few-samples",
    "not-converged",
    "overlap-unavailable",
    "poor-overlap",
    "quadrature-error",
)


def _progress(items: Iterable[Any], length: int, label: str) -> Iterator[Any]:
    """A bar on stderr, if that is a terminal, once the work has proved long."""
    start, rest = time.monotonic(), iter(items)
    for done, item in enumerate(rest, 1):
        if sys.stderr.isatty() and time.monotonic() - start > _QUIET_SECONDS and done < length:
            with click.progressbar(
                length=length, label=label, file=sys.stderr, show_pos=True
            ) as bar:
                bar.update(done - 1)
                for later in itertools.chain([item], rest):
                    bar.update(1)
                    yield later
            return
        yield item


def finish(config: Config, single: bool = False, notes: Iterable[Finding] = ()) -> None:
    from alchemcore.runner.running import execute, render

    results = execute(config, automatic=True, progress=_progress, single=single, notes=notes)
    text = None if config.output.path else render(results, config.output.format)
    recommended = {leg["name"]: leg["recommended"] for leg in results.legs}
    for warning in results.warnings:
        aside = warning.get("estimator") not in (None, recommended.get(warning["leg"]))
        if aside and warning["severity"] == "info" and warning["code"] in _SHOWN_BESIDE:
            continue
        where = [warning["leg"]] * (len(results.legs) > 1) + [warning.get("repeat")]
        prefix = "".join(f"{part}: " for part in where if part)
        level = "note" if warning["severity"] == "info" else "warning"
        click.echo(printable(f"{level} [{warning['code']}] {prefix}{warning['message']}"), err=True)
    if config.output.folder:
        reused = sum(leg["reused"] for leg in results.legs)
        click.echo(
            f"{reused} of {len(results.legs)} legs were reused from the output folder.", err=True
        )
    if text is not None:
        click.echo(text, nl=False)
    if results.failures:
        click.get_current_context().exit(1)
    if config.run.strict and results.verdict != "ok":
        click.get_current_context().exit(3)
