"""Checks of layouts, corrections, combiners, commands and executors."""

import functools
import os
import tempfile
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from alchemcore._tasks import Task
from alchemcore.config.schema import build_config
from alchemcore.errors import CoreError
from alchemcore.hookspecs import Combiner, Command, Correction, Executor, Layout, Reply
from alchemcore.io.paths import PathLike
from alchemcore.io.request import Request
from alchemcore.io.survey import survey_of
from alchemcore.options import build_options
from alchemcore.testing._probe import offering, run_probe
from alchemcore.testing._requiring import check_shape, require, trying

Table = Mapping[str, object]


def check_layout(
    layout: Layout[Any], inputs: Iterable[PathLike] = (), temperature_k: float | None = None
) -> None:
    """It must pass over a foreign folder. In `inputs` it must find what can be run as TOML."""
    check_shape("layout", layout)
    options: object = build_options(layout.Options, {})
    with tempfile.TemporaryDirectory() as folder, trying(layout, "on a folder of another layout"):
        with open(os.path.join(folder, "README"), "w") as stream:
            stream.write("Dear colleague,\n")
        survey = survey_of([folder], [], Request.build())
        found = layout.recognise(survey, options)
        require(not (found and found.legs), layout, "finds a leg in a folder that holds no data")
        screening = layout.screen(survey.files)
        require(screening is None or not screening.findings, layout, "rings on a README")
    if paths := [os.fspath(path) for path in inputs]:
        with trying(layout, "on valid files"):
            request = Request.build(None, {}, temperature_k)
            found = layout.recognise(survey_of(paths, [], request), options)
            if found and found.legs:
                build_config(tomllib.loads(found.to_toml(os.getcwd())), os.getcwd())


def check_correction(correction: Correction[Any], table: Table | None = None) -> None:
    """With this valid `table`, it must add a finite term to a sum."""
    check_shape("correction", correction)
    sums = {"whole": {correction.name: table or {}}}
    with trying(correction, "on a valid table"):
        run = run_probe(offering("correction", correction), combine=sums).typed
    faults = [failure.message for failure in run.failures if failure.combination == "whole"]
    require(not faults, correction, f"gave no term: {faults}")


def check_combiner(combiner: Combiner[Any], table: Table | None = None) -> None:
    """With this valid `table`, it must cope with the legs "found" and "lost", which fails."""
    check_shape("combiner", combiner)
    with trying(combiner, "on a valid table"):
        run = run_probe(offering("combiner", combiner), **{combiner.name: table or {}}).typed
    faults = [failure.message for failure in run.failures if failure.combination == combiner.name]
    require(not faults, combiner, f"failed: {faults}")


def check_command(command: Command[Any], paths: Sequence[PathLike] = ()) -> None:
    """It must give text for valid `paths`, and a `CoreError` or text for one that is missing."""
    check_shape("command", command)
    require(type(command).__doc__, command, "needs a docstring, which is its help")
    options: object = build_options(command.Options, {})
    with (
        tempfile.TemporaryDirectory() as folder,
        trying(command, "on a missing path", (CoreError,)),
    ):
        command.run([os.path.join(folder, "missing")], options)
    if paths:
        with trying(command, "on valid paths"):
            reply = command.run([os.fspath(path) for path in paths], options)
        require(isinstance(reply, str | Reply), command, "did not return text or a Reply")


def check_executor(executor: Executor[Any], table: Table | None = None) -> None:
    """With the options in `table`, it must give the result of each task once."""
    check_shape("executor", executor)
    tasks = [Task(number, functools.partial(pow, number, 2)) for number in range(5)]
    with trying(executor, "on five small tasks"):
        results: list[Any] = list(
            executor.map(tasks, 2, build_options(executor.Options, table or {}))
        )
        is_right = sorted(results) == [task() for task in tasks]
    require(is_right, executor, "did not give each task's result once")
