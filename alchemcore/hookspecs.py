"""The plugin contract.

A plugin is a module, or any object, with one or more of the four hooks below marked with
`@alchemcore.hookimpl`. A distribution announces it in the entry-point group `alchemcore`. It may
set `ALCHEMCORE_API = 1` to declare the version of this contract that it was written for.

Each hook is called once, when the registry is first used, so loading a plugin must be cheap:
import SciPy and the like inside the functions that need them.
"""

from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, Generic, Protocol, TypeVar

import pluggy

from alchemcore.data import Advice, Contents, Fit, Floats, Source, UNkMatrix
from alchemcore.options import NoOptions, merge_options

API_VERSION = 1

hookspec = pluggy.HookspecMarker("alchemcore")
hookimpl = pluggy.HookimplMarker("alchemcore")

OptionsT = TypeVar("OptionsT")


class Parser(Protocol):
    """Reads one engine's files. It must be picklable, to run in worker processes.

    Optional attributes:

    - `Options`: a frozen dataclass. Its fields become the flags `--NAME-FIELD` and the keys of
      `[parsers.NAME]`.
    - `gives`: the kinds of data that it can return. Its files are not read for other kinds.
    - `fallback`: true for a format with no signature. It is tried only if no other parser
      claims the file, and not in a folder that holds other usable data.
    - `binary`: true to be given the file's bytes as they are, not as cleaned text.
    - `link(records) -> Contents`: for files that make sense only together. It is called once
      for each leg, with the records of all its files in natural order of their names, and its
      records take their place.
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
    """

    @property
    def name(self) -> str: ...

    def write(self, results: Any) -> str:
        """The whole output for an `alchemcore.Results`."""


class Estimator(Generic[OptionsT]):
    """Base of estimators. Set the class attributes and write `fit`.

    The first line of the subclass's docstring is the help of its subcommand.

    Attributes:
        name: Its name in TOML, on the command line and in the registry.
        takes: The kind of data in the list that `fit` is given: "dhdl" (`DhdlSeries`), "u_nk"
            (`UNkMatrix`), "switches" (`SwitchingTrajectory`), or a kind that a parser defines.
        Options: A frozen dataclass: the one source of flags, TOML keys, defaults and help.
        aliases: Other names that it answers to.
        adjacent_only: It needs only the energies at neighbouring states, so a NaN in another
            column costs no row.
        rank: Among the estimators run on one leg, the lowest rank is recommended.
        cross_checked: It is compared with the others by `estimators-disagree`.
    """

    name: ClassVar[str]
    takes: ClassVar[str]
    Options: ClassVar[type] = NoOptions
    aliases: ClassVar[tuple[str, ...]] = ()
    adjacent_only: ClassVar[bool] = False
    rank: ClassVar[int] = 100
    cross_checked: ClassVar[bool] = False

    def __init__(self, options: OptionsT | None = None, **values: Any) -> None:
        """Take an `Options` object, keywords for its fields, or both."""
        self.options: OptionsT = merge_options(self.Options, options, values)

    def fit(self, data: Sequence[Any]) -> Fit:
        """Estimate the free energy. The order of `data` must not matter."""
        raise NotImplementedError

    def advise(self, fit: Fit, data: Sequence[Any], target_error: float | None) -> list[Advice]:
        """Advice that only this method can give. `target_error` is in kT."""
        return []


@hookspec
def alchemcore_parsers() -> Iterable[Parser]:  # type: ignore[empty-body]
    """Return parser objects. Each is offered the start of every input file."""


@hookspec
def alchemcore_observables() -> Iterable[Observable]:  # type: ignore[empty-body]
    """Return observable objects. Each name becomes a choice of `u_nk_observable`."""


@hookspec
def alchemcore_estimators() -> Iterable[type[Estimator[Any]]]:  # type: ignore[empty-body]
    """Return subclasses of `Estimator`. Each becomes a subcommand and a TOML table."""


@hookspec
def alchemcore_writers() -> Iterable[Writer]:  # type: ignore[empty-body]
    """Return writer objects. Each name becomes a choice of the output format."""
