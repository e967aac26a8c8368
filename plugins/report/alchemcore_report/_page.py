"""Laying out the page."""

import functools
import json
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from typing import NamedTuple

import jinja2

from alchemcore import DataWarning, __version__
from alchemcore.data import format_lambda
from alchemcore.results import EstimatorResult, LegSummary, Provenance, RunResult
from alchemcore.text import concentration, printable, with_error
from alchemcore_report._pictures import Picture, cycle_pictures, network_pictures, run_pictures

_MOST_RUNS_DRAWN = 8
_WORST_FIRST = {"unreliable": 0, "caution": 1, "ok": 2, "info": 3}


class _DrawnRun(NamedTuple):
    best: EstimatorResult
    pictures: list[Picture]


@dataclass
class _Leg:
    """A leg's part of the page. The recommended result is first."""

    summary: LegSummary
    results: list[EstimatorResult]
    drawn: list[_DrawnRun] = field(default_factory=list)

    @property
    def best(self) -> EstimatorResult | None:
        return self.results[0] if self.results else None

    @property
    def all_drawn(self) -> bool:
        return len(self.drawn) == len(self.runs)

    @property
    def staged(self) -> list[EstimatorResult]:
        """The results whose stages are those of the recommended one."""
        ends = [
            [(stage.from_lambda, stage.to_lambda) for stage in result.stages]
            for result in self.results
        ]
        return [result for k, result in enumerate(self.results) if ends[k] == ends[0]]

    @property
    def runs(self) -> list[list[EstimatorResult]]:
        """The results of each repeat."""
        by_repeat: dict[str | None, list[EstimatorResult]] = {}
        for result in self.results:
            for run in result.repeats or [result]:
                by_repeat.setdefault(run.repeat, []).append(run)
        return list(by_repeat.values())


def _legs(run: RunResult) -> list[_Leg]:
    legs, by_leg = [], run.by_leg()
    for summary in run.legs:
        results = list(by_leg[summary.name].values())
        results.sort(key=lambda result: result.estimator != summary.recommended)
        legs.append(_Leg(summary, results))
    return legs


def _is_named(pattern: str, leg: str, repeat: str | None) -> bool:
    """Only `*` is special in the pattern, since square brackets enclose a repeat."""
    names = [leg] if repeat is None else [leg, f"{leg} [{repeat}]"]
    expression = ".*".join(re.escape(part) for part in pattern.strip().split("*"))
    return pattern == "all" or any(re.fullmatch(expression, name) for name in names)


def _draw_runs(legs: Sequence[_Leg], wanted: Sequence[str]) -> list[str]:
    """Draw the runs that are `wanted`, or else the worst. Returns the names that fit no run."""
    runs = [(leg, results) for leg in legs for results in leg.runs]
    chosen: set[int] = set()
    unknown = []
    for pattern in wanted:
        named = {
            number
            for number, (leg, results) in enumerate(runs)
            if _is_named(pattern, leg.summary.name, results[0].repeat)
        }
        chosen |= named
        if not named:
            unknown.append(pattern)
    if not chosen:
        badness = [
            (_WORST_FIRST[leg.summary.verdict], _WORST_FIRST[results[0].verdict])
            for leg, results in runs
        ]
        chosen = set(sorted(range(len(runs)), key=badness.__getitem__)[:_MOST_RUNS_DRAWN])
    drawn = [runs[number] for number in sorted(chosen)]
    pictures = run_pictures([results for _, results in drawn])
    for (leg, results), of_run in zip(drawn, pictures, strict=True):
        leg.drawn.append(_DrawnRun(results[0], of_run))
    return unknown


def _settings(provenance: Provenance) -> dict[str, object]:
    """What all estimators of a leg have in their provenance, but for the files."""
    return {
        "temperature_k": provenance.temperature_k,
        **provenance.prep,
        "u_nk_observable": provenance.u_nk_observable,
        "windows": provenance.windows,
        "samples_in": provenance.samples_in,
        "samples_after_burnin": provenance.samples_after_burnin,
        "samples_kept": provenance.samples_kept,
        "version": provenance.version,
        "plugins": provenance.plugins,
        "parsers": provenance.parsers,
    }


def _shown(value: object) -> object:
    return printable(value) if type(value) is str else value


@functools.cache
def page_template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        value=lambda result: with_error(result.delta_f, result.uncertainty),
        with_error=with_error,
        concentration=concentration,
        number=lambda value, form=".2f": "n/a" if value is None else format(value, form),
        state=lambda value: "" if value is None else format_lambda(value),
        setting=lambda value: value if isinstance(value, str) else json.dumps(value),
        settings=_settings,
    )
    template = files("alchemcore_report").joinpath("page.html.jinja").read_text(encoding="utf-8")
    return environment.from_string(template)


def render(run: RunResult, figures: Sequence[str] = ()) -> str:
    legs = _legs(run)
    unknown = _draw_runs(legs, figures)
    for name in unknown:
        message = f"figures were asked for {name!r}, but no run with a result has that name"
        warnings.warn(f"[option-unused] {message}", DataWarning, stacklevel=1)
    return page_template().render(
        results=run,
        legs=legs,
        warnings=sorted(run.warnings, key=lambda warning: _WORST_FIRST[warning.finding.severity]),
        answers=[best for best, *_ in run.answers().values()],
        cycle_pictures=cycle_pictures(run),
        network=run.network,
        network_pictures=network_pictures(run.network) if run.network else [],
        undrawn=sum(len(leg.runs) - len(leg.drawn) for leg in legs),
        unknown=unknown,
        by_name=len(unknown) < len(figures),
        version=__version__,
    )
