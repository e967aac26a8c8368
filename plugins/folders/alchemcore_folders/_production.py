"""Telling a window's production run from the heating and equilibration that lie beside it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from alchemcore.data import Contents, Finding, Severity
from alchemcore.errors import StateError
from alchemcore.io import InputFile, Parsed, RunProfile
from alchemcore.text import counted, some
from alchemcore_folders._words import Stage, stage_of_file, stages_apart, without_numbers

CHOOSE_OTHERWISE = "to choose otherwise, give only the files that you want, by name or by a glob"
Runs = Mapping[InputFile, RunProfile]


class SetAside(NamedTuple):
    """Why a file is taken for no production run, and whether its name or content says so."""

    reason: str
    certain: bool = True


def runs_of(files: Iterable[Parsed]) -> Runs:
    """Those of the files that hold windows."""
    return {parsed.file: parsed.profile for parsed in files if parsed.profile}


def skip_if_heating(parsed: Parsed) -> Parsed:
    """AMBER's heat.out need not be at the temperature that the user gave. That is no error."""
    if not isinstance(parsed.error, StateError) or parsed.file.named:
        return parsed
    if stage_of_file(parsed.file.name) >= Stage.PRESSURE:
        return parsed
    skipped = Contents(skipped="a run before production, at another temperature")
    return replace(parsed, contents=skipped, error=None)


def find_preparation(runs: Runs) -> dict[InputFile, SetAside]:
    """The runs of one leg that must not be pooled with production, nor stand in for it."""
    by_window: dict[object, dict[InputFile, RunProfile]] = defaultdict(dict)
    for file, run in runs.items():
        by_window[run.window][file] = run

    # First, each window that has several runs keeps those that are like its production run.
    aside: dict[InputFile, SetAside] = {}
    chosen: list[InputFile] = []
    for own in by_window.values():
        if len(own) > 1 and (earlier := _runs_before_production(own)):
            aside.update(earlier)
            chosen += [file for file in own if file not in earlier]
    if not aside and not any(run.preparation for run in runs.values()):
        return {}

    # A window whose production is missing has kept its equilibration so far. The rest of the leg
    # shows that up: w2/nvt.xvg goes, if w1/nvt.xvg went.
    stages = _stages(runs)
    last_stage = min(max(stages.values()), Stage.UNNAMED)
    production_names = {without_numbers(f.name) for f in chosen if stages[f] >= last_stage}
    earlier_names = {without_numbers(file.name): why for file, why in aside.items()}
    for file, run in runs.items():
        if file in aside:
            continue
        name = without_numbers(file.name)
        is_named_early = stages[file] < Stage.PRESSURE <= last_stage
        if run.preparation and is_named_early and not file.named:
            aside[file] = SetAside(run.preparation)
        elif name in earlier_names and name not in production_names:
            aside[file] = earlier_names[name]
    return aside


def _stages(runs: Runs) -> dict[InputFile, Stage]:
    return dict(zip(runs, stages_apart([file.name for file in runs]), strict=True))


def _runs_before_production(runs: Runs) -> dict[InputFile, SetAside]:
    """Of the runs of one window."""
    stages = _stages(runs)
    production_file = _production_run(runs, stages)
    production = runs[production_file]
    aside = {}
    for file, run in runs.items():
        is_named_earlier = stages[file] < stages[production_file]
        condition = _differing_condition(run, production)
        if run.preparation and not production.preparation:
            aside[file] = SetAside(run.preparation)
        elif condition == "temperature" and not is_named_earlier:
            continue  # two legs at two temperatures, which the core refuses as such
        elif condition:
            values = f"{run.conditions[condition]}, against {production.conditions[condition]}"
            reason = f"it differs from production in {condition}: {values}"
            aside[file] = SetAside(reason, certain=is_named_earlier)
        elif is_named_earlier and stages[file] < Stage.UNNAMED and not file.named:
            aside[file] = SetAside("its name marks it as a run before production")
    return aside


def _production_run(runs: Runs, stages: Mapping[InputFile, Stage]) -> InputFile:
    def signs(file: InputFile) -> tuple[bool, Stage, int, float, str]:
        """From the strongest sign of production to the weakest. The name settles a tie."""
        run = runs[file]
        segments = [other for other in runs.values() if not _differing_condition(other, run)]
        duration_ps = sum(segment.duration_ps for segment in segments)
        return not run.preparation, stages[file], run.kinds, duration_ps, file.name

    return max(runs, key=signs)


def _differing_condition(run: RunProfile, other: RunProfile) -> str:
    """The first condition that both state, and in which they differ; else nothing."""
    for condition, value in run.conditions.items():
        if other.conditions.get(condition, value) != value:
            return condition
    return ""


def set_aside_findings(aside: Mapping[InputFile, SetAside]) -> list[Finding]:
    """One for each reason. It is a caution where production had to be guessed."""
    by_reason = defaultdict(list)
    for file, why in aside.items():
        by_reason[why].append(file.name)
    findings = []
    for why, names in by_reason.items():
        message = f"left out {counted(len(names), 'file')}, as {why.reason}: {some(names, 3)}"
        if not why.certain:
            message += "; no name says which run is production, so the fullest or longest was taken"
        severity: Severity = "info" if why.certain else "caution"
        findings.append(Finding("not-production", message, severity, names[0], CHOOSE_OTHERWISE))
    return findings
