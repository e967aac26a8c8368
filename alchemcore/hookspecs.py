"""The plugin contract.

A plugin is a module, or any object, with one or more of the hooks below marked with
`@alchemcore.hookimpl`. A distribution announces it in the entry-point group `alchemcore`. It may
set `ALCHEMCORE_API = 1` to declare the version of this contract that it was written for.

All plugins share one pluggy manager, so wrappers, `tryfirst` and `trylast` work as in pluggy. Each
hook is called when the registry is first used, and again when the set of plugins changes. Loading
a plugin must therefore be cheap: import SciPy and the like inside the functions that need them.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, NamedTuple, Protocol, TypeVar

import pluggy

from alchemcore._tasks import Task as Task
from alchemcore.data import Advice, Contents, DataKind, Finding, Fit, Floats, Source, UNkMatrix
from alchemcore.data.guard import guard_fit, refuse_data_as_options
from alchemcore.errors import ConfigError
from alchemcore.options import NoOptions, build_options, merge_options

if TYPE_CHECKING:  # only to name the arguments of the methods below
    from matplotlib.axes import Axes

    from alchemcore.analysis.fitted import Analysis
    from alchemcore.campaign import LegResults, Remarks, Summed, Term
    from alchemcore.config import Setup
    from alchemcore.io import Parsed, Screening, Survey
    from alchemcore.project import Project
    from alchemcore.results import CombinedResult, EstimatorResult, RunResult
    from alchemcore.results.view import Results

API_VERSION = 1

hookspec = pluggy.HookspecMarker("alchemcore")
hookimpl = pluggy.HookimplMarker("alchemcore")

OptionsT = TypeVar("OptionsT")
OwnOptionsT_co = TypeVar("OwnOptionsT_co", covariant=True)
ShownT = TypeVar("ShownT")


class Parser(Protocol):
    """Reads one engine's files. It must be picklable, to run in worker processes.

    Optional attributes:

    - `Options`: a frozen dataclass. Its fields become the flags `--NAME-FIELD` and the keys of
      `[parsers.NAME]`.
    - `gives`: the kinds of data that it can return. Its files are not read for other kinds.
    - `fallback`: true for a format with no signature. It is tried only if no other parser
      claims the file, and not in a folder that holds other usable data.
    - `binary`: true to be given the file's bytes as they are, not as cleaned text.
    - `opens`: true for a binary file of which only parts are needed. `detect` and `source.data`
      are then given its first 64 kB as they are, and `source.open()` gives the whole as a stream.
    - `endings`: for a binary format, such as `{".nc": (b"CDF",)}`. A file with this ending that no
      parser claims is called damaged, unless it starts in one of these ways, as other formats do.
    - `companions(path) -> list of paths`: other files that `read` needs, such as the run's input.
      The first megabyte of each that exists is given as `source.companions`. A stored leg is
      computed again if one changes.
    - `schedule_text(lambdas, labels, steps) -> str`: a planned schedule as lines of the engine's
      input. `lambdas` has a list of components for each window, and `steps` each one's length.
    - `link(records) -> Contents`: for files that make sense only together. It is called once
      for each leg, with the records of all its files in natural order of their names, and its
      records take their place. To find the legs, it is also tried on the start of a large file.
    """

    @property
    def name(self) -> str: ...

    def detect(self, head: bytes) -> bool:
        """Whether the file is in this format, from its first 64 kB after decompression."""

    def read(self, source: Source, options: Any) -> Contents:
        """All that the file holds. Raise `source.error(...)` if it cannot be read."""


class Observable(Protocol):
    """Turns a `u_nk` window into the scalar series that preprocessing judges it by."""

    @property
    def name(self) -> str: ...

    def __call__(self, window: UNkMatrix) -> Floats:
        """One value for each sample."""


class Writer(Protocol):
    """An output format.

    Optional attributes:

    - `check()`: raises `ConfigError` if the writer cannot run. It is called before any work.
    - `figures`: true to have time series recorded and convergence refitted for it.
    - `needs_network`: true if it writes only networks. A run with none is refused before any work.
    """

    @property
    def name(self) -> str: ...

    def write(self, results: "Results") -> str:
        """The whole output."""


class Estimator(Generic[OwnOptionsT_co]):
    """Base of estimators. Set the class attributes and write `fit`.

    The first line of the subclass's docstring is the help of its subcommand. What is not a list of
    the kind of data that it `takes` is refused before `fit` is called.

    Attributes:
        name: Its name in TOML, on the command line and in the registry.
        takes: The kind of data in the list that `fit` is given: "dhdl" (`DhdlSeries`), "u_nk"
            (`UNkMatrix`), "switches" (`SwitchingTrajectory`), or a kind that a parser defines.
        Options: A frozen dataclass: the one source of flags, TOML keys, defaults and help.
        aliases: Other names that it answers to.
        adjacent_only: It needs only the energies at neighbouring states, so a NaN in another
            column costs no row.
        rank: Among the estimators run on one leg, the lowest rank is recommended. A fit
            may set its own, as `Fit.rank`.
        cross_checked: It is compared with the others by `estimators-disagree`.
        thresholds: Those of its options that take the value of the same key under `[checks]`,
            unless its own table sets them.
    """

    name: ClassVar[str]
    takes: ClassVar[str]
    Options: ClassVar[type] = NoOptions
    aliases: ClassVar[tuple[str, ...]] = ()
    adjacent_only: ClassVar[bool] = False
    rank: ClassVar[int] = 100
    cross_checked: ClassVar[bool] = False
    thresholds: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls, **keywords: object) -> None:
        super().__init_subclass__(**keywords)
        if cls.fit is not Estimator.fit:
            guard_fit(cls)

    def __init__(self, options: OwnOptionsT_co | None = None, **values: object) -> None:
        """Take an `Options` object, keywords for its fields, or both."""
        refuse_data_as_options(options, type(self))
        self.options: OwnOptionsT_co = merge_options(self.Options, options, values)

    def fit(self, data: Sequence[Any]) -> Fit:
        """Estimate the free energy. The order of `data` must not matter."""
        raise NotImplementedError

    def options_for(self, data: Sequence[Any]) -> dict[str, object]:
        """Options that suit `data` better than the defaults, for a run that names no estimator."""
        return {}

    def advise(self, fit: Fit, data: Sequence[Any], target_error: float | None) -> list[Advice]:
        """Advice that only this method can give. `target_error` is in kT."""
        return []


class Check(Generic[OptionsT]):
    """Base of checks, which judge a result. Set `name`, and write `findings`, `advice` or both.

    A check is called for each fit of each leg, after all of the leg's estimators have run. If it
    raises, its findings are lost and the verdict is at best `caution`.

    Attributes:
        name: Its name in the registry and in messages.
        Options: A frozen dataclass. Its fields are keys of `[checks]` and flags. Checks that have
            a field of the same name share its value.
    """

    name: ClassVar[str]
    Options: ClassVar[type] = NoOptions

    def applies(self, estimator: type[Estimator[object]], kind: DataKind) -> bool:
        """Whether it can judge this estimator's fits. Its options are refused where it cannot."""
        return True

    def findings(self, analysis: "Analysis", options: OptionsT) -> Iterable[Finding]:
        """What is wrong with the fit. The worst severity becomes the verdict."""
        return []

    def advice(
        self, analysis: "Analysis", options: OptionsT, findings: Sequence[Finding]
    ) -> Iterable[Advice]:
        """What would improve the result, given the `findings` of the estimator and all checks."""
        return []

    def details(self, analysis: "Analysis") -> Mapping[str, object]:
        """What it has measured, for the `details` of the result. JSON must be able to hold it."""
        return {}

    def error_bars(
        self, legs: Mapping[str, "EstimatorResult"], options: OptionsT
    ) -> Mapping[str, "EstimatorResult"]:
        """Those of `legs` whose errors it changes, in the light of the others.

        It is called for each estimator, before anything is added up. Repeats come as their mean.
        """
        return {}

    def review(self, run: "RunResult", options: OptionsT) -> "RunResult":
        """The finished run, in kT, with any change that it makes to the warnings or advice."""
        return run


