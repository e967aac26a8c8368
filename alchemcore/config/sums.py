"""What is made of the legs: the `[combine.NAME]` tables, and those of combiners."""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from alchemcore import registry
from alchemcore._plugins.faults import blame
from alchemcore._toml import Table
from alchemcore.config.keys import (
    names_at,
    number_at,
    options_among,
    refuse_disabled,
    table_at,
    text_at,
)
from alchemcore.config.settings import Addend, Campaign, Combination, Config, GivenCorrection, Job
from alchemcore.data import Finding, same_temperature
from alchemcore.errors import ConfigError
from alchemcore.options import OptionSpec, check_keys, option
from alchemcore.project import Repeats
from alchemcore.text import some, suggest
from alchemcore.units import Unit

_MOST_NESTING = 100


@dataclass(frozen=True)
class ConstantOptions:
    """The keys of `[combine.NAME]` besides `terms` and those of corrections."""

    constant: float | None = option(None, "A number to add, such as a restraint correction.")
    constant_unit: Unit | None = option(None, "Its unit; required with it.")
    constant_label: str = option("constant", "What the output calls it.", needs={"constant": True})
    kd: bool = option(False, "The sum is a binding free energy: give its dissociation constant.")
    basis: tuple[str, ...] = option((), "Lines that say where its signs and corrections came from.")


def terms_of(table: Table, place: str) -> dict[str, float]:
    """The factors under the key `terms` of the table at `place`."""
    terms = table_at(table.get("terms", {}), f"{place}.terms")
    if not terms:
        raise ConfigError(f"{place}.terms: give the sign of each leg, as {{ a = 1, b = -1 }}")
    return {name: number_at(factor, f"{place}.terms.{name}") for name, factor in terms.items()}


