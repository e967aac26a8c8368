"""Opening what an earlier run saved, and writing it out again."""

import os
from dataclasses import replace
from typing import get_args

from alchemcore._toml import Table
from alchemcore.analysis.options import CheckOptions
from alchemcore.campaign.collect import collect
from alchemcore.config.schema import build_output
from alchemcore.config.settings import Campaign, RunOptions
from alchemcore.data import Finding
from alchemcore.errors import CoreError, InputError
from alchemcore.io.paths import PathLike, natural_key
from alchemcore.results import store
from alchemcore.results.document import read_json
from alchemcore.results.run import Outcome
from alchemcore.results.view import Results, view_of
from alchemcore.runner.outputs import guard_paths, write_outputs
from alchemcore.runner.workers import workers_for
from alchemcore.units import UNIT_LABELS, Unit


def load(path: PathLike) -> Results:
    """Open a saved JSON result, or a folder of stored legs. No input file is needed.

    A JSON result comes back as it was written. Stored legs come back in kT, with their repeats
    averaged; the store holds no sums and no network. Where it holds a leg more than once, the
    latest has the leg's name, and the others are listed as "NAME (earlier 1)" and so on.

    Raises:
        CoreError: There is no such result, or it is damaged. One damaged leg among several is
            only a warning.

    Examples:
        >>> import tempfile, alchemcore
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     first = alchemcore.run("fixtures/atm/run.toml", output={"folder": folder})
        ...     load(folder).result()["provenance"] == first.result()["provenance"]
        True
    """
    path = os.path.expanduser(os.fspath(path))
    if os.path.isdir(path):
        try:
            names = sorted(filter(store.is_entry, os.listdir(path)))
        except OSError as error:
            raise InputError(f"{path}: cannot be listed: {error.strerror}") from error
        if not names:
            raise InputError(f"{path}: holds no stored legs; `--output-folder` writes them")
        return _load_entries([os.path.join(path, name) for name in names])
    if store.is_entry(os.path.basename(path)):
        return _load_entries([path])
    return read_json(path)


def _load_entries(paths: list[str]) -> Results:
    entries, errors = [], {}
    for path in paths:
        try:
            entries.append(store.read_entry(path))
        except CoreError as error:
            errors[path] = error
    if not entries:
        raise errors[paths[0]]
    notes = [
        Finding("file-unreadable", f"{error}; it was left out", place=path)
        for path, error in errors.items()
    ]
    outcomes = _named_apart(entries, notes)
    outcomes += _never_stored(entries)
    outcomes.sort(key=lambda outcome: natural_key(f"{outcome.leg} {outcome.repeat or ''}"))
    campaign = Campaign(CheckOptions().false_alarm_rate)
    return view_of(collect(outcomes, campaign, notes, {}), "kt")


def _never_stored(entries: list[store.StoredJob]) -> list[Outcome]:
    """The repeats that the latest run of each leg was to have, and that left no entry."""
    latest = {entry.outcome.leg: entry for entry in sorted(entries, key=lambda e: e.written)}
    stored = {(entry.outcome.leg, entry.outcome.repeat) for entry in entries}
    error = InputError("it is not among the stored legs, so it failed or did not finish")
    return [
        Outcome(leg, repeat, (), None, error)
        for leg, entry in latest.items()
        for repeat in entry.all_repeats
        if (leg, repeat) not in stored
    ]


def _named_apart(entries: list[store.StoredJob], notes: list[Finding]) -> list[Outcome]:
    """Reruns leave their old entries behind. Those must not pass for further repeats."""
    taken: dict[str, set[str | None]] = {}  # the repeats that each name has so far
    outcomes = []
    for entry in sorted(entries, key=lambda entry: -entry.written):
        outcome, name, age = entry.outcome, entry.outcome.leg, 0
        while name in taken and not _is_further_repeat(outcome.repeat, taken[name]):
            age += 1
            name = f"{outcome.leg} (earlier {age})"
        if age and name not in taken:
            message = (
                f"{outcome.leg} was stored more than once, from other files, settings or versions; "
                f"the latest has its name, and an older one is listed as {name!r}"
            )
            notes.append(Finding("stored-again", message, "info", name))
        taken.setdefault(name, set()).add(outcome.repeat)
        outcomes.append(outcome._replace(leg=name))
    return outcomes


def _is_further_repeat(repeat: str | None, known: set[str | None]) -> bool:
    return repeat is not None and repeat not in known and None not in known


def show(path: str, table: Table) -> Results:
    """`table` holds `[output]`. Without `units` there, a result keeps the unit it was saved in."""
    output = build_output(table, os.getcwd())
    saved = load(path)
    guard_paths(output, _files_of(os.path.expanduser(path)))
    run = saved.typed
    given = table.get("output")
    if run.results and not (isinstance(given, dict) and "units" in given):
        unit = next(unit for unit in get_args(Unit) if UNIT_LABELS[unit] == run.results[0].units)
        output = replace(output, units=unit)
    return write_outputs(run, output, saved.single, workers_for(RunOptions(), {}, True), {}, table)


def _files_of(path: str) -> list[str]:
    if not os.path.isdir(path):
        return [path]
    return [os.path.join(path, name) for name in os.listdir(path) if store.is_entry(name)]