class Figure(Generic[ShownT]):
    """Base of figures. The report draws each one that applies, and only lays them out.

    Attributes:
        name: Its name in the registry.
        title: Its heading in the report.
        caption: One sentence on how to read it.
        shows: What its methods are given, in the output unit. "result" is an `EstimatorResult`:
            the report draws the first of a run that the figure applies to, starting with the
            recommended one. "comparison" is a tuple of all results of one run, and "network" is
            a `NetworkResult`.
        rank: Figures of a lower rank come first.
        needs: The optional parts of a result that it draws, of "traces", "overlap" and
            "convergence". A user who lacks one is told how to get it. None is for any.
    """

    name: str
    title: str
    caption: str = ""
    shows: Literal["result", "comparison", "network"] = "result"
    rank: int = 100
    needs: tuple[Literal["traces", "overlap", "convergence"], ...] | None = None

    def applies(self, shown: ShownT, /) -> bool:
        """Whether there is something to draw. Test the estimator's name before its `details`."""
        return True

    def draw(self, ax: "Axes", shown: ShownT, /) -> None:
        """Draw on a Matplotlib Axes. Import Matplotlib here, if at all, and not at load."""
        raise NotImplementedError


class Layout(Generic[OptionsT]):
    """Base of layouts, which tell from folders and files what legs there are, and how they add up.

    Attributes:
        name: Its name in the registry and in messages.
        rank: Layouts are asked from the lowest rank up. Each is offered the files that no earlier
            one took.
        Options: A frozen dataclass. Its fields become flags of `analyze` and `init`.
    """

    name: ClassVar[str]
    rank: ClassVar[int] = 100
    Options: ClassVar[type] = NoOptions

    def recognise(self, survey: "Survey", options: OptionsT) -> "Project | None":
        """What it adds to the project, or None if the files are not in this layout."""
        return None

    def screen(self, files: "Sequence[Parsed]") -> "Screening | None":
        """Which of one leg's files it is to use, or None to have no say.

        It is called whenever a leg is read: from a TOML file too, and by `read_data`. If no layout
        has a say, the leg gets the caution `not-screened`.
        """
        return None

    def phase_of(self, path: str) -> str:
        """The phase that a leg's name or path speaks of, as "complex" or "solvent"; or nothing."""
        return ""