class Setup:
    """The config so far, as corrections and combiners see it while they read their tables.

    Attributes:
        base: The folder that the config's paths are relative to.
        notes: Findings that the run will report. Append to it.
    """

    def __init__(self, jobs: Sequence[Job], template: Job, combine: Table) -> None:
        self.base = template.base
        self.notes: list[Finding] = []
        self._jobs = list(jobs)
        self._documents: list[str] = []
        self._template = template
        self._listed_legs = {job.leg for job in jobs}
        self._temperatures = {job.leg: job.files.temperature for job in jobs}
        self._tables = {name: table_at(own, f"combine.{name}") for name, own in combine.items()}
        self._built: dict[str, Combination] = {}
        self._under_way: list[str] = []

    def add_run(
        self, leg: str, repeat: str | None, inputs: Sequence[str], reverse: Sequence[str] = ()
    ) -> None:
        """Add a leg, or a repeat of one, that `[legs]` lacks. It gets the top-level keys."""
        if leg in self._listed_legs:
            raise ConfigError(f"finds the leg {leg!r}, which [legs] has too")
        files = replace(self._template.files, inputs=tuple(inputs), reverse=tuple(reverse))
        self._jobs.append(self._template._replace(leg=leg, repeat=repeat, files=files))
        self._temperatures[leg] = files.temperature

    def document(self, path: str) -> str:
        """The absolute path of a file that a table names. No output will be written over it."""
        self._documents.append(os.path.join(self.base, os.path.expanduser(path)))
        return self._documents[-1]

    def estimators(self) -> set[str]:
        """The names of those that may be run on some leg."""
        return {name for job in self._jobs for name in job.estimators or registry.estimators}

    def sum(self, table: Table, place: str) -> Combination:
        """A sum with no name of its own, such as an edge: `terms`, and perhaps a constant."""
        for key in (*registry.corrections, "kd"):
            if key in table:
                raise ConfigError(
                    f"{place}.{key}: belongs in a [combine.NAME], which `terms` can then name"
                )
        return self._multiplied_out(table, place)

    def _named(self, name: str, place: str) -> Combination:
        """Each named sum is built once. One that refers to itself is refused."""
        if name in self._temperatures or "repeats" in self._tables.get(name, {}):
            return Combination({name: 1.0}, {name: 1.0})  # a mean is summed as a leg is
        if name not in self._tables:
            hint = suggest(name, [*self._temperatures, *self._tables])
            raise ConfigError(f"{place}: unknown leg or combination {name!r}; {hint}")
        if name in self._under_way or len(self._under_way) > _MOST_NESTING:
            raise ConfigError(
                f"{place}: refers to itself, or nests too deeply: {some(self._under_way)}"
            )
        if name not in self._built:
            self._under_way.append(name)
            self._built[name] = self._with_corrections(name)
            self._under_way.pop()
        return self._built[name]

    def _with_corrections(self, name: str) -> Combination:
        table, place = self._tables[name], f"combine.{name}"
        combination = self._multiplied_out(table, place)
        corrections = dict(combination.corrections)
        for key, correction in registry.corrections.items():
            if key in table:
                with blame(f"the correction {key!r}"):
                    options = correction.read(table[key], f"{place}.{key}", self)
                corrections[GivenCorrection(name, key, options, tuple(combination.legs))] = 1.0
        return replace(combination, corrections=corrections)

    def _multiplied_out(self, table: Table, place: str) -> Combination:
        """The sum, with the legs, constants and corrections of the sums that it names."""
        refuse_disabled("correction", table, f"{place}.")
        own = options_among(ConstantOptions, table, ["terms", *registry.corrections], f"{place}.")
        if (own.constant is None) != (own.constant_unit is None):
            raise ConfigError(
                f"{place}: give `constant` and `constant_unit` (kt, kcal, kj) together"
            )
        terms = terms_of(table, place)
        legs: dict[str, float] = defaultdict(float)
        constants: dict[tuple[str, str], float] = defaultdict(float)
        corrections: dict[GivenCorrection, float] = defaultdict(float)
        for name, factor in terms.items():
            inner = self._named(name, f"{place}.terms.{name}")
            for leg, weight in inner.legs.items():
                legs[leg] += factor * weight
            for addend in inner.constants:
                constants[addend.label, addend.unit] += factor * addend.value
            for correction, weight in inner.corrections.items():
                corrections[correction] += factor * weight
        if own.constant is not None and own.constant_unit is not None:
            constants[own.constant_label, own.constant_unit] += own.constant
        stated = {leg: t for leg in legs if (t := self._temperatures.get(leg)) is not None}
        if stated and not same_temperature(min(stated.values()), max(stated.values())):
            listed = some(f"{leg} at {t:g} K" for leg, t in stated.items())
            raise ConfigError(f"{place}: legs at different temperatures cannot be summed: {listed}")
        addends = tuple(Addend(label, value, unit) for (label, unit), value in constants.items())
        return Combination(terms, dict(legs), addends, dict(corrections), own.kd, own.basis)

    def _repeats(self, table: Table, place: str) -> Repeats:
        check_keys(table, ("repeats", "left_out", "alike"), f"{place}.")
        members = names_at(table["repeats"], f"{place}.repeats")
        left_out = {}
        for leg, why in table_at(table.get("left_out", {}), f"{place}.left_out").items():
            left_out[leg] = text_at(why, f"{place}.left_out.{leg}")
        family = [*members, *left_out]
        if not family or len(set(family)) < len(family):
            raise ConfigError(f"{place}.repeats: give the names of the legs to average, each once")
        for leg in family:
            is_sum = leg in members and "terms" in self._tables.get(leg, {})
            if leg not in self._temperatures and not is_sum:
                raise ConfigError(
                    f"{place}: unknown leg {leg!r}; {suggest(leg, self._temperatures)}"
                )
        alike = OptionSpec("", bool).convert(table.get("alike", True), f"{place}.alike")
        return Repeats(members, left_out, alike=alike)

    def _campaign(self, config: Table, false_alarm_rate: float) -> Campaign:
        """Combiners read first, as they may add legs that the named sums use."""
        combiners = {}
        for name, combiner in registry.combiners.items():
            if name in config:
                with blame(f"the combiner {name!r}"):
                    combiners[name] = combiner.read(config[name], name, self)
        means, sums = {}, {}
        for name, table in self._tables.items():
            if name in self._temperatures:
                raise ConfigError(f"combine.{name}: a leg has the same name")
            if "repeats" in table:
                means[name] = self._repeats(table, f"combine.{name}")
            else:
                sums[name] = self._named(name, "combine")
        return Campaign(false_alarm_rate, self._template.estimators, means, sums, combiners)


def with_campaign(config: Config, template: Job) -> Config:
    """`config` with its sums, and with the legs, notes and files that their tables bring."""
    setup = Setup(config.jobs, template, table_at(config.given.get("combine", {}), "combine"))
    campaign = setup._campaign(config.given, config.settings.false_alarm_rate)
    return config._replace(
        jobs=tuple(setup._jobs),
        campaign=campaign,
        notes=(*config.notes, *setup.notes),
        documents=tuple(setup._documents),
    )
