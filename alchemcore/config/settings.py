"""The typed form of a run: its tables of options, and its jobs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeVar

from alchemcore._toml import Table
from alchemcore.analysis.options import AnalysisOptions, CheckOptions
from alchemcore.analysis.path_ranges import RANGE_KEYS, StateRange
from alchemcore.config.keys import keys_of, only
from alchemcore.data import Finding
from alchemcore.errors import ConfigError
from alchemcore.options import OptionValue, build_options, option
from alchemcore.prep.leg import PrepOptions
from alchemcore.project import Repeats
from alchemcore.units import Unit

T = TypeVar("T")
Values = Mapping[str, OptionValue]
"""The keys of one table that the user gave, checked."""

ANALYZE_DEFAULTS: Table = {
    "uncertainty": "correlated",
    "prep": {"common_start": True, "u_nk_observable": "auto"},
    "analysis": {"overlap_summary": True},
}
"""Where `analyze` differs from a TOML file that sets nothing."""


@dataclass(frozen=True)
class InputOptions:
    """The keys of a `[legs.NAME]` table. At the top level they describe the only leg."""

    inputs: tuple[str, ...] = option((), "Files, globs or folders.")
    reverse: tuple[str, ...] = option((), "Switches that run backwards and do not say so.")
    parser: str | None = option(None, "The file format; by default detected from the content.")
    temperature: float | None = option(
        None, "In K. It is read from the files, and checked if given.", above=0
    )
    stage: str | None = option(None, "Analyse only this stage, or the stages FIRST:LAST.")
    lambda_range: str | None = option(None, "Analyse only the states at lambda FIRST:LAST.")
    state_range: str | None = option(None, "Analyse only the states numbered FIRST:LAST, from 0.")
    select: str | None = option(None, "The leg to take from files of reported estimates.")

    def chosen_range(self, prefix: str = "") -> StateRange | None:
        """The part of the path to analyse. Errors start with `prefix`."""
        texts = zip(RANGE_KEYS, (self.stage, self.lambda_range, self.state_range), strict=True)
        ranges = [StateRange.parse(key, text, prefix) for key, text in texts if text is not None]
        if len(ranges) > 1:
            raise ConfigError(f"{prefix}{ranges[0].key}: give this or {ranges[1].key}, not both")
        return ranges[0] if ranges else None


@dataclass(frozen=True)
class RunOptions:
    """The other top-level keys."""

    uncertainty: Literal["analytic", "correlated", "bootstrap", "none"] | None = option(
        None, "How error bars are found, for each estimator that does not set its own."
    )
    jobs: int | None = option(
        None,
        "Worker processes; by default one for each core, where that pays.",
        minimum=1,
        unless={"scheduler": True},
    )
    executor: str | None = option(None, "What runs the legs; by default local processes.")
    scheduler: str | None = option(None, "Run the legs on the dask scheduler at this address.")
    strict: bool = option(False, "Exit with 3 unless the verdict is ok.")


@dataclass(frozen=True)
class OutputOptions:
    """The `[output]` table."""

    units: Unit = option("kt", "The unit of all energies in the output.")
    format: str = option("text", "The output format.")
    path: str | None = option(None, "Write the result to this file, not to stdout.")
    report: str | None = option(None, "Also write an HTML report to this file.")
    figures: tuple[str, ...] = option(
        (),
        "The runs whose figures the report draws: all, or names of legs, in which * is any text. "
        "By default the eight with the worst verdicts.",
    )
    folder: str | None = option(None, "Store each finished leg here, and reuse it in a rerun.")
    intervals: bool = option(False, "Print a table of the intervals by estimator, with overlap.")
    verbose: bool = option(False, "Print every estimator, note and piece of advice.")

    def __post_init__(self) -> None:
        if self.figures and not self.report and self.format.lower() != "html":
            raise ConfigError("`figures` chooses what a report draws, so it needs `report` too")


@dataclass(frozen=True)
class NoteOptions:
    """A `[[notes]]` table: a finding from the search for the legs, which every run repeats."""

    code: str = option("", "Its short name; required.")
    message: str = option("", "What was found; required.")
    severity: Literal["info", "caution", "unreliable"] = option("caution", "How grave it is.")
    place: str = option("", "The file or leg concerned.")
    remedy: str = option("", "What to do about it.")
    topic: str = option("", "Notes of one code and topic are printed together.")


class Settings(NamedTuple):
    """How each leg is analysed. It travels to workers, and is part of the store's key."""

    prep: PrepOptions
    analysis: AnalysisOptions
    checks: Values
    parsers: Mapping[str, Values]
    estimators: Mapping[str, Values]  # empty: all that the data allow
    uncertainty: str | None
    target_unit: str
    disabled: tuple[str, ...]

    def check_options(self, cls: type[T]) -> T:
        return check_options(self.checks, cls)

    @property
    def false_alarm_rate(self) -> float:
        return self.check_options(CheckOptions).false_alarm_rate


def check_options(table: Values, cls: type[T]) -> T:
    """The options of one check, from those keys of `[checks]` that it has."""
    return build_options(cls, only(table, keys_of(cls)), "checks.")


class Job(NamedTuple):
    """One repeat of one leg."""

    leg: str
    repeat: str | None
    files: InputOptions
    base: str
    estimators: tuple[str, ...] = ()
    all_repeats: tuple[str, ...] = ()  # of its leg, for the store

    @property
    def name(self) -> str:
        return self.leg if self.repeat is None else f"{self.leg} [{self.repeat}]"


class Addend(NamedTuple):
    """A number that is added to a sum."""

    label: str
    value: float
    unit: str


@dataclass(frozen=True, eq=False)
class GivenCorrection:
    """A `[combine.SUM.CORRECTION]` table as its correction read it, and the legs of that sum."""

    sum: str
    correction: str
    options: object
    legs: tuple[str, ...]


@dataclass(frozen=True)
class Combination:
    """A signed sum, as `Setup.sum` gives it and `LegResults.total` takes it.

    Attributes:
        terms: The factors as they were given, of legs or of other sums.
        legs: The factor of each leg, with the other sums multiplied out.
    """

    terms: Mapping[str, float]
    legs: Mapping[str, float]
    constants: tuple[Addend, ...] = ()
    corrections: Mapping[GivenCorrection, float] = field(default_factory=dict)  # with factors
    kd: bool = False
    basis: tuple[str, ...] = ()


class Campaign(NamedTuple):
    """What is to be made of the legs."""

    false_alarm_rate: float
    estimators: tuple[str, ...] = ()  # those that the config names
    means: Mapping[str, Repeats] = {}
    sums: Mapping[str, Combination] = {}
    combiners: Mapping[str, object] = {}  # what each has read from its table


class Config(NamedTuple):
    """A whole run, checked. Paths in `output` are absolute."""

    jobs: tuple[Job, ...]
    settings: Settings
    run: RunOptions
    executors: dict[str, Values]
    output: OutputOptions
    campaign: Campaign
    notes: tuple[Finding, ...]  # from finding the legs
    documents: tuple[str, ...]  # the TOML file and the tables that it names
    given: Table  # the keys as the user gave them