class _TableOwner(Generic[OptionsT]):
    name: ClassVar[str]
    Options: ClassVar[type] = NoOptions

    def read(self, table: object, place: str, setup: "Setup") -> OptionsT:
        """Check its table, before any data is read. Errors must start with `place`.

        By default the keys are the fields of `Options`. Write this method if the table holds
        more, such as a list of tables. Whatever it returns comes back as `options`.
        """
        if not isinstance(table, Mapping):
            raise ConfigError(f"{place}: expected a table, got {table!r}")
        options: OptionsT = build_options(self.Options, table, f"{place}.")
        return options


class Correction(_TableOwner[OptionsT]):
    """Base of corrections, which add a term to a sum. Each owns the tables `[combine.X.NAME]`.

    If it raises, the sum has no value.

    Attributes:
        name: Its name in the registry, and that of its tables.
        Options: A frozen dataclass. Its fields are the keys of those tables.
    """

    def term(self, options: OptionsT, legs: "Summed") -> "Term":
        """What it adds to the sum of `legs`. A sum that names that sum gets the term too."""
        raise NotImplementedError

    def findings(self, total: "CombinedResult") -> Iterable[Finding]:
        """What is wrong with a finished sum, in kT, that holds one or more of its terms."""
        return []


class Combiner(_TableOwner[OptionsT]):
    """Base of combiners, which make something new of all legs. Each owns the table `[NAME]`.

    It is called only if the config has that table. If it raises, all other results still stand.

    Attributes:
        name: Its name in the registry, and that of its table.
        Options: A frozen dataclass. Its fields are the keys of that table.
    """

    def combine(self, legs: "LegResults", options: OptionsT, remarks: "Remarks") -> object:
        """Return a `NetworkResult`, None, or data that JSON can hold. Findings go in `remarks`.

        Such data is kept as it is, under the combiner's name in the result's `extras`. Its
        energies are not converted, so say their unit in their keys. With a `title` and a `text`,
        it is a section of the report.
        """
        raise NotImplementedError


class Reply(NamedTuple):
    """What a command has to say. `text` goes to stdout; `aside` and `findings` go to stderr."""

    text: str
    findings: Sequence[Finding] = ()
    aside: str = ""


