"""From what the user gives to the finished results, and from those to a `Plan`."""

import os
import re
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import alchemcore as ac
from alchemcore.config import options_among
from alchemcore_planner._making import make_plan
from alchemcore_planner._options import PlanOptions
from alchemcore_planner._plan import Plan

_STORED_LEG = re.compile(r"[0-9a-f]{64}\.json")


def plan_from(inputs: Any, given: Mapping[str, Any]) -> Plan:
    keywords = dict(given)
    own = {
        field.name: keywords.pop(field.name) for field in fields(PlanOptions) if field.name in given
    }
    if own.get("budget") is not None:
        own["budget"] = str(own["budget"])
    if isinstance(own.get("cost"), Mapping):
        own["cost"] = tuple(f"{name}={cost}" for name, cost in own["cost"].items())
    if own.get("report") is not None:
        own["report"] = os.fspath(own["report"])
    options = options_among(PlanOptions, {k: v for k, v in own.items() if v is not None}, (), "")
    target = keywords.pop("target_error", None)
    if target is not None and (options.budget or not target > 0):
        raise ac.ConfigError("--target-error: give one that is more than 0, and no --budget")

    results = _results_of(inputs, keywords)
    run = results.typed.in_units("kt")
    temperature_k = run.results[0].temperature_k if run.results else 300.0
    kt = ac.thermal_energy(temperature_k, options.output_units)
    plan = Plan(make_plan(run, options, target and target / kt), options, results, kt)
    if options.report:
        plan.write_report(options.report)
    return plan


def _results_of(inputs: Any, keywords: dict[str, Any]) -> ac.Results:
    if isinstance(inputs, ac.Results):
        _refuse_flags(keywords, "finished results")
        return inputs
    paths = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    path = os.fspath(paths[0]) if len(paths) == 1 else ""
    if path.lower().endswith(".toml"):
        _refuse_flags(keywords, "a TOML file, which has its own keys")
        # Planning must not overwrite what that file's own run has written.
        return ac.run(path, output={"path": None, "report": None, "format": "json"})
    if _is_saved(path):
        _refuse_flags(keywords, "a saved result")
        return ac.load(path)
    return ac.analyze(paths, **keywords)


def _refuse_flags(keywords: Mapping[str, Any], what: str) -> None:
    for key in keywords:
        raise ac.ConfigError(f"--{key.replace('_', '-')}: does not apply to {what}")


def _is_saved(path: str) -> bool:
    """Engines write JSON too, so the name alone does not tell."""
    try:
        if os.path.isdir(path):
            names = os.listdir(path)
            return bool(names) and all(map(_STORED_LEG.fullmatch, names))
        with open(path, "rb") as stream:
            return bool(re.match(rb'(?s)\W*\{.{0,200}"schema_version"', stream.read(400)))
    except OSError:
        return False  # `analyze` says what is wrong with it
