"""Notes for options that changed nothing, because of another setting or of the data."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from alchemcore import registry
from alchemcore.analysis.path_ranges import RANGE_KEYS
from alchemcore.config.impossible_options import (
    REVERSE_REFUSAL,
    Given,
    checks_with,
    given_options,
    is_for_campaigns,
    why_never,
)
from alchemcore.config.keys import only, why_idle
from alchemcore.config.settings import Config
from alchemcore.data import Finding
from alchemcore.options import describe_options, option_values


class Usage(NamedTuple):
    """What one job turned out to use, and whether it gave an overlap summary or said why not."""

    estimators: Sequence[str]
    parsers: Collection[str]
    overlap: bool


def unused_notes(
    config: Config, usages: Sequence[Usage | None], flags: Mapping[str, str]
) -> list[Finding]:
    """One note for each idle option.

    Args:
        config: The run.
        usages: One for each job. None is a job that failed, and might have used anything.
        flags: What to call a key, such as "--nskip" for "prep.nskip".
    """
    finished = [usage for usage in usages if usage is not None]
    if len(finished) < len(usages):
        return []
    run = _Run(config, finished, flags)
    reasons = run.idle_inputs()
    acting = set()  # several checks may share a key
    for given in given_options(config):
        key = ".".join(given.place)
        reasons[key] = run.why_unused(given)
        if not reasons[key]:
            acting.add(key)
    return [
        Finding("option-unused", f"`{flags.get(key, key)}` was not used: {why}", "info", key)
        for key, why in reasons.items()
        if key not in acting
    ]


class _Run:
    def __init__(self, config: Config, usages: Sequence[Usage], flags: Mapping[str, str]) -> None:
        self.config, self.usages, self.flags = config, usages, flags
        self.settings = config.settings
        self.legs = [[registry.estimators[name] for name in usage.estimators] for usage in usages]
        self.estimators = {cls.name: cls for leg in self.legs for cls in leg}

    def idle_inputs(self) -> dict[str, str]:
        reasons, jobs = {}, self.config.jobs
        for job, leg in zip(jobs, self.legs, strict=True):
            if job.files.reverse and all(registry.kind_of(cls.takes).timed for cls in leg):
                reasons["reverse"] = REVERSE_REFUSAL
        temperature, parser = map(self.config.given.get, ("temperature", "parser"))
        if temperature is not None and all(job.files.temperature != temperature for job in jobs):
            reasons["temperature"] = "every leg gives its own"
        if parser is not None:
            name = registry.parsers[str(parser).lower()].name
            if all(job.files.parser != name for job in jobs):
                reasons["parser"] = "every leg gives its own"
        for key in RANGE_KEYS:
            shared = self.config.given.get(key)
            if shared and all(option_values(job.files)[key] != shared for job in jobs):
                reasons[key] = "every leg gives its own range"
        return reasons

    def why_unused(self, given: Given) -> str:
        """Empty if the option may have acted."""
        section = ".".join(given.place[:-1])

        def name_of(key: str) -> str:
            return self.flags.get(f"{section}.{key}") or self.flags.get(key, key)

        return self._why_by_data(given) or why_idle(given.spec, self._values(given), name_of)

    def _why_by_data(self, given: Given) -> str:
        match given.place:
            case ("jobs",) if not registry.executors and self.config.run.jobs != 1:
                return "it needs an executor; enable or reinstall the plugin `workers`"
            case ("uncertainty",):
                return self._why_not_uncertainty()
            case ("analysis", "overlap_summary") if self.settings.analysis.overlap_summary:
                if not any(usage.overlap for usage in self.usages):
                    return "it needs a fit with one overlap matrix, from energies at every state"
            case ("parsers", name, _) if not any(name in usage.parsers for usage in self.usages):
                return f"it needs a file in the format {name}"
            case ("estimators", name, _) if name not in self.estimators:
                return f"it needs a leg that runs {name}"
            case ("checks", key):
                if is_for_campaigns(given.place) and self._is_campaign():
                    return ""
                if self._overridden(key):
                    return "the estimator's own option of this name takes its place"
        return why_never(given.place, given.spec, self.legs)

    def _is_campaign(self) -> bool:
        campaign, jobs = self.config.campaign, self.config.jobs
        return bool(campaign.combiners or campaign.means) or any(job.repeat for job in jobs)

    def _overridden(self, key: str) -> bool:
        takers = [name for name, cls in self.estimators.items() if key in cls.thresholds]
        if not takers or checks_with(key, list(self.estimators.values())):
            return False
        return all(key in self.settings.estimators.get(name, {}) for name in takers)

    def _why_not_uncertainty(self) -> str:
        own = self.settings.estimators
        takers = [name for name in self.estimators if "uncertainty" not in own.get(name, {})]
        if not takers:
            return "every estimator sets its own"
        if lacking := [name for name in takers if not self._offers_uncertainty(name)]:
            why = f"{self.settings.uncertainty!r} is not offered by {' or '.join(lacking)}"
            return why if lacking == takers else f"{why}; the other estimators did use it"
        return ""

    def _offers_uncertainty(self, name: str) -> bool:
        specs = describe_options(self.estimators[name].Options)
        method = self.settings.uncertainty
        return any(spec.name == "uncertainty" and method in spec.choices for spec in specs)

    def _values(self, given: Given) -> dict[str, object]:
        """The settings that an option's `needs` and `unless` may name."""
        settings = self.settings
        values: dict[str, object] = {"reverse": any(job.files.reverse for job in self.config.jobs)}
        tables = {"prep": settings.prep, "analysis": settings.analysis}
        for section, options in tables.items():
            for key, value in option_values(options).items():
                values[f"{section}.{key}"] = value
        values.update({spec.name: spec.default for spec in describe_options(given.cls)})
        match given.place:
            case ("estimators", name, _):
                if self._offers_uncertainty(name):
                    values["uncertainty"] = settings.uncertainty
                values.update(only(settings.checks, self.estimators[name].thresholds))
                values.update(settings.estimators[name])
            case ("parsers", name, _):
                values.update(settings.parsers[name])
            case ("checks", _):
                values.update(settings.checks)
            case (section, _):
                values.update(option_values(tables[section]))
            case _:
                values.update(option_values(self.config.run))
        return values
