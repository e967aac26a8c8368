"""From the outcomes of all jobs to `Results`: repeats, warnings, units and the verdict."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from alchemcore import registry
from alchemcore.analysis.checks import CheckOptions, graded
from alchemcore.analysis.repeats import mean_of_repeats
from alchemcore.data import Finding, same_temperature, verdict_of
from alchemcore.runner.execution import Outcome
from alchemcore.runner.payload import energy, plain
from alchemcore.runner.results import SCHEMA_VERSION, Record, Results
from alchemcore.runner.settings import Config, Job
from alchemcore.text import some, with_error
from alchemcore.units import UNIT_LABELS, thermal_energy

_SEVERITIES = ("info", "caution", "unreliable")
_COUNTS = ("samples_in", "samples_after_burnin", "samples_kept")


def verdict(warnings: Iterable[Record]) -> str:
    return verdict_of(Finding("", "", warning["severity"]) for warning in warnings)


def in_units(record: Record, temperature_k: float, unit: str) -> Record:
    scale = thermal_energy(temperature_k, unit)
    converted: Record = plain(record, lambda value: float(value) * scale)
    for one in (converted, *converted.get("repeats", ())):
        one["units"] = UNIT_LABELS[unit]
    return converted


def collect(config: Config, outcomes: Sequence[Outcome], notes: Iterable[Finding] = ()) -> Results:
    by_leg: dict[str, list[tuple[Job, Outcome]]] = defaultdict(list)
    for job, outcome in zip(config.jobs, outcomes, strict=True):
        by_leg[job.leg].append((job, outcome))
    warnings = [{**note._asdict(), "leg": None} for note in notes]
    warnings += [
        {
            **Finding("plugin-failed", f"{name} did not load: {why}", "info", name)._asdict(),
            "leg": None,
        }
        for name, why in registry.failures().items()
    ]
    legs, results, failures = [], [], []
    for name, runs in by_leg.items():
        leg = _Leg(name, runs, config.settings.checks)
        legs.append(leg.record())
        results += leg.results
        failures += leg.failures
        warnings += leg.warnings
    combined, network = [], None
    if config.combinations or config.network:
        from alchemcore.runner.combining import Campaign

        campaign = Campaign(config, results, legs)
        combined, network = campaign.combined(), campaign.network()
        failures += campaign.failures
        warnings += campaign.warnings
    for index, result in enumerate(results):
        results[index] = in_units(
            result, result["provenance"]["temperature_k"], config.output.units
        )
    return Results(results, combined, network, legs, failures, warnings, verdict(warnings))


class _Leg:
    def __init__(self, name: str, runs: list[tuple[Job, Outcome]], limits: CheckOptions) -> None:
        self.name, self.runs, self.limits = name, runs, limits
        self.failures: list[Record] = []
        self.found: dict[tuple[Any, ...], Record] = {}
        self.done = [(job, outcome.summary) for job, outcome in runs if outcome.summary]
        by_estimator = defaultdict(list)
        for job, outcome in runs:
            if outcome.error:
                self.fail(job.repeat, None, str(outcome.error))
        for job, summary in self.done:
            for estimator, message in summary["failed"].items():
                self.fail(job.repeat, estimator, message)
            for result in summary["results"]:
                result = self.finish(job, dict(result))
                by_estimator[result["provenance"]["estimator"]].append((job, result))
        # A mean over fewer repeats than were asked for would pass for the whole.
        whole = [group for group in by_estimator.values() if len(group) == len(runs)]
        means = [self.mean(group, index == 0) for index, group in enumerate(whole)]
        self.results = [{"leg": name, **mean} for mean in means if mean]
        if not self.results and not self.failures:
            self.fail(None, None, "no estimator gave a result for every repeat")

    def note(
        self, repeat: str | None, warning: Record, estimator: str | None = None, counts: bool = True
    ) -> None:
        """Estimators that find one fault at one place give one warning."""
        same = warning["place"] if estimator and warning["place"] else warning["message"]
        key: tuple[Any, ...] = (
            repeat,
            warning["code"],
            same if warning["code"] != "correlated-samples" else "",
        )
        if not counts:
            warning = {
                **warning,
                "severity": "info",
                "message": f"{estimator}: {warning['message']}",
            }
        known = self.found.get(key)
        if known and known["estimator"] == estimator and known["message"] != warning["message"]:
            key, known = (*key, warning["message"]), self.found.get((*key, warning["message"]))
        if not known or _SEVERITIES.index(warning["severity"]) > _SEVERITIES.index(
            known["severity"]
        ):
            self.found[key] = {
                **warning,
                "leg": self.name,
                "repeat": repeat,
                "estimator": estimator,
            }

    def fail(self, repeat: str | None, estimator: str | None, message: str) -> None:
        self.failures.append(
            {"leg": self.name, "repeat": repeat, "estimator": estimator, "message": message}
        )
        code, who = ("estimator-failed", f"{estimator}: ") if estimator else ("leg-failed", "")
        self.note(repeat, Finding(code, who + message, "unreliable")._asdict())

    def finish(self, job: Job, result: Record) -> Record:
        counts = result.pop("counts")
        for warning in result["warnings"]:
            self.note(job.repeat, warning, result["provenance"]["estimator"], counts)
        return {"schema_version": SCHEMA_VERSION, **result, "verdict": verdict(result["warnings"])}

    def mean(self, group: list[tuple[Job, Record]], recommended: bool) -> Record | None:
        first = group[0][1]
        if group[0][0].repeat is None:
            return first
        estimator = first["provenance"]["estimator"]
        if fault := _unlike(group):
            self.fail(None, estimator, fault)
            return None
        values = [result["delta_f"] for _, result in group]
        mean = mean_of_repeats(values, [result["uncertainty"] for _, result in group])
        warnings = [warning for _, result in group for warning in result["warnings"]]
        if mean.p_value < self.limits.false_alarm_rate:
            listed = some(with_error(r["delta_f"], r["uncertainty"]) for _, r in group)
            message = (
                f"the repeats give {listed} kT, which their error bars do not explain "
                f"(p = {mean.p_value:.1g}); their scatter is used instead; run longer, or "
                "more repeats"
            )
            serious = (mean.spread or 0) > 2 and mean.p_value < 1e-6
            warnings.append(
                Finding("repeats-disagree", message, graded(serious), self.name)._asdict()
            )
            counts = recommended or bool(group[0][0].estimators)
            self.note(None, warnings[-1], estimator, counts)
        provenance = dict(first["provenance"])
        provenance.update({key: sum(r["provenance"][key] for _, r in group) for key in _COUNTS})
        provenance["inputs"] = [name for _, r in group for name in r["provenance"]["inputs"]]
        return {
            **{key: value for key, value in first.items() if key != "traces"},
            "delta_f": energy(mean.mean),
            "uncertainty": energy(mean.uncertainty),
            "provenance": provenance,
            "warnings": warnings,
            "verdict": verdict(warnings),
            **{"overlap": None, "convergence": None, "edges": [], "windows": [], "details": {}},
            "advice": [
                {**item, "message": f"Repeat {job.repeat}: {item['message']}"}
                for job, result in group
                for item in result["advice"]
            ],
            "within_run_uncertainty": energy(mean.within),
            "between_repeat_uncertainty": energy(mean.between),
            "repeat_spread": energy(mean.spread),
            "repeats": [{"repeat": job.repeat, **result} for job, result in group],
        }

    @property
    def warnings(self) -> list[Record]:
        return list(self.found.values())

    def record(self) -> Record:
        names = [result["provenance"]["estimator"] for result in self.results]
        best = [summary["recommended"] for _, summary in self.done]
        return {
            "name": self.name,
            "inputs": [
                path for job, _ in self.runs for path in job.files.inputs + job.files.reverse
            ],
            "recommended": next((name for name in best + names if name in names), None),
            "left_out": {k: v for _, summary in self.done for k, v in summary["left_out"].items()},
            "reused": all(outcome.reused for _, outcome in self.runs),
            "verdict": verdict(self.warnings),
        }


def _unlike(group: list[tuple[Job, Record]]) -> str:
    """Why these repeats cannot be averaged; empty if they can."""
    job, first = group[0]
    for index, (other, result) in enumerate(group[1:], 1):
        pair = f"repeats {job.repeat} and {other.repeat}"
        temperatures = [one["provenance"]["temperature_k"] for one in (first, result)]
        if not same_temperature(*temperatures):
            return f"{pair} are at {temperatures[0]:g} K and {temperatures[1]:g} K"
        if any(first[key] != result[key] for key in ("from_lambda", "to_lambda")):
            spans = [f"{one['from_lambda']} to {one['to_lambda']}" for one in (first, result)]
            return f"{pair} cover different ranges of lambda: {spans[0]} and {spans[1]}"
        for earlier, known in group[:index]:
            if all(known[key] == result[key] for key in ("delta_f", "uncertainty")):
                return f"repeats {earlier.repeat} and {other.repeat} hold the same data"
    return ""