class Command(Generic[OptionsT]):
    """Base of commands, which are run as `alchemcore NAME PATHS... [FLAGS]`.

    The subclass's docstring is its help. A `ConfigError` gives the exit code 2, and any other 1.

    Attributes:
        name: Its name in the registry and on the command line.
        Options: A frozen dataclass. Its fields become the command's flags.
        arguments: What the usage line calls the paths.
        borrows: "reading" to have the flags of `analyze` that say how files are read too, or
            "analysis" to have all but those for output. The ones given come to `run` as keywords
            that `alchemcore.analyze` and `alchemcore.find_project` take.
    """

    name: ClassVar[str]
    Options: ClassVar[type] = NoOptions
    arguments: ClassVar[str] = "PATHS..."
    borrows: ClassVar[Literal["reading", "analysis"] | None] = None

    def run(self, paths: Sequence[str], options: OptionsT, **keywords: Any) -> str | Reply:
        """Do the work, and return what is to be printed."""
        raise NotImplementedError


class Executor(Generic[OptionsT]):
    """Base of executors, which run tasks that do not depend on each other.

    Attributes:
        name: Its name in the registry, and for the key `executor`.
        Options: A frozen dataclass. Its fields are the keys of `[executors.NAME]`.
        local: Its workers are on this machine. The first such is the default, and also shares out
            the files of one leg. Any other is given only whole legs.
    """

    name: ClassVar[str]
    Options: ClassVar[type] = NoOptions
    local: ClassVar[bool] = False

    def map(self, tasks: Sequence[Task], workers: int, options: OptionsT) -> Iterable[object]:
        """Call each task, at most `workers` at once, and give what they return in any order.

        A task raises nothing, and can be pickled. If some are lost, give the results of the others
        and then raise a `CoreError` that says why.
        """
        raise NotImplementedError

    def forks(self) -> bool:
        """Whether it can run tasks that cannot be pickled, such as refits and figures."""
        return False


@hookspec
def alchemcore_parsers() -> Iterable[Parser]:  # type: ignore[empty-body]
    """Return parser objects. Each input file is offered to them in the order of the hook calls."""


@hookspec
def alchemcore_data_kinds() -> Iterable[DataKind]:  # type: ignore[empty-body]
    """Return a description of each kind of record that this plugin defines."""


@hookspec
def alchemcore_observables() -> Iterable[Observable]:  # type: ignore[empty-body]
    """Return observable objects. Each name becomes a choice of `u_nk_observable`."""


@hookspec
def alchemcore_estimators() -> Iterable[type[Estimator[object]]]:  # type: ignore[empty-body]
    """Return subclasses of `Estimator`. Each becomes a subcommand and a TOML table."""


@hookspec
def alchemcore_checks() -> Iterable[Check[Any]]:  # type: ignore[empty-body]
    """Return `Check` objects. They judge every fit, in the order of the hook calls."""


@hookspec
def alchemcore_figures() -> Iterable[Figure[Any]]:  # type: ignore[empty-body]
    """Return `Figure` objects. Each is drawn in the report wherever it applies."""


@hookspec
def alchemcore_writers() -> Iterable[Writer]:  # type: ignore[empty-body]
    """Return writer objects. Each name becomes a choice of the output format."""


@hookspec
def alchemcore_layouts() -> Iterable[Layout[Any]]:  # type: ignore[empty-body]
    """Return `Layout` objects. `analyze` and `init` ask them what the inputs hold."""


@hookspec
def alchemcore_corrections() -> Iterable[Correction[Any]]:  # type: ignore[empty-body]
    """Return `Correction` objects. Each name becomes a table that a sum may have."""


@hookspec
def alchemcore_combiners() -> Iterable[Combiner[Any]]:  # type: ignore[empty-body]
    """Return `Combiner` objects. Each name becomes a table of the TOML file."""


@hookspec
def alchemcore_commands() -> Iterable[Command[Any]]:  # type: ignore[empty-body]
    """Return `Command` objects. Each becomes a subcommand."""


@hookspec
def alchemcore_executors() -> Iterable[Executor[Any]]:  # type: ignore[empty-body]
    """Return `Executor` objects. With none, tasks are run in turn."""
